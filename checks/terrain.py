"""Throws a robot about on each kind of terrain, and repeats each control step in MuJoCo on the exported scene.

python checks/terrain.py [ROBOT…]

Each step begins at gaitfront's state. Its error is the greatest in any velocity that a push does not change, as a share
of what the ground did to those velocities in that step.
"""

import csv
import sys
import tempfile
from pathlib import Path

import mujoco
import numpy as np
from joystick import RANDOMISATION, load_robot
from motors import TorqueSpeedCurves
from product import expect, gaitfront

SCENARIOS, STEPS = 3, 400
THROWN = [
    *(f"task.{name}=0" for name in RANDOMISATION if name != "push_speed"),
    *["task.push_speed=[1,2]", "task.push_period=0.4", "task.healthy=[]", "task.terrain_levels=7"],
    f"task.episode_steps={STEPS}",
]
UNTRAINED = ["record.figures=false", "training.output_gain=0.5", "task.episode_steps=5"]
# The median and the ninth decile that our quadruped's errors may have. Another robot's are only printed.
# Each prism of MuJoCo's height field pushes by itself, where ours has one contact with the nearest triangle.
ALLOWED = {"stairs": (1e-6, 1e-3), "blocks": (1e-6, 0.05), "slopes": (1e-4, 0.01), "rough": (0.01, 0.2)}


def flags(settings: list[str]) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def step(model: mujoco.MjModel, data: mujoco.MjData, row: np.ndarray, steps: int) -> tuple[np.ndarray, bool]:
    """The velocities after a row's control step, and whether a riser or an edge pushed in it."""
    mujoco.mj_resetData(model, data)
    data.qpos, data.qvel, data.ctrl = np.split(row, [model.nq, model.nq + model.nv])
    curves, is_sideways = TorqueSpeedCurves(model), False
    for _ in range(steps):
        curves.step(data)
        on_ground = (model.body_weldid[model.geom_bodyid[data.contact.geom]] == 0).any(axis=1)
        is_sideways |= bool((np.abs(data.contact.frame[on_ground, 2]) < 0.99).any())
    return data.qvel[2:].copy(), is_sideways


def errors(run: Path, terrain: str, scenario: int) -> list[tuple[float, bool]]:
    scene, table = run / f"{terrain}-{scenario}", run / "trajectory.csv"
    chosen = ["--terrain", terrain, "--scenario", str(scenario), "--force", *flags(THROWN)]
    gaitfront("export", run, "--scene", "--out", scene, "--trajectory", table, *chosen)
    model, in_air = (load_robot(scene / "scene.xml") for _ in range(2))
    in_air.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    with table.open() as lines:
        names, *cells = csv.reader(lines)
    rows = np.array(cells, float)
    steps = round(rows[1, 0] / model.opt.timestep)
    targets = [names.index(f"target({model.joint(joint).name})") for joint in model.actuator_trnid[:, 0]]
    rows = rows[:, [*range(1, 1 + model.nq + model.nv), *targets]]
    # The scene ends somewhere.
    rows = rows[: np.argmax(np.r_[np.abs(rows[:, :2]).max(axis=1) > 5, True])]
    found, data, in_air_data = [], mujoco.MjData(model), mujoco.MjData(in_air)
    for row, after in zip(rows, rows[1:, model.nq + 2 : model.nq + model.nv], strict=False):
        theirs, is_sideways = step(model, data, row, steps)
        effect = np.abs(theirs - step(in_air, in_air_data, row, steps)[0]).max()
        if effect > 0.1:
            found.append((np.abs(theirs - after).max() / effect, is_sideways))
    return found


def main() -> None:
    for robot in sys.argv[1:] or ["quadruped"]:
        with tempfile.TemporaryDirectory() as folder:
            run = Path(folder) / "run"
            gaitfront("train", "joystick", "--robot", robot, "--iterations", 0, "--out", run, *flags(UNTRAINED))
            for terrain, allowed in ALLOWED.items():
                found = [one for scenario in range(SCENARIOS) for one in errors(run, terrain, scenario)]
                sideways = [error for error, is_sideways in found if is_sideways]
                quantiles = np.quantile(sideways, [0.5, 0.9])
                expect(
                    len(sideways) > 50 and (robot != "quadruped" or bool((quantiles <= allowed).all())),
                    f"{robot} on {terrain}: of {len(sideways)} steps on an edge, a riser or a slope, "
                    f"half are within {quantiles[0]:.2g} and nine tenths within {quantiles[1]:.2g}",
                )


if __name__ == "__main__":
    main()
