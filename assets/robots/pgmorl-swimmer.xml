<!-- The swimmer with the constants of PGMORL's benchmark (Xu et al., 2020), and the inertias that MuJoCo 2.0 gave it. -->
<mujoco model="pgmorl-swimmer">
  <option timestep="0.01" integrator="RK4" density="4000" viscosity="0.1">
    <flag contact="disable"/>
  </option>

  <default>
    <joint armature="0.1"/>
    <geom type="capsule" size="0.1" fromto="0 0 0 -1 0 0" rgba="0.76 0.4 0.16 1"/>
    <motor gear="300" ctrlrange="-1 1"/>
  </default>

  <worldbody>
    <body name="head">
      <inertial pos="1 0 0" mass="34.5575191895" diaginertia="0.172787595947 3.57094364958 3.57094364958"/>
      <joint name="forward" type="slide" axis="1 0 0"/>
      <joint name="sideways" type="slide" axis="0 1 0"/>
      <joint name="heading"/>
      <geom fromto="1.5 0 0 0.5 0 0" rgba="0.89 0.62 0.2 1"/>
      <body name="middle" pos="0.5 0 0">
        <inertial pos="-0.5 0 0" mass="34.5575191895" diaginertia="0.172787595947 3.57094364958 3.57094364958"/>
        <joint name="neck" range="-100 100"/>
        <geom/>
        <body name="tail" pos="-1 0 0">
          <inertial pos="-0.5 0 0" mass="34.5575191895" diaginertia="0.172787595947 3.57094364958 3.57094364958"/>
          <joint name="waist" range="-100 100"/>
          <geom/>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="neck" joint="neck"/>
    <motor name="waist" joint="waist"/>
  </actuator>
</mujoco>
