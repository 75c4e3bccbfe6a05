<!-- The hopper with the constants of PGMORL's benchmark (Xu et al., 2020), and the inertias that MuJoCo 2.0 gave it. -->
<mujoco model="pgmorl-hopper">
  <option timestep="0.002" integrator="RK4"/>

  <default>
    <geom margin="0.0005" solimp="0.8 0.8 0.01"/>
    <default class="trunk">
      <geom type="capsule" friction="0.9" condim="1" rgba="0.89 0.62 0.2 1"/>
      <default class="leg">
        <joint axis="0 -1 0" armature="1" damping="40"/>
        <geom rgba="0.76 0.4 0.16 1"/>
      </default>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1"/>

    <body name="trunk" pos="0 0 1.25" childclass="trunk">
      <inertial pos="0 0 0" mass="3.53429173529" diaginertia="0.0618501053675 0.0618501053675 0.00441786466911"/>
      <joint name="forward" type="slide" axis="1 0 0"/>
      <joint name="height" type="slide" axis="0 0 1" ref="1.25"/>
      <joint name="pitch" axis="0 1 0"/>
      <geom size="0.05 0.2"/>

      <body name="thigh" pos="0 0 -0.2" childclass="leg">
        <inertial pos="0 0 -0.225" mass="3.92699081699"
          diaginertia="0.0842666779479 0.0842666779479 0.00490873852123"/>
        <joint name="hip"/>
        <geom fromto="0 0 0 0 0 -0.45" size="0.05"/>
        <body name="shin" pos="0 0 -0.45">
          <inertial pos="0 0 -0.25" mass="2.7143360527"
            diaginertia="0.0670441005017 0.0670441005017 0.00217146884216"/>
          <joint name="knee"/>
          <geom fromto="0 0 0 0 0 -0.5" size="0.04"/>
          <body name="foot" pos="0 0 -0.5">
            <inertial pos="0.065 0 0" mass="5.08938009882"
              diaginertia="0.00916088417787 0.0904637312564 0.0904637312564"/>
            <joint name="ankle"/>
            <geom fromto="-0.13 0 0 0.26 0 0" size="0.06" friction="2"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="hip" joint="hip" gear="200" ctrlrange="-2 2"/>
    <motor name="knee" joint="knee" gear="200" ctrlrange="-2 2"/>
    <motor name="ankle" joint="ankle" gear="300" ctrlrange="-4 4"/>
  </actuator>
</mujoco>
