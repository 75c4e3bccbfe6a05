"""Fits a quadruped to logs that MuJoCo records of a machine that differs from its file, and compares with the truth.

python checks/fit.py                             # our quadruped
python checks/fit.py go2.xml KP KV [SEED...]     # another, with the motors of each leg from the hip down

The machine has a payload of 2 to 5 kg, worn joints, a delay and noisy encoders. It sways, trots with feet that slip, or
follows `fit --plan`. A fit is then judged on a sway that it has not seen, in one run of MuJoCo.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np
from machine import Motion, record, replay_error, splayed, sway, trot, with_noise, with_servos, worn
from product import ROOT, expect, gaitfront

SECONDS = 15
MOST_ERROR, MOST_MASS_ERROR, LEAST_COVERAGE = 0.01, 0.02, 0.7
POSITIONS = ("position", "target")
ALL_SENSORS = (*POSITIONS, "velocity", "torque", "gyro", "root_position", "root_orientation")


def coverage(parameters: list[dict[str, object]], machine: mujoco.MjModel) -> float:
    """The share of the joints' and the delay's intervals that hold the truth."""
    truths = {"delay": machine.actuator_delay[0]}
    for joint in (machine.joint(index) for index in machine.actuator_trnid[:, 0]):
        for kind in "damping", "frictionloss", "armature":
            truths[f"{kind}({joint.name})"] = getattr(machine, f"dof_{kind}")[joint.dofadr[0]]
    intervals = {own["name"]: np.array(own["interval"]) for own in parameters}
    return float(np.mean([intervals[name][0] <= truth <= intervals[name][1] for name, truth in truths.items()]))


def planned(robot: Path, flags: list[str], folder: Path) -> Motion:
    gaitfront("fit", robot, "--plan", *flags, "--out", folder, "--force")
    rows = np.loadtxt(folder / "plan.csv", delimiter=",", skiprows=1)
    return lambda time, _: rows[round(time / rows[1, 0]), 1:]


def check(robot: Path, gains: tuple[float, float], seed: int, folder: Path) -> None:
    flags = [f"--set=task.servo_gains={list(gains)}"]
    cases: list[tuple[str, Callable[[np.ndarray, np.random.Generator], Motion] | None, tuple[str, ...]]] = [
        ("sway", sway, POSITIONS),
        ("trot", trot, POSITIONS),
        ("trot, all sensors", trot, ALL_SENSORS),
        ("plan", None, POSITIONS),
        ("plan, hung", None, POSITIONS),
    ]
    for name, kind, sensors in cases:
        rng, is_hung = np.random.default_rng(seed), name.endswith("hung")
        machine = worn(with_servos(robot, gains, is_hung), rng, 0 if is_hung else rng.uniform(2, 5))
        own_flags, stance = flags + ["--hung"] * is_hung, splayed(machine)
        motion = kind(stance, rng) if kind else planned(robot, own_flags, folder)
        log = record(machine, motion(0, mujoco.MjData(machine)), motion, SECONDS if kind else 30)
        file = with_noise(log, rng).save(folder / "log.csv", sensors)
        fit = json.loads(gaitfront("fit", robot, file, *own_flags, "--out", folder, "--force", "--json"))
        fitted = with_servos(folder / "robot.xml", None, is_hung).compile()
        error = replay_error(fitted, with_noise(record(machine, stance, sway(stance, rng), SECONDS), rng))
        mass, covered = fitted.body_mass.sum() / machine.body_mass.sum() - 1, coverage(fit["parameters"], machine)
        unknown = sum(not own["determined"] for own in fit["parameters"])
        said = f"{name}, seed {seed}: error {error:.4f} rad (held out {fit['error_after']:.4f}), mass {mass:+.2%}, "
        said += f"delay {1e3 * (fit['delay'] - machine.actuator_delay[0]):+.2f} ms, "
        said += f"{covered:.0%} of intervals hold, {unknown} of {len(fit['parameters'])} not determined"
        expect(error <= MOST_ERROR and abs(mass) <= MOST_MASS_ERROR and covered >= LEAST_COVERAGE, said)


def main() -> None:
    if len(sys.argv) in (2, 3):
        sys.exit(__doc__)
    robot = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "assets/robots/quadruped.xml"
    gains = (float(sys.argv[2]), float(sys.argv[3])) if sys.argv[1:] else (60.0, 1.5)
    with tempfile.TemporaryDirectory() as folder:
        for seed in map(int, sys.argv[4:] or ["1"]):
            check(robot, gains, seed, Path(folder))


if __name__ == "__main__":
    main()
