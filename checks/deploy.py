"""Gives the same readings to a policy's three exports, and compares their targets. It needs gcc and g++.

The plain ONNX file gets its observations from MuJoCo, as its metadata names them. The folder for unitree_rl_lab is read
as that controller reads it, and the C is compiled.
"""

import ctypes
import json
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import mujoco
import numpy as np
import onnxruntime
import tomllib
import yaml
from product import ROOT, expect, gaitfront

STEPS, TOLERANCE = 300, 1e-4
COMMANDS = {"forward": "lin_vel_x", "left": "lin_vel_y", "turn": "ang_vel_z"}
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Werror"]
UNTRAINED = ["task.episode_steps=5", "record.figures=false", "training.output_gain=1", "training.symmetric=false"]
QUADRUPED = (ROOT / "assets/robots/quadruped.xml").read_text()
GEARED = re.sub(
    r'<position name="(\w+_knee)" joint="\w+"/>',
    r'<general name="\1" joint="\1" gear="-2" gainprm="7" biastype="affine" biasprm="3 -10 -0.2" ctrlrange="4 4.8"/>',
    QUADRUPED.replace('inheritrange="1"', ""),
).replace('ctrl="0 0.85 -1.7  0 0.85 -1.7  0 0.85 -1.7  0 0.85 -1.7"', "")
# The root is a bare body, in which the trunk is turned.
TURNED = QUADRUPED.replace(
    '<body name="trunk" pos="0 0 0.47">\n      <freejoint name="root"/>',
    '<body pos="0 0 0.47"><freejoint name="root"/><body name="trunk" euler="0 0 0.7">',
).replace("</worldbody>", "</body></worldbody>")
ODD_NAME = 'a"b\\n: #*/ ??/ %s é \U0001f9b5'
OWN_OBSERVATIONS = [
    "0.5 * cos(phase)", "command(turn) - 2 * local_spin_z", "last_action", "0.05 * velocity(rear_left_hip) + 1",
    "local_gravity_y", "position(front_left_knee)", "command(forward)", "joint_offsets",
]  # fmt: skip


@dataclass
class Case:
    robot: str
    settings: list[str] = field(default_factory=list)
    task: str = "joystick"
    has_wheels: bool = False


CASES = {
    "the default": Case(QUADRUPED),
    "a biped, with held arms and a scale for each joint": Case((ROOT / "assets/robots/biped.xml").read_text()),
    "clipped velocities, no history": Case(QUADRUPED, ["task.velocity_clip=3", "task.history=0"]),
    "held joints and other gains": Case(
        QUADRUPED, ['task.motors={"*_hip"={kp=31,kv=0.7},"rear*abduction"={hold=true}}', "task.strength_scale=0.8"]
    ),
    "own observations and commands": Case(
        QUADRUPED,
        [
            f"task.observations={json.dumps(OWN_OBSERVATIONS)}",
            'task.commands=["turn = -1 to 0.5", "left = 0 to 0", "forward = -0.2 to 0.7"]',
            "task.history=4",
        ],
    ),
    "no clock": Case(QUADRUPED, ['task.observations=["joint_velocities", "local_spin_y"]']),
    "geared servos": Case(GEARED, ["task.servo_reach=0.6"]),
    "the first conventions": Case(GEARED, ["task.servo_reach=0.6", "task.conventions=1"]),
    "no legs to stand on, and no commands": Case(
        QUADRUPED.replace('contype="1"', 'contype="0"').replace("<option", '<option gravity="0 0 0"'),
        ['task.observations=["last_action", "joint_offsets", "local_spin_x"]', "task.history=1", "task.floor=false"],
        task="robot",
    ),
    "a turned trunk": Case(TURNED),
    "an odd name": Case(QUADRUPED.replace('"rear_left_knee"', quoteattr(ODD_NAME))),
    "wheels": Case((ROOT / "tests/data/cases/legged/wheels.xml").read_text(), has_wheels=True),
}


@dataclass
class Readings:
    gyro: np.ndarray
    down: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray
    command: np.ndarray


def session(path: Path) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options)


