"""Any task or robot as a Gymnasium vector environment."""

import os
import secrets
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._checks import MOST_THREADS, extra, files, optional_whole, path, require_rotations, table, whole
from ._flags import Engine, Path, Settings, arguments
from ._progress import tell
from ._runs import Front, Run

with extra("gymnasium"):
    from gymnasium import spaces, vector
    from gymnasium.error import ClosedEnvironmentError, ResetNeeded

Singles: TypeAlias = NDArray[np.float32]
MOST_ENVIRONMENTS = 65_536
MOST_SEED = 2**64 - 1


def _task(given: Path, flags: Settings) -> _native.Task:
    """As for `train`, a built-in name comes before a folder of that name."""
    stored = os.path.join(path(given), "config.toml")
    try:
        return _native.Task(arguments(stored if isinstance(given, Run | Front) else given, flags))
    except ValueError as error:
        if not (os.path.isfile(stored) and str(error).startswith(f"`{path(given)}` is not")):
            raise
    return _native.Task(arguments(stored, flags))


class VectorEnv(vector.VectorEnv[Singles, ArrayLike, NDArray[Any]]):
    """`num_envs` episodes of a task, side by side in single precision.

    `task` is a built-in name, a task file, a robot's file, or a run, whose task is then used. `robot`, `robust`,
    `engine` and `set` are as for `train`. With `vector_reward`, a reward has an entry for each objective, turned so
    that more is better. `max_episode_steps` is short for the setting `task.episode_steps`. What was assumed about the
    robot is printed on standard error, unless `quiet`.

    `info` has `speed`, `energy`, `power`, the task's own terms and what its limits bound; `fallen`; and `diverged`,
    for an episode that was terminated because its simulation blew up. An action is clamped to `action_space`.
    """

    def __init__(
        self,
        task: Path,
        num_envs: int = 1,
        *,
        vector_reward: bool = False,
        autoreset_mode: vector.AutoresetMode | str = vector.AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: None = None,
        robot: Path | None = None,
        robust: bool = False,
        engine: Engine | None = None,
        set: Settings | None = None,
        threads: int | None = None,
        quiet: bool = False,
    ) -> None:
        self.num_envs = whole("num_envs", num_envs, 1, MOST_ENVIRONMENTS)
        mode, threads = vector.AutoresetMode(autoreset_mode), optional_whole("threads", threads, 1, MOST_THREADS)
        if render_mode is not None:
            raise ValueError("a VectorEnv does not render; give the qpos of get_state() to MuJoCo's renderer")
        if max_episode_steps is not None:
            set = {**(set or {}), "task.episode_steps": whole("max_episode_steps", max_episode_steps, 1)}
        with files(read=(task, robot)):
            own = _task(task, {"robot": robot, "robust": robust, "engine": engine, "set": set})
        tell(filter(None, [*own.notes, None if vector_reward else own.reward_note]), quiet)
        self._native = _native.VectorEnv(own, self.num_envs, mode.value, threads)
        self._task, self._vector_reward, self._is_reset = own, vector_reward, False
        self._info_names = [*self._native.term_names, "fallen", "diverged"]
        self._mask_names = [f"_{name}" for name in self._info_names]
        self.metadata = {"autoreset_mode": mode, "render_modes": []}

        self.observation_names: list[str] = own.observation_names
        self.actuator_names: list[str] = own.actuator_names
        self.objective_names: list[str] = self._native.objective_names
        self.command_ranges: dict[str, tuple[float, float]] = {
            name: (least, most) for name, least, most in own.commands
        }
        """In the order that `set_commands` takes."""
        self.control_period: float = own.control_period
        self.max_episode_steps: int = own.episode_steps
        centre, reach = np.array(own.action_ranges).T
        self.single_observation_space = spaces.Box(-np.inf, np.inf, (len(self.observation_names),), np.float32)
        self.single_action_space = spaces.Box((centre - reach).astype(np.float32), (centre + reach).astype(np.float32))
        self.observation_space = vector.utils.batch_space(self.single_observation_space, self.num_envs)
        self.action_space = vector.utils.batch_space(self.single_action_space, self.num_envs)
        if vector_reward:
            # MO-Gymnasium's names. There too, this is the space of one environment's reward.
            self.reward_dim = len(self.objective_names)
            self.reward_space = spaces.Box(-np.inf, np.inf, (self.reward_dim,), np.float32)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """Begins an episode in each environment, or in those of `options["reset_mask"]`. The i-th gets `seed + i`."""
        self._require_open()
        if unknown := [name for name in options or {} if name != "reset_mask"]:
            raise ValueError(f"there is no option {unknown[0]!r}; the only one is 'reset_mask'")
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.dtype != bool or chosen.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} bools, not {chosen.shape} of {chosen.dtype}")
        if not (self._is_reset or chosen.all()):
            raise ResetNeeded("reset all environments before resetting some")
        observations = self._native.reset(chosen.tolist(), self._seeds(seed))
        self._is_reset = True
        return observations, {}

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        seeds: Sequence[int | None] = [None] * self.num_envs
        if isinstance(seed, Sequence | np.ndarray):
            seeds = [optional_whole("seed", own, 0, MOST_SEED) for own in seed]
        elif seed is not None:
            first = whole("seed", seed, 0, MOST_SEED - self.num_envs)
            seeds = range(first, first + self.num_envs)
            super().reset(seed=first)
        return [secrets.randbits(64) if own is None and not self._is_reset else own for own in seeds]

    def step(self, actions: ArrayLike) -> tuple[Singles, NDArray[Any], NDArray[Any], NDArray[Any], dict[str, Any]]:
        self._require_reset()
        shape = (self.num_envs, len(self.actuator_names))
        tables, flags = self._native.step(table("actions", actions, np.float32, shape))
        observations, final_observations, rewards, objectives, terms = tables
        terminated, truncated = flags[0], flags[1]
        info: dict[str, Any] = dict(zip(self._info_names, [*terms.T, flags[2], flags[3]], strict=True))
        # Gymnasium pairs each entry with the environments that have it. One that was reset in place of a step has none.
        info.update(zip(self._mask_names, flags[4:].repeat(len(self._mask_names), 0), strict=True))
        if final_observations.size and (ended := terminated | truncated).any():
            final = np.full(self.num_envs, None, object)
            for index in np.flatnonzero(ended):
                final[index] = final_observations[index]
            of_ended = {name: own & ended if name in self._mask_names else own for name, own in info.items()}
            info |= {"final_obs": final, "_final_obs": ended, "final_info": of_ended, "_final_info": ended.copy()}
        reward = objectives if self._vector_reward else rewards[:, 0].astype(np.float64)
        return observations, reward, terminated, truncated, info

    def get_state(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each environment's `qpos` and `qvel`, in MuJoCo's order."""
        self._require_reset()
        state = self._native.state()
        return state[:, : self._task.nq], state[:, self._task.nq :]

    def set_state(self, qpos: ArrayLike, qvel: ArrayLike) -> Singles:
        """Goes on from these states, and returns their observations.

        Only the robot is set. Each episode keeps its count of steps, its commands, and any delayed actions.
        """
        self._require_reset()
        positions = table("qpos", qpos, np.float64, (self.num_envs, self._task.nq))
        velocities = table("qvel", qvel, np.float64, (self.num_envs, self._task.nv))
        require_rotations(positions, self._task.quaternions)
        return self._native.set_state(np.hstack([positions, velocities]))

    def set_commands(self, commands: ArrayLike | None) -> None:
        """Has a row for each environment stand in for the task's commands, from the next observation on, until None."""
        self._require_open()
        shape = (self.num_envs, len(self._task.commands))
        self._native.hold_commands(None if commands is None else table("commands", commands, np.float64, shape))

    def _require_open(self) -> None:
        if self.closed:
            raise ClosedEnvironmentError("this environment has been closed")

    def _require_reset(self) -> None:
        self._require_open()
        if not self._is_reset:
            raise ResetNeeded("call reset() first")

    def close_extras(self, **_: object) -> None:
        # Its threads end with it.
        self.__dict__.pop("_native", None)

    def __reduce__(self) -> tuple[object, ...]:
        raise TypeError("a VectorEnv cannot be pickled; make one in each process, or use more num_envs in this one")
