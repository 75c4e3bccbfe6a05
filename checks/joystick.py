"""Plays a joystick policy in MuJoCo, from its ONNX file and its robot alone, beside gaitfront's own figures.

python checks/joystick.py RUN

MuJoCo is given the starts and the commands of the run's first held-out scenarios, without their domain randomisation.
"""

import csv
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import exported
import mujoco
import numpy as np
import onnxruntime
from motors import TorqueSpeedCurves
from product import expect, gaitfront

EPISODES, STEPS = 24, 1000
RANDOMISATION = [
    *["latency", "push_speed", "bumps", "payload", "floor_friction", "joint_friction"],
    *["gyro_bias", "imu_tilt", "encoder_offset"],
    *(f"vary_{name}" for name in ["mass", "centre_of_mass", "damping", "strength", "softness"]),
]
# How far each of gaitfront's figures may be from MuJoCo's, as a share of it. Three are small, and vary with the stride.
FIGURES = {"velocity_error": 0.03, "yaw_error": 0.05, "power": 0.02, "action_change": 0.02, "tilt": 0.05, "slip": 0.05}
# Rounding decides how a stumble ends. So these last steps before a fall are left out, and this many more may fall.
STUMBLE, MORE_FALLS = 100, 3


def foot_slip(model: mujoco.MjModel, data: mujoco.MjData) -> float:
    """The mean level speed of the lowest points of the robot's geoms that press on the floor."""
    pressing, jacobian, wrench = {}, np.zeros((3, model.nv)), np.zeros(6)
    for index, contact in enumerate(data.contact):
        bodies = model.geom_bodyid[contact.geom]
        mujoco.mj_contactForce(model, data, index, wrench)
        if bodies.min() == 0 and wrench[0] > 0:
            geom = contact.geom[bodies.argmax()]
            pressing[geom] = data.geom_xpos[geom, 2] - contact.pos[2] - contact.dist / 2
    # MuJoCo's arrays are still those of the last step's start.
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    speeds = []
    for geom, depth in pressing.items():
        mujoco.mj_jac(model, data, jacobian, None, data.geom_xpos[geom] - [0, 0, depth], model.geom_bodyid[geom])
        speeds.append(np.hypot(*(jacobian @ data.qvel)[:2]))
    return float(np.mean(speeds)) if speeds else 0.0


def has_fallen(row: list[float]) -> bool:
    return dict(zip(FIGURES, row, strict=True))["tilt"] > 0.6


def metadata_of(file: Path) -> dict[str, str]:
    return dict(onnxruntime.InferenceSession(file).get_modelmeta().custom_metadata_map)


def load_robot(file: Path) -> mujoco.MjModel:
    """With its solver run to convergence, as gaitfront's is."""
    model = mujoco.MjModel.from_xml_path(str(file))
    model.opt.iterations, model.opt.ls_iterations = 100, 50
    return model


