"""Plays a joystick policy on stairs in MuJoCo, from its plain ONNX file, and says how often it gets across.

python checks/stairs.py RUN RISE…

There are six steps up, a landing and six down. The policy is steered straight ahead. Its readings have its task's
noise, and its actions come 4 ms late. A height scan is taken by rays, at the points that the file's metadata gives.
"""

import json
import sys
import tempfile
from pathlib import Path

import exported
import mujoco
import numpy as np
import tomllib
from joystick import metadata_of
from motors import TorqueSpeedCurves
from product import gaitfront

TRIES, SECONDS, SPEED, TIMESTEP, LATE_STEPS = 30, 20.0, 0.7, 0.002, 2
STEPS, TREAD, LANDING, FIRST_STEP = 6, 0.3, 1.5, 1.0
LAST_STEP = FIRST_STEP + 2 * (STEPS - 1) * TREAD + LANDING
# Rays meet only this group of geoms.
GROUND = 5


def staircase(robot: Path, rise: float) -> mujoco.MjModel:
    spec = mujoco.MjSpec.from_file(str(robot))
    (floor,) = (geom for geom in spec.worldbody.geoms if geom.type == mujoco.mjtGeom.mjGEOM_PLANE)
    floor.group = GROUND
    like_floor = {key: getattr(floor, key) for key in ("contype", "conaffinity", "condim", "priority", "friction")}
    for step in range(STEPS):
        place = [(FIRST_STEP + LAST_STEP) / 2, 0, rise * (step + 0.5)]
        size = [(LAST_STEP - FIRST_STEP) / 2 - TREAD * step, 6, rise / 2]
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=place, size=size, group=GROUND, **like_floor)
    model = spec.compile()
    model.opt.timestep, model.opt.iterations, model.opt.ls_iterations = TIMESTEP, 100, 50
    return model


def above_ground(data: mujoco.MjData, place: np.ndarray) -> float:
    """The trunk's height over the ground at this x and y."""
    groups, down = np.arange(6, dtype=np.uint8) == GROUND, np.array([0.0, 0, -1])
    distance = mujoco.mj_ray(data.model, data, np.r_[place, 10], down, groups.astype(np.uint8), 1, -1, None)
    return float(data.qpos[2] - 10 + distance)


def crosses(model: mujoco.MjModel, file: Path, noises: list[float], seed: int) -> bool:
    """`noises` has a deviation for each entry of `joystick`'s observations, which the scan follows if there is one."""
    about = {key: json.loads(value) for key, value in metadata_of(file).items() if "version" not in key}
    policy, data, curves = exported.load(file), mujoco.MjData(model), TorqueSpeedCurves(model)
    random, points = np.random.default_rng(seed), np.reshape(about.get("height_scan", {}).get("points", []), (-1, 2))
    yaw, start = random.uniform(-0.3, 0.3), np.array(about["start"]["qpos"])
    data.qpos = np.r_[random.uniform(-0.3, 0), 0, start[2], np.cos(yaw / 2), 0, 0, np.sin(yaw / 2), start[7:]]
    data.ctrl = idle = action = start[model.jnt_qposadr[model.actuator_trnid[:, 0]]]
    widths = [1] * 6 + [model.nu] * 3 + [3, 1, 1] + [len(points)] * bool(len(points))
    deviations, frame, history = np.repeat(noises, widths), np.zeros((3, 3)), np.empty(0)
    mujoco.mj_forward(model, data)
    for step in range(round(SECONDS / about["control_period"])):
        mujoco.mju_quat2Mat(frame.reshape(9), data.qpos[3:7])
        if data.qpos[0] > LAST_STEP + 0.6 or frame[2, 2] < 0.5:
            return bool(frame[2, 2] >= 0.5)
        yaw, phase = (
            np.arctan2(frame[1, 0], frame[0, 0]),
            2 * np.pi * step * about["control_period"] / about["gait_period"],
        )
        turned = points @ [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]]
        scan = [above_ground(data, data.qpos[:2] + offset) for offset in turned]
        of_joints = np.r_[data.qpos[7:] - start[7:], data.qvel[6:], action - idle]
        command = [SPEED, 0, np.clip(-1.5 * yaw, -1, 1)]
        latest = np.r_[data.qvel[3:6], -frame[2], of_joints, command, np.sin(phase), np.cos(phase), scan]
        latest += random.normal(0, deviations)
        frames = len(about["observations"]) // len(latest)
        history = np.r_[latest, history[: -len(latest)]] if step else np.tile(latest, frames)
        action = policy(history)
        for substep in range(round(about["control_period"] / TIMESTEP)):
            if substep == LATE_STEPS:
                data.ctrl = action
            curves.step(data)
    return False


def main() -> None:
    run, *rises = sys.argv[1:]
    noises = tomllib.loads((Path(run) / "config.toml").read_text())["task"]["sensor_noise"]
    with tempfile.TemporaryDirectory() as folder:
        gaitfront("export", run, "--out", folder)
        for rise in map(float, rises):
            model = staircase(Path(run) / "robot.xml", rise)
            count = sum(crosses(model, Path(folder) / "policy.onnx", noises, seed) for seed in range(TRIES))
            print(f"{rise} m: {count} of {TRIES}", flush=True)


if __name__ == "__main__":
    main()
