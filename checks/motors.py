"""The package's torque-speed curves for MuJoCo, read from its source so that no check needs a built wheel."""

import runpy

from product import ROOT

TorqueSpeedCurves = runpy.run_path(str(ROOT / "python/gaitfront/_mujoco_motors.py"))["TorqueSpeedCurves"]
