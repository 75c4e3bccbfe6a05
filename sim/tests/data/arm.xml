<!-- A chain that moves in all three dimensions, in a moving fluid. -->
<mujoco>
  <option timestep="0.0005" density="50" viscosity="0.1" wind="1 -2 0"/>
  <default><geom contype="0" conaffinity="0"/><joint armature="0.01" damping="0.05"/></default>
  <worldbody>
    <body pos="0 0 1" euler="10 20 30">
      <joint name="turn" axis="0 0 1"/>
      <geom type="box" size="0.1 0.05 0.03" pos="0.1 0 0"/>
      <body pos="0.2 0 0" euler="40 0 10">
        <joint name="lift" axis="1 2 0" pos="0 0.02 0" stiffness="2" springref="20"/>
        <geom type="capsule" fromto="0 0 0 0.1 0.2 -0.1" size="0.03"/>
        <body pos="0.1 0.2 -0.1">
          <joint name="reach" type="slide" axis="1 -1 1" stiffness="80"/>
          <geom type="ellipsoid" size="0.03 0.05 0.07" euler="0 30 0"/>
          <geom size="0.03" pos="0.05 0 0.04"/>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="turn" gear="2"/><position joint="lift" kp="3" kv="0.1" forcerange="-1 1"/></actuator>
</mujoco>
