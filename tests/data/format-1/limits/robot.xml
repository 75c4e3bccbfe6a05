<!-- A two-legged planar runner with the dimensions and constants of Gymnasium's HalfCheetah-v5. -->
<mujoco model="cheetah">
  <compiler angle="radian" settotalmass="14"/>
  <option timestep="0.01"/>

  <default>
    <geom friction="0.4" solimp="0 0.8 0.01"/>
    <motor ctrlrange="-1 1"/>
    <default class="trunk">
      <!-- With no affinity of their own, the parts touch the floor and pass through each other. -->
      <geom type="capsule" size="0.046" conaffinity="0" rgba="0.89 0.62 0.2 1"/>
      <default class="leg">
        <joint axis="0 1 0" armature="0.1" solimplimit="0 0.8 0.03"/>
        <default class="hind">
          <geom rgba="0.76 0.4 0.16 1"/>
        </default>
        <default class="fore">
          <geom rgba="0.55 0.33 0.2 1"/>
        </default>
      </default>
    </default>
  </default>

  <worldbody>
    <geom name="floor" type="plane" size="0 0 1"/>

    <body name="trunk" pos="0 0 0.7" childclass="trunk">
      <joint name="forward" type="slide" axis="1 0 0"/>
      <joint name="height" type="slide" axis="0 0 1"/>
      <joint name="pitch" axis="0 1 0"/>
      <geom name="spine" fromto="-0.5 0 0 0.5 0 0"/>
      <geom name="head" size="0.046 0.15" pos="0.6 0 0.1" euler="0 0.87 0"/>

      <body name="hind_thigh" pos="-0.5 0 0" childclass="hind">
        <joint name="hind_hip" range="-0.52 1.05" stiffness="240" damping="6"/>
        <geom size="0.046 0.145" pos="0.1 0 -0.13" euler="0 -3.8 0"/>
        <body name="hind_shin" pos="0.16 0 -0.25">
          <joint name="hind_knee" range="-0.785 0.785" stiffness="180" damping="4.5"/>
          <geom size="0.046 0.15" pos="-0.14 0 -0.07" euler="0 -2.03 0"/>
          <body name="hind_foot" pos="-0.28 0 -0.14">
            <joint name="hind_ankle" range="-0.4 0.785" stiffness="120" damping="3"/>
            <geom size="0.046 0.094" pos="0.03 0 -0.097" euler="0 -0.27 0"/>
          </body>
        </body>
      </body>

      <body name="fore_thigh" pos="0.5 0 0" childclass="fore">
        <joint name="fore_hip" range="-1 0.7" stiffness="180" damping="4.5"/>
        <geom size="0.046 0.133" pos="-0.07 0 -0.12" euler="0 0.52 0"/>
        <body name="fore_shin" pos="-0.14 0 -0.24">
          <joint name="fore_knee" range="-1.2 0.87" stiffness="120" damping="3"/>
          <geom size="0.046 0.106" pos="0.065 0 -0.09" euler="0 -0.6 0"/>
          <body name="fore_foot" pos="0.13 0 -0.18">
            <joint name="fore_ankle" range="-0.5 0.5" stiffness="60" damping="1.5"/>
            <geom size="0.046 0.07" pos="0.045 0 -0.07" euler="0 -0.6 0"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <motor name="hind_hip" joint="hind_hip" gear="120"/>
    <motor name="hind_knee" joint="hind_knee" gear="90"/>
    <motor name="hind_ankle" joint="hind_ankle" gear="60"/>
    <motor name="fore_hip" joint="fore_hip" gear="120"/>
    <motor name="fore_knee" joint="fore_knee" gear="60"/>
    <motor name="fore_ankle" joint="fore_ankle" gear="30"/>
  </actuator>
<option timestep="0.005"/>
</mujoco>
