"""MuJoCo's answers. A row is qpos, then qvel, then ctrl."""

from pathlib import Path

import mujoco
import numpy as np

mujoco.set_mju_user_warning(lambda _: None)


class Reference:
    def __init__(self, file: str | Path) -> None:
        """Takes a file's text, or its path."""
        load = mujoco.MjModel.from_xml_path if isinstance(file, Path) else mujoco.MjModel.from_xml_string
        self.model = load(str(file))
        self.model.opt.iterations, self.model.opt.ls_iterations, self.model.opt.tolerance = 200, 100, 1e-15
        self.data = mujoco.MjData(self.model)

    def split(self, row: np.ndarray) -> dict[str, list[float]]:
        parts = np.split(row, [self.model.nq, 2 * self.model.nq])
        return {name: part.tolist() for name, part in zip(["qpos", "qvel", "ctrl"], parts, strict=True)}

    def step(self, row: np.ndarray) -> np.ndarray:
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos, self.data.qvel, self.data.ctrl = self.split(row).values()
        mujoco.mj_step(self.model, self.data)
        return np.r_[self.data.qpos, self.data.qvel]

    def grazes(self, row: np.ndarray) -> bool:
        """Whether a contact is so slight that f32 cannot resolve its depth."""
        self.data.qpos = row[: self.model.nq]
        mujoco.mj_forward(self.model, self.data)
        return bool((np.abs(self.data.contact.dist - self.data.contact.includemargin) < 1e-5).any())

    def jacobian(self, row: np.ndarray, width: float = 1e-6) -> np.ndarray:
        changes = [self.step(row + nudge) - self.step(row - nudge) for nudge in width * np.eye(len(row))]
        return np.array(changes).T / (2 * width)

    def wander(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Rows met under random controls, some beyond their range, and the share with a constraint active."""
        rows, constrained = [], 0
        for index in range(count):
            if index % 50 == 0:
                mujoco.mj_resetData(self.model, self.data)
                self.data.qpos += rng.uniform(-0.05, 0.05, self.model.nq)
            self.data.ctrl = rng.uniform(-1.3, 1.3, self.model.nu)
            mujoco.mj_step(self.model, self.data, max(1, round(0.04 / self.model.opt.timestep)))
            rows.append(np.r_[self.data.qpos, self.data.qvel, self.data.ctrl])
            constrained += self.data.nefc > 0
        return np.array(rows), constrained / count
