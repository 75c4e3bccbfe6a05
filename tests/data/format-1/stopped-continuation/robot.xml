<mujoco>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    <body pos="0 0 0.1">
      <joint name="x" type="slide" axis="1 0 0"/>
      <joint name="z" type="slide" axis="0 0 1"/>
      <joint name="pitch" axis="0 1 0"/>
      <geom type="capsule" fromto="0 0 0 -0.4 0 0" size="0.1"/>
      <body>
        <joint name="waist" axis="0 1 0" damping="2" range="-60 60"/>
        <geom type="capsule" fromto="0 0 0 0.3 0 0" size="0.1"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="waist" gear="60" ctrlrange="-1 1"/></actuator>
</mujoco>
