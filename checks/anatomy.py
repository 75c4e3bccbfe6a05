"""Checks in MuJoCo the anatomy that `joystick` assumes of each robot that it is given.

At the keyframe `home` of the run's robot.xml, the feet and nothing else touch the floor, the knees are bent, and the
weight is over the feet. A robot with four legs or more then stands still for 2 s. No robot's motors shake.
"""

import argparse
import json
import tempfile
from pathlib import Path

import mujoco
import numpy as np
from motors import TorqueSpeedCurves
from numpy.typing import NDArray
from product import ROOT, expect, gaitfront

BRIEF = ["--iterations=0", "--threads=1", "--set=task.episode_steps=1", "--set=record.figures=false"]
SECONDS = 2.0
# Shares of the standing height.
NEAR_FLOOR, SINKING, IMBALANCE = 0.02, 0.15, 0.04
# A leg is bent if its knee could lengthen it by this share: 0.2 rad at a knee between equal links.
SLACK = 0.005


def at_home(model: mujoco.MjModel) -> mujoco.MjData:
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("home").id)
    data.qvel = 0
    mujoco.mj_forward(model, data)
    return data


def on_floor(model: mujoco.MjModel, depth: float) -> tuple[set[int], NDArray[np.float64]]:
    """The links that touch the floor once the robot has been lowered by `depth`, and where."""
    data = at_home(model)
    data.qpos[2] -= depth
    mujoco.mj_forward(model, data)
    links = model.body_weldid[model.geom_bodyid[data.contact.geom]]
    touching = (links.min(1) == 0) & (data.contact.dist < 0)
    return set(links[touching].max(1).tolist()), data.contact.pos[touching].copy()


def slack(model: mujoco.MjModel, foot: int, feet: list[int], contact: NDArray[np.float64]) -> float:
    """The share by which straightening its knee would lengthen a leg, from the hip to the ankle or the contact."""

    def chain(body: int) -> list[int]:
        first = int(model.body_jntadr[body])
        return [*chain(model.body_parentid[body]), *range(first, first + model.body_jntnum[body])] if body else []

    data, others = at_home(model), {joint for other in feet if other != foot for joint in chain(other)}
    joints = [joint for joint in chain(foot) if joint not in others]

    def across(joint: int, point: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.cross(point - data.xanchor[joint], data.xaxis[joint])

    ends = [data.xanchor[joints[0]], contact]
    knee = max(joints, key=lambda joint: min(float(np.linalg.norm(across(joint, end))) for end in ends))
    ankle = data.xanchor[joints[joints.index(knee) + 1]] if knee != joints[-1] else contact
    thigh, shin = across(knee, ends[0]), across(knee, ankle)
    return float((np.linalg.norm(thigh) + np.linalg.norm(shin)) / np.linalg.norm(thigh - shin) - 1)


def check(path: Path, folder: Path) -> None:
    legged = json.loads(gaitfront("inspect", path, "--json"))["legged"]
    gaitfront("train", "joystick", "--robot", path, "--out", folder, *BRIEF)
    model = mujoco.MjModel.from_xml_path(str(folder / "robot.xml"))
    data, height = at_home(model), legged["standing_height"]
    feet = [int(model.body_weldid[model.body(name).id]) for name in legged["feet"]]
    touching, points = on_floor(model, NEAR_FLOOR * height)
    centre = data.subtree_com[model.body_rootid[feet[0]]][:2]
    directions = np.array([[np.cos(angle), np.sin(angle)] for angle in np.linspace(0, 2 * np.pi, 64)])
    outside = -((points[:, :2] - centre) @ directions.T).max(0).min() / height
    contacts = [points[np.linalg.norm(points - data.xipos[foot], axis=1).argmin()] for foot in feet]
    bend = min(slack(model, foot, feet, contact) for foot, contact in zip(feet, contacts, strict=True))
    faults = {
        "its stance is not its home": not np.allclose(legged["stance"], data.qpos, atol=1e-6),
        "it is in the floor": bool(on_floor(model, -0.002 * height)[0]),
        "other links than its feet are down": touching != set(feet),
        "a leg is straight": bend < SLACK,
        "its weight is not over its feet": outside > IMBALANCE,
    }

    curves, start, heights, fastest = TorqueSpeedCurves(model), data.qpos[2], [], 0.0
    # A biped topples unless it is balanced, so it gets only as long as it takes to begin.
    while data.time < (SECONDS if len(feet) >= 4 else 0.2):
        curves.step(data)
        heights.append(abs(data.qpos[2] - start) / height)
        fastest = max(fastest, abs(data.actuator_velocity / model.actuator_gear[:, 0]).max())
    speed = float(np.linalg.norm(data.qvel[:3]) / np.sqrt(9.81 * height))
    faults["it sinks"] = len(feet) >= 4 and max(heights) > SINKING
    faults["it does not come to rest"] = len(feet) >= 4 and speed > 0.03
    faults["its motors shake"] = fastest > 10 or data.warning.number.any()
    figures = f"{len(feet)} feet, {height:.3f} m high, sinks by at most {max(heights):.1%}"
    found = [fault for fault, is_found in faults.items() if is_found]
    expect(not found, "; ".join([f"{path}: {figures}", *found]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "robots", nargs="*", type=Path, default=[ROOT / f"assets/robots/{name}.xml" for name in ["quadruped", "biped"]]
    )
    for path in parser.parse_args().robots:
        with tempfile.TemporaryDirectory() as folder:
            check(path, Path(folder) / "run")


if __name__ == "__main__":
    main()
