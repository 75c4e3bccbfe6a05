"""Compares the terms of formulas, along an exported episode, with what MuJoCo finds at the same states.

python checks/formulas.py [ROBOT...]   # robots of our own, or files with a free root, for the terms that any robot has
"""

import csv
import json
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np
from product import ROOT, expect, gaitfront
from reference import Reference

STEPS = 3
# Turned about z, so that the robot moves along the file's y.
ROBOT = """<mujoco><option timestep="0.004" integrator="{integrator}"/><default><joint axis="0 1 0"/></default>
<worldbody><geom type="plane" size="0 0 1"/><geom size="0.3" pos="0 0.1 -0.27"/>
<body name="trunk" pos="0 0 0.4" euler="0 0 90"><joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>
  <joint/><geom name="trunk" size="0.08"/>
  <body><joint name="hip" damping="0.2" pos="0.01 0 0.02"/>
    <geom type="capsule" fromto="0 0 0 0.05 0 -0.15" size="0.03"/>
    <body name="shin" pos="0.05 0 -0.15" euler="0 10 0"><joint name="knee" damping="0.2" actuatorfrcrange="-1 2"/>
      <site name="toe" pos="0.1 0.02 -0.15"/>
      <geom name="foot" type="capsule" fromto="-0.1 0 -0.17 0.1 0 -0.16" size="0.03"/>
</body></body></body></worldbody>
<actuator><position name="hip" joint="hip" kp="9" kv="0.3" gear="2" forcerange="-2 2"/>
  <motor joint="knee" gear="3"/></actuator>
</mujoco>"""
NO_LOAD_SPEEDS = """<custom>
  <numeric name="no_load_speed:hip" data="3"/><numeric name="no_load_speed:knee" data="5"/></custom>"""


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
    "force(1)": lambda _, data: data.joint("knee").qfrc_actuator[0],
    "site_x(toe)": lambda _, data: data.site("toe").xpos[0],
    "site_y(toe)": lambda _, data: data.site("toe").xpos[1],
    "exp(site_z(toe))": lambda _, data: np.exp(data.site("toe").xpos[2]),
    "sqrt(body_z(shin))": lambda _, data: np.sqrt(data.body("shin").xpos[2]),
    "site_vy(toe)": lambda model, data: velocity(model, data, SITE, model.site("toe").id)[1],
    "body_vz(shin)": lambda model, data: velocity(model, data, BODY, model.body("shin").id)[2],
}


def above_ground(model: mujoco.MjModel, data: mujoco.MjData, point: np.ndarray) -> float:
    """By a ray that is cast down on the world's geoms, from a metre above as the point may have sunk."""
    model.geom_group[:] = model.body_weldid[model.geom_bodyid] > 0
    world = np.array([1, 0, 0, 0, 0, 0], np.uint8)
    down = np.array([0.0, 0, -1])
    return float(mujoco.mj_ray(model, data, point - down, down, world, 1, -1, np.zeros(1, np.int32))) - 1


OF_THE_TRUNK: Terms = {
    "height": lambda model, data: above_ground(model, data, data.xpos[1]),
    "vy": lambda model, data: velocity(model, data, BODY, 1)[1],
    "local_vx": lambda model, data: data.xmat[1, ::3] @ velocity(model, data, BODY, 1),
    "local_spin_z": lambda _, data: data.qvel[5],
    "local_gravity_y": lambda _, data: -data.xmat[1, 7],
    "tilt": lambda _, data: np.arccos(data.xmat[1, 8]),
}


def soles(model: mujoco.MjModel, data: mujoco.MjData) -> np.ndarray:
    """How much further each of the quadruped's feet is above the ground than the lowest, in order of height."""
    feet = np.flatnonzero((model.geom_conaffinity > 0) & (model.geom_bodyid > 0))
    heights = np.sort([above_ground(model, data, data.geom_xpos[foot]) for foot in feet])
    return np.asarray(heights - heights[0])


OF_FOUR_FEET: Terms = {
    "foot_clearance": lambda model, data: soles(model, data)[3],
    "foot_lift": lambda model, data: soles(model, data)[2],
}


def episode(folder: Path, robot: Path, terms: list[str], settings: str) -> np.ndarray:
    objectives = [f"maximise term{index} = {term}" for index, term in enumerate(terms)]
    task = f"robot = '{robot}'\nepisode_steps = 250\nhealthy = []\nobjectives = {json.dumps(objectives)}\n{settings}"
    (folder / "task.toml").write_text(f"record.figures = false\ntraining.output_gain = 1.0\n[task]\n{task}")
    gaitfront("train", folder / "task.toml", "--iterations", 0, "--out", folder / "run")
    gaitfront("export", folder / "run", "--trajectory", folder / "episode.csv")
    with (folder / "episode.csv").open() as file:
        names, *rows = csv.reader(file)
    return np.array(rows, float)[:, [not name.startswith("target(") for name in names]]


