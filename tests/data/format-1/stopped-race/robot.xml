<!-- A two-legged walker with the dimensions and constants of Gymnasium's Walker2d-v5. -->
<mujoco model="walker">
  <option timestep="0.002" integrator="RK4"/>

  <default>
    <default class="trunk">
      <geom type="capsule" friction="0.9" conaffinity="0" rgba="0.89 0.62 0.2 1"/>
      <default class="leg">
        <joint axis="0 -1 0" armature="0.01" damping="0.1"/>
        <geom rgba="0.76 0.4 0.16 1"/>
        <default class="far">
          <geom rgba="0.55 0.33 0.2 1"/>
        </default>
      </default>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" friction="0.7"/>

    <body name="trunk" pos="0 0 1.25" childclass="trunk">
      <joint name="forward" type="slide" axis="1 0 0"/>
      <joint name="height" type="slide" axis="0 0 1" ref="1.25"/>
      <joint name="pitch" axis="0 1 0"/>
      <geom size="0.05 0.2"/>

      <body name="right_thigh" pos="0 0 -0.2" childclass="leg">
        <joint name="right_hip" range="-150 0"/>
        <geom fromto="0 0 0 0 0 -0.45" size="0.05"/>
        <body name="right_shin" pos="0 0 -0.45">
          <joint name="right_knee" range="-150 0"/>
          <geom fromto="0 0 0 0 0 -0.5" size="0.04"/>
          <body name="right_foot" pos="0 0 -0.5">
            <joint name="right_ankle" range="-45 45"/>
            <geom fromto="0 0 0 0.2 0 0" size="0.06" friction="1.9"/>
          </body>
        </body>
      </body>

      <body name="left_thigh" pos="0 0 -0.2" childclass="far">
        <joint name="left_hip" range="-150 0"/>
        <geom fromto="0 0 0 0 0 -0.45" size="0.05"/>
        <body name="left_shin" pos="0 0 -0.45">
          <joint name="left_knee" range="-150 0"/>
          <geom fromto="0 0 0 0 0 -0.5" size="0.04"/>
          <body name="left_foot" pos="0 0 -0.5">
            <joint name="left_ankle" range="-45 45"/>
            <geom fromto="0 0 0 0.2 0 0" size="0.06" friction="1.9"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="right_hip" joint="right_hip" gear="100" ctrlrange="-1 1"/>
    <motor name="right_knee" joint="right_knee" gear="100" ctrlrange="-1 1"/>
    <motor name="right_ankle" joint="right_ankle" gear="100" ctrlrange="-1 1"/>
    <motor name="left_hip" joint="left_hip" gear="100" ctrlrange="-1 1"/>
    <motor name="left_knee" joint="left_knee" gear="100" ctrlrange="-1 1"/>
    <motor name="left_ankle" joint="left_ankle" gear="100" ctrlrange="-1 1"/>
  </actuator>
</mujoco>
