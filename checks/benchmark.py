"""Scores a front of a pgmorl-* task in MuJoCo, as Xu et al. (2020) do: each policy for 500 steps from rest."""

import argparse
import tempfile
import tomllib
from pathlib import Path

import moocore
import mujoco
import numpy as np
from exported import Policy, load
from product import gaitfront

mujoco.set_mju_user_warning(lambda _: None)


def judge(task: str, speed: float, energy: float, qpos: np.ndarray) -> tuple[tuple[float, float], bool]:
    """A step's two rewards, and whether the episode goes on. Written out, so as to share nothing with the task file."""
    height, pitch, alive = qpos[1], abs(qpos[2]), 1 - 2e-4 * energy
    match task:
        case "pgmorl-cheetah":
            return (min(speed, 4) + 1, 5 - energy), pitch < np.radians(50)
        case "pgmorl-walker":
            return (speed + 1, 5 - energy), 0.8 < height < 2 and pitch < 1
        case "pgmorl-hopper":
            return (1.5 * speed + alive, 12 * (height - 1.25) + alive), height > 0.4 and max(abs(qpos[2:])) < np.pi / 2
        case "pgmorl-swimmer":
            return (speed, 0.3 - 0.15 * energy), True
    raise SystemExit(f"{task} is not one of the pgmorl-* tasks")


def play(task: str, model: mujoco.MjModel, policy: Policy) -> np.ndarray:
    data, total = mujoco.MjData(model), np.zeros(2)
    frames, clip = {"pgmorl-cheetah": (5, np.inf), "pgmorl-hopper": (5, 10)}.get(task, (4, 10))
    hidden, clip = (2, np.inf) if task == "pgmorl-swimmer" else (1, clip)
    for _ in range(500):
        data.ctrl, before = policy(np.r_[data.qpos[hidden:], data.qvel.clip(-clip, clip)]), data.qpos[0]
        mujoco.mj_step(model, data, frames)
        speed = (data.qpos[0] - before) / (frames * model.opt.timestep)
        rewards, goes_on = judge(task, speed, data.ctrl @ data.ctrl, data.qpos)
        total += rewards
        if not goes_on:
            break
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a folder that `gaitfront front` made")
    run = parser.parse_args().run
    task = tomllib.loads((run / "config.toml").read_text())["environment"]
    model = mujoco.MjModel.from_xml_path(str(run / "robot.xml"))
    with tempfile.TemporaryDirectory() as folder:
        gaitfront("export", run, "--out", folder)
        points = np.array([play(task, model, load(path)) for path in Path(folder).glob("*.onnx")])
    front = np.sort(moocore.filter_dominated(points[(points >= 0).all(axis=1)], maximise=True), axis=0)
    volume = moocore.hypervolume(points, ref=[0, 0], maximise=True)
    sparsity = (np.diff(front, axis=0) ** 2).sum() / max(1, len(front) - 1)
    print(
        f"{task}: hypervolume {volume:.0f}, sparsity {sparsity:.1f}, {len(front)} of {len(points)} points undominated"
    )


if __name__ == "__main__":
    main()