def power(model: mujoco.MjModel, data: mujoco.MjData) -> float:
    """Each joint has one motor at most, and `qfrc_actuator` is within the joint's own limit."""
    rates = data.actuator_velocity / model.actuator_gear[:, 0]
    return float(np.abs(data.qfrc_actuator[model.jnt_dofadr[model.actuator_trnid[:, 0]]] * rates).sum())


def in_mujoco(reference: Reference, row: np.ndarray, during_it: Terms, after_it: Terms) -> list[float]:
    """The terms of a control step, with `power` last."""
    model, data = reference.model, reference.data
    mujoco.mj_resetData(model, data)
    data.qpos, data.qvel, data.ctrl = reference.split(row).values()
    powers = []
    for _ in range(STEPS):
        with reference.curves.at(data.qvel):
            mujoco.mj_forward(model, data)
        during = [term(model, data) for term in during_it.values()]
        reference.curves.step(data)
        powers.append(power(model, data))
    with reference.curves.at(data.qvel):
        mujoco.mj_forward(model, data)
    return [*during, *(term(model, data) for term in after_it.values()), float(np.mean(powers))]


def errors(robot: Path, during_it: Terms, after_it: Terms, settings: str = "") -> dict[str, np.ndarray]:
    """Each term's errors along an episode, over its mean size. MuJoCo is given the run's own file."""
    terms = [*during_it, *after_it, "power"]
    with tempfile.TemporaryDirectory() as name:
        played = episode(Path(name), robot.resolve(), terms, f"frame_skip = {STEPS}\n{settings}")
        reference = Reference(Path(name) / "run/robot.xml")
    _, rows, ours = np.split(played[:, : -reference.model.nu], [1, -len(terms)], axis=1)
    wanted = np.array([in_mujoco(reference, row, during_it, after_it) for row in rows])
    return dict(zip(terms, ((ours - wanted) / np.abs(wanted).mean(axis=0).clip(1e-9)).T, strict=True))


def of_download(robot: Path) -> None:
    """Contacts that are not plain differ a little from MuJoCo's, so means are compared."""
    force: Terms = {
        "force(FIRST)": lambda model, data: data.qfrc_actuator[model.jnt_dofadr[model.actuator_trnid[0, 0]]]
    }
    first = json.loads(gaitfront("inspect", robot, "--json"))["actuators"][0]["name"]
    terms = OF_THE_TRUNK | {name.replace("FIRST", first): term for name, term in force.items()}
    for term, error in errors(robot, {}, terms, "trunk = 'free-joint'\nservo_gains = 'auto'").items():
        expect(np.abs(error).mean() < 0.02, f"{robot}, {term}: {np.abs(error).mean():.1e}")


def of_our_own() -> None:
    planar = ROBOT.format(integrator="Euler")
    free = re.sub(r'<joint type="slide".*?<joint/>', "<freejoint/>", planar, flags=re.DOTALL)
    free = free.replace(
        '<geom type="capsule" fromto="0 0 0 ', '<joint type="ball" damping="0.1"/><geom type="capsule" fromto="0 0 0 '
    )
    sloped = (
        (ROOT / "assets/robots/quadruped.xml").read_text().replace('size="0 0 1"', 'size="0 0 1" euler="0.03 0.05 0"')
    )
    robots = {
        "Euler": (planar, DURING_THE_STEP, AFTER_IT),
        "Torque-speed curves": (planar.replace("</mujoco>", NO_LOAD_SPEEDS + "</mujoco>"), DURING_THE_STEP, AFTER_IT),
        "RK4": (ROBOT.format(integrator="RK4"), DURING_THE_STEP, AFTER_IT),
        "3D": (free, DURING_THE_STEP, AFTER_IT),
        "A trunk in 3D": (free, {}, OF_THE_TRUNK),
        "Quadruped": ((ROOT / "assets/robots/quadruped.xml").read_text(), {}, OF_FOUR_FEET),
        "On a slope": (sloped, {}, OF_FOUR_FEET | OF_THE_TRUNK),
    }
    for name, (robot, during_it, after_it) in robots.items():
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "robot.xml").write_text(robot)
            for term, error in errors(Path(folder) / "robot.xml", during_it, after_it).items():
                # The last stage of RK4 is near the step's end, and not at it.
                is_exact = (name, term) != ("RK4", "power")
                worst, most = (np.abs(error).max(), 1e-4) if is_exact else (abs(error.mean()), 0.02)
                expect(worst < most, f"{name}, {term}: {worst:.1e}")


def main() -> None:
    for robot in sys.argv[1:]:
        of_download(Path(robot))
    if len(sys.argv) == 1:
        of_our_own()


if __name__ == "__main__":
    main()
