<!-- The humanoid with the constants of PGMORL's benchmark (Xu et al., 2020), and the inertias that MuJoCo 2.0 gave it. -->
<mujoco model="pgmorl-humanoid">
  <option timestep="0.003" integrator="RK4"/>

  <default>
    <joint damping="1"/>
    <geom type="capsule" condim="1" margin="0.0005" rgba="0.89 0.62 0.2 1"/>
    <motor ctrlrange="-0.4 0.4"/>
    <default class="waist"><joint armature="0.02" damping="5" stiffness="10"/></default>
    <default class="hip"><joint armature="0.01" damping="5" stiffness="10"/></default>
    <default class="right"><geom rgba="0.76 0.4 0.16 1"/></default>
    <default class="left"><geom rgba="0.3 0.52 0.72 1"/></default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" condim="3"/>

    <body name="trunk" pos="0 0 1.4">
      <inertial pos="-0.00244620611552 0 0.040362400906" mass="8.32207893936"
        fullinertia="0.159055795288 0.147625105971 0.0332164630861 0 -0.00326458084708 0"/>
      <freejoint name="root"/>
      <geom name="chest" fromto="0 -0.07 0 0 0.07 0" size="0.07"/>
      <geom name="head" type="sphere" pos="0 0 0.19" size="0.09"/>
      <geom name="ribs" fromto="-0.01 -0.06 -0.12 -0.01 0.06 -0.12" size="0.06"/>

      <body name="belly" pos="-0.01 0 -0.26" quat="1 0 -0.002 0">
        <inertial pos="0 0 0" mass="2.03575203953" diaginertia="0.00732870734229 0.00366435367115 0.00732870734229"/>
        <joint name="waist_yaw" pos="0 0 0.065" axis="0 0 1" range="-45 45" class="waist" stiffness="20"/>
        <joint name="waist_pitch" pos="0 0 0.065" axis="0 1 0" range="-75 30" class="waist"/>
        <geom fromto="0 -0.06 0 0 0.06 0" size="0.06"/>
        <body name="pelvis" pos="0 0 -0.165" quat="1 0 -0.002 0">
          <inertial pos="-0.02 0 0" mass="5.85278711364"
            diaginertia="0.0376529304311 0.0237037878102 0.0376529304311"/>
          <joint name="waist_roll" pos="0 0 0.1" axis="1 0 0" range="-35 35" class="waist"/>
          <geom fromto="-0.02 -0.07 0 -0.02 0.07 0" size="0.09"/>

          <body name="right_thigh" pos="0 -0.1 -0.04" childclass="right">
            <inertial pos="0 0.005 -0.17" mass="4.52555625775"
              fullinertia="0.0644581174952 0.0644094466947 0.00819467206449 0 0 0.00165480721855"/>
            <joint name="right_hip_roll" axis="1 0 0" range="-25 5" class="hip"/>
            <joint name="right_hip_yaw" axis="0 0 1" range="-60 35" class="hip"/>
            <joint name="right_hip_pitch" axis="0 1 0" range="-110 20" class="hip" stiffness="20" armature="0.008"/>
            <geom fromto="0 0 0 0 0.01 -0.34" size="0.06"/>
            <body name="right_shin" pos="0 0.01 -0.403">
              <inertial pos="0 0 -0.15" mass="2.63249442248"
                diaginertia="0.0283001925398 0.0283001925398 0.00316030955419"/>
              <joint name="right_knee" pos="0 0 0.02" axis="0 -1 0" range="-160 -2" armature="0.006"/>
              <geom fromto="0 0 0 0 0 -0.3" size="0.049"/>
              <body name="right_foot" pos="0 0 -0.35">
                <inertial pos="0 0 0" mass="1.76714586764"
                  diaginertia="0.0039760782022 0.0039760782022 0.0039760782022"/>
                <geom type="sphere" size="0.075"/>
              </body>
            </body>
          </body>

          <body name="left_thigh" pos="0 0.1 -0.04" childclass="left">
            <inertial pos="0 -0.005 -0.17" mass="4.52555625775"
              fullinertia="0.0644581174952 0.0644094466947 0.00819467206449 0 0 -0.00165480721855"/>
            <joint name="left_hip_roll" axis="-1 0 0" range="-25 5" class="hip"/>
            <joint name="left_hip_yaw" axis="0 0 -1" range="-60 35" class="hip"/>
            <joint name="left_hip_pitch" axis="0 1 0" range="-110 20" class="hip" stiffness="20"/>
            <geom fromto="0 0 0 0 -0.01 -0.34" size="0.06"/>
            <body name="left_shin" pos="0 -0.01 -0.403">
              <inertial pos="0 0 -0.15" mass="2.63249442248"
                diaginertia="0.0283001925398 0.0283001925398 0.00316030955419"/>
              <joint name="left_knee" pos="0 0 0.02" axis="0 -1 0" range="-160 -2" armature="0.006" stiffness="1"/>
              <geom fromto="0 0 0 0 0 -0.3" size="0.049"/>
              <body name="left_foot" pos="0 0 -0.35">
                <inertial pos="0 0 0" mass="1.76714586764"
                  diaginertia="0.0039760782022 0.0039760782022 0.0039760782022"/>
                <geom type="sphere" size="0.075"/>
              </body>
            </body>
          </body>
        </body>
      </body>

      <body name="right_upper_arm" pos="0 -0.17 0.06" childclass="right">
        <inertial pos="0.08 -0.08 -0.08" mass="1.59405984156"
          fullinertia="0.00975655398871 0.00975655398871 0.00975655398871 0.00424065305773 0.00424065305773 -0.00424065305773"/>
        <joint name="right_shoulder_swing" axis="2 1 1" range="-85 60" armature="0.0068" stiffness="1"/>
        <joint name="right_shoulder_lift" axis="0 -1 1" range="-85 60" armature="0.0051" stiffness="1"/>
        <geom fromto="0 0 0 0.16 -0.16 -0.16" size="0.04"/>
        <body name="right_forearm" pos="0.18 -0.18 -0.18">
          <inertial pos="0.11013399248 0.11013399248 0.11013399248" mass="1.19834313058"
            fullinertia="0.00874770072351 0.00874770072351 0.00874770072351 -0.00406456883943 -0.00406456883943 -0.00406456883943"/>
          <joint name="right_elbow" axis="0 -1 1" range="-90 50" armature="0.0028"/>
          <geom fromto="0.01 0.01 0.01 0.17 0.17 0.17" size="0.031"/>
          <geom name="right_hand" type="sphere" pos="0.18 0.18 0.18" size="0.04"/>
        </body>
      </body>

      <body name="left_upper_arm" pos="0 0.17 0.06" childclass="left">
        <inertial pos="0.08 0.08 -0.08" mass="1.59405984156"
          fullinertia="0.00975655398871 0.00975655398871 0.00975655398871 -0.00424065305773 0.00424065305773 0.00424065305773"/>
        <joint name="left_shoulder_swing" axis="2 -1 1" range="-60 85" armature="0.0068" stiffness="1"/>
        <joint name="left_shoulder_lift" axis="0 1 1" range="-60 85" armature="0.0051" stiffness="1"/>
        <geom fromto="0 0 0 0.16 0.16 -0.16" size="0.04"/>
        <body name="left_forearm" pos="0.18 0.18 -0.18">
          <inertial pos="0.11013399248 -0.11013399248 0.11013399248" mass="1.19834313058"
            fullinertia="0.00874770072351 0.00874770072351 0.00874770072351 0.00406456883943 -0.00406456883943 0.00406456883943"/>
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
