"""MuJoCo as the engine of a task, whose observations, commands and formulas stay gaitfront's.

The state, the contact forces, the motors' forces and their power are read from MuJoCo's own arrays.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import _mujoco_terrain, _native
from ._checks import extra
from ._mujoco_model import compiled
from ._mujoco_motors import TorqueSpeedCurves

with extra("mujoco"):
    import mujoco

# Files that are written for MJX stop their solver early. gaitfront solves to convergence.
ITERATIONS, LINE_SEARCH_ITERATIONS = 100, 50
VARIED = [
    *["body_mass", "body_inertia", "body_ipos", "geom_friction", "pair_friction", "geom_solref", "pair_solref"],
    *["actuator_gainprm", "actuator_biasprm", "actuator_forcerange", "jnt_actfrcrange"],
    *["dof_damping", "dof_frictionloss"],
]


class MujocoEngine:
    """What the native module calls to vary and to step the robot."""

    def __init__(self, task: _native.Task) -> None:
        self.model = compiled(*task.mjcf(_mujoco_terrain.BOXES), [_mujoco_terrain.ASSET] * task.has_uneven_ground)
        self.model.opt.iterations = max(self.model.opt.iterations, ITERATIONS)
        self.model.opt.ls_iterations = max(self.model.opt.ls_iterations, LINE_SEARCH_ITERATIONS)
        # A blow-up has to show, and not pass for a new start.
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_AUTORESET
        self.data, self._scratch, self._trunk = mujoco.MjData(self.model), mujoco.MjData(self.model), task.trunk
        self.floor = _mujoco_terrain.Floor(self.model, self.data) if task.has_uneven_ground else None
        self._geom_ids = _geom_ids(self.model, task.geoms)
        self._joints = self.model.actuator_trnid[:, 0]
        self._as_written = {name: getattr(self.model, name).copy() for name in VARIED}
        self._curves = TorqueSpeedCurves(self.model)

    def vary(
        self,
        mass: Sequence[float],
        offsets: Sequence[Sequence[float]],
        friction: float,
        strength: Sequence[float],
        softness: float,
        terrain: _native.Terrain | None,
        added: tuple[Sequence[float], Sequence[float], Sequence[float]],
    ) -> None:
        """Each is a factor, but for the moves of the centres of mass. The first two are of the bodies that move.

        `added` has the mass of each such body, and the damping and the dry friction of each joint. Each may be empty.
        """
        model, moving = self.model, self.model.body_weldid > 0
        for name, values in self._as_written.items():
            getattr(model, name)[:] = values
        model.body_mass[moving] *= mass
        model.body_inertia[moving] *= np.array(mass)[:, None]
        added_mass, added_damping, added_frictionloss = added
        if added_mass:
            model.body_mass[moving] += added_mass
        for of_dofs, of_joints in (model.dof_damping, added_damping), (model.dof_frictionloss, added_frictionloss):
            if of_joints:
                of_dofs += np.array(of_joints)[model.dof_jntid]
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
        for joint in np.unique(self._joints):
            model.jnt_actfrcrange[joint] *= np.array(strength)[self._joints == joint].mean()
        self._curves = TorqueSpeedCurves(model)
        if self.floor:
            self.floor.begin(terrain)

    def step(
        self, qpos: Sequence[float], qvel: Sequence[float], ctrl: Sequence[float], steps: int, geoms: Sequence[int]
    ) -> tuple[list[list[float]], float]:
        """The positions and the velocities after `steps`, and the normal force on each of `geoms` in the last; and the
        motors' mean power. `ctrl` is held, or has a row for each step, one after another."""
        model, data = self.model, self.data
        data.qpos, data.qvel = qpos, qvel
        if self.floor:
            mujoco.mj_kinematics(model, data)
            self.floor.follow(data.xpos[self._trunk, :2])
        forces, wrench, power = np.zeros(model.ngeom), np.zeros(6), 0.0
        for step, controls in enumerate(np.broadcast_to(np.reshape(ctrl, (-1, model.nu)), (steps, model.nu))):
            data.ctrl = controls
            if geoms and step == steps - 1:
                with self._curves.at(data.qvel):
                    mujoco.mj_forward(model, data)
                for index, contact in enumerate(data.contact):
                    mujoco.mj_contactForce(model, data, index, wrench)
                    forces[contact.geom] += wrench[0]
            self._curves.step(data)
            power += np.abs(self._actuator_forces(data) * data.actuator_velocity).sum() / steps
        return [data.qpos.tolist(), data.qvel.tolist(), forces[self._geom_ids[list(geoms)]].tolist()], power

    def force(self, qpos: Sequence[float], qvel: Sequence[float], ctrl: Sequence[float], actuator: int) -> float:
        """An actuator's force on its joint."""
        model, data, gear = self.model, self._scratch, self.model.actuator_gear[actuator]
        data.qpos, data.qvel, data.ctrl = qpos, qvel, ctrl
        with self._curves.at(data.qvel):
            for stage in mujoco.mj_fwdPosition, mujoco.mj_fwdVelocity, mujoco.mj_fwdActuation:
                stage(model, data)
        axes = np.count_nonzero(model.dof_jntid == self._joints[actuator])
        return float(self._actuator_forces(data)[actuator] * (gear[0] if axes == 1 else np.linalg.norm(gear[:axes])))

    def _actuator_forces(self, data: mujoco.MjData) -> NDArray[np.float64]:
        """`actuator_force`, which leaves out a joint's own limit, with the share that this has let through."""
        model, forces = self.model, data.actuator_force
        if model.jnt_actfrclimited.any():
            asked = np.bincount(self._joints, forces * model.actuator_gear[:, 0], model.njnt)
            is_limited = model.jnt_actfrclimited.astype(bool) & (asked != 0)
            shares = np.divide(data.qfrc_actuator[model.jnt_dofadr], asked, out=np.ones(model.njnt), where=is_limited)
            forces = forces * shares[self._joints]
        return np.asarray(forces)


def _geom_ids(model: mujoco.MjModel, geoms: Sequence[tuple[str, int]]) -> NDArray[np.intp]:
    """MuJoCo's id of each of gaitfront's geoms, which are in the file's order. MuJoCo's are body by body."""
    by_body = np.argsort(np.argsort([body for _, body in geoms], kind="stable"))
    return np.array([model.geom(name).id if name else place for (name, _), place in zip(geoms, by_body, strict=True)])
