<?xml version="1.0"?>
<robot name="pup">
  <link name="base"/>
  <joint name="mount" type="fixed"><parent link="base"/><child link="trunk &amp; head"/></joint>
  <link name="trunk &amp; head">
    <inertial><mass value="6"/><inertia ixx="0.03" iyy="0.1" izz="0.12" ixy="0" ixz="0.001" iyz="0"/></inertial>
    <visual><geometry><mesh filename="package://pup/meshes/absent.dae"/></geometry></visual>
    <collision><geometry><mesh filename="package://pup/meshes/cube.obj" scale="0.25 0.1 0.05"/></geometry></collision>
  </link>
  <joint name="camera" type="fixed"><origin xyz="0.25 0 0"/><parent link="trunk &amp; head"/><child link="camera"/></joint>
  <link name="camera"><inertial><mass value="0.5"/><inertia ixx="1e-4" iyy="1e-4" izz="9e-4"/></inertial></link>
  <joint name="fl_hip" type="revolute">
    <origin xyz="0.2 0.12 0"/><parent link="trunk &amp; head"/><child link="fl_thigh"/>
    <axis xyz="0 1 0"/><limit lower="-1" upper="3" effort="25" velocity="20"/><dynamics damping="0.1" friction="0.1"/>
  </joint>
  <link name="fl_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1"/><inertia ixx="0.005" iyy="0.005" izz="0.001"/></inertial>
    <collision><origin xyz="0 0 -0.1"/><geometry><box size="0.04 0.03 0.2"/></geometry></collision>
  </link>
  <joint name="fl_knee" type="revolute">
    <origin xyz="0 0 -0.2"/><parent link="fl_thigh"/><child link="fl_shin"/>
    <axis xyz="0 1 0"/><limit lower="-2.4" upper="-0.8" effort="25" velocity="20"/>
  </joint>
  <link name="fl_shin">
    <inertial><origin xyz="0 0 -0.1"/><mass value="0.25"/><inertia ixx="0.002" iyy="0.002" izz="0.0001"/></inertial>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
    <collision><origin xyz="0 0 -0.2"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <joint name="fr_hip" type="revolute">
    <origin xyz="0.2 -0.12 0"/><parent link="trunk &amp; head"/><child link="fr_thigh"/>
    <axis xyz="0 1 0"/><limit lower="-1" upper="3" effort="25" velocity="20"/><dynamics damping="0.1" friction="0.1"/>
  </joint>
  <link name="fr_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1"/><inertia ixx="0.005" iyy="0.005" izz="0.001"/></inertial>
    <collision><origin xyz="0 0 -0.1"/><geometry><box size="0.04 0.03 0.2"/></geometry></collision>
  </link>
  <joint name="fr_knee" type="revolute">
    <origin xyz="0 0 -0.2"/><parent link="fr_thigh"/><child link="fr_shin"/>
    <axis xyz="0 1 0"/><limit lower="-2.4" upper="-0.8" effort="25" velocity="20"/>
  </joint>
  <link name="fr_shin">
    <inertial><origin xyz="0 0 -0.1"/><mass value="0.25"/><inertia ixx="0.002" iyy="0.002" izz="0.0001"/></inertial>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
    <collision><origin xyz="0 0 -0.2"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <joint name="hl_hip" type="revolute">
    <origin xyz="-0.2 0.12 0"/><parent link="trunk &amp; head"/><child link="hl_thigh"/>
    <axis xyz="0 1 0"/><limit lower="-1" upper="3" effort="25" velocity="20"/><dynamics damping="0.1" friction="0.1"/>
  </joint>
  <link name="hl_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1"/><inertia ixx="0.005" iyy="0.005" izz="0.001"/></inertial>
    <collision><origin xyz="0 0 -0.1"/><geometry><box size="0.04 0.03 0.2"/></geometry></collision>
  </link>
  <joint name="hl_knee" type="revolute">
    <origin xyz="0 0 -0.2"/><parent link="hl_thigh"/><child link="hl_shin"/>
    <axis xyz="0 1 0"/><limit lower="-2.4" upper="-0.8" effort="25" velocity="20"/>
  </joint>
  <link name="hl_shin">
    <inertial><origin xyz="0 0 -0.1"/><mass value="0.25"/><inertia ixx="0.002" iyy="0.002" izz="0.0001"/></inertial>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
    <collision><origin xyz="0 0 -0.2"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <joint name="hr_hip" type="revolute">
    <origin xyz="-0.2 -0.12 0"/><parent link="trunk &amp; head"/><child link="hr_thigh"/>
    <axis xyz="0 1 0"/><limit lower="-1" upper="3" effort="25" velocity="20"/><dynamics damping="0.1" friction="0.1"/>
  </joint>
  <link name="hr_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1"/><inertia ixx="0.005" iyy="0.005" izz="0.001"/></inertial>
    <collision><origin xyz="0 0 -0.1"/><geometry><box size="0.04 0.03 0.2"/></geometry></collision>
  </link>
  <joint name="hr_knee" type="revolute">
    <origin xyz="0 0 -0.2"/><parent link="hr_thigh"/><child link="hr_shin"/>
    <axis xyz="0 1 0"/><limit lower="-2.4" upper="-0.8" effort="25" velocity="20"/>
  </joint>
  <link name="hr_shin">
    <inertial><origin xyz="0 0 -0.1"/><mass value="0.25"/><inertia ixx="0.002" iyy="0.002" izz="0.0001"/></inertial>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
    <collision><origin xyz="0 0 -0.2"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
</robot>
