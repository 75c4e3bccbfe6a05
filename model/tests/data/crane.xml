<!-- Every kind of joint, solid and inertia, at no particular angle. -->
<mujoco>
  <compiler eulerseq="zYx"/>
  <default><geom conaffinity="0"/><default class="stiff"><joint armature="0.05" damping="0.3"/></default></default>
  <worldbody>
    <geom name="floor" type="plane" size="1 1 1" conaffinity="1" friction="0.7 0.01 0.002" margin="0.01"/>
    <body name="base" pos="0.1 -0.2 1" euler="10 20 30">
      <freejoint name="root"/>
      <geom type="box" size="0.2 0.1 0.05" condim="4"/>
      <geom type="cylinder" fromto="0 0 0 0.1 0.2 0.3" size="0.04" density="500"/>
      <body name="boom" pos="0.2 0 0.1" axisangle="1 2 3 40" childclass="stiff">
        <joint name="shoulder" type="ball" pos="0.01 0.02 0" range="0 50"/>
        <geom type="capsule" size="0.03 0.15" pos="0 0 0.15" priority="1" friction="1.2"/>
        <body name="marker" pos="0.05 0 0.1" euler="0 0 30"/>
        <body name="hook" pos="0 0 0.3" xyaxes="1 1 0 0 1 1">
          <joint name="reach" type="slide" axis="0 1 2" ref="0.1"/>
          <joint name="wrist" axis="1 0 1" pos="0 0.03 0" ref="15" range="-30 60"/>
          <inertial pos="0.01 0 0.02" mass="0.4" fullinertia="0.002 0.003 0.004 0.0002 -0.0001 0.0003"/>
          <geom type="ellipsoid" size="0.02 0.03 0.04" conaffinity="1"/>
        </body>
      </body>
    </body>
    <body name="lift" pos="2 0 1"><joint type="slide" axis="0 0 1"/><geom size="0.1"/></body>
  </worldbody>
</mujoco>
