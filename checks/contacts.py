"""Drives robots' limbs into each other and into the trunk, in gaitfront and in MuJoCo, and compares where they stop."""

import argparse
import json
import subprocess
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import mujoco
import numpy as np
from product import BINARY, expect
from reference import Reference

SECONDS, ROLLOUTS = 0.5, 6
# A motor's stiffness in N m/rad, and its damping in N m s/rad.
GAINS = (40, 0.5)
ROUND = [mujoco.mjtGeom.mjGEOM_SPHERE.value, mujoco.mjtGeom.mjGEOM_CAPSULE.value]
Step = Callable[[np.ndarray], np.ndarray]


def overlaps(data: mujoco.MjData, qpos: np.ndarray) -> np.ndarray:
    """The depth of each of MuJoCo's contacts."""
    data.qpos = qpos
    mujoco.mj_fwdPosition(data.model, data)
    return -np.array(data.contact.dist)


def collisions(model: mujoco.MjModel, start: np.ndarray, with_trunk: bool) -> Iterator[np.ndarray]:
    """Poses in which two parts, neither of them round, overlap by 5 mm. One is the trunk's, or neither is."""
    rng, joints, data = np.random.default_rng(0), model.actuator_trnid[:, 0], mujoco.MjData(model)
    for _ in range(2000):
        qpos = start.copy()
        qpos[model.jnt_qposadr[joints]] = rng.uniform(*model.jnt_range[joints].T)
        is_deep = overlaps(data, qpos) > 0.005
        geoms = data.contact.geom[is_deep]
        has_trunk = (model.body_weldid[model.geom_bodyid[geoms]] == 1).any(axis=1)
        if ((has_trunk == with_trunk) & ~np.isin(model.geom_type[geoms], ROUND).any(axis=1)).any():
            yield qpos


def drive(model: mujoco.MjModel, step: Step, start: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """The positions at the end. The target takes two thirds of the time to move to the goal."""
    joints, state = model.actuator_trnid[:, 0], np.r_[start, np.zeros(model.nv)]
    at, rate_at = model.jnt_qposadr[joints], model.nq + model.jnt_dofadr[joints]
    for share in np.linspace(0, 1.5, round(SECONDS / model.opt.timestep)).clip(max=1):
        target = (start + share * (goal - start))[at]
        torque = GAINS[0] * (target - state[at]) - GAINS[1] * state[rate_at]
        state = step(np.r_[state, np.where(model.actuator_biasprm[:, 1] != 0, target, torque)])
    return state[: model.nq]


def compare(path: Path) -> set[str]:
    """Returns what its limbs could be driven into."""
    reference, tried = Reference(path), set()
    model, start = reference.model, reference.model.key_qpos[0].copy()
    start[2] = 5  # It falls freely.
    with subprocess.Popen([BINARY, "simulate", path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as ours:

        def our_step(row: np.ndarray) -> np.ndarray:
            assert ours.stdin and ours.stdout
            print(json.dumps(reference.split(row)), file=ours.stdin, flush=True)
            answer = json.loads(ours.stdout.readline())
            return np.r_[answer["qpos"], answer["qvel"]]

        for what, with_trunk in [("each other", False), ("the trunk", True)]:
            goals, rows = list(islice(collisions(model, start, with_trunk), ROLLOUTS)), []
            if not goals:
                print(f"{path}: its joints' ranges keep its limbs from {what}.")
                continue
            tried.add(what)
            for goal in goals:
                here, there = (drive(model, step, start, goal) for step in [our_step, reference.step])
                deepest = [overlaps(reference.data, qpos).max(initial=0) for qpos in [here, there]]
                rows.append([abs(here - there)[7:].max(), *deepest])
            angles, our_depths, depths = np.array(rows).T
            expect(
                np.median(angles) < 0.005 and 0 < our_depths.max() < 1.05 * depths.max() + 5e-4,
                f"{path}: limbs driven into {what} end {np.median(angles):.1e} rad from MuJoCo's (at worst "
                f"{angles.max():.1e}), and at most {1e3 * our_depths.max():.1f} mm deep for {1e3 * depths.max():.1f}",
            )
    return tried


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robots", nargs="+", type=Path, help="MJCF files with a free root and a keyframe")
    reached = {what for robot in parser.parse_args().robots for what in compare(robot)}
    expect(len(reached) == 2, "limbs were driven into each other, and into a trunk")
