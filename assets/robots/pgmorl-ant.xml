<!-- The ant with the constants of PGMORL's benchmark (Xu et al., 2020), and the inertias that MuJoCo 2.0 gave it. -->
<mujoco model="pgmorl-ant">
  <option timestep="0.01" integrator="RK4"/>

  <default>
    <geom type="capsule" size="0.08" margin="0.005" conaffinity="0" rgba="0.89 0.62 0.2 1"/>
    <motor gear="100" ctrlrange="-1 1"/>
    <default class="leg">
      <joint armature="1" damping="1"/>
      <geom rgba="0.76 0.4 0.16 1"/>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="1"/>

    <body name="trunk" pos="0 0 0.75">
      <inertial pos="0 0 0" mass="0.327249234749" diaginertia="0.00818123086872 0.00818123086872 0.00818123086872"/>
      <freejoint name="root"/>
      <geom type="sphere" size="0.25"/>

      <body name="front_left_socket">
        <inertial pos="0.1 0.1 0" mass="0.0364769279974"
          fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 -0.000170916953443 0 0"/>
        <geom fromto="0 0 0 0.2 0.2 0"/>
        <body name="front_left_thigh" pos="0.2 0.2 0" childclass="leg">
          <inertial pos="0.1 0.1 0" mass="0.0364769279974"
            fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 -0.000170916953443 0 0"/>
          <joint name="front_left_hip" axis="0 0 1" range="-30 30"/>
          <geom fromto="0 0 0 0.2 0.2 0"/>
          <body name="front_left_foot" pos="0.2 0.2 0">
            <inertial pos="0.2 0.2 0" mass="0.0649113788016"
              fullinertia="0.00128337820017 0.00128337820017 0.00235903998817 -0.001075661788 0 0"/>
            <joint name="front_left_knee" axis="-1 1 0" range="30 70"/>
            <geom fromto="0 0 0 0.4 0.4 0"/>
          </body>
        </body>
      </body>

      <body name="hind_left_socket">
        <inertial pos="-0.1 0.1 0" mass="0.0364769279974"
          fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 0.000170916953443 0 0"/>
        <geom fromto="0 0 0 -0.2 0.2 0"/>
        <body name="hind_left_thigh" pos="-0.2 0.2 0" childclass="leg">
          <inertial pos="-0.1 0.1 0" mass="0.0364769279974"
            fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 0.000170916953443 0 0"/>
          <joint name="hind_left_hip" axis="0 0 1" range="-30 30"/>
          <geom fromto="0 0 0 -0.2 0.2 0"/>
          <body name="hind_left_foot" pos="-0.2 0.2 0">
            <inertial pos="-0.2 0.2 0" mass="0.0649113788016"
              fullinertia="0.00128337820017 0.00128337820017 0.00235903998817 0.001075661788 0 0"/>
            <joint name="hind_left_knee" axis="1 1 0" range="-70 -30"/>
            <geom fromto="0 0 0 -0.4 0.4 0"/>
          </body>
        </body>
      </body>

      <body name="hind_right_socket">
        <inertial pos="-0.1 -0.1 0" mass="0.0364769279974"
          fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 -0.000170916953443 0 0"/>
        <geom fromto="0 0 0 -0.2 -0.2 0"/>
        <body name="hind_right_thigh" pos="-0.2 -0.2 0" childclass="leg">
          <inertial pos="-0.1 -0.1 0" mass="0.0364769279974"
            fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 -0.000170916953443 0 0"/>
          <joint name="hind_right_hip" axis="0 0 1" range="-30 30"/>
          <geom fromto="0 0 0 -0.2 -0.2 0"/>
          <body name="hind_right_foot" pos="-0.2 -0.2 0">
            <inertial pos="-0.2 -0.2 0" mass="0.0649113788016"
              fullinertia="0.00128337820017 0.00128337820017 0.00235903998817 -0.001075661788 0 0"/>
            <joint name="hind_right_knee" axis="-1 1 0" range="-70 -30"/>
            <geom fromto="0 0 0 -0.4 -0.4 0"/>
          </body>
        </body>
      </body>

      <body name="front_right_socket">
        <inertial pos="0.1 -0.1 0" mass="0.0364769279974"
          fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 0.000170916953443 0 0"/>
        <geom fromto="0 0 0 0.2 -0.2 0"/>
        <body name="front_right_thigh" pos="0.2 -0.2 0" childclass="leg">
          <inertial pos="0.1 -0.1 0" mass="0.0364769279974"
            fullinertia="0.000287643123035 0.000287643123035 0.000458560076478 0.000170916953443 0 0"/>
          <joint name="front_right_hip" axis="0 0 1" range="-30 30"/>
          <geom fromto="0 0 0 0.2 -0.2 0"/>
          <body name="front_right_foot" pos="0.2 -0.2 0">
            <inertial pos="0.2 -0.2 0" mass="0.0649113788016"
              fullinertia="0.00128337820017 0.00128337820017 0.00235903998817 0.001075661788 0 0"/>
            <joint name="front_right_knee" axis="1 1 0" range="30 70"/>
            <geom fromto="0 0 0 0.4 -0.4 0"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="front_right_hip" joint="front_right_hip"/>
    <motor name="front_right_knee" joint="front_right_knee"/>
    <motor name="front_left_hip" joint="front_left_hip"/>
    <motor name="front_left_knee" joint="front_left_knee"/>
    <motor name="hind_left_hip" joint="hind_left_hip"/>
    <motor name="hind_left_knee" joint="hind_left_knee"/>
    <motor name="hind_right_hip" joint="hind_right_hip"/>
    <motor name="hind_right_knee" joint="hind_right_knee"/>
  </actuator>
</mujoco>
