<!-- In the words of MuJoCo 2. -->
<mujoco>
  <compiler coordinate="global"/>
  <option collision="predefined" viscosity="0.5" mpr_iterations="50"><flag passive="disable"/></option>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1"/>
    <body name="trunk" pos="0.1 0 0.5" euler="0 20 10">
      <freejoint/>
      <geom type="box" pos="0.1 0.05 0.5" euler="5 0 0" size="0.2 0.1 0.05"/>
      <site name="nose" pos="0.3 0 0.5"/><camera pos="0 -2 1" xyaxes="1 0 0 0 0 1"/><light pos="0 0 3"/>
      <body name="leg" pos="0.2 0 0.3" euler="30 0 0">
        <joint name="hip" pos="0.2 0 0.45" axis="0 1 0" damping="5" stiffness="9" armature="0.01"/>
        <inertial pos="0.2 0 0.25" euler="0 10 0" mass="1" diaginertia="0.01 0.02 0.03000000001"/>
        <geom name="shin" type="capsule" size="0.03" fromto="0.2 0 0.45 0.25 0 0.05"/>
      </body>
    </body>
  </worldbody>
  <contact><pair geom1="floor" geom2="shin"/></contact>
  <actuator><motor joint="hip" ctrlrange="-1 1"/></actuator>
</mujoco>