class Plain:
    """The policy as training ran it, but for the controller's clock: 2 steps at first, and 1 in the history."""

    def __init__(self, file: Path, run: Path) -> None:
        self.network = session(file)
        metadata = self.network.get_modelmeta().custom_metadata_map
        self.about = about = {key: json.loads(value) for key, value in metadata.items() if "version" not in key}
        self.task = tomllib.loads((run / "config.toml").read_text())["task"]
        wheels = about.get("velocity_servos", [None] * len(about["servos"]))
        self.driven = [servo or wheel for servo, wheel in zip(about["servos"], wheels, strict=True)]
        self.servos = {servo["joint"]: servo for servo in self.driven + about.get("held", [])}
        self.ranges = {command["name"]: command["range"] for command in about.get("commands", [])}
        self.frames: list[list[float]] = []

    def frame(self, data: mujoco.MjData, command: np.ndarray, step: int) -> list[float]:
        trunk, motion = self.about["trunk"], np.zeros(6)
        mujoco.mj_objectVelocity(data.model, data, mujoco.mjtObj.mjOBJ_XBODY, trunk, motion, 1)
        values = {"phase": 2 * np.pi * step * self.about["control_period"] / self.about.get("gait_period", 1)}
        for axis, spin, up in zip("xyz", motion, data.xmat[trunk, 6:], strict=False):
            values |= {f"local_spin_{axis}": spin, f"local_gravity_{axis}": -up}
        for name in self.servos:
            values |= {f"position({name})": data.joint(name).qpos[0], f"velocity({name})": data.joint(name).qvel[0]}
        for name, action in zip(self.about["actuators"], self.action, strict=True):
            values[f"action({name})"] = action
        for name, asked in zip(COMMANDS, command, strict=True):
            values[f"command({name})"] = np.clip(asked, *self.ranges.get(name, [0, 0]))
        names = re.compile("|".join(map(re.escape, values)))
        formulas = (formula for formula in self.about["observations"] if not formula.startswith("earlier("))
        in_numbers = (names.sub(lambda name: f"({values[name[0]]})", formula) for formula in formulas)
        return [eval(formula, {"sin": np.sin, "cos": np.cos}) for formula in in_numbers]

    def targets(self, data: mujoco.MjData, command: np.ndarray, step: int) -> dict[str, float]:
        if step == 0:
            self.action = [self.idle(servo, data.model) for servo in self.driven]
            self.frames = [self.frame(data, command, 1)] * (self.task["history"] + 1)
        self.frames = [self.frame(data, command, step + 2), *self.frames[:-1]]
        outputs = self.network.run(None, {"obs": np.array(self.frames, np.float32).reshape(1, -1)})
        self.action = outputs[-1][0]
        controls = {servo["joint"]: action for servo, action in zip(self.driven, outputs[0][0], strict=True)}
        return {
            name: servo["target_scale"] * controls.get(name, servo.get("control")) + servo["target_offset"]
            for name, servo in self.servos.items()
        }

    def stance(self, joint: str, model: mujoco.MjModel) -> float:
        return float(self.about["start"]["qpos"][model.joint(joint).qposadr[0]])

    def idle(self, servo: dict[str, Any], model: mujoco.MjModel) -> float:
        if servo["kp"] == 0 or self.task["servo_reach"] == 0:
            return 0.0
        return float((self.stance(servo["joint"], model) - servo["target_offset"]) / servo["target_scale"])


class Folder:
    def __init__(self, folder: Path) -> None:
        self.network = session(folder / "exported/policy.onnx")
        self.config = config = yaml.safe_load((folder / "params/deploy.yaml").read_text())
        self.rule, self.motors = config["actions"]["JointPositionAction"], config["joint_ids_map"]
        self.names, self.period = self.rule["joint_names"], config["step_dt"]
        self.constants = [config["stiffness"], config["damping"], config["default_joint_pos"]]
        self.action, self.ticks = np.zeros(len(self.motors)), 0
        self.frames: dict[str, list[np.ndarray]] = {}

    def terms(self, readings: Readings) -> dict[str, np.ndarray]:
        self.ticks += 1
        clock, ranges = (
            self.config["observations"].get("gait_phase"),
            self.config["commands"]["base_velocity"]["ranges"],
        )
        angle = 2 * np.pi * self.ticks * self.period / clock["params"]["period"] if clock else np.nan
        return {
            "base_ang_vel": readings.gyro,
            "projected_gravity": readings.down,
            "velocity_commands": np.clip(readings.command, *np.transpose([ranges[key] for key in COMMANDS.values()])),
            "joint_pos_rel": readings.positions[self.motors] - self.config["default_joint_pos"],
            "joint_vel_rel": readings.velocities[self.motors],
            "last_action": self.action,
            "gait_phase": np.array([np.sin(angle), np.cos(angle)]),
        }

    def targets(self, readings: Readings) -> np.ndarray:
        rules = self.config["observations"]
        if not self.frames:
            first = self.terms(readings)
            self.frames = {name: [first[name]] * rule["history_length"] for name, rule in rules.items()}
        latest, inputs = self.terms(readings), []
        for name, rule in rules.items():
            self.frames[name] = [*self.frames[name][1:], latest[name]]
            inputs += list((np.clip(self.frames[name], *rule["clip"] or [-np.inf, np.inf]) * rule["scale"]).flat)
        assert self.network.get_inputs()[0].shape == [1, len(inputs)]
        self.action = self.network.run(["actions"], {"obs": np.array([inputs], np.float32)})[0][0]
        targets = np.empty(len(self.motors))
        targets[self.motors] = np.clip(
            self.action * self.rule["scale"] + self.rule["offset"], *np.transpose(self.rule["clip"])
        )
        return targets


