"""Loads other people's URDF files and meshes: masses against MuJoCo's own reading, and five seconds of standing.

Takes the folder that holds `urdf/` and `as_downloaded/`.
"""

import csv
import json
import sys
import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path

import mujoco
import numpy as np
from motors import TorqueSpeedCurves
from product import expect, gaitfront


def floating(path: Path) -> mujoco.MjModel | None:
    """MuJoCo's reading of a URDF file with a floating joint added, if it has one."""
    robot = ET.parse(path).getroot()
    children = {child.get("link") for child in robot.iterfind("joint/child")}
    (root,) = [link.get("name") for link in robot.findall("link") if link.get("name") not in children]
    joint = f'<joint name="free" type="floating"><parent link="world"/><child link="{root}"/></joint>'
    robot.extend([ET.Element("link", name="world"), ET.fromstring(joint)])
    for link in robot.findall("link"):
        # MuJoCo would weigh the shapes of a link that has no mass.
        left_out = ["visual"] if link.find("inertial") is not None else ["visual", "collision"]
        link[:] = [part for part in link if part.tag not in left_out]
    try:
        return mujoco.MjModel.from_xml_string(ET.tostring(robot, "unicode"))
    except ValueError:
        return None


def tensor(moments: list[float], quaternion: list[float]) -> np.ndarray:
    axes = np.zeros(9)
    mujoco.mju_quat2Mat(axes, np.array(quaternion))
    return np.asarray(axes.reshape(3, 3) @ np.diag(moments) @ axes.reshape(3, 3).T)


def compare_masses(path: Path, model: mujoco.MjModel) -> None:
    bodies, errors = json.loads(gaitfront("inspect", path, "--json"))["bodies"], []
    for ours in bodies:
        theirs = model.body(ours["name"])
        inertia = tensor(ours["inertia"], ours["iquat"]) - tensor(theirs.inertia, theirs.iquat)
        errors += [
            abs(ours["mass"] / theirs.mass[0] - 1),
            *abs(ours["ipos"] - theirs.ipos),
            abs(inertia).max() / theirs.inertia.max(),
        ]
    expect(len(bodies) == model.nbody - 1 and max(errors) < 1e-5, f"{path}: masses and inertias, to {max(errors):.0e}")


def stands(path: Path, folder: Path) -> None:
    """Under a policy that holds the start."""
    still = ["training.output_gain=1e-9", "task.episode_steps=125", "record.figures=false"]
    flags = [word for setting in still for word in ["--set", setting]]
    metrics = json.loads(gaitfront("train", path, "--iterations", 0, "--out", folder / "run", "--json", *flags))[
        "metrics"
    ]
    gaitfront("export", folder / "run", "--trajectory", folder / "episode.csv")
    with (folder / "episode.csv").open() as file:
        first, *_, last = np.array(list(csv.reader(file))[1:], float)
    is_level = abs(last[5:7]).max() < 0.1 and last[3] > 0.8 * first[3]
    expect(
        metrics["fall_rate"] == 0 and metrics["duration"] > 4.99 and is_level,
        f"{path}: stands at {last[3]:.3f} m, from {first[3]:.3f}",
    )
    if path.suffix == ".urdf":
        model = mujoco.MjModel.from_xml_path(str(folder / "run/robot.xml"))
        data = mujoco.MjData(model)
        mujoco.mj_resetDataKeyframe(model, data, 0)
        TorqueSpeedCurves(model).step(data, round(5 / model.opt.timestep))
        expect(abs(data.qpos[2] - last[3]) < 0.01, f"{path}: its MJCF stands in MuJoCo, at {data.qpos[2]:.3f} m")


def main() -> None:
    robots = Path(sys.argv[1])
    for path in sorted([*robots.glob("*/*/*.urdf"), *robots.glob("as_downloaded/*/scene*.xml")]):
        if path.suffix == ".urdf" and (model := floating(path)):
            compare_masses(path, model)
        with tempfile.TemporaryDirectory() as folder:
            stands(path, Path(folder))


if __name__ == "__main__":
    main()
