"""Compares the terms of formulas, along an exported episode, with what MuJoCo finds at the same states."""

import csv
import json
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np
from product import ROOT, expect, gaitfront
from reference import Reference

# Turned about z, so that the robot moves along the file's y.
ROBOT = """<mujoco><option timestep="0.004" integrator="{integrator}"/><default><joint axis="0 1 0"/></default>
<worldbody><geom type="plane" size="1 1 1"/><geom size="0.3" pos="0 0.1 -0.27"/>
<body name="trunk" pos="0 0 0.4" euler="0 0 90"><joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>
  <joint/><geom name="trunk" size="0.08"/>
  <body><joint name="hip" damping="0.2" pos="0.01 0 0.02"/>
    <geom type="capsule" fromto="0 0 0 0.05 0 -0.15" size="0.03"/>
    <body name="shin" pos="0.05 0 -0.15" euler="0 10 0"><joint name="knee" damping="0.2"/>
      <site name="toe" pos="0.1 0.02 -0.15"/>
      <geom name="foot" type="capsule" fromto="-0.1 0 -0.17 0.1 0 -0.16" size="0.03"/>
</body></body></body></worldbody>
<actuator><position name="hip" joint="hip" kp="9" kv="0.3" gear="2" forcerange="-2 2"/>
  <motor joint="knee" gear="3"/></actuator>
</mujoco>"""


def pressure(model: mujoco.MjModel, data: mujoco.MjData, geom: str) -> float:
    total, wrench = 0.0, np.zeros(6)
    for index, contact in enumerate(data.contact):
        mujoco.mj_contactForce(model, data, index, wrench)
        total += wrench[0] if model.geom(geom).id in contact.geom else 0
    return total


def velocity(model: mujoco.MjModel, data: mujoco.MjData, kind: mujoco.mjtObj, index: int) -> np.ndarray:
    twist = np.zeros(6)
    mujoco.mj_objectVelocity(model, data, kind, index, twist, 0)
    return twist[3:]


Terms = dict[str, Callable[[mujoco.MjModel, mujoco.MjData], float]]
SITE, BODY = mujoco.mjtObj.mjOBJ_SITE, mujoco.mjtObj.mjOBJ_XBODY
DURING_THE_STEP: Terms = {
    "contact_force(foot)": lambda model, data: pressure(model, data, "foot"),
    "contact_force(trunk)": lambda model, data: pressure(model, data, "trunk"),
    "touch(foot)": lambda model, data: pressure(model, data, "foot") > 0,
}
AFTER_IT: Terms = {
    "force(hip)": lambda _, data: 2 * data.actuator("hip").force[0],
    "site_x(toe)": lambda _, data: data.site("toe").xpos[0],
    "site_y(toe)": lambda _, data: data.site("toe").xpos[1],
    "exp(site_z(toe))": lambda _, data: np.exp(data.site("toe").xpos[2]),
    "sqrt(body_z(shin))": lambda _, data: np.sqrt(data.body("shin").xpos[2]),
    "site_vy(toe)": lambda model, data: velocity(model, data, SITE, model.site("toe").id)[1],
    "body_vz(shin)": lambda model, data: velocity(model, data, BODY, model.body("shin").id)[2],
}


OF_THE_TRUNK: Terms = {
    "height": lambda _, data: data.body("trunk").xpos[2],
    "vy": lambda model, data: velocity(model, data, BODY, 1)[1],
    "local_vx": lambda model, data: data.xmat[1, ::3] @ velocity(model, data, BODY, 1),
    "local_spin_z": lambda _, data: data.qvel[5],
    "local_gravity_y": lambda _, data: -data.xmat[1, 7],
    "tilt": lambda _, data: np.arccos(data.xmat[1, 8]),
}


def soles(model: mujoco.MjModel, data: mujoco.MjData) -> np.ndarray:
    """How far each of the quadruped's feet is above the lowest, in order of height."""
    heights = np.sort((data.geom_xpos[:, 2] - model.geom_size[:, 0])[model.geom_conaffinity > 0])
    return np.asarray(heights - heights[0])


OF_FOUR_FEET: Terms = {
    "foot_clearance": lambda model, data: soles(model, data)[3],
    "foot_lift": lambda model, data: soles(model, data)[2],
}


def episode(folder: Path, robot: str, terms: Terms) -> np.ndarray:
    (folder / "robot.xml").write_text(robot)
    objectives = [f"maximise term{index} = {term}" for index, term in enumerate(terms)]
    task = (
        f"robot = 'robot.xml'\nframe_skip = 2\nepisode_steps = 250\nhealthy = []\nobjectives = {json.dumps(objectives)}"
    )
    (folder / "task.toml").write_text(f"record.figures = false\ntraining.output_gain = 1.0\n[task]\n{task}")
    gaitfront("train", folder / "task.toml", "--iterations", 0, "--out", folder / "run")
    gaitfront("export", folder / "run", "--trajectory", folder / "episode.csv")
    with (folder / "episode.csv").open() as file:
        return np.array(list(csv.reader(file))[1:], float)


def in_mujoco(reference: Reference, row: np.ndarray, during_it: Terms, after_it: Terms) -> list[float]:
    model, data = reference.model, reference.data
    reference.step(row)
    mujoco.mj_forward(model, data)
    during = [term(model, data) for term in during_it.values()]
    mujoco.mj_step(model, data)
    mujoco.mj_forward(model, data)
    return during + [term(model, data) for term in after_it.values()]


def main() -> None:
    planar = ROBOT.format(integrator="Euler")
    free = re.sub(r'<joint type="slide".*?<joint/>', "<freejoint/>", planar, flags=re.DOTALL)
    free = free.replace(
        '<geom type="capsule" fromto="0 0 0 ', '<joint type="ball" damping="0.1"/><geom type="capsule" fromto="0 0 0 '
    )
    robots = {
        "Euler": (planar, DURING_THE_STEP, AFTER_IT),
        "RK4": (ROBOT.format(integrator="RK4"), DURING_THE_STEP, AFTER_IT),
        "3D": (free, DURING_THE_STEP, AFTER_IT | OF_THE_TRUNK),
        "Quadruped": ((ROOT / "assets/robots/quadruped.xml").read_text(), {}, OF_FOUR_FEET),
    }
    for name, (robot, during_it, after_it) in robots.items():
        reference, terms = Reference(robot), during_it | after_it
        with tempfile.TemporaryDirectory() as folder:
            _, rows, ours = np.split(episode(Path(folder), robot, terms), [1, -len(terms)], axis=1)
        wanted = np.array([in_mujoco(reference, row, during_it, after_it) for row in rows])
        errors = np.abs(ours - wanted).max(axis=0) / np.abs(wanted).max(axis=0)
        for term, error in zip(terms, errors, strict=True):
            expect(error < 1e-6, f"{name}, {term}: {error:.1e}")


if __name__ == "__main__":
    main()
