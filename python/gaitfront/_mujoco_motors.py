"""The motors' torque-speed curves in MuJoCo, which has none: its force limits are lowered for each physics step.

This file imports nothing of the package, so that checks/ can run it too.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import mujoco
import numpy as np
from numpy.typing import NDArray

# A `<numeric>` with this name, followed by a joint's, holds that joint's no-load speed.
PREFIX = "no_load_speed:"
# The driving limit is full up to this share of the no-load speed, and falls linearly to zero at that speed.
FULL_TORQUE_SHARE = 0.45
UNLIMITED = np.array([-np.inf, np.inf])


class TorqueSpeedCurves:
    """Their full limits are those that `model` has now."""

    def __init__(self, model: mujoco.MjModel) -> None:
        speeds = np.full(model.njnt, np.inf)
        for numeric in map(model.numeric, range(model.nnumeric)):
            if numeric.name.startswith(PREFIX):
                speeds[model.joint(numeric.name.removeprefix(PREFIX)).id] = numeric.data[0]
        joints, gears = model.actuator_trnid[:, 0], model.actuator_gear[:, 0]
        self._model = model
        self._actuators = np.flatnonzero(np.isfinite(speeds[joints]) & (gears != 0))
        joints, gears = joints[self._actuators], gears[self._actuators]
        is_limited = model.jnt_actfrclimited[joints].astype(bool)
        is_alone = np.bincount(joints, minlength=model.njnt)[joints] == 1
        self._shared = np.unique(joints[is_limited & ~is_alone])

        # A joint's limit on a lone actuator becomes the actuator's, so that `actuator_force` is within it.
        of_joint = np.sort(model.jnt_actfrcrange[joints] / gears[:, None])
        of_joint[~(is_limited & is_alone)] = UNLIMITED
        of_actuator = np.array([_force_range(model, actuator) for actuator in self._actuators.tolist()]).reshape(-1, 2)

        # A row for each of those actuators, and then for each joint whose limit is shared.
        self._full = np.r_[_within(of_actuator, of_joint), model.jnt_actfrcrange[self._shared]]
        self._dofs = model.jnt_dofadr[np.r_[joints, self._shared]]
        self._speeds = np.r_[speeds[joints] * np.sign(gears), speeds[self._shared]]

    @contextmanager
    def at(self, qvel: NDArray[np.float64]) -> Iterator[None]:
        """Within this, the model has the limits that hold at these velocities."""
        if not self._actuators.size:
            yield
            return
        model = self._model
        arrays = model.actuator_forcerange, model.actuator_forcelimited, model.jnt_actfrcrange
        before = [array.copy() for array in arrays]
        left = ((1 + np.outer(qvel[self._dofs] / self._speeds, [1, -1])) / (1 - FULL_TORQUE_SHARE)).clip(0, 1)
        driving = self._full.clip([-np.inf, 0], [0, np.inf])
        np.multiply(driving, left, out=driving, where=np.isfinite(driving))
        of_actuators, of_joints = np.split(_within(self._full, driving), [self._actuators.size])
        model.actuator_forcerange[self._actuators], model.jnt_actfrcrange[self._shared] = of_actuators, of_joints
        model.actuator_forcelimited[self._actuators] = True
        try:
            yield
        finally:
            for array, values in zip(arrays, before, strict=True):
                array[:] = values

    def step(self, data: mujoco.MjData, steps: int = 1) -> None:
        """`mj_step`, with each step under the limits that hold as it begins."""
        for _ in range(steps):
            with self.at(data.qvel):
                mujoco.mj_step(self._model, data)


def _force_range(model: mujoco.MjModel, index: int) -> NDArray[np.float64]:
    """The least and the greatest force of an actuator, before its gear."""
    gain, has_bias = model.actuator_gainprm[index, 0], model.actuator_biastype[index] != mujoco.mjtBias.mjBIAS_NONE
    constant, *of_state = model.actuator_biasprm[index, :3] * has_bias
    is_clamped = (
        model.actuator_ctrllimited[index] and not model.opt.disableflags & mujoco.mjtDisableBit.mjDSBL_CLAMPCTRL
    )
    controls = np.zeros(2) if gain == 0 else model.actuator_ctrlrange[index] if is_clamped else UNLIMITED
    asked = UNLIMITED if any(of_state) else np.sort(gain * controls + constant)
    return _within(asked, model.actuator_forcerange[index] if model.actuator_forcelimited[index] else UNLIMITED)


def _within(ranges: NDArray[np.float64], limits: NDArray[np.float64]) -> NDArray[np.float64]:
    return ranges.clip(limits[..., :1], limits[..., 1:])
