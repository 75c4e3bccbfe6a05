<mujoco model="biped">
  <!-- A child-sized robot with a position servo at each joint. Only its soles touch the floor, and each other. -->
  <compiler angle="radian"/>
  <option timestep="0.004" integrator="implicitfast"/>

  <default>
    <joint axis="0 1 0" damping="0.1" armature="0.02"/>
    <geom type="capsule" contype="0" conaffinity="0" rgba="0.35 0.38 0.42 1"/>
    <position kp="80" kv="2.5" forcerange="-50 50" inheritrange="1"/>
    <default class="small">
      <position kp="30" kv="1" forcerange="-20 20"/>
    </default>
    <default class="sole">
      <geom size="0.015" mass="0.2" contype="1" conaffinity="1" friction="0.7" rgba="0.1 0.1 0.1 1"/>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" contype="1" friction="0.7" rgba="0.9 0.9 0.9 1"/>
    <body name="trunk" pos="0 0 0.645">
      <freejoint name="root"/>
      <geom name="pelvis" type="box" size="0.055 0.1 0.035" pos="0 0 0.025" mass="2.4"/>
      <geom name="chest" type="box" size="0.07 0.11 0.13" pos="0.005 0 0.2" mass="6.5" rgba="0.9 0.55 0.15 1"/>
      <geom name="head" type="box" size="0.055 0.05 0.045" pos="0.02 0 0.39" mass="0.6"/>
      <body name="left_hip" pos="0 0.08 -0.04">
        <joint name="left_hip_yaw" axis="0 0 1" range="-0.7 0.7"/>
        <joint name="left_hip_roll" axis="1 0 0" range="-0.3 0.6"/>
        <geom type="cylinder" size="0.042 0.03" zaxis="1 0 0" mass="1.1"/>
        <body name="left_thigh">
          <joint name="left_hip_pitch" range="-1.7 0.8"/>
          <geom fromto="0 0 -0.03 0 0 -0.27" size="0.035" mass="1.5" rgba="0.9 0.55 0.15 1"/>
          <body name="left_shank" pos="0 0 -0.28">
            <joint name="left_knee" range="0 2.2"/>
            <geom type="cylinder" size="0.04 0.038" zaxis="0 1 0" mass="0.45"/>
            <geom fromto="0 0 0 0 0 -0.27" size="0.023" mass="0.6"/>
            <body name="left_foot" pos="0 0 -0.28">
              <joint name="left_ankle_pitch" range="-1 0.6"/>
              <joint name="left_ankle_roll" axis="1 0 0" range="-0.45 0.45"/>
              <geom name="left_sole_left" class="sole" fromto="-0.055 0.02 -0.03 0.105 0.02 -0.03"/>
              <geom name="left_sole_right" class="sole" fromto="-0.055 -0.02 -0.03 0.105 -0.02 -0.03"/>
            </body>
          </body>
        </body>
      </body>
      <body name="right_hip" pos="0 -0.08 -0.04">
        <joint name="right_hip_yaw" axis="0 0 1" range="-0.7 0.7"/>
        <joint name="right_hip_roll" axis="1 0 0" range="-0.6 0.3"/>
        <geom type="cylinder" size="0.042 0.03" zaxis="1 0 0" mass="1.1"/>
        <body name="right_thigh">
          <joint name="right_hip_pitch" range="-1.7 0.8"/>
          <geom fromto="0 0 -0.03 0 0 -0.27" size="0.035" mass="1.5" rgba="0.9 0.55 0.15 1"/>
          <body name="right_shank" pos="0 0 -0.28">
            <joint name="right_knee" range="0 2.2"/>
            <geom type="cylinder" size="0.04 0.038" zaxis="0 1 0" mass="0.45"/>
            <geom fromto="0 0 0 0 0 -0.27" size="0.023" mass="0.6"/>
            <body name="right_foot" pos="0 0 -0.28">
              <joint name="right_ankle_pitch" range="-1 0.6"/>
              <joint name="right_ankle_roll" axis="1 0 0" range="-0.45 0.45"/>
              <geom name="right_sole_left" class="sole" fromto="-0.055 0.02 -0.03 0.105 0.02 -0.03"/>
              <geom name="right_sole_right" class="sole" fromto="-0.055 -0.02 -0.03 0.105 -0.02 -0.03"/>
            </body>
          </body>
        </body>
      </body>
      <body name="left_arm" pos="0 0.145 0.3">
        <joint name="left_shoulder" range="-2 1"/>
        <geom fromto="0 0 0 -0.03 0.018125 -0.19" size="0.026" mass="0.55"/>
        <geom fromto="-0.03 0.018125 -0.19 0.09 0.018125 -0.32" size="0.021" mass="0.35"/>
      </body>
      <body name="right_arm" pos="0 -0.145 0.3">
        <joint name="right_shoulder" range="-2 1"/>
        <geom fromto="0 0 0 -0.03 -0.018125 -0.19" size="0.026" mass="0.55"/>
        <geom fromto="-0.03 -0.018125 -0.19 0.09 -0.018125 -0.32" size="0.021" mass="0.35"/>
      </body>
    </body>
  </worldbody>

  <actuator>
    <position name="left_hip_yaw" joint="left_hip_yaw"/>
    <position name="left_hip_roll" joint="left_hip_roll"/>
    <position name="left_hip_pitch" joint="left_hip_pitch"/>
    <position name="left_knee" joint="left_knee"/>
    <position name="left_ankle_pitch" joint="left_ankle_pitch" class="small"/>
    <position name="left_ankle_roll" joint="left_ankle_roll" class="small"/>
    <position name="right_hip_yaw" joint="right_hip_yaw"/>
    <position name="right_hip_roll" joint="right_hip_roll"/>
    <position name="right_hip_pitch" joint="right_hip_pitch"/>
    <position name="right_knee" joint="right_knee"/>
    <position name="right_ankle_pitch" joint="right_ankle_pitch" class="small"/>
    <position name="right_ankle_roll" joint="right_ankle_roll" class="small"/>
    <position name="left_shoulder" joint="left_shoulder" class="small"/>
    <position name="right_shoulder" joint="right_shoulder" class="small"/>
  </actuator>

  <keyframe>
    <key name="home" qpos="0 0 0.6110  1 0 0 0  0 0 -0.35 0.7 -0.35 0  0 0 -0.35 0.7 -0.35 0  0 0"
         ctrl="0 0 -0.35 0.7 -0.35 0  0 0 -0.35 0.7 -0.35 0  0 0"/>
  </keyframe>
</mujoco>
