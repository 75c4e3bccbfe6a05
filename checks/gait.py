"""Measures a joystick policy's gait in MuJoCo, under sensor noise: how its feet slip and lift at a few commands.

python checks/gait.py ROBOT.xml POLICY.onnx
"""

import sys
from pathlib import Path

import mujoco
import numpy as np
from joystick import has_fallen, load_robot, metadata_of, play

COMMANDS: dict[str, list[float]] = {
    "stand": [0, 0, 0],
    "forward": [1, 0, 0],
    "back": [-1, 0, 0],
    "left": [0, 0.5, 0],
    "turn": [0, 0, 0.8],
}
# In seconds: it stands, takes up the command, and is measured.
PHASES = [2.0, 2.0, 4.0]
# The most noise on velocity, spin, gravity, joint positions, joint velocities, the last action and the command.
NOISE = [0.1, 0.2, 0.05, 0.03, 1.5, 0.0, 0.0]


def feet_of(model: mujoco.MjModel, data: mujoco.MjData) -> list[int]:
    """The lowest geom of each body that touches the floor."""
    pairs = [own.geom for own in data.contact if model.geom_bodyid[own.geom].min() == 0]
    touching = {int(geom) for pair in pairs for geom in pair if model.geom_bodyid[geom] > 0}
    highest_first = sorted(touching, key=lambda geom: -data.geom_xpos[geom, 2])
    return sorted({model.geom_bodyid[geom]: geom for geom in highest_first}.values())


def measure(model: mujoco.MjModel, file: Path, command: list[float]) -> str:
    period = float(metadata_of(file)["control_period"])
    standing, settled, steps = (round(seconds / period) for seconds in np.cumsum(PHASES))
    commands = np.outer(np.arange(steps) >= standing, command)
    most = np.repeat(NOISE, [3, 3, 3, model.nq - 7, model.nv - 6, model.nu, 3])
    noises = np.random.default_rng(0).uniform(-most, most, (steps, len(most)))
    feet: list[int] = []
    rows, heights, places = [], [], []
    for step, (data, row) in enumerate(play(model, file, commands, noises)):
        if has_fallen(row):
            return "fell"
        if step == standing - 1:
            feet = feet_of(model, data)
        if step >= settled:
            rows.append(row)
            heights.append(data.geom_xpos[feet, 2])
            places.append(data.qpos[:2].copy())
    velocity_error, yaw_error, _, _, tilt, slip = np.mean(rows, 0)
    lifts = 100 * (np.percentile(heights, 98, 0) - np.percentile(heights, 20, 0))
    moved = np.hypot(*places[-1] - places[0])
    return (
        f"errors {velocity_error:.2f} m/s and {yaw_error:.2f} rad/s, tilt {tilt:.3f} rad, slip {slip:.2f} m/s, "
        f"{len(feet)} feet lift {lifts.min():.1f} to {lifts.max():.1f} cm, moved {moved:.2f} m"
    )


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    model = load_robot(Path(sys.argv[1]))
    for name, command in COMMANDS.items():
        print(f"{name:8}{measure(model, Path(sys.argv[2]), command)}")


if __name__ == "__main__":
    main()
