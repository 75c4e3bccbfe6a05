<!-- A geared pair, a cam that drives a slide by a quartic, and a joint that is locked away from its rest. -->
<mujoco>
  <option integrator="implicitfast"/>
  <default>
    <joint damping="0.05" armature="0.001"/>
    <geom type="capsule" size="0.02" fromto="0 0 0 0.15 0 0" contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <body pos="0 0 1">
      <joint name="pinion" axis="0 1 0" ref="20"/>
      <geom/>
      <body pos="0.15 0 0">
        <joint name="locked" axis="1 0 1" ref="-10"/>
        <geom/>
      </body>
    </body>
    <body pos="0 0.3 1">
      <joint name="wheel" axis="0 1 0" range="-30 30" frictionloss="0.05"/>
      <geom/>
      <body pos="0.15 0 0">
        <joint name="follower" type="slide" ref="0.1"/>
        <geom/>
      </body>
    </body>
  </worldbody>
  <equality>
    <joint joint1="pinion" joint2="wheel" polycoef="0 -3"/>
    <joint joint1="follower" joint2="pinion" polycoef="0.01 0.05 -0.04 0.03 0.02" solimp="0.5 0.9 0.03"/>
    <joint joint1="locked" polycoef="0.2 5" solref="0.05 0.7" solimp="0.6 0.95 0.2"/>
  </equality>
  <actuator>
    <position joint="pinion" kp="2" kv="0.05"/>
    <motor joint="locked"/>
  </actuator>
</mujoco>
