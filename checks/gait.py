"""Checks a joystick policy's gait in MuJoCo, under sensor noise: how it tracks, steps and stands.

python checks/gait.py ROBOT.xml POLICY.onnx [COMMAND...]   # stand, forward, back, left, turn; by default all
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np
from joystick import has_fallen, load_robot, metadata_of, play
from product import expect

# Shares of the greatest forward, left and turn.
COMMANDS: dict[str, list[float]] = {
    "stand": [0, 0, 0],
    "forward": [1, 0, 0],
    "back": [-1, 0, 0],
    "left": [0, 1, 0],
    "turn": [0, 0, 1],
}
# In seconds: it stands, takes up the command, and is measured.
PHASES = [2.0, 2.0, 8.0]
# The most noise on the gyro, gravity, joint positions and velocities, the last action, and the command and the clock.
NOISE = [0.2, 0.05, 0.03, 1.5, 0.0, 0.0]
# The most error in m/s and in rad/s, tilt in rad, and slip in m/s.
MOST_ERROR, MOST_TILT, MOST_SLIP = 0.25, 0.12, 0.15
# Shares of the trunk's height. A foot is up above the first, and each swing is to reach the second.
UP, LEAST_LIFT = 0.005, 0.04
# Those shares by which a foot may lift and move with no command: on two feet, and on more.
MOST_IDLE_LIFT, MOST_CREEP = [UP, 0.02], [0.1, 0.5]
# A biped limps if its feet's times on the ground, or its steps' lengths, differ by this share.
MOST_LIMP = 0.1


@dataclass
class Footfalls:
    """A row for each control step. `heights` and `places` have a column for each foot."""

    figures: np.ndarray
    slips: np.ndarray
    heights: np.ndarray
    places: np.ndarray
    standing_height: float

    def is_up(self) -> np.ndarray:
        return self.heights > UP * self.standing_height

    def touchdowns(self) -> np.ndarray:
        """The step and the foot of each, in order."""
        return np.argwhere(self.is_up()[:-1] & ~self.is_up()[1:]) + [1, 0]

    def lifts(self) -> np.ndarray:
        """For each foot, the median of its swings' greatest heights."""
        landings = self.touchdowns()
        swings = [np.split(one, landings[landings[:, 1] == foot, 0])[1:-1] for foot, one in enumerate(self.heights.T)]
        return np.array([np.median([swing.max() for swing in own] or [0.0]) for own in swings])

    def alternation(self) -> float:
        """The share of a biped's touchdowns that follow one of the other foot."""
        return float(np.mean(np.diff(self.touchdowns()[:, 1]) != 0))

    def limp(self) -> float:
        """The greater difference between a biped's feet, over their mean: in time on the ground, or in step length."""
        steps, feet = self.touchdowns().T
        strides = np.diff(self.places[steps, feet], axis=0)
        ahead = strides[:-1] + strides[1:]
        lengths = (strides[1:] * ahead).sum(1) / np.linalg.norm(ahead, axis=1)
        whole = slice(steps[0], steps[feet == feet[0]][-1])
        pairs = [(~self.is_up()[whole]).mean(0), np.array([lengths[feet[2:] == foot].mean() for foot in range(2)])]
        return max(float(np.ptp(pair) / pair.mean()) for pair in pairs)


def floor_contacts(model: mujoco.MjModel, data: mujoco.MjData) -> list[int]:
    return [index for index, contact in enumerate(data.contact) if model.geom_bodyid[contact.geom].min() == 0]


def contact_slip(model: mujoco.MjModel, data: mujoco.MjData) -> float:
    """The level speed of the points that touch the floor, weighted by the load on each."""
    jacobian, wrench, sliding, load = np.zeros((3, model.nv)), np.zeros(6), 0.0, 1e-9
    for index in floor_contacts(model, data):
        contact = data.contact[index]
        mujoco.mj_jac(model, data, jacobian, None, contact.pos, model.geom_bodyid[contact.geom].max())
        mujoco.mj_contactForce(model, data, index, wrench)
        sliding, load = sliding + wrench[0] * np.hypot(*(jacobian @ data.qvel)[:2]), load + wrench[0]
    return sliding / load


