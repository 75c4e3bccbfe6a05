"""`joystick`'s training: beside an earlier release, beside a peer, on more threads and with more environments."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import cast

import numpy as np
import onnxruntime
from ours import BINARY, INSTRUCTION_SETS, bench, train
from rounds import in_turn, report

Policy = Callable[[np.ndarray], np.ndarray]
# The samples in a mini-batch, which is an iteration, and the passes over each.
MINI_BATCH, EPOCHS = 1600, 2
# What gives the first release's `joystick` the same inputs, networks and passes.
LIKE_TODAY = [
    "task.history=2",
    "task.observations=['local_spin_x', 'local_spin_y', 'local_spin_z', 'local_gravity_x', 'local_gravity_y', "
    "'local_gravity_z', 'joint_offsets', 'joint_velocities', 'last_action', 'commands', 'local_vx', 'local_vy']",
    "task.sensor_noise=[0.12, 0.12, 0.12, 0.03, 0.03, 0.03, 0.018, 0.8, 0, 0, 0, 0]",
    "training.hidden=[128, 96]",
    "training.critic_hidden=[128, 96]",
    f"training.epochs={EPOCHS}",
    f"training.mini_batch={MINI_BATCH}",
]
# In m/s. A Go2 that stands still has about 0.7.
TRACKING_ERROR = 0.45
PEER_SECONDS = 105


def on_robot(
    robot: str, run: Path, iterations: int, *settings: str, binary: str = BINARY, task: str = "joystick"
) -> dict[str, float]:
    """Trains on both cores."""
    given = [f"task.robot={json.dumps(robot)}", "record.spacing=[1000000, 1000000]", *settings]
    return train(run, task, iterations, 2, *given, binary=binary)


def samples_per_second(robot: str, simd: str | None = None) -> float:
    return bench(robot, "--learner", "--threads", 2, simd=simd)["samples_per_second"]


def trained_samples_per_second(robot: str, binary: str, *settings: str, task: str = "joystick") -> float:
    """Of `train` itself, with pushes and bumps at their full size from the start."""
    same = ["training.curriculum=0", "task.episode_steps=250"]
    with tempfile.TemporaryDirectory() as folder:
        result = on_robot(robot, Path(folder), 1600, *same, *settings, binary=binary, task=task)
    return 1600 * MINI_BATCH / EPOCHS / result["optimiser_seconds"]


def prepared(robot: str, run: Path) -> Path:
    """A run that has the robot with its servos and stance, and the task's numbers."""
    on_robot(robot, run, 0)
    return run


def beside_earlier(robots: list[str], binaries: list[str]) -> None:
    """Today's task has more to simulate, so today's binary is timed on the earlier task as well."""
    for robot, binary in product(robots, binaries):
        with tempfile.TemporaryDirectory() as folder:
            its_task, rate = Path(folder, "task.toml"), partial(trained_samples_per_second, robot)
            its_task.write_bytes(subprocess.check_output([binary, "list", "joystick", "--task"]))
            on_its_task = [partial(rate, either, *LIKE_TODAY, task=str(its_task)) for either in [binary, BINARY]]
            theirs, *ours = in_turn(3, *on_its_task, partial(rate, BINARY))
        for task, rates in zip(["the same task", "today's task"], ours, strict=True):
            report(f"{robot}, samples per second, gaitfront on {task} / {binary}", rates, theirs)


