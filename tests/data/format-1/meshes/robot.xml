<mujoco>
  <compiler meshdir="meshes"/>
  <asset>
    <mesh file="cube.obj" scale="0.2 0.1 0.05"/>
    <mesh file="corner.stl" scale="0.1 0.1 -0.1"/>
    <mesh name="text" file="corner-text.stl" scale="0.1 0.1 -0.1"/>
    <mesh name="paint" file="absent.stl"/>
    <hfield name="ramp" file="ramp.png" size="5 5 1 0.1"/>
  </asset>
  <worldbody>
    <geom type="hfield" hfield="ramp"/>
    <body name="trunk" pos="0 2 0">
      <freejoint/>
      <geom type="mesh" mesh="cube"/>
      <geom type="mesh" mesh="paint" mass="0" contype="0" conaffinity="0"/>
      <body name="binary" pos="0.2 0 -0.05"><joint name="front" axis="0 1 0" damping="0.1" armature="0.01"/><geom type="mesh" mesh="corner"/></body>
      <body name="text" pos="-0.2 0 -0.05"><joint name="back" axis="1 0 0" damping="0.1" armature="0.01"/><geom type="mesh" mesh="text"/></body>
    </body>
  </worldbody>
  <actuator><motor joint="front" ctrlrange="-1 1"/><motor joint="back" ctrlrange="-1 1"/></actuator>
</mujoco>
