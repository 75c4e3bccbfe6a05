"""A differentiable simulator and multi-objective trainer for legged robots.

    run = gaitfront.train("cheetah", time="20s", where="speed >= 3")
    run.metrics["speed"]

`VectorEnv` needs Gymnasium, and the modules `torch`, `jax` and `mujoco` need their namesakes. Each is imported when it
is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._fit import Fit, FittedParameter, fit, plan
from ._native import VERSION
from ._policy import Policy
from ._progress import Progress
from ._runs import Front, Run
from ._scores import Limit, Scores
from ._training import front, load, pick, resume, train

if TYPE_CHECKING:
    from . import jax as jax
    from . import mujoco as mujoco
    from . import torch as torch
    from ._vector_env import VectorEnv as VectorEnv
else:

    def __getattr__(name: str) -> object:
        if name == "VectorEnv":
            return import_module("._vector_env", __name__).VectorEnv
        if name in ("jax", "mujoco", "torch"):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__version__ = VERSION
__all__ = ["Fit", "FittedParameter", "Front", "Limit", "Policy", "Progress", "Run", "Scores"]
__all__ += ["fit", "front", "load", "pick", "plan", "resume", "train"]
