<mujoco model="pup">
<compiler angle="radian" fusestatic="true"/>
<option integrator="implicitfast"/>
<default><geom conaffinity="0"/></default>
<asset>

</asset>
<worldbody>
<geom name="floor" type="plane" size="0 0 1" conaffinity="1"/>
<body name="base" >
  <freejoint name="floating_base"/>
  <inertial pos="0.0 0.0 0.0" quat="1.0 0.0 0.0 0.0" mass="5.0" diaginertia="0.050000000000050004 0.05 0.05"/>
  <geom type="box" size="0.2 0.075 0.04" pos="0.0 0.0 0.0" quat="1.0 0.0 0.0 0.0"/>
  <body name="fl_thigh" pos="0.2 0.1 0.0" quat="1.0 0.0 0.0 0.0">
    <joint name="fl_hip" type="hinge" axis="0.0 1.0 0.0" range="-1.0 2.0" actuatorfrcrange="-20.0 20.0"/>
    <inertial pos="0.0 0.0 -0.05" quat="1.0 0.0 0.0 0.0" mass="0.5" diaginertia="0.0030000000000030003 0.003 0.003"/>
    <geom type="sphere" size="0.02" pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0"/>
    <body name="fl_calf" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0">
      <joint name="fl_knee" type="hinge" axis="0.0 1.0 0.0" range="-2.4 -0.6" actuatorfrcrange="-20.0 20.0"/>
      <inertial pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0" mass="0.2" diaginertia="0.002000000000002 0.002 0.002"/>
      <geom type="sphere" size="0.02" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0"/>
    </body>
  </body>
  <body name="fr_thigh" pos="0.2 -0.1 0.0" quat="1.0 0.0 0.0 0.0">
    <joint name="fr_hip" type="hinge" axis="0.0 1.0 0.0" range="-1.0 2.0" actuatorfrcrange="-20.0 20.0"/>
    <inertial pos="0.0 0.0 -0.05" quat="1.0 0.0 0.0 0.0" mass="0.5" diaginertia="0.0030000000000030003 0.003 0.003"/>
    <geom type="sphere" size="0.02" pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0"/>
    <body name="fr_calf" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0">
      <joint name="fr_knee" type="hinge" axis="0.0 1.0 0.0" range="-2.4 -0.6" actuatorfrcrange="-20.0 20.0"/>
      <inertial pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0" mass="0.2" diaginertia="0.002000000000002 0.002 0.002"/>
      <geom type="sphere" size="0.02" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0"/>
    </body>
  </body>
  <body name="rl_thigh" pos="-0.2 0.1 0.0" quat="1.0 0.0 0.0 0.0">
    <joint name="rl_hip" type="hinge" axis="0.0 1.0 0.0" range="-1.0 2.0" actuatorfrcrange="-20.0 20.0"/>
    <inertial pos="0.0 0.0 -0.05" quat="1.0 0.0 0.0 0.0" mass="0.5" diaginertia="0.0030000000000030003 0.003 0.003"/>
    <geom type="sphere" size="0.02" pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0"/>
    <body name="rl_calf" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0">
      <joint name="rl_knee" type="hinge" axis="0.0 1.0 0.0" range="-2.4 -0.6" actuatorfrcrange="-20.0 20.0"/>
      <inertial pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0" mass="0.2" diaginertia="0.002000000000002 0.002 0.002"/>
      <geom type="sphere" size="0.02" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0"/>
    </body>
  </body>
  <body name="rr_thigh" pos="-0.2 -0.1 0.0" quat="1.0 0.0 0.0 0.0">
    <joint name="rr_hip" type="hinge" axis="0.0 1.0 0.0" range="-1.0 2.0" actuatorfrcrange="-20.0 20.0"/>
    <inertial pos="0.0 0.0 -0.05" quat="1.0 0.0 0.0 0.0" mass="0.5" diaginertia="0.0030000000000030003 0.003 0.003"/>
    <geom type="sphere" size="0.02" pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0"/>
    <body name="rr_calf" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0">
      <joint name="rr_knee" type="hinge" axis="0.0 1.0 0.0" range="-2.4 -0.6" actuatorfrcrange="-20.0 20.0"/>
      <inertial pos="0.0 0.0 -0.1" quat="1.0 0.0 0.0 0.0" mass="0.2" diaginertia="0.002000000000002 0.002 0.002"/>
      <geom type="sphere" size="0.02" pos="0.0 0.0 -0.2" quat="1.0 0.0 0.0 0.0"/>
    </body>
  </body>
</body>
</worldbody>
<actuator>
  <position name="fl_hip" joint="fl_hip" kp="23.9238" kv="0.47848" ctrlrange="-1.0 2.0"/>
  <position name="fl_knee" joint="fl_knee" kp="23.9238" kv="0.47848" ctrlrange="-2.4 -0.6"/>
  <position name="fr_hip" joint="fr_hip" kp="23.9238" kv="0.47848" ctrlrange="-1.0 2.0"/>
  <position name="fr_knee" joint="fr_knee" kp="23.9238" kv="0.47848" ctrlrange="-2.4 -0.6"/>
  <position name="rl_hip" joint="rl_hip" kp="23.9238" kv="0.47848" ctrlrange="-1.0 2.0"/>
  <position name="rl_knee" joint="rl_knee" kp="23.9238" kv="0.47848" ctrlrange="-2.4 -0.6"/>
  <position name="rr_hip" joint="rr_hip" kp="23.9238" kv="0.47848" ctrlrange="-1.0 2.0"/>
  <position name="rr_knee" joint="rr_knee" kp="23.9238" kv="0.47848" ctrlrange="-2.4 -0.6"/>
</actuator>
<keyframe><key name="home" qpos="0.0 0.0 0.3126554274103216 1.0 0.0 0.0 0.0 0.7382742735936016 -1.5 0.7382742735936016 -1.5 0.7382742735936016 -1.5 0.7382742735936016 -1.5" ctrl="0.7382742735936016 -1.5 0.7382742735936016 -1.5 0.7382742735936016 -1.5 0.7382742735936016 -1.5"/></keyframe>
</mujoco>
