"""Trains every robot in some folders for no iterations, moves the run, and loads its robot.xml in MuJoCo.

MuJoCo's masses have to be those that gaitfront read from the original, and its steps those of `gaitfront simulate`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mujoco
import numpy as np
from downloads import tensor
from product import BINARY, ROOT, expect, gaitfront
from reference import Reference

BRIEF = ["--iterations=0", "--threads=1", "--set=task.episode_steps=1", "--set=record.figures=false"]
STATES = 20
# MuJoCo keeps a mesh's vertices in f32, and solves an elliptic cone only to about 1e-7.
TOLERANCE = 2e-5
# The contacts that are MuJoCo's own, exactly.
PLAIN = [
    *({"plane", shape} for shape in ["sphere", "capsule", "box", "cylinder", "ellipsoid"]),
    *({"sphere", shape} for shape in ["sphere", "capsule", "box", "cylinder"]),
    {"capsule"},
]


def mass_error(path: Path, model: mujoco.MjModel) -> float:
    """Between what gaitfront reads from `path` and `model`'s moving bodies."""
    bodies, errors = json.loads(gaitfront("inspect", path, "--json"))["bodies"], []
    for ours, theirs in zip(bodies, map(model.body, np.flatnonzero(model.body_dofnum[model.body_weldid])), strict=True):
        inertia = tensor(ours["inertia"], ours["iquat"]) - tensor(theirs.inertia, theirs.iquat)
        errors += [
            abs(ours["mass"] - theirs.mass[0]) / (ours["mass"] + 1e-3),
            abs(ours["ipos"] - theirs.ipos).max() * (ours["mass"] > 0),
            abs(inertia).max() / (theirs.inertia.max() + 1e-9),
        ]
    return float(max(errors))


def shape_error(path: Path, model: mujoco.MjModel) -> float:
    """Between the terrain and the meshes that collide in `model` and in MuJoCo's own reading of `path`, if it has one.

    A hull of 96 vertices may fall short of its mesh by a few percent of its size.
    """
    try:
        original = mujoco.MjModel.from_xml_path(str(path)) if path.suffix == ".xml" else None
    except ValueError:
        return 0.0
    if original is None:
        return 0.0
    errors = [0.0]
    for geom in np.flatnonzero(original.geom_contype | original.geom_conaffinity):
        if original.geom_type[geom] == mujoco.mjtGeom.mjGEOM_HFIELD:
            ours, theirs = (each.hfield(each.geom_dataid[geom]).data for each in (model, original))
            errors.append(abs(ours - theirs).max())
        if original.geom_type[geom] == mujoco.mjtGeom.mjGEOM_MESH:
            ours, theirs = (extent(each, int(geom)) for each in (model, original))
            errors.append(abs(ours - theirs).max() / np.ptp(theirs, axis=0).max() - 0.03)
    return float(max(errors))


def extent(model: mujoco.MjModel, geom: int) -> np.ndarray:
    """The least and the greatest coordinates of a mesh, in its body."""
    mesh, axes = model.geom_dataid[geom], np.zeros(9)
    mujoco.mju_quat2Mat(axes, model.geom_quat[geom])
    vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    placed = vertices @ axes.reshape(3, 3).T + model.geom_pos[geom]
    return np.array([placed.min(0), placed.max(0)])


def plain_states(reference: Reference) -> np.ndarray:
    """States near the first keyframe with no contacts but plain ones. A free robot that has others is lifted."""
    model, data, rng, rows = reference.model, reference.data, np.random.default_rng(0), []
    for attempt in range(10 * STATES):
        qpos = (model.key_qpos[0] if model.nkey else model.qpos0).copy()
        mujoco.mj_integratePos(model, qpos, rng.uniform(-0.05, 0.05, model.nv), 1)
        qpos[model.jnt_qposadr[model.jnt_type == mujoco.mjtJoint.mjJNT_FREE] + 2] += 5 * (attempt >= STATES)
        row = np.r_[qpos, rng.uniform(-1, 1, model.nv + model.nu)]
        reference.step(row)
        kinds = (
            {mujoco.mjtGeom(kind).name[7:].lower() for kind in pair} for pair in model.geom_type[data.contact.geom]
        )
        rows += [row] * all(kind in PLAIN for kind in kinds)
        if len(rows) == STATES:
            break
    return np.array(rows)


def step_error(path: Path, reference: Reference) -> float:
    rows = plain_states(reference)
    lines = "".join(json.dumps(reference.split(row)) + "\n" for row in rows)
    answers = map(json.loads, gaitfront("simulate", path, stdin=lines).splitlines())
    pairs = [(np.r_[got["qpos"], got["qvel"]], reference.step(row)) for got, row in zip(answers, rows, strict=True)]
    return float(max((abs(got - wanted).max() / (1 + abs(wanted).max()) for got, wanted in pairs), default=np.inf))


def check(path: Path, task: str | None, folder: Path) -> bool | None:
    """Whether its run passes, or None if it is refused as input."""
    robot = [task, "--robot", str(path)] if task else [str(path)]
    done = subprocess.run([BINARY, "train", *robot, *BRIEF, "--out", folder / "run"], capture_output=True, text=True)
    if done.returncode == 2:
        return None
    if done.returncode != 0:
        sys.exit(f"FAIL {path}: {done.stderr}")
    stored = (folder / "run").rename(folder / "moved") / "robot.xml"
    try:
        reference = Reference(stored)
    except ValueError as error:
        print(f"FAIL {path}: {error}")
        return False
    errors = {
        "masses": mass_error(path, reference.model),
        "shapes": shape_error(path, reference.model),
        "steps": step_error(stored, reference),
    }
    is_good = max(errors.values()) < TOLERANCE
    if not is_good:
        print(f"FAIL {path}: " + ", ".join(f"{name} {error:.1e}" for name, error in errors.items()))
    return is_good


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=[ROOT / "tests/data/3d", ROOT / "model/tests/data"])
    parser.add_argument("--task", help="a built-in environment to train them in, such as joystick")
    arguments, results = parser.parse_args(), []
    files = (path for folder in arguments.folders for path in folder.rglob("*") if path.suffix in [".xml", ".urdf"])
    for path in sorted(files):
        with tempfile.TemporaryDirectory() as folder:
            results.append(check(path, arguments.task, Path(folder)))
    good, bad, refused = (results.count(result) for result in [True, False, None])
    expect(good > 0 and bad == 0, f"{good} of {good + bad} runs are the same in MuJoCo; {refused} files do not train")


if __name__ == "__main__":
    main()
