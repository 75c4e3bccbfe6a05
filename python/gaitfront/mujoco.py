"""A run's policy in MuJoCo itself: its figures there, and MuJoCo's viewer.

gaitfront.mujoco.score("runs/joystick-1")["velocity_error"]
gaitfront.mujoco.play("runs/joystick-1")
"""

import os
import sys
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import extra, whole
from ._flags import Path, Settings
from ._mujoco_engine import MujocoEngine
from ._runs import Front, Run, reopen

with extra("mujoco"):
    import mujoco

__all__ = ["play", "score"]

# Slower than this, in m/s, the cost of transport is all but a division by zero.
LEAST_SPEED = 0.05


class _Episodes:
    """A run's held-out scenarios in MuJoCo, one after another."""

    def __init__(self, given: Path, settings: Settings | None) -> None:
        run = given if isinstance(given, Run) else reopen(given)
        if isinstance(run, Front):
            raise ValueError(
                f"{run.folder}: this run is a front; give one of its points, as front[0] or front.pick(...)"
            )
        self.task, self.policy = run._under(settings).task(), run.policy
        self.engine = MujocoEngine(self.task)
        self.env = _native.VectorEnv.held_out(self.task, self.engine)
        self._seed: int | None = self.task.seed

    def begin(self) -> None:
        mujoco.mj_resetData(self.engine.model, self.engine.data)
        self._observations, self._seed = self.env.reset([True], [self._seed]), None

    def step(self) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """The terms; and whether the episode is terminated, is truncated, has had a fall, and has blown up."""
        (self._observations, *_, terms), flags = self.env.step(self.policy(self._observations))
        return terms[0], flags[:, 0]


def score(run: Path, episodes: int = 20, *, set: Settings | None = None) -> dict[str, float]:
    """The run's metrics over its first held-out scenarios, with MuJoCo as the engine. `set` is as for `Run.evaluate`.

    Starts, commands, faults and the ground are those of the same scenarios in gaitfront. Forces and power are MuJoCo's.
    """
    count, played = whole("episodes", episodes, 1), _Episodes(run, set)
    rows = []
    for _ in range(count):
        played.begin()
        totals, steps, terminated, truncated = np.zeros(len(played.env.term_names)), 0, False, False
        while not (terminated or truncated):
            terms, (terminated, truncated, fallen, diverged, _) = played.step()
            totals, steps = totals + terms, steps + (not diverged)
        rows.append([*totals / max(steps, 1), fallen, steps * played.task.control_period])
    names = [*played.env.term_names, "fall_rate", "duration"]
    figures: dict[str, float] = dict(zip(names, np.mean(rows, 0).tolist(), strict=True))
    # A robot that is steered in every direction has no one way that is forward.
    if abs(figures.get("speed", 0)) >= LEAST_SPEED and not (played.task.commands and played.task.quaternions):
        figures["cost_of_transport"] = figures["power"] / (played.task.weight * abs(figures["speed"]))
    return figures


class _Joystick:
    """Commands that keys move by a tenth of their range at a time."""

    # GLFW's codes, for more and for less: the up and down arrows, the left and right ones, and Home and End.
    AXES = [((265, 264), "Up/Down"), ((263, 262), "Left/Right"), ((268, 269), "Home/End")]
    ENTER, NOTCHES = 257, 10

    def __init__(self, commands: Sequence[tuple[str, float, float]]) -> None:
        self.commands = commands
        self.least, self.most = np.array([ends for _, *ends in commands]).reshape(-1, 2).T
        # The arrows drive and steer, so they take the first command and the last.
        self.order = [*range(len(commands))][:1] + [*range(1, len(commands))][::-1]
        self.press(self.ENTER)

    def press(self, key: int) -> None:
        values = np.zeros(len(self.commands)) if key == self.ENTER else self.values.copy()
        for command, (keys, _) in zip(self.order, self.AXES, strict=False):
            if key in keys:
                values[command] += (1 if key == keys[0] else -1) * (self.most - self.least)[command] / self.NOTCHES
        # Rounded, so that a command comes back to exactly zero.
        self.values: NDArray[np.float64] = values.round(9).clip(self.least, self.most)

    def legend(self) -> tuple[str, str]:
        """Two columns: the keys, and the commands' values."""
        axes = [(keys, command) for (_, keys), command in zip(self.AXES, self.order, strict=False)]
        values = [f"{self.commands[command][0]} {self.values[command]:+.2f}" for _, command in axes]
        return "\n".join([*(keys for keys, _ in axes), "Enter"]), "\n".join([*values, "stop"])


def play(run: Path, *, seconds: float | None = None, set: Settings | None = None) -> None:
    """Plays the policy in MuJoCo's viewer, in real time, until the window is closed or `seconds` have passed.

    If the task has commands, the arrow keys are the joystick: Up and Down for the first, Left and Right for the last,
    Home and End for the one between, and Enter to stop. On macOS, MuJoCo's viewer needs `mjpython`.
    """
    played = _Episodes(run, set)
    # Without one, the viewer ends the whole process.
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise RuntimeError("MuJoCo's viewer needs a display, and DISPLAY is not set; run.render('gait.gif') needs none")
    from mujoco import viewer

    joystick, model, data = _Joystick(played.task.commands), played.engine.model, played.engine.data
    played.env.hold_commands(joystick.values[None])
    played.begin()
    with viewer.launch_passive(
        model, data, key_callback=joystick.press, show_left_ui=False, show_right_ui=False
    ) as window:
        window.cam.type, window.cam.trackbodyid = mujoco.mjtCamera.mjCAMERA_TRACKING, played.task.trunk
        window.cam.distance, window.cam.elevation = 3 * model.stat.extent, -15
        # The file's visual meshes are not kept with a run, so the shapes that touch are shown.
        # A run has no meshes that are only there to be seen, so the shapes that collide are shown too.
        window.opt.geomgroup = [True] * mujoco.mjNGROUP
        due = began = time.monotonic()
        while window.is_running() and (seconds is None or due - began < seconds):
            played.env.hold_commands(joystick.values[None])
            with window.lock():
                if played.step()[1][:2].any():
                    played.begin()
            if (floor := played.engine.floor) and floor.has_moved:
                floor.has_moved = False
                window.update_hfield(floor.field.id)
            if joystick.commands and hasattr(window, "set_texts"):
                window.set_texts((None, None, *joystick.legend()))
            window.sync()
            due = max(due + played.task.control_period, time.monotonic())
            time.sleep(max(0.0, due - time.monotonic()))