def record(model: mujoco.MjModel, file: Path, shares: list[float]) -> Footfalls | None:
    """There is none if it falls. A foot is a body's geoms that touch the floor while the robot first stands."""
    metadata = metadata_of(file)
    standing, settled, steps = (round(seconds / float(metadata["control_period"])) for seconds in np.cumsum(PHASES))
    greatest = [command["range"][1] for command in json.loads(metadata["commands"])]
    commands = np.outer(np.arange(steps) >= standing, np.multiply(shares, greatest))
    most = np.repeat(NOISE, [3, 3, *3 * [len(json.loads(metadata["actuators"]))], 5])
    noises = np.random.default_rng(0).uniform(-most, most, (steps, len(most)))
    floor = int(np.flatnonzero(model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE)[0])
    feet: dict[int, set[int]] = {}
    rows = []
    for step, (data, figures) in enumerate(play(model, file, commands, noises)):
        if has_fallen(figures):
            return None
        if step < standing:
            height = float(data.qpos[2])
            for geom in (data.contact[index].geom.max() for index in floor_contacts(model, data)):
                feet.setdefault(model.body_weldid[model.geom_bodyid[geom]], set()).add(geom)
        if step >= settled:
            gaps = [
                min(mujoco.mj_geomDistance(model, data, floor, geom, 1, None) for geom in on) for on in feet.values()
            ]
            rows.append((figures, contact_slip(model, data), gaps, data.xpos[list(feet), :2]))
    all_figures, slips, heights, places = map(np.array, zip(*rows, strict=True))
    return Footfalls(all_figures, slips, heights, places, height)


def judge(gait: Footfalls, name: str) -> tuple[bool, str]:
    """Whether the gait is sound, and its figures."""
    (velocity_error, yaw_error, _, _, tilt, _), slip = gait.figures.mean(0), gait.slips.mean()
    is_sound = max(velocity_error, yaw_error) < MOST_ERROR and tilt < MOST_TILT and slip < MOST_SLIP
    said = f"errors {velocity_error:.2f} m/s and {yaw_error:.2f} rad/s, tilt {tilt:.3f} rad, slip {slip:.3f} m/s"
    if name == "stand":
        down, moved = 1 - gait.is_up().any(1).mean(), np.linalg.norm(gait.places[-1] - gait.places[0], axis=1).max()
        kind = int(gait.heights.shape[1] > 2)
        is_sound &= gait.heights.max() <= MOST_IDLE_LIFT[kind] * gait.standing_height
        is_sound &= moved < MOST_CREEP[kind] * gait.standing_height
        return is_sound, f"{said}, all feet down for {down:.0%} of the time, and they move {100 * moved:.1f} cm"
    lifts = gait.lifts()
    is_sound &= lifts.min() > LEAST_LIFT * gait.standing_height
    said += f", {len(lifts)} feet lift {100 * lifts.min():.1f} to {100 * lifts.max():.1f} cm"
    if len(lifts) == 2 and lifts.min() > 0:
        is_sound &= gait.alternation() == 1
        said += f", {gait.alternation():.0%} of steps alternate"
        if name in ["forward", "back"]:
            is_sound &= gait.limp() < MOST_LIMP
            said += f", limp {gait.limp():.1%}"
    return is_sound, said


def main() -> None:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(COMMANDS):
        sys.exit(__doc__)
    model = load_robot(Path(sys.argv[1]))
    gaits = {name: record(model, Path(sys.argv[2]), COMMANDS[name]) for name in sys.argv[3:] or COMMANDS}
    verdicts = {name: judge(gait, name) if gait else (False, "it fell") for name, gait in gaits.items()}
    for name, (is_sound, figures) in sorted(verdicts.items(), key=lambda verdict: not verdict[1][0]):
        expect(is_sound, f"{name:8}{figures}")


if __name__ == "__main__":
    main()