def with_threads_and_size(robots: list[str]) -> None:
    def timed(robot: str, threads: int) -> list[float]:
        result = bench(robot, "--learner", "--threads", threads)
        predicted = cast(dict[str, float], result["predicted_speed_up"])
        return [result["samples_per_second"], result["serial_share"], *predicted.values()]

    def sized(robot: str, environments: int) -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            settings = [f"training.parallel_environments={environments}", "task.episode_steps=100"]
            steps = EPOCHS * 25 * environments // MINI_BATCH
            rollouts = 15360 // environments
            result = on_robot(robot, Path(folder), rollouts * steps, *settings)
        return [1e3 * result["optimiser_seconds"] / rollouts, result["megabytes"]]

    for robot in robots:
        two, one = np.array([[timed(robot, threads) for threads in [2, 1]] for _ in range(3)]).transpose(1, 2, 0)
        report(f"{robot}, samples per second, two threads / one", two[0], one[0])
        for name, values in zip(["serial share", *(f"predicted on {2 << n}" for n in range(4))], one[1:], strict=True):
            print(f"  {name}: {np.median(values):.3g} ({values.min():.3g} to {values.max():.3g})")
        many, few = np.array([[sized(robot, count) for count in [2560, 256]] for _ in range(3)]).transpose(1, 2, 0)
        for unit, above, below in zip(["ms for a rollout and its update", "MB"], many, few, strict=True):
            report(f"  2,560 environments / 256, {unit}", above, below)


def tracking_error(run: Path, policy: Policy) -> float:
    """In the peer's environment, with no pushes or bumps, until a robot's first fall."""
    from batch_joystick import Joystick

    env = Joystick(run, 48, seed=1000, level=0.0)
    is_up, errors = np.ones(env.count, bool), []
    for _ in range(400):
        figures = env.step(policy(env.observe()[0]))
        errors.append(figures["tracking_error"][is_up])
        is_up &= ~figures["fell"]
    return float(np.concatenate(errors).mean()) if is_up.mean() > 0.9 else np.inf


def our_seconds(robot: str, seed: int) -> float:
    """Of training alone, with a budget that grows by half until its policy tracks well enough."""
    for rollouts in (round(50 * 1.5**power) for power in range(9)):
        with tempfile.TemporaryDirectory() as folder:
            run = Path(folder)
            result = on_robot(robot, run, 8 * rollouts, f"seed={seed}")
            subprocess.run([BINARY, "export", run, "--out", run / "onnx"], check=True, capture_output=True)
            network = onnxruntime.InferenceSession(run / "onnx/policy.onnx")
            if tracking_error(run, partial(play, network)) <= TRACKING_ERROR:
                return result["optimiser_seconds"]
    return np.inf


def play(network: onnxruntime.InferenceSession, inputs: np.ndarray) -> np.ndarray:
    return network.run(["action"], {"obs": inputs})[0].astype(float)


def peer_seconds(run: Path, seed: int) -> tuple[float, float]:
    """Its seconds of training until it tracks well enough or its time is up, and its error then."""
    from torch_ppo import Learner

    learner, seconds, error = Learner(run, seed), 0.0, np.inf
    while error > TRACKING_ERROR and seconds < PEER_SECONDS:
        began, before = time.perf_counter(), seconds
        while seconds < before + 15:
            learner.iterate(seconds / PEER_SECONDS)
            seconds = before + time.perf_counter() - began
        error = tracking_error(run, learner.policy)
    return seconds, error


def beside_peer(robots: list[str]) -> None:
    from torch_ppo import Learner

    def peer_rate(learner: Learner) -> float:
        began = time.perf_counter()
        return sum(learner.iterate(1.0) for _ in range(8)) / (time.perf_counter() - began)

    for robot in robots:
        with tempfile.TemporaryDirectory() as folder:
            learner = Learner(prepared(robot, Path(folder)), 0)
            learner.iterate(1.0)
            measures = [partial(samples_per_second, robot, simd) for simd in INSTRUCTION_SETS.values()]
            theirs, *ours = in_turn(3, partial(peer_rate, learner), *measures)
        for name, rates in zip(INSTRUCTION_SETS, ours, strict=True):
            report(f"{robot}, samples per second, gaitfront with {name} / PyTorch on mujoco.batch", rates, theirs)


def to_one_error(robots: list[str]) -> None:
    for robot in robots:
        with tempfile.TemporaryDirectory() as folder:
            run = prepared(robot, Path(folder))
            for seed in range(3):
                ours, (theirs, error) = our_seconds(robot, seed), peer_seconds(run, seed)
                peer = f"the peer has {error:.3f} m/s after {theirs:.0f} s"
                print(
                    f"{robot}, seed {seed}: gaitfront reaches {TRACKING_ERROR} m/s in {ours:.1f} s; {peer}", flush=True
                )
