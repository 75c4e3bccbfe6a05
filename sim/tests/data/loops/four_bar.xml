<!-- A planar leg on a rail, whose knee a crank drives through a rod. The loop's row across the plane is redundant. -->
<mujoco>
  <default>
    <joint axis="0 1 0" damping="0.05" armature="0.002"/>
    <geom type="capsule" size="0.015" conaffinity="0"/>
    <equality solref="0.01 1"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <body pos="0 0 0.42">
      <joint type="slide" axis="0 0 1" damping="5"/>
      <geom type="sphere" size="0.05"/>
      <body>
        <joint name="hip" range="-40 40"/>
        <geom fromto="0 0 0 0.1 0 -0.2"/>
        <body name="shin" pos="0.1 0 -0.2">
          <joint range="-35 35"/>
          <geom fromto="0.05 0 0.02 -0.1 0 -0.2"/>
        </body>
        <body>
          <joint name="crank"/>
          <geom fromto="0 0 0 0.06 0 0.02"/>
          <body name="rod" pos="0.06 0 0.02">
            <joint/>
            <geom fromto="0 0 0 0.09 0 -0.2"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <equality>
    <connect name="knee" body1="rod" body2="shin" anchor="0.09 0 -0.2"/>
  </equality>
  <actuator>
    <motor joint="hip"/>
    <motor joint="crank" gear="0.6"/>
  </actuator>
</mujoco>