class Compiled:
    def __init__(self, folder: Path, motors: int) -> None:
        (folder / "user.cpp").write_text(
            '#include "policy.h"\nextern "C" { policy_state state; float period = POLICY_PERIOD;\n'
            "void reset() { policy_reset(&state); } }\n"
        )
        for command in [
            ["gcc", "-std=c99", "-O2", "-fPIC", *WARNINGS, "-c", "policy.c"],
            ["g++", "-fPIC", *WARNINGS, "-shared", "-Wl,--no-undefined", "user.cpp", "policy.o", "-o", "policy.so"],
        ]:
            subprocess.run(command, cwd=folder, check=True)
        self.library = library = ctypes.CDLL(str(folder / "policy.so"))
        names: Any = (ctypes.c_char_p * motors).in_dll(library, "policy_motor_names")
        self.names = [name.decode() for name in names]
        self.constants = [
            list((ctypes.c_float * motors).in_dll(library, f"policy_{name}")) for name in ["kp", "kv", "stance"]
        ]
        self.period = ctypes.c_float.in_dll(library, "period").value
        # A reset must undo this step.
        self.targets(Readings(*np.ones((5, motors))))
        library.reset()

    def targets(self, readings: Readings) -> np.ndarray:
        arrays = [array.astype(np.float32) for array in [*vars(readings).values(), readings.positions]]
        self.library.policy_step(self.library.state, *(array.ctypes for array in arrays))
        return arrays[-1]


def check(title: str, case: Case, folder: Path) -> None:
    robot, run, rng = folder / "robot.xml", folder / "run", np.random.default_rng(0)
    robot.write_text(case.robot)
    settings = [part for setting in UNTRAINED + case.settings for part in ["--set", setting]]
    # One iteration gives the observations a mean and a scale.
    gaitfront("train", case.task, "--robot", robot, "--out", run, "--iterations", 1, "--threads", 1, *settings)
    gaitfront("export", run, "--out", folder)
    plain, model = Plain(folder / "policy.onnx", run), mujoco.MjModel.from_xml_path(str(run / "robot.xml"))
    if "task.conventions=1" in case.settings:
        expect(len(plain.network.get_outputs()) == 2, f"{title}: the policy sees its action unclipped")
    order = [str(name) for name in rng.permutation(list(plain.servos))]
    exports: dict[str, Folder | Compiled] = {}
    for target in ["c"] if case.has_wheels else ["c", "unitree_rl_lab"]:
        gaitfront("export", run, "--for", target, "--out", folder, "--motor-order", ",".join(order))
        exports[target] = Compiled(folder, len(order)) if target == "c" else Folder(folder)
    data, targets = mujoco.MjData(model), []
    for step in range(STEPS):
        data.qpos, data.qvel = plain.about["start"]["qpos"] + rng.normal(0, 0.2, model.nq), rng.normal(0, 2, model.nv)
        mujoco.mj_normalizeQuat(model, data.qpos)
        mujoco.mj_forward(model, data)
        positions, velocities = np.transpose([[data.joint(name).qpos[0], data.joint(name).qvel[0]] for name in order])
        readings = Readings(data.qvel[3:6].copy(), -data.xmat[1, 6:], positions, velocities, rng.normal(0, 1, 3))
        wanted = plain.targets(data, readings.command, step)
        targets.append([[wanted[name] for name in order], *(export.targets(readings) for export in exports.values())])
    expected, *given = np.array(targets).swapaxes(0, 1)
    constants = [[plain.servos[name]["kp"], plain.servos[name]["kv"], plain.stance(name, model)] for name in order]
    for (target, export), its_targets in zip(exports.items(), given, strict=True):
        error, spread = np.abs(its_targets - expected).max(), expected.std(0).mean()
        expect(error < TOLERANCE < spread / 100, f"{title}, for {target}: off by {error:.1e}, of {spread:.2f}")
        expect(
            export.names == order
            and np.allclose(np.transpose(export.constants), constants)
            and bool(np.isclose(export.period, plain.about["control_period"])),
            f"{title}, for {target}: names, gains, stance and period",
        )


def main() -> None:
    for title, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            check(title, case, Path(folder))


if __name__ == "__main__":
    main()
