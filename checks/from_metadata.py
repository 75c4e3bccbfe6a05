"""Runs exported policies in MuJoCo, knowing only each robot's file and the ONNX file's metadata."""

import json
import re
import tempfile
from pathlib import Path

import mujoco
import numpy as np
import onnxruntime
from product import ROOT, expect, gaitfront

X, Z = '<joint name="x" class="root" type="slide" axis="1 0 0"/>', '<joint class="root" type="slide" axis="0 0 1"/>'
TILT, BALLAST = '<joint name="tilt" class="root"/>', '<inertial pos="0 0 0" mass="0.01" diaginertia="1e-4 1e-4 1e-4"/>'
# The root's joints in the trunk, and those on bodies that carry it.
ROOTS = {
    "x, z, hinge": (X + Z + TILT, []),
    "z, backward x, hinge": (Z + X.replace("1 0 0", "-1 0 0") + TILT, []),
    "x, hinge, z": (X + TILT + Z, []),
    "z and x on carriers": (TILT, [Z, X]),
}


def speed_in_mujoco(robot: Path, file: Path) -> tuple[float, float]:
    """The mean speed of five episodes, and the speed that the file reports."""
    policy, model = onnxruntime.InferenceSession(file), mujoco.MjModel.from_xml_path(str(robot))
    about = {
        key: json.loads(value)
        for key, value in policy.get_modelmeta().custom_metadata_map.items()
        if "version" not in key
    }
    data, rng, speeds = mujoco.MjData(model), np.random.default_rng(0), []

    def part(name: str) -> str | int:
        return int(name) if name.isdigit() else name

    def observe(formula: str) -> float:
        kind, name = formula.removesuffix(")").split("(")
        return float(getattr(data.joint(part(name)), {"position": "qpos", "velocity": "qvel"}[kind])[0])

    def ahead() -> float:
        mujoco.mj_kinematics(model, data)
        return float(data.xpos[about["trunk"], 0])

    for _ in range(5):
        mujoco.mj_resetData(model, data)
        data.qpos, data.qvel = about["start"]["qpos"] + rng.uniform(-0.02, 0.02, model.nq), about["start"]["qvel"]
        start = ahead()
        while data.time < 40:
            actions = policy.run(["action"], {"obs": np.array([list(map(observe, about["observations"]))], "float32")})
            for name, action in zip(about["actuators"], actions[0][0], strict=True):
                data.actuator(part(name)).ctrl = action
            mujoco.mj_step(model, data, round(about["control_period"] / model.opt.timestep))
        speeds.append((ahead() - start) / data.time)
    return float(np.mean(speeds)), about["metrics"]["speed"]


def with_root(root_joints: str, carriers: list[str]) -> str:
    """The walk-through's robot, with other root joints."""
    (robot,) = re.findall(r"```xml\n(.*?)```", (ROOT / "docs/walk-through.md").read_text(), re.DOTALL)
    robot = re.sub(r'(<joint name="\w+" class="root".*\s*)+', root_joints, robot)
    robot = robot.replace(
        '<body name="trunk"', "".join(f"<body>{joint}{BALLAST}" for joint in carriers) + '<body name="trunk"'
    )
    return str(robot.replace("</worldbody>", "</body>" * len(carriers) + "</worldbody>"))


def main() -> None:
    for order, joints in ROOTS.items():
        with tempfile.TemporaryDirectory() as folder:
            robot, run, out = (Path(folder) / name for name in ["robot.xml", "run", "out"])
            robot.write_text(with_root(*joints))
            gaitfront("train", robot, "--out", run, "--iterations", 3000, "--set", "record.figures=false")
            gaitfront("export", run, "--out", out)
            speed, reported = speed_in_mujoco(robot, out / "policy.onnx")
            expect(reported > 1 and abs(speed / reported - 1) < 0.05, f"{order}: {speed:.3f} m/s, of {reported:.3f}")


if __name__ == "__main__":
    main()
