<!-- A two-legged robot with arms, with the dimensions and constants of Gymnasium's Humanoid-v5. -->
<mujoco model="humanoid">
  <option timestep="0.003" integrator="RK4"/>

  <default>
    <joint damping="1"/>
    <geom type="capsule" condim="1" margin="0.001" rgba="0.89 0.62 0.2 1"/>
    <motor ctrlrange="-0.4 0.4"/>
    <default class="waist"><joint armature="0.02" damping="5" stiffness="10"/></default>
    <default class="hip"><joint armature="0.01" damping="5" stiffness="10"/></default>
    <default class="right"><geom rgba="0.76 0.4 0.16 1"/></default>
    <default class="left"><geom rgba="0.3 0.52 0.72 1"/></default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" condim="3"/>

    <body name="trunk" pos="0 0 1.4">
      <freejoint name="root"/>
      <geom name="chest" fromto="0 -0.07 0 0 0.07 0" size="0.07"/>
      <geom name="head" type="sphere" pos="0 0 0.19" size="0.09"/>
      <geom name="ribs" fromto="-0.01 -0.06 -0.12 -0.01 0.06 -0.12" size="0.06"/>

      <body name="belly" pos="-0.01 0 -0.26" quat="1 0 -0.002 0">
        <joint name="waist_yaw" pos="0 0 0.065" axis="0 0 1" range="-45 45" class="waist" stiffness="20"/>
        <joint name="waist_pitch" pos="0 0 0.065" axis="0 1 0" range="-75 30" class="waist"/>
        <geom fromto="0 -0.06 0 0 0.06 0" size="0.06"/>
        <body name="pelvis" pos="0 0 -0.165" quat="1 0 -0.002 0">
          <joint name="waist_roll" pos="0 0 0.1" axis="1 0 0" range="-35 35" class="waist"/>
          <geom fromto="-0.02 -0.07 0 -0.02 0.07 0" size="0.09"/>

          <body name="right_thigh" pos="0 -0.1 -0.04" childclass="right">
            <joint name="right_hip_roll" axis="1 0 0" range="-25 5" class="hip"/>
            <joint name="right_hip_yaw" axis="0 0 1" range="-60 35" class="hip"/>
            <joint name="right_hip_pitch" axis="0 1 0" range="-110 20" class="hip" stiffness="20" armature="0.008"/>
            <geom fromto="0 0 0 0 0.01 -0.34" size="0.06"/>
            <body name="right_shin" pos="0 0.01 -0.403">
              <joint name="right_knee" pos="0 0 0.02" axis="0 -1 0" range="-160 -2" armature="0.006"/>
              <geom fromto="0 0 0 0 0 -0.3" size="0.049"/>
              <body name="right_foot" pos="0 0 -0.35">
                <geom type="sphere" size="0.075"/>
              </body>
            </body>
          </body>

          <body name="left_thigh" pos="0 0.1 -0.04" childclass="left">
            <joint name="left_hip_roll" axis="-1 0 0" range="-25 5" class="hip"/>
            <joint name="left_hip_yaw" axis="0 0 -1" range="-60 35" class="hip"/>
            <joint name="left_hip_pitch" axis="0 1 0" range="-110 20" class="hip" stiffness="20"/>
            <geom fromto="0 0 0 0 -0.01 -0.34" size="0.06"/>
            <body name="left_shin" pos="0 -0.01 -0.403">
              <joint name="left_knee" pos="0 0 0.02" axis="0 -1 0" range="-160 -2" armature="0.006" stiffness="1"/>
              <geom fromto="0 0 0 0 0 -0.3" size="0.049"/>
              <body name="left_foot" pos="0 0 -0.35">
                <geom type="sphere" size="0.075"/>
              </body>
            </body>
          </body>
        </body>
      </body>

      <body name="right_upper_arm" pos="0 -0.17 0.06" childclass="right">
        <joint name="right_shoulder_swing" axis="2 1 1" range="-85 60" armature="0.0068" stiffness="1"/>
        <joint name="right_shoulder_lift" axis="0 -1 1" range="-85 60" armature="0.0051" stiffness="1"/>
        <geom fromto="0 0 0 0.16 -0.16 -0.16" size="0.04"/>
        <body name="right_forearm" pos="0.18 -0.18 -0.18">
          <joint name="right_elbow" axis="0 -1 1" range="-90 50" armature="0.0028"/>
          <geom fromto="0.01 0.01 0.01 0.17 0.17 0.17" size="0.031"/>
          <geom name="right_hand" type="sphere" pos="0.18 0.18 0.18" size="0.04"/>
        </body>
      </body>

      <body name="left_upper_arm" pos="0 0.17 0.06" childclass="left">
        <joint name="left_shoulder_swing" axis="2 -1 1" range="-60 85" armature="0.0068" stiffness="1"/>
        <joint name="left_shoulder_lift" axis="0 1 1" range="-60 85" armature="0.0051" stiffness="1"/>
        <geom fromto="0 0 0 0.16 0.16 -0.16" size="0.04"/>
        <body name="left_forearm" pos="0.18 0.18 -0.18">
          <joint name="left_elbow" axis="0 -1 -1" range="-90 50" armature="0.0028"/>
          <geom fromto="0.01 -0.01 0.01 0.17 -0.17 0.17" size="0.031"/>
          <geom name="left_hand" type="sphere" pos="0.18 -0.18 0.18" size="0.04"/>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="waist_pitch" joint="waist_pitch" gear="100"/>
    <motor name="waist_yaw" joint="waist_yaw" gear="100"/>
    <motor name="waist_roll" joint="waist_roll" gear="100"/>
    <motor name="right_hip_roll" joint="right_hip_roll" gear="100"/>
    <motor name="right_hip_yaw" joint="right_hip_yaw" gear="100"/>
    <motor name="right_hip_pitch" joint="right_hip_pitch" gear="300"/>
    <motor name="right_knee" joint="right_knee" gear="200"/>
    <motor name="left_hip_roll" joint="left_hip_roll" gear="100"/>
    <motor name="left_hip_yaw" joint="left_hip_yaw" gear="100"/>
    <motor name="left_hip_pitch" joint="left_hip_pitch" gear="300"/>
    <motor name="left_knee" joint="left_knee" gear="200"/>
    <motor name="right_shoulder_swing" joint="right_shoulder_swing" gear="25"/>
    <motor name="right_shoulder_lift" joint="right_shoulder_lift" gear="25"/>
    <motor name="right_elbow" joint="right_elbow" gear="25"/>
    <motor name="left_shoulder_swing" joint="left_shoulder_swing" gear="25"/>
    <motor name="left_shoulder_lift" joint="left_shoulder_lift" gear="25"/>
    <motor name="left_elbow" joint="left_elbow" gear="25"/>
  </actuator>
</mujoco>
