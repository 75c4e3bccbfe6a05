<!-- A one-legged hopper with the dimensions and constants of Gymnasium's Hopper-v5. -->
<mujoco model="hopper">
  <option timestep="0.002" integrator="RK4"/>

  <default>
    <geom margin="0.001" solimp="0.8 0.8 0.01"/>
    <default class="trunk">
      <geom type="capsule" friction="0.9" condim="1" rgba="0.89 0.62 0.2 1"/>
      <default class="leg">
        <joint axis="0 -1 0" armature="1" damping="1"/>
        <geom rgba="0.76 0.4 0.16 1"/>
      </default>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1"/>

    <body name="trunk" pos="0 0 1.25" childclass="trunk">
      <joint name="forward" type="slide" axis="1 0 0"/>
      <joint name="height" type="slide" axis="0 0 1" ref="1.25"/>
      <joint name="pitch" axis="0 1 0"/>
      <geom size="0.05 0.2"/>

      <body name="thigh" pos="0 0 -0.2" childclass="leg">
        <joint name="hip" range="-150 0"/>
        <geom fromto="0 0 0 0 0 -0.45" size="0.05"/>
        <body name="shin" pos="0 0 -0.45">
          <joint name="knee" range="-150 0"/>
          <geom fromto="0 0 0 0 0 -0.5" size="0.04"/>
          <body name="foot" pos="0 0 -0.5">
            <joint name="ankle" range="-45 45"/>
            <geom fromto="-0.13 0 0 0.26 0 0" size="0.06" friction="2"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="hip" joint="hip" gear="200" ctrlrange="-1 1"/>
    <motor name="knee" joint="knee" gear="200" ctrlrange="-1 1"/>
    <motor name="ankle" joint="ankle" gear="200" ctrlrange="-1 1"/>
  </actuator>
</mujoco>
