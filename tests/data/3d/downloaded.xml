<!-- What MuJoCo could not load from a run's folder, were it stored as it is. -->
<?xml version="1.0"?>
<!DOCTYPE mujoco>
<mujoco>
  <compiler assetdir="meshes" strippath="true" inertiafromgeom="true" settotalmass="12" convexhull="true"/>
  <option apirate="100"><flag sensornoise="enable"/></option>
  <default><default class="small"><mesh scale="0.1 0.1 -0.1" inertia="convex"/></default></default>
  <asset>
    <mesh name="trunk" file="elsewhere/cube.obj" scale="0.2 0.1 0.05" refpos="0.1 0 0" refquat="1 0.1 0 0"/>
    <mesh file="corner-text.stl" class="small"/>
    <mesh file="absent.stl"/>
    <hfield file="ramp.png" size="5 5 1 0.1"/>
    <hfield name="far" file="absent.png" size="5 5 1 0.1"/>
    <texture type="2d" file="absent.png"/>
    <texture type="skybox" fileup="a.png" filedown="b.png"/>
    <material name="paint" texture="absent"/>
    <skin file="absent.skn"/>
  </asset>
  <worldbody>
    <geom type="plane" pos="0 0 -1"/>
    <geom type="hfield" hfield="ramp" material="undefined"/>
    <geom type="hfield" hfield="far" contype="0" conaffinity="0"/>
    <body name="trunk" pos="0 2 1">
      <freejoint/>
      <inertial pos="0 0 0" mass="100" diaginertia="1 1 1"/>
      <geom type="mesh" mesh="trunk"/>
      <geom type="mesh" mesh="absent" material="paint" mass="0" contype="0" conaffinity="0"/>
      <geom type="mesh" mesh="undefined" mass="0" contype="0" conaffinity="0"/>
      <body name="massless" pos="0.2 0 -0.05">
        <joint name="roll" axis="1 0 0" damping="0.1" armature="0.01"/>
        <body name="front">
          <joint name="front" axis="0 1 0" damping="0.1" armature="0.01"/><geom type="mesh" mesh="corner-text"/>
        </body>
      </body>
      <body name="back" pos="-0.2 0 -0.05">
        <joint name="back" axis="0 1 0" damping="0.1" armature="0.01"/>
        <inertial pos="0 0 0" mass="100" diaginertia="1 1 1"/>
        <geom type="capsule" size="0.02" pos="1 0 0" fromto="0 0 0 0 0 -0.1"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="front" ctrlrange="-1 1"/><motor joint="back" ctrlrange="-1 1"/></actuator>
  <keyframe><key ctrl="1 2 3"/></keyframe>
</mujoco>
