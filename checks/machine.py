"""A simulated machine that differs from its file, and the logs that MuJoCo records of it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np

# From the time and the state, the joints' targets.
Motion = Callable[[float, mujoco.MjData], np.ndarray]
ENCODER_NOISE = 0.001
# Physics steps between two rows of a log.
STEPS = 5


def with_servos(file: Path, gains: tuple[float, float] | None, is_hung: bool = False) -> mujoco.MjSpec:
    """The robot in `file`. With `gains`, its motors become such servos, within their torques."""
    spec = mujoco.MjSpec.from_file(str(file))
    spec.option.iterations, spec.option.ls_iterations = 100, 50
    for key in list(spec.keys):
        spec.delete(key)
    if is_hung:
        spec.delete(spec.joints[0])
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    for motor in spec.actuators if gains else []:
        if motor.biastype == mujoco.mjtBias.mjBIAS_NONE:
            motor.forcerange, motor.forcelimited, motor.ctrllimited = motor.ctrlrange, True, False
        motor.set_to_position(*gains or ())
    return spec


def worn(spec: mujoco.MjSpec, rng: np.random.Generator, payload: float) -> mujoco.MjModel:
    """That robot with a box of `payload` kg on its back, a delay, and other damping and friction in each joint."""
    delay = rng.uniform(0.006, 0.024)
    for motor in spec.actuators:
        joint = spec.joint(motor.target)
        joint.damping[0], joint.frictionloss = rng.uniform(0.05, 0.6), rng.uniform(0.1, 0.9)
        motor.delay, motor.nsample, motor.interp = delay, int(delay / spec.option.timestep) + 3, 1
    if payload:
        box = spec.worldbody.first_body().add_body(pos=[*rng.uniform(-0.03, 0.03, 2), 0.08])
        box.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=[0.1, 0.05, 0.03], mass=payload, contype=0, conaffinity=0)
    return spec.compile()


def splayed(model: mujoco.MjModel) -> np.ndarray:
    """A quadruped's stance, with its feet a little wider than its hips."""
    sides = np.sign(model.body_pos[model.jnt_bodyid[model.actuator_trnid[::3, 0]], 1])
    return np.ravel([[0.15 * side, 0.9, -1.7] for side in sides])


def sway(stance: np.ndarray, rng: np.random.Generator) -> Motion:
    """A quadruped rolls, squats, pitches and leans, and each joint also wavers by itself."""
    front, left = np.array([1, 1, -1, -1]), np.array([1, -1, 1, -1])
    bend = np.array([0, 1, -2])
    shapes = [np.outer(np.ones(4), [1, 0, 0]), np.outer(np.ones(4), [0, 1, 0])]
    shapes += [np.outer(legs, bend) for legs in (np.ones(4), front, left)]
    modes = np.r_[0.05 * np.reshape(shapes, (5, 12)), 0.015 * np.eye(12)]
    hertz, phases = rng.uniform([0.2, 1], [1, 2.5], (len(modes), 2)), rng.uniform(0, 2 * np.pi, (len(modes), 2))
    return lambda time, _: stance + min(time, 1) * np.sin(2 * np.pi * hertz * time + phases) @ [1, 0.25] @ modes


def trot(stance: np.ndarray, rng: np.random.Generator) -> Motion:
    """A quadruped trots in open loop, with a stride that waxes and wanes."""
    hertz, slow = rng.uniform(1.8, 2.4), rng.uniform(0, 2 * np.pi, 2)

    def targets(time: float, _: mujoco.MjData) -> np.ndarray:
        phases = 2 * np.pi * hertz * time + np.pi * np.array([0, 1, 1, 0])
        stride, aside = np.array([0.25, 0.08]) * np.sin([0.7 * time + slow[0], 1.1 * time + slow[1]])
        lift = 0.35 * np.maximum(np.sin(phases), 0)
        offsets: np.ndarray = np.c_[aside * np.cos(phases), lift + stride * np.cos(phases), -2 * lift].ravel()
        return stance + min(time, 1) * offsets

    return targets


@dataclass
class Log:
    """Columns by their headings."""

    columns: dict[str, np.ndarray]

    def of(self, kind: str) -> np.ndarray:
        return np.transpose([values for name, values in self.columns.items() if name.startswith(f"{kind}(")])

    def save(self, path: Path, kinds: tuple[str, ...] = ("position", "target")) -> Path:
        names = [name for name in self.columns if name.split("(")[0] in ("time", *kinds)]
        np.savetxt(
            path, np.transpose([self.columns[name] for name in names]), "%.6f", ",", header=",".join(names), comments=""
        )
        return path


def record(model: mujoco.MjModel, start: np.ndarray, motion: Motion, seconds: float) -> Log:
    """It begins at rest with its joints at `start`, just above its floor. There is no noise."""
    data, joints = mujoco.MjData(model), model.actuator_trnid[:, 0]
    data.qpos[model.jnt_qposadr[joints]] = start
    mujoco.mj_forward(model, data)
    is_free = model.jnt_type[0] == mujoco.mjtJoint.mjJNT_FREE
    if is_free:
        floor = int(np.flatnonzero(model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE)[0])
        own = np.flatnonzero(model.geom_bodyid)
        data.qpos[2] -= min(mujoco.mj_geomDistance(model, data, floor, geom, 9, None) for geom in own) - 0.001
    for motor in np.flatnonzero(model.actuator_delay):
        past = np.full((model.actuator_history[motor, 0], 1), motion(0, data)[motor])
        mujoco.mj_initCtrlHistory(model, data, motor, None, past)
    rows, period = [], STEPS * model.opt.timestep
    for time in np.arange(round(seconds / period) + 1) * period:
        data.ctrl = motion(time, data)
        mujoco.mj_forward(model, data)
        of_joints = [
            data.qpos[model.jnt_qposadr[joints]],
            data.ctrl,
            data.qvel[model.jnt_dofadr[joints]],
            data.actuator_force,
        ]
        rows.append(np.concatenate([[time], *of_joints, *[data.qpos[:7], data.qvel[3:6]] * int(is_free)]))
        mujoco.mj_step(model, data, STEPS)
    names = [
        f"{kind}({model.joint(joint).name})"
        for kind in ("position", "target", "velocity", "torque")
        for joint in joints
    ]
    of_root = {"root_position": "xyz", "root_orientation": "wxyz", "gyro": "xyz"}
    names += [f"{kind}({axis})" for kind, axes in of_root.items() for axis in axes if is_free]
    return Log(dict(zip(["time", *names], np.transpose(rows), strict=True)))


def with_noise(log: Log, rng: np.random.Generator) -> Log:
    sizes = {"position": ENCODER_NOISE, "velocity": 0.05, "torque": 0.1, "gyro": 0.02}
    sizes |= {"root_position": 0.001, "root_orientation": 0.002}
    return Log({name: rng.normal(own, sizes.get(name.split("(")[0], 0)) for name, own in log.columns.items()})


def replay_error(model: mujoco.MjModel, log: Log) -> float:
    """The joints' root mean square error when `model` follows the log's targets, in one run from its first row."""
    times, positions, targets = log.columns["time"], log.of("position"), log.of("target")
    period = times[1] - times[0]
    played = record(model, positions[0], lambda time, _: targets[round(time / period)], times[-1])
    return float(np.sqrt(np.mean((played.of("position") - positions) ** 2)))
