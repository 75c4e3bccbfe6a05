"""`gaitfront fit` beside SciPy's least squares over MuJoCo's rollouts, on the same parameters of a robot that hangs.

python experiments/benchmark/scipy_fit.py ROBOT.xml LOG.csv KP KV

Each has one thread. Both fit each joint's damping, friction loss, armature and two gains, and the delay. SciPy is
stopped as soon as its error over the whole log is down to that of gaitfront's file, or when it has converged. Last,
gaitfront fits the same log ten times over.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import mujoco
import numpy as np
from mujoco import rollout
from scipy.optimize import least_squares

ROUNDS = 3
PARAMETERS = "damping,frictionloss,armature,gains,delay"


class Reached(Exception):
    pass


class Replay:
    """A log's targets through a robot whose trunk is fixed. A delay shifts the targets, by interpolation."""

    def __init__(self, robot: Path, log: Path, gains: list[float] | None) -> None:
        spec = mujoco.MjSpec.from_file(str(robot))
        for part in [*spec.keys, spec.joints[0]]:
            spec.delete(part)
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        delay = spec.actuators[0].delay
        for motor in spec.actuators:
            motor.delay, motor.nsample = 0, 0
            if gains:
                motor.forcerange, motor.forcelimited, motor.ctrllimited = motor.ctrlrange, True, False
                motor.set_to_position(*gains)
        self.model = model = spec.compile()
        self.data, self.dofs = mujoco.MjData(model), model.jnt_dofadr[model.actuator_trnid[:, 0]]
        table = np.genfromtxt(log, delimiter=",", names=True, deletechars="")
        joints = [model.joint(joint).name for joint in model.actuator_trnid[:, 0]]
        self.times = table["time"] - table["time"][0]
        self.positions, targets = (
            np.transpose([table[f"{kind}({own})"] for own in joints]) for kind in ("position", "target")
        )
        self.steps = model.opt.timestep * np.arange(int(self.times[-1] / model.opt.timestep) + 2)
        self.targets = targets[np.searchsorted(self.times, self.steps + 1e-6, "right") - 1]
        of_joints = [own[self.dofs] for own in (model.dof_damping, model.dof_frictionloss, model.dof_armature)]
        self.in_file = np.r_[np.ravel(of_joints), -model.actuator_biasprm[:, 1:3].T.ravel(), delay]

    def residuals(self, values: np.ndarray) -> np.ndarray:
        model, (damping, frictionloss, armature, kp, kv) = self.model, values[:-1].reshape(5, -1)
        model.dof_damping[self.dofs], model.dof_frictionloss[self.dofs] = damping, frictionloss
        model.dof_armature[self.dofs] = armature
        model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1], model.actuator_biasprm[:, 2] = kp, -kp, -kv
        mujoco.mj_setConst(model, self.data)
        start = np.zeros(1 + model.nq + model.nv)
        start[1 + self.dofs] = self.positions[0]
        ctrl = np.transpose([np.interp(self.steps - values[-1], self.steps, own) for own in self.targets.T])
        states, _ = rollout.rollout(model, self.data, start, ctrl[None])
        played = np.vstack([start, states[0, :-1]])[:, 1 + self.dofs]
        return np.ravel(np.transpose([np.interp(self.times, self.steps, own) for own in played.T]) - self.positions)


def rms(residuals: np.ndarray) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def with_scipy(replay: Replay, goal: float) -> tuple[float, float]:
    """Its seconds, and the error that it reached."""
    began, errors = time.perf_counter(), []

    def residuals(values: np.ndarray) -> np.ndarray:
        found = replay.residuals(values)
        errors.append(rms(found))
        if errors[-1] <= goal:
            raise Reached
        return found

    start = np.r_[replay.in_file[:-1], 0.002]
    scales = np.r_[np.repeat([0.5, 0.5, 0.01, 2, 0.2], len(replay.dofs)), 0.005]
    try:
        least_squares(residuals, start, bounds=(start / 100, np.inf), x_scale=scales, diff_step=1e-4, ftol=1e-3)
    except Reached:
        pass
    return time.perf_counter() - began, min(errors)


def with_gaitfront(robot: Path, log: Path, gains: list[float], out: Path) -> tuple[float, int]:
    """The seconds of the whole command, and how many parameters it fitted."""
    command = [os.environ.get("GAITFRONT", "gaitfront"), "fit", str(robot), str(log), "--hung", "--params", PARAMETERS]
    command += ["--set", f"task.servo_gains={gains}", "--out", str(out), "--force", "--json", "--threads", "1"]
    began = time.perf_counter()
    said = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - began, len(json.loads(said)["parameters"])


def repeated(log: Path, times: int, path: Path) -> Path:
    """The log over and over, with a gap before each repeat."""
    table = np.loadtxt(log, delimiter=",", skiprows=1)
    later = np.eye(table.shape[1])[0] * (np.ptp(table[:, 0]) + 1)
    rows = np.vstack([table + repeat * later for repeat in range(times)])
    np.savetxt(path, rows, "%.6f", ",", header=log.read_text().split("\n")[0], comments="")
    return path


def summary(figures: list[float]) -> str:
    return f"{median(figures):.3g} ({min(figures):.3g} to {max(figures):.3g})"


def main() -> None:
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    robot, log, gains = Path(sys.argv[1]), Path(sys.argv[2]), [float(gain) for gain in sys.argv[3:]]
    rounds = []
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        for _ in range(ROUNDS):
            ours, count = with_gaitfront(robot, log, gains, out)
            fitted = Replay(out / "robot.xml", log, None)
            goal = rms(fitted.residuals(fitted.in_file))
            theirs, error = with_scipy(Replay(robot, log, gains), goal)
            longer, _ = with_gaitfront(robot, repeated(log, 10, out / "long.csv"), gains, out)
            print(
                f"{count} parameters: gaitfront {goal:.5f} in {ours:.2f} s, SciPy {error:.5f} in {theirs:.1f} s",
                flush=True,
            )
            rounds.append((theirs / ours, longer / ours))
    print(f"gaitfront is {summary([own[0] for own in rounds])} times as fast.")
    print(f"Ten times the log takes {summary([own[1] for own in rounds])} times as long.")


if __name__ == "__main__":
    main()
