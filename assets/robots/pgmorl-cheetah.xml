<!-- The cheetah with the constants of PGMORL's benchmark (Xu et al., 2020), and the inertias that MuJoCo 2.0 gave it. -->
<mujoco model="pgmorl-cheetah">
  <compiler angle="radian"/>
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
      <inertial pos="0.149137931034 0 0.0248563218391" mass="6.36031331593"
        fullinertia="0.0248192450093 0.894453606704 0.876363573183 0 -0.0786397721177 0"/>
      <joint name="forward" type="slide" axis="1 0 0"/>
      <joint name="height" type="slide" axis="0 0 1"/>
      <joint name="pitch" axis="0 1 0"/>
      <geom name="spine" fromto="-0.5 0 0 0.5 0 0"/>
      <geom name="head" size="0.046 0.15" pos="0.6 0 0.1" euler="0 0.87 0"/>

      <body name="hind_thigh" pos="-0.5 0 0" childclass="hind">
        <inertial pos="0.1 0 -0.13" mass="1.53524804178"
          fullinertia="0.0101525462815 0.0152557597911 0.00672750593777 0 0.00659708270961 0"/>
        <joint name="hind_hip" range="-0.52 1.05" stiffness="240" damping="6"/>
        <geom size="0.046 0.145" pos="0.1 0 -0.13" euler="0 -3.8 0"/>
        <body name="hind_shin" pos="0.16 0 -0.25">
          <inertial pos="-0.14 0 -0.07" mass="1.58093994778"
            fullinertia="0.0046068469558 0.0166083011314 0.0136740886404 0 -0.0059342073399 0"/>
          <joint name="hind_knee" range="-0.785 0.785" stiffness="180" damping="4.5"/>
          <geom size="0.046 0.15" pos="-0.14 0 -0.07" euler="0 -2.03 0"/>
          <body name="hind_foot" pos="-0.28 0 -0.14">
            <inertial pos="0.03 0 -0.097" mass="1.06919060052"
              fullinertia="0.00513745913583 0.00544431853786 0.00143806305738 0 0.00110876379862 0"/>
            <joint name="hind_ankle" range="-0.4 0.785" stiffness="120" damping="3"/>
            <geom size="0.046 0.094" pos="0.03 0 -0.097" euler="0 -0.27 0"/>
          </body>
        </body>
      </body>

      <body name="fore_thigh" pos="0.5 0 0" childclass="fore">
        <inertial pos="-0.07 0 -0.12" mass="1.42558746736"
          fullinertia="0.00964956506917 0.0123185013055 0.00417720777678 0 -0.00466139392341 0"/>
        <joint name="fore_hip" range="-1 0.7" stiffness="180" damping="4.5"/>
        <geom size="0.046 0.133" pos="-0.07 0 -0.12" euler="0 0.52 0"/>
        <body name="fore_shin" pos="-0.14 0 -0.24">
          <inertial pos="0.065 0 -0.09" mass="1.17885117493"
            fullinertia="0.0052767212953 0.0071626997389 0.00313320298668 0 0.00275672704729 0"/>
          <joint name="fore_knee" range="-1.2 0.87" stiffness="120" damping="3"/>
          <geom size="0.046 0.106" pos="0.065 0 -0.09" euler="0 -0.6 0"/>
          <body name="fore_foot" pos="0.13 0 -0.18">
            <inertial pos="0.045 0 -0.07" mass="0.849869451697"
              fullinertia="0.0022619233618 0.00289975456919 0.00153699308729 0 0.000932315290762 0"/>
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
</mujoco>
