<!-- A free robot on the floor. A rod on a ball joint ties one leg to the other, and each knee follows its hip. -->
<mujoco>
  <option cone="elliptic" impratio="3"/>
  <default>
    <joint axis="0 1 0" damping="0.1" armature="0.005"/>
    <geom type="capsule" size="0.02" conaffinity="0"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <body pos="0 0 0.33" euler="5 10 30">
      <freejoint/>
      <geom type="box" size="0.06 0.1 0.03"/>
      <body pos="0 0.1 0">
        <joint name="left_hip" range="-50 50"/>
        <geom fromto="0 0 0 0.05 0 -0.15"/>
        <body pos="0.05 0 -0.15">
          <joint name="left_knee"/>
          <geom fromto="0 0 0 -0.05 0 -0.15"/>
          <body name="rod" pos="0 -0.02 -0.05">
            <joint type="ball" damping="0.01"/>
            <geom fromto="0 0 0 0.03 -0.16 0.1" size="0.01"/>
          </body>
        </body>
      </body>
      <body name="right_thigh" pos="0 -0.1 0">
        <joint name="right_roll" axis="1 0 0" stiffness="2"/>
        <joint name="right_hip" range="-50 50"/>
        <geom fromto="0 0 0 0.05 0 -0.15"/>
        <body pos="0.05 0 -0.15">
          <joint name="right_knee"/>
          <geom fromto="0 0 0 -0.05 0 -0.15"/>
        </body>
      </body>
    </body>
  </worldbody>
  <equality>
    <connect body1="rod" body2="right_thigh" anchor="0.03 -0.16 0.1" solimp="0.7 0.95 0.004"/>
    <joint joint1="left_knee" joint2="left_hip" polycoef="0 -1 0.3"/>
    <joint joint1="right_knee" joint2="right_hip" solref="0.005 1" solimp="0.9999 0.9999"/>
  </equality>
  <tendon>
    <fixed range="-0.3 0.3">
      <joint joint="left_hip" coef="1"/>
      <joint joint="right_hip" coef="1"/>
    </fixed>
  </tendon>
  <actuator>
    <motor joint="left_hip" gear="2"/>
    <motor joint="right_hip" gear="2"/>
  </actuator>
</mujoco>
