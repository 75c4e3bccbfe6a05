"""Vector environments through Python, each on all cores: ours, Gymnasium's and EnvPool's."""

import time
from collections.abc import Callable
from typing import Any

import envpool
import gymnasium
import numpy as np

import gaitfront

ENVIRONMENTS, SECONDS = 256, 2.0
NAMES = {"cheetah": "HalfCheetah-v5", "ant": "Ant-v5"}


def stepping(envs: Any, actions: int) -> Callable[[], float]:  # noqa: ANN401
    """What measures the steps per second of `envs` under random actions, resets included."""
    envs.reset()
    count = getattr(envs, "num_envs", None) or len(envs)
    drawn = np.random.default_rng(0).uniform(-1, 1, (64, count, actions)).astype(np.float32)

    def measure() -> float:
        steps, start = 0, time.perf_counter()
        while time.perf_counter() - start < SECONDS:
            envs.step(drawn[steps % len(drawn)])
            steps += 1
        return steps * count / (time.perf_counter() - start)

    # The robots have landed by the end of this.
    measure()
    return measure


def contenders(robot: str) -> dict[str, Callable[[], float]]:
    """Ours comes first. A process for each environment is not Gymnasium's best, so it also gets fewer."""
    name, theirs = NAMES[robot], dict[str, Any]()
    for mode, count in [("async", 2), ("async", 16), ("sync", ENVIRONMENTS)]:
        theirs[f"Gymnasium, {count} {mode}"] = gymnasium.make_vec(name, count, mode)
    theirs["EnvPool"] = envpool.make_gymnasium(name, num_envs=ENVIRONMENTS)
    ours = gaitfront.VectorEnv(robot, ENVIRONMENTS, quiet=True)
    return {label: stepping(envs, len(ours.actuator_names)) for label, envs in ({"gaitfront": ours} | theirs).items()}
