"""Checks a joystick policy's gait in MuJoCo, under sensor noise: how it tracks, and how its feet slip and lift.

python checks/gait.py ROBOT.xml POLICY.onnx [COMMAND...]   # stand, forward, back, left, turn; by default all
"""

import sys
from pathlib import Path

import mujoco
import numpy as np
from joystick import has_fallen, load_robot, metadata_of, play
from product import expect

COMMANDS: dict[str, list[float]] = {
    "stand": [0, 0, 0],
    "forward": [1, 0, 0],
    "back": [-1, 0, 0],
    "left": [0, 0.5, 0],
    "turn": [0, 0, 0.8],
}
# In seconds: it stands, takes up the command, and is measured.
PHASES = [2.0, 2.0, 4.0]
# The most noise on the gyro, gravity, joint positions and velocities, the last action, and the command and the clock.
NOISE = [0.2, 0.05, 0.03, 1.5, 0.0, 0.0]
# The most error in m/s and in rad/s, tilt in rad, and slip in m/s.
MOST_ERROR, MOST_TILT, MOST_SLIP = 0.25, 0.12, 0.25
# Shares of the trunk's height. Under a command each foot lifts by the first, and with none the robot moves by under the
# second, and no foot lifts by the third.
LEAST_LIFT, MOST_CREEP, MOST_IDLE_LIFT = 0.04, 0.5, 0.02


def on_floor(model: mujoco.MjModel, data: mujoco.MjData) -> set[int]:
    """The robot's geoms that touch the floor."""
    pairs = [contact.geom for contact in data.contact if model.geom_bodyid[contact.geom].min() == 0]
    return {int(geom) for pair in pairs for geom in pair if model.geom_bodyid[geom] > 0}


def feet_among(model: mujoco.MjModel, data: mujoco.MjData, geoms: set[int]) -> list[int]:
    """The lowest of `geoms` on each body."""
    highest_first = sorted(geoms, key=lambda geom: -data.geom_xpos[geom, 2])
    return sorted({model.geom_bodyid[geom]: geom for geom in highest_first}.values())


def measure(model: mujoco.MjModel, file: Path, command: list[float]) -> tuple[bool, str]:
    """Whether the gait is sound, and its figures."""
    period = float(metadata_of(file)["control_period"])
    standing, settled, steps = (round(seconds / period) for seconds in np.cumsum(PHASES))
    commands = np.outer(np.arange(steps) >= standing, command)
    most = np.repeat(NOISE, [3, 3, model.nq - 7, model.nv - 6, model.nu, 5])
    noises = np.random.default_rng(0).uniform(-most, most, (steps, len(most)))
    touched: set[int] = set()
    rows, heights, places = [], [], []
    for step, (data, row) in enumerate(play(model, file, commands, noises)):
        if has_fallen(row):
            return False, "fell"
        if step < standing:
            touched |= on_floor(model, data)
        if step == standing:
            feet = feet_among(model, data, touched)
            height = data.qpos[2] - data.geom_xpos[feet, 2].min()
        if step >= settled:
            rows.append(row)
            heights.append(data.geom_xpos[feet, 2])
            places.append(data.qpos[:2].copy())
    velocity_error, yaw_error, _, _, tilt, slip = np.mean(rows, 0)
    lifts = 100 * (np.percentile(heights, 98, 0) - np.percentile(heights, 20, 0))
    moved = np.hypot(*places[-1] - places[0])
    if any(command):
        steps_well = lifts.min() > 100 * LEAST_LIFT * height
    else:
        steps_well = lifts.max() < 100 * MOST_IDLE_LIFT * height and moved < MOST_CREEP * height
    return steps_well and max(velocity_error, yaw_error) < MOST_ERROR and tilt < MOST_TILT and slip < MOST_SLIP, (
        f"errors {velocity_error:.2f} m/s and {yaw_error:.2f} rad/s, tilt {tilt:.3f} rad, slip {slip:.2f} m/s, "
        f"{len(feet)} feet lift {lifts.min():.1f} to {lifts.max():.1f} cm, moved {moved:.2f} m"
    )


def main() -> None:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(COMMANDS):
        sys.exit(__doc__)
    model = load_robot(Path(sys.argv[1]))
    for name in sys.argv[3:] or COMMANDS:
        is_sound, figures = measure(model, Path(sys.argv[2]), COMMANDS[name])
        expect(is_sound, f"{name:8}{figures}")


if __name__ == "__main__":
    main()
