"""MuJoCo as the engine of a task, whose observations, commands and figures stay gaitfront's."""

from collections.abc import Sequence

import numpy as np

from . import _native
from ._checks import extra
from ._mujoco_model import compiled

with extra("mujoco"):
    import mujoco

# Files that are written for MJX stop their solver early. gaitfront solves to convergence.
ITERATIONS, LINE_SEARCH_ITERATIONS = 100, 50
VARIED = [
    *["body_mass", "body_inertia", "body_ipos", "geom_friction", "pair_friction", "geom_solref", "pair_solref"],
    *["actuator_gainprm", "actuator_biasprm", "actuator_forcerange"],
]


class MujocoEngine:
    """What the native module calls to vary and to step the robot."""

    def __init__(self, task: _native.Task) -> None:
        self.model = compiled(*task.mjcf())
        self.model.opt.iterations = max(self.model.opt.iterations, ITERATIONS)
        self.model.opt.ls_iterations = max(self.model.opt.ls_iterations, LINE_SEARCH_ITERATIONS)
        # A blow-up has to show, and not pass for a new start.
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_AUTORESET
        self.data = mujoco.MjData(self.model)
        self._as_written = {name: getattr(self.model, name).copy() for name in VARIED}

    def vary(
        self,
        mass: Sequence[float],
        offsets: Sequence[Sequence[float]],
        friction: float,
        strength: Sequence[float],
        softness: float,
    ) -> None:
        """Each is a factor, but for the moves of the centres of mass. The first two are of the bodies that move."""
        model, moving = self.model, self.model.body_weldid > 0
        for name, values in self._as_written.items():
            getattr(model, name)[:] = values
        model.body_mass[moving] *= mass
        model.body_inertia[moving] *= np.array(mass)[:, None]
        if offsets:
            model.body_ipos[moving] += offsets
            model.body_sameframe[moving] = mujoco.mjtSameFrame.mjSAMEFRAME_NONE
            model.geom_sameframe[:] = model.site_sameframe[:] = mujoco.mjtSameFrame.mjSAMEFRAME_NONE
        model.geom_friction *= friction
        model.pair_friction *= friction
        for solref in model.geom_solref, model.pair_solref:
            solref *= np.where(solref[:, :1] > 0, [softness, 1], [softness**-2, 1 / softness])
        for values in model.actuator_gainprm, model.actuator_biasprm, model.actuator_forcerange:
            values *= np.array(strength)[:, None]

    def step(
        self, qpos: Sequence[float], qvel: Sequence[float], ctrl: Sequence[float], steps: int, geoms: Sequence[int]
    ) -> list[list[float]]:
        """The positions and the velocities after `steps`, and the normal force on each of `geoms` in the last."""
        model, data = self.model, self.data
        data.qpos, data.qvel, data.ctrl = qpos, qvel, ctrl
        if steps > 1:
            mujoco.mj_step(model, data, steps - 1)
        forces, wrench = np.zeros(model.ngeom), np.zeros(6)
        if geoms:
            mujoco.mj_forward(model, data)
            for index, contact in enumerate(data.contact):
                mujoco.mj_contactForce(model, data, index, wrench)
                forces[contact.geom] += wrench[0]
        mujoco.mj_step(model, data)
        return [data.qpos.tolist(), data.qvel.tolist(), forces[list(geoms)].tolist()]