def play(
    model: mujoco.MjModel,
    file: Path,
    commands: np.ndarray,
    noises: np.ndarray | None = None,
    state: np.ndarray | None = None,
) -> Iterator[tuple[mujoco.MjData, list[float]]]:
    """After the step of each command: the state, and the figures in the order of FIGURES. A fall ends it.

    It begins at the `state`, which is `qpos` and then `qvel`, or else at the start that the file gives.
    """
    metadata, policy, data = metadata_of(file), exported.load(file), mujoco.MjData(model)
    data.qpos, curves = json.loads(metadata["start"])["qpos"], TorqueSpeedCurves(model)
    servos, held = json.loads(metadata["servos"]), json.loads(metadata.get("held", "[]"))
    driven = [int(name) if name.isdigit() else model.actuator(name).id for name in json.loads(metadata["actuators"])]
    for servo in held:
        data.ctrl[model.actuator_trnid[:, 0] == model.joint(servo["joint"]).id] = servo["control"]
    joints = model.actuator_trnid[driven, 0]
    positions, dofs = np.sort(model.jnt_qposadr[joints]), np.sort(model.jnt_dofadr[joints])
    scales, offsets = np.array([[servo["target_scale"], servo["target_offset"]] for servo in servos]).T
    stance = data.qpos[positions]
    idle = action = (data.qpos[model.jnt_qposadr[joints]] - offsets) / scales
    if state is not None:
        data.qpos, data.qvel = np.split(state, [model.nq])
    substeps, frame = round(float(metadata["control_period"]) / model.opt.timestep), np.zeros((3, 3))
    stride, history = float(metadata["gait_period"]), np.empty(0)
    for step, command in enumerate(commands):
        mujoco.mju_quat2Mat(frame.reshape(9), data.qpos[3:7])
        phase = 2 * np.pi * step * float(metadata["control_period"]) / stride
        of_joints = np.r_[data.qpos[positions] - stance, data.qvel[dofs], action - idle]
        latest = np.r_[data.qvel[3:6], -frame[2], of_joints, command, np.sin(phase), np.cos(phase)]
        latest += 0 if noises is None else noises[step]
        frames = len(json.loads(metadata["observations"])) // len(latest)
        history = np.r_[latest, history[: -len(latest)]] if step else np.tile(latest, frames)
        before, action, power = action, policy(history), 0.0
        data.ctrl[driven] = action
        for _ in range(substeps):
            curves.step(data)
            power += np.abs(data.actuator_force * data.actuator_velocity).sum() / substeps
        mujoco.mju_quat2Mat(frame.reshape(9), data.qpos[3:7])
        miss, tilt = (data.qvel[:3] @ frame)[:2] - command[:2], np.arccos(min(1.0, frame[2, 2]))
        change, slip = np.abs(action - before).mean(), foot_slip(model, data)
        row = [np.hypot(*miss), abs(data.qvel[5] - command[2]), power, change, tilt, slip]
        yield data, row
        if has_fallen(row):
            return


def episode(model: mujoco.MjModel, file: Path, trajectory: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each step's figures in an exported episode; and in MuJoCo, from the same start and under the same commands."""
    with trajectory.open() as lines:
        names, *rows = csv.reader(lines)
    table = np.array(rows, float)[:, [not name.startswith("target(") for name in names]]
    states, ours, commands = np.split(table[:, : -model.nu], [-3 - len(FIGURES), -3], axis=1)
    return ours, np.array([row for _, row in play(model, file, commands, state=states[0, 1 : 1 + model.nq + model.nv])])


def compare(run: Path, folder: Path) -> None:
    objectives = json.dumps([f"minimise {name}" for name in FIGURES])
    settings = [*(f"task.{name}=0" for name in RANDOMISATION), "task.sensor_noise=[]", f"task.objectives={objectives}"]
    settings += [
        "optimiser.preference=[]",
        "record.figures=false",
        f"task.episode_steps={STEPS}",
        "training.scenarios=16",
    ]
    calm, flags = folder / "calm", [part for setting in settings for part in ["--set", setting]]
    gaitfront("train", run / "config.toml", "--init", run, "--iterations", 0, *flags, "--out", calm)
    gaitfront("export", run, "--out", folder / "export")
    model, played = load_robot(run / "robot.xml"), []
    for scenario in range(EPISODES):
        gaitfront("export", calm, "--trajectory", folder / "episode.csv", "--scenario", scenario, "--force")
        played.append(episode(model, folder / "export/policy.onnx", folder / "episode.csv"))
    lengths = np.array([[len(rows) for rows in both] for both in played])
    steady = [STEPS if least == STEPS else max(0, least - STUMBLE) for least in lengths.min(1)]
    ours, theirs = np.hstack(
        [[rows[:steps] for rows in both] for both, steps in zip(played, steady, strict=True)]
    ).mean(1)
    is_biped = len(json.loads(gaitfront("inspect", run / "robot.xml", "--json"))["legged"]["feet"]) == 2
    for name, mean, wanted in zip(FIGURES, ours, theirs, strict=True):
        # A flat sole slips as a whole, where `foot_slip` here follows each geom.
        if name == "slip" and is_biped:
            continue
        expect(abs(mean / wanted - 1) < FIGURES[name], f"{name}: {wanted:.4f} in MuJoCo, {mean:.4f} in gaitfront")
    falls, more = np.sum(lengths[:, 0] < STEPS), np.sum(lengths[:, 1] < lengths[:, 0] - STUMBLE)
    expect(more <= MORE_FALLS, f"{falls} of {EPISODES} episodes fall in gaitfront, and {more} sooner in MuJoCo")
    # Standing still has an error of about 0.55 m/s.
    expect(theirs[0] < 0.25, "it follows its commands")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(sys.argv[1]), Path(folder))


if __name__ == "__main__":
    main()
