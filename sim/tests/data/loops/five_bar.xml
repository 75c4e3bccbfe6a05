<!-- Two trees on the world, tied by sites that start apart, one on a fused body; and a weight that hangs from the world. -->
<mujoco>
  <compiler fusestatic="true"/>
  <option integrator="RK4"/>
  <default>
    <joint axis="0 1 0" damping="0.02"/>
    <geom type="capsule" size="0.015" contype="0" conaffinity="0"/>
    <default class="soft">
      <equality solref="-900 -40" solimp="0.3 0.9 0.05 0.4 3"/>
    </default>
  </default>
  <worldbody>
    <body pos="-0.05 0 1">
      <joint name="left" stiffness="0.5"/>
      <geom fromto="0 0 0 -0.1 0 -0.1"/>
      <body pos="-0.1 0 -0.1">
        <joint/>
        <geom fromto="0 0 0 0.15 0 -0.2"/>
        <body pos="0.15 0 -0.2" euler="10 20 30">
          <geom type="sphere" size="0.03"/>
          <site name="left" pos="0.01 0.01 0"/>
        </body>
      </body>
    </body>
    <body pos="0.05 0 1">
      <joint name="right" stiffness="0.5"/>
      <geom fromto="0 0 0 0.1 0 -0.1"/>
      <body pos="0.1 0 -0.1">
        <joint type="ball"/>
        <geom fromto="0 0 0 -0.15 0 -0.2"/>
        <site name="right" pos="-0.15 0 -0.2"/>
      </body>
    </body>
    <body name="weight" pos="1 2 1" euler="30 0 20">
      <freejoint/>
      <geom type="box" size="0.03 0.05 0.08"/>
    </body>
  </worldbody>
  <equality>
    <connect class="soft" site1="right" site2="left"/>
    <connect body1="weight" anchor="0.1 0.05 0.1" solimp="0.8 0.95 0.002"/>
    <weld body1="weight" active="false"/>
  </equality>
  <actuator>
    <motor joint="left" gear="0.7"/>
    <motor joint="right" gear="0.7"/>
  </actuator>
</mujoco>
