"""Trains the cheetah with default settings, and runs each exported policy in Gymnasium's HalfCheetah-v5."""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import gymnasium
import mujoco
import numpy as np
import onnxruntime
from product import gaitfront

mujoco.set_mju_user_warning(lambda _: None)


def score(policy: Path, episodes: int) -> dict[str, float]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    network, env = onnxruntime.InferenceSession(policy, options), gymnasium.make("HalfCheetah-v5")
    speeds, energies, falls = [], [], 0
    for episode in range(episodes):
        observation, _ = env.reset(seed=episode)
        over = fell = False
        while not over:
            action = network.run(["action"], {"obs": observation[None].astype(np.float32)})[0][0]
            observation, _, _, over, info = env.step(action)
            speeds.append(info["x_velocity"])
            energies.append(action @ action)
            fell |= abs(observation[1]) > np.pi / 2
        falls += int(fell)
    return {"speed": float(np.mean(speeds)), "energy": float(np.mean(energies)), "fall_rate": falls / episodes}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--episodes", type=int, default=10)
    parser.add_argument("flags", nargs="*", help="passed to `train`; put -- before them")
    arguments, good = parser.parse_args(), True
    for seed in range(arguments.seeds):
        with tempfile.TemporaryDirectory() as folder:
            run, started = Path(folder), time.perf_counter()
            ours = json.loads(gaitfront("train", "cheetah", "--seed", seed, "--out", run, "--json", *arguments.flags))
            seconds, ours = time.perf_counter() - started, ours["metrics"]
            gaitfront("export", run, "--out", run / "onnx")
            theirs = score(run / "onnx/policy.onnx", arguments.episodes)
        agrees = all(abs(ours[name] / theirs[name] - 1) <= 0.05 for name in ["speed", "energy"])
        runs = theirs["speed"] >= 5 and theirs["energy"] <= 0.3 * theirs["speed"] and theirs["fall_rate"] == 0
        figures = ", ".join(f"{name} {theirs[name]:.3f} (eval: {ours[name]:.3f})" for name in theirs)
        print(f"{'ok' if agrees and runs else 'FAIL'} seed {seed}: {seconds:.1f} s, {figures}", flush=True)
        good &= agrees and runs
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
