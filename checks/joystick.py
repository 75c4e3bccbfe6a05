"""Plays a joystick policy in MuJoCo, from its ONNX file and its robot alone, beside gaitfront's own figures.

python checks/joystick.py RUN     # a run of `gaitfront train joystick`; with none, it trains a short one
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import exported
import mujoco
import numpy as np
import onnxruntime
from product import expect, gaitfront

EPISODES, STEPS, COMMAND_SECONDS, CHANCES = 24, 1000, 4.0, [0.9, 0.25, 0.5]
FAULTS = ["action_delay", "push_speed", "bumps"] + [
    f"vary_{name}" for name in ["mass", "centre_of_mass", "friction", "strength", "softness"]
]
# How far gaitfront's figure may be from MuJoCo's, as a share of it. The two draw different commands.
TOLERANCES = {"velocity_error": 0.4, "yaw_error": 0.4, "power": 0.3, "action_change": 0.2, "tilt": 0.4, "slip": 0.4}


def foot_slip(model: mujoco.MjModel, data: mujoco.MjData) -> float:
    """The mean level speed of the robot's points that press on the floor."""
    speeds, jacobian = [], np.zeros((3, model.nv))
    for index, contact in enumerate(data.contact):
        bodies, wrench = model.geom_bodyid[contact.geom], np.zeros(6)
        mujoco.mj_contactForce(model, data, index, wrench)
        if bodies.min() == 0 and wrench[0] > 0:
            mujoco.mj_jac(model, data, jacobian, None, contact.pos, bodies.max())
            speeds.append(np.hypot(*(jacobian @ data.qvel)[:2]))
    return float(np.mean(speeds)) if speeds else 0.0


def has_fallen(row: list[float]) -> bool:
    return dict(zip(TOLERANCES, row, strict=True))["tilt"] > 1


def metadata_of(file: Path) -> dict[str, str]:
    return dict(onnxruntime.InferenceSession(file).get_modelmeta().custom_metadata_map)


def load_robot(file: Path) -> mujoco.MjModel:
    """With its solver run to convergence, as gaitfront's is."""
    model = mujoco.MjModel.from_xml_path(str(file))
    model.opt.iterations, model.opt.ls_iterations = 100, 50
    return model


def play(
    model: mujoco.MjModel, file: Path, commands: np.ndarray, noises: np.ndarray | None = None
) -> Iterator[tuple[mujoco.MjData, list[float]]]:
    """After the step of each command: the state, and the figures in the order of TOLERANCES. A fall ends it."""
    metadata, policy, data = metadata_of(file), exported.load(file), mujoco.MjData(model)
    data.qpos = json.loads(metadata["start"])["qpos"]
    stance, joints = data.qpos[7:].copy(), model.jnt_qposadr[model.actuator_trnid[:, 0]]
    idle = action = data.qpos[joints].copy()
    substeps, frame = round(float(metadata["control_period"]) / model.opt.timestep), np.zeros((3, 3))
    for step, command in enumerate(commands):
        mujoco.mju_quat2Mat(frame.reshape(9), data.qpos[3:7])
        trunk = [data.qvel[:3] @ frame, data.qvel[3:6], -frame[2]]
        observation = np.concatenate([*trunk, data.qpos[7:] - stance, data.qvel[6:], action - idle, command])
        before, action, power = action, policy(observation if noises is None else observation + noises[step]), 0.0
        data.ctrl = action
        for _ in range(substeps):
            mujoco.mj_step(model, data)
            power += np.abs(data.actuator_force * data.actuator_velocity).sum() / substeps
        mujoco.mju_quat2Mat(frame.reshape(9), data.qpos[3:7])
        miss, tilt = (data.qvel[:3] @ frame)[:2] - command[:2], np.arccos(min(1.0, frame[2, 2]))
        change, slip = np.abs(action - before).mean(), foot_slip(model, data)
        row = [np.hypot(*miss), abs(data.qvel[5] - command[2]), power, change, tilt, slip]
        yield data, row
        if has_fallen(row):
            return


def episode(model: mujoco.MjModel, file: Path, seed: int) -> tuple[np.ndarray, bool]:
    """Each step's figures under random commands, and whether the robot fell."""
    metadata, rng = metadata_of(file), np.random.default_rng(seed)
    least, most = np.array([command["range"] for command in json.loads(metadata["commands"])]).T
    held = round(COMMAND_SECONDS / float(metadata["control_period"]))
    drawn = [rng.uniform(least, most) * (rng.random(3) < CHANCES) for _ in range(0, STEPS, held)]
    rows = [row for _, row in play(model, file, np.repeat(drawn, held, 0)[:STEPS])]
    return np.array(rows), has_fallen(rows[-1])


def compare(run: Path, folder: Path) -> None:
    calm = [part for name in FAULTS for part in ["--set", f"task.{name}=0"]] + ["--set", "task.sensor_noise=[]"]
    ours = json.loads(gaitfront("eval", run, *calm, "--scenarios", 64, "--json"))["metrics"]
    gaitfront("export", run, "--out", folder / "export")
    model = load_robot(run / "robot.xml")
    played = [episode(model, folder / "export/policy.onnx", seed) for seed in range(EPISODES)]
    means, falls = np.mean([rows.mean(0) for rows, _ in played], 0), np.mean([fell for _, fell in played])
    for (name, tolerance), mean in zip(TOLERANCES.items(), means, strict=True):
        expect(abs(ours[name] / mean - 1) < tolerance, f"{name}: {mean:.3f} in MuJoCo, {ours[name]:.3f} in gaitfront")
    expect(falls < ours["fall_rate"] + 0.4, f"fall_rate: {falls:.3f} in MuJoCo, {ours['fall_rate']:.3f} in gaitfront")
    # Standing still has an error of 0.78 m/s.
    expect(means[0] < 0.6, "it follows its commands")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run = Path(sys.argv[1]) if len(sys.argv) > 1 else folder / "run"
        if len(sys.argv) == 1:
            gaitfront("train", "joystick", "--iterations", 20000, "--out", run, "--set", "record.figures=false")
        compare(run, folder)


if __name__ == "__main__":
    main()
