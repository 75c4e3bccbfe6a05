"""Trains a built-in robot with default settings, and runs each exported policy in its Gymnasium environment."""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import gymnasium
import mujoco
import numpy as np
from exported import Policy, load
from product import gaitfront

mujoco.set_mju_user_warning(lambda _: None)

# Each robot's environment, and the least return that passes.
ROBOTS = {
    "cheetah": ("HalfCheetah-v5", 5000),
    "hopper": ("Hopper-v5", 2500),
    "walker": ("Walker2d-v5", 3500),
    "swimmer": ("Swimmer-v5", 250),
    "ant": ("Ant-v5", 4500),
    "humanoid": ("Humanoid-v5", 4500),
}
# The observations that a policy takes, where those are not all.
OBSERVED = {"ant": 27, "humanoid": 45}


def play(robot: str, policy: Policy, seed: int) -> list[float]:
    env = gymnasium.make(ROBOTS[robot][0])
    (observation, _), rows, over, fell = env.reset(seed=seed), [], False, False
    while not over:
        action = policy(observation[: OBSERVED.get(robot)])
        observation, reward, ended, timed_out, info = env.step(action)
        rows.append([float(reward), float(info["x_velocity"]), float(action @ action)])
        fell |= ended or (robot == "cheetah" and abs(observation[1]) > np.pi / 2)
        over = ended or timed_out
    return [np.sum(rows, axis=0)[0], *np.mean(rows, axis=0)[1:], fell]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robot", choices=ROBOTS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--episodes", type=int, default=10)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the runs")
    parser.add_argument("flags", nargs="*", help="passed to `train`; put -- before them")
    arguments, good = parser.parse_intermixed_args(), True
    robot = arguments.robot
    for seed in range(arguments.seeds):
        with tempfile.TemporaryDirectory() as folder:
            run, started = Path(arguments.keep or folder) / f"{robot}-{seed}", time.perf_counter()
            ours = json.loads(gaitfront("train", robot, "--seed", seed, "--out", run, "--json", *arguments.flags))
            seconds, ours = time.perf_counter() - started, ours["metrics"]
            gaitfront("export", run, "--out", run / "onnx")
            policy = load(run / "onnx/policy.onnx")
        total, *means = np.mean([play(robot, policy, episode) for episode in range(arguments.episodes)], axis=0)
        theirs = dict(zip(["speed", "energy", "fall_rate"], means, strict=True))
        agrees = all(abs(ours[name] / theirs[name] - 1) <= 0.05 for name in ["speed", "energy"])
        runs = total >= ROBOTS[robot][1] and theirs["fall_rate"] == 0
        runs &= robot != "cheetah" or theirs["energy"] <= 0.3 * theirs["speed"]
        figures = ", ".join(f"{name} {theirs[name]:.3f} (eval: {ours.get(name, 0):.3f})" for name in theirs)
        print(f"{'ok' if agrees and runs else 'FAIL'} seed {seed}: {seconds:.1f} s, return {total:.0f}, {figures}")
        good &= agrees and runs
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
