"""MuJoCo's answers. A row is qpos, then qvel, then ctrl."""

from pathlib import Path

import mujoco
import numpy as np
from motors import TorqueSpeedCurves

mujoco.set_mju_user_warning(lambda _: None)


class Reference:
    def __init__(self, file: str | Path) -> None:
        """Takes a file's text, or its path."""
        load = mujoco.MjModel.from_xml_path if isinstance(file, Path) else mujoco.MjModel.from_xml_string
        self.model = load(str(file))
        self.is_elliptic = bool(self.model.opt.cone == mujoco.mjtCone.mjCONE_ELLIPTIC)
        self.model.opt.solver, self.model.opt.tolerance = mujoco.mjtSolver.mjSOL_NEWTON, 1e-15 * (not self.is_elliptic)
        self.model.opt.iterations, self.model.opt.ls_iterations = 200, 100
        self.data, self.curves = mujoco.MjData(self.model), TorqueSpeedCurves(self.model)

    def split(self, row: np.ndarray) -> dict[str, list[float]]:
        parts = np.split(row, [self.model.nq, self.model.nq + self.model.nv])
        return {name: part.tolist() for name, part in zip(["qpos", "qvel", "ctrl"], parts, strict=True)}

    def step(self, row: np.ndarray) -> np.ndarray:
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos, self.data.qvel, self.data.ctrl = self.split(row).values()
        self.curves.step(self.data)
        return np.r_[self.data.qpos, self.data.qvel]

    def grazes(self, row: np.ndarray) -> bool:
        """Whether a contact is so slight that f32 cannot resolve its depth."""
        self.data.qpos = row[: self.model.nq]
        mujoco.mj_forward(self.model, self.data)
        return bool((np.abs(self.data.contact.dist - self.data.contact.includemargin) < 1e-5).any())

    def jacobian(self, row: np.ndarray, width: float = 1e-6) -> np.ndarray:
        """By central differences, with positions in their tangent space."""
        nq, nv, centre = self.model.nq, self.model.nv, self.step(row)

        def nudged(by: np.ndarray) -> np.ndarray:
            moved, change = np.r_[row[:nq], row[nq:] + by[nv:]], np.zeros(nv)
            mujoco.mj_integratePos(self.model, moved[:nq], by[:nv], 1)
            after = self.step(moved)
            mujoco.mj_differentiatePos(self.model, change, 1, centre[:nq], after[:nq])
            return np.r_[change, after[nq:]]

        return np.array([nudged(by) - nudged(-by) for by in width * np.eye(2 * nv + self.model.nu)]).T / (2 * width)

    def wander(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Rows met under random controls, some beyond their range, and the share with a constraint active."""
        rows, constrained = [], 0
        for index in range(count):
            if index % 50 == 0:
                mujoco.mj_resetData(self.model, self.data)
                mujoco.mj_integratePos(self.model, self.data.qpos, rng.uniform(-0.05, 0.05, self.model.nv), 1)
            self.data.ctrl = rng.uniform(-1.3, 1.3, self.model.nu)
            self.curves.step(self.data, max(1, round(0.04 / self.model.opt.timestep)))
            rows.append(np.r_[self.data.qpos, self.data.qvel, self.data.ctrl])
            constrained += self.data.nefc > 0
        return np.array(rows), constrained / count
