"""Scores a front of a pgmorl-* task in MuJoCo, as Xu et al. (2020) do: each policy for an episode from rest."""

import argparse
import tempfile
from pathlib import Path

import moocore
import mujoco
import numpy as np
import tomllib
from exported import Policy, load
from product import gaitfront

mujoco.set_mju_user_warning(lambda _: None)


def judge(task: str, velocity: np.ndarray, energy: float, qpos: np.ndarray) -> tuple[tuple[float, ...], bool]:
    """A step's rewards, and whether the episode goes on. Written out, so as to share nothing with the task file."""
    speed, height, pitch, alive = velocity[0], qpos[1], abs(qpos[2]), 1 - 2e-4 * energy
    hops = height > 0.4 and max(abs(qpos[2:])) < np.pi / 2
    match task:
        case "pgmorl-cheetah":
            return (min(speed, 4) + 1, 5 - energy), pitch < np.radians(50)
        case "pgmorl-walker":
            return (speed + 1, 5 - energy), 0.8 < height < 2 and pitch < 1
        case "pgmorl-hopper":
            return (1.5 * speed + alive, 12 * (height - 1.25) + alive), hops
        case "pgmorl-hopper3":
            return (1.5 * speed + 1, 12 * (height - 1.25) + 1, 5 - energy), hops
        case "pgmorl-swimmer":
            return (speed, 0.3 - 0.15 * energy), True
        case "pgmorl-ant":
            return tuple(velocity + 1 - 0.5 * energy), True
        case "pgmorl-humanoid":
            return (1.25 * speed + 3, 6 - 4 * energy), 1 <= qpos[2] <= 2
    raise SystemExit(f"{task} is not one of the pgmorl-* tasks")


def episode(task: str, model: mujoco.MjModel, policy: Policy, seed: int) -> np.ndarray:
    data, rewards, is_humanoid = mujoco.MjData(model), [], task == "pgmorl-humanoid"
    frames = 4 if task in ("pgmorl-walker", "pgmorl-swimmer") else 5
    hidden = 2 if task in ("pgmorl-swimmer", "pgmorl-ant", "pgmorl-humanoid") else 1
    clip = 10 if task in ("pgmorl-walker", "pgmorl-hopper", "pgmorl-hopper3") else np.inf
    for values in (data.qpos, data.qvel) if is_humanoid else ():
        values += np.random.default_rng([seed, len(values)]).uniform(-0.01, 0.01, len(values))
    mujoco.mj_forward(model, data)
    place = data.subtree_com[1, :2] if is_humanoid else data.qpos[:2]
    for _ in range(1000 if is_humanoid else 500):
        data.ctrl, before = policy(np.r_[data.qpos[hidden:], data.qvel.clip(-clip, clip)]), place.copy()
        mujoco.mj_step(model, data, frames)
        velocity = (place - before) / (frames * model.opt.timestep)
        reward, goes_on = judge(task, velocity, data.ctrl @ data.ctrl, data.qpos)
        rewards.append(reward)
        if not goes_on:
            break
    return np.array(np.sum(rewards, axis=0))


def hypervolume(points: np.ndarray) -> float:
    return float(moocore.hypervolume(points[(points >= 0).all(axis=1)], ref=np.zeros(points.shape[1]), maximise=True))


def play(task: str, model: mujoco.MjModel, policy: Policy) -> np.ndarray:
    """Only the humanoid's starts vary."""
    seeds = range(6 if task == "pgmorl-humanoid" else 1)
    return np.array(np.mean([episode(task, model, policy, seed) for seed in seeds], axis=0))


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
    volume = hypervolume(points)
    sparsity = (np.diff(front, axis=0) ** 2).sum() / max(1, len(front) - 1)
    print(
        f"{task}: hypervolume {volume:.0f}, sparsity {sparsity:.1f}, {len(front)} of {len(points)} points undominated"
    )


if __name__ == "__main__":
    main()
