<mujoco model="quadruped">
  <!-- A dog-sized robot with a position servo at each joint. Only its feet touch the floor. -->
  <compiler angle="radian"/>
  <option timestep="0.004"/>

  <default>
    <joint axis="0 1 0" damping="0.5" armature="0.01"/>
    <geom type="capsule" contype="0" conaffinity="0" rgba="0.35 0.38 0.42 1"/>
    <position kp="40" forcerange="-30 30" inheritrange="1"/>
    <default class="foot">
      <geom type="sphere" size="0.022" pos="0 0 -0.22" mass="0.05" conaffinity="1" friction="0.7" rgba="0.1 0.1 0.1 1"/>
    </default>
  </default>

  <worldbody>
    <geom name="floor" pos="0 0 0.5" type="plane" size="0 0 1" contype="1" friction="0.7" rgba="0.9 0.9 0.9 1"/>
    <body name="trunk" pos="0 0 0.47">
      <freejoint name="root"/>
      <geom name="trunk" type="box" size="0.21 0.07 0.05" mass="5.7" rgba="0.9 0.55 0.15 1"/>
      <geom name="head" type="box" size="0.035 0.045 0.03" pos="0.245 0 0.02" mass="0.3"/>
      <body name="front_left_hip" pos="0.2 0.05 0">
        <joint name="front_left_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.04 0.025" zaxis="0 1 0" mass="0.6"/>
        <body name="front_left_thigh" pos="0 0.075 0">
          <joint name="front_left_hip" range="-0.8 2.6"/>
          <geom fromto="0 0 0 0 0 -0.22" size="0.018" mass="0.35"/>
          <geom type="cylinder" size="0.036 0.018" zaxis="0 1 0" mass="0.6"/>
          <body name="front_left_shank" pos="0 0 -0.22">
            <joint name="front_left_knee" range="-2.6 -0.6"/>
            <geom fromto="0 0 0 0 0 -0.21" size="0.011" mass="0.15"/>
            <geom name="front_left_foot" class="foot"/>
          </body>
        </body>
      </body>
      <body name="front_right_hip" pos="0.2 -0.05 0">
        <joint name="front_right_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.04 0.025" zaxis="0 1 0" mass="0.6"/>
        <body name="front_right_thigh" pos="0 -0.075 0">
          <joint name="front_right_hip" range="-0.8 2.6"/>
          <geom fromto="0 0 0 0 0 -0.22" size="0.018" mass="0.35"/>
          <geom type="cylinder" size="0.036 0.018" zaxis="0 1 0" mass="0.6"/>
          <body name="front_right_shank" pos="0 0 -0.22">
            <joint name="front_right_knee" range="-2.6 -0.6"/>
            <geom fromto="0 0 0 0 0 -0.21" size="0.011" mass="0.15"/>
            <geom name="front_right_foot" class="foot"/>
          </body>
        </body>
      </body>
      <body name="rear_left_hip" pos="-0.2 0.05 0">
        <joint name="rear_left_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.04 0.025" zaxis="0 1 0" mass="0.6"/>
        <body name="rear_left_thigh" pos="0 0.075 0">
          <joint name="rear_left_hip" range="-0.8 2.6"/>
          <geom fromto="0 0 0 0 0 -0.22" size="0.018" mass="0.35"/>
          <geom type="cylinder" size="0.036 0.018" zaxis="0 1 0" mass="0.6"/>
          <body name="rear_left_shank" pos="0 0 -0.22">
            <joint name="rear_left_knee" range="-2.6 -0.6"/>
            <geom fromto="0 0 0 0 0 -0.21" size="0.011" mass="0.15"/>
            <geom name="rear_left_foot" class="foot"/>
          </body>
        </body>
      </body>
      <body name="rear_right_hip" pos="-0.2 -0.05 0">
        <joint name="rear_right_abduction" axis="1 0 0" range="-0.8 0.8"/>
        <geom type="cylinder" size="0.04 0.025" zaxis="0 1 0" mass="0.6"/>
        <body name="rear_right_thigh" pos="0 -0.075 0">
          <joint name="rear_right_hip" range="-0.8 2.6"/>
          <geom fromto="0 0 0 0 0 -0.22" size="0.018" mass="0.35"/>
          <geom type="cylinder" size="0.036 0.018" zaxis="0 1 0" mass="0.6"/>
          <body name="rear_right_shank" pos="0 0 -0.22">
            <joint name="rear_right_knee" range="-2.6 -0.6"/>
            <geom fromto="0 0 0 0 0 -0.21" size="0.011" mass="0.15"/>
            <geom name="rear_right_foot" class="foot"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <position name="front_left_abduction" joint="front_left_abduction"/>
    <position name="front_left_hip" joint="front_left_hip"/>
    <position name="front_left_knee" joint="front_left_knee"/>
    <position name="front_right_abduction" joint="front_right_abduction"/>
    <position name="front_right_hip" joint="front_right_hip"/>
    <position name="front_right_knee" joint="front_right_knee"/>
    <position name="rear_left_abduction" joint="rear_left_abduction"/>
    <position name="rear_left_hip" joint="rear_left_hip"/>
    <position name="rear_left_knee" joint="rear_left_knee"/>
    <position name="rear_right_abduction" joint="rear_right_abduction"/>
    <position name="rear_right_hip" joint="rear_right_hip"/>
    <position name="rear_right_knee" joint="rear_right_knee"/>
  </actuator>

  <keyframe>
    <key name="home" qpos="0 0 0.8124  0.995 0 0.0998 0  0 0.85 -1.7  0 0.85 -1.7  0 0.85 -1.7  0 0.85 -1.7"
         ctrl="0 0.85 -1.7  0 0.85 -1.7  0 0.85 -1.7  0 0.85 -1.7"/>
  </keyframe>
</mujoco>
