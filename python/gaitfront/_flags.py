"""Keywords as the command line's flags, so that both are read and checked by the same code."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from numbers import Real
from typing import Any, Literal, SupportsIndex, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._checks import path

Path: TypeAlias = str | os.PathLike[str]
# "90s", a number of seconds, or a timedelta.
Time: TypeAlias = str | float | timedelta
Engine: TypeAlias = Literal["planar", "spatial", "rapier"]
# Settings by their keys, as in {"training.horizon": 4}.
Settings: TypeAlias = Mapping[str, object]


class Flags(TypedDict, total=False):
    """The flags of `gaitfront train` and `gaitfront front`. None leaves one out."""

    out: Path | None
    seed: SupportsIndex | None
    iterations: SupportsIndex | None
    time: Time | None
    preference: Sequence[float] | NDArray[Any] | None
    where: str | Sequence[str] | None
    robot: Path | None
    robust: bool
    terrain: Literal["rough", "slopes", "stairs", "blocks", "mixed", "none"] | None
    init: Path | None
    data: Path | None
    label: str | int | None
    group: str | None
    engine: Engine | None
    gradient: Literal["short-horizon", "ppo", "exact", "smoothed"] | None
    network: Literal["fused", "candle"] | None
    method: Literal["saa-rmgda", "weighted-adam", "smg-adaptive", "smg-armijo"] | None
    tensorboard: bool
    set: Settings | None
    threads: SupportsIndex | None


def arguments(environment: Path, flags: Mapping[str, object]) -> list[str]:
    """What would follow `gaitfront train`."""
    words = [word for name, value in flags.items() for word in _words(name, value)]
    return [*words, "--", path(environment)]


def _words(name: str, value: object) -> list[str]:
    if name not in Flags.__annotations__:
        known = ", ".join(Flags.__annotations__)
        raise TypeError(f"there is no keyword {name!r} ({known}); give any other setting in set={{...}}")
    if value is None:
        return []
    if name in ("robust", "tensorboard"):
        return [f"--{name}"] if value else []
    if name == "set":
        return [f"--set={key}={text}" for key, text in assignments(value)]
    if name == "time":
        return [f"--time={span(value)}"]
    if name in ("out", "robot", "init", "data"):
        if not isinstance(value, str | bytes | os.PathLike):
            raise TypeError(f"{name} must be a path, not {value!r}")
        return [f"--{name}={path(value)}"]
    if name in ("where", "preference") and isinstance(value, Iterable) and not isinstance(value, str):
        return [f"--{name}={part}" for part in value]
    return [f"--{name}={value}"]


def assignments(settings: object, section: str = "") -> list[tuple[str, str]]:
    """Each key, with its value as TOML. A mapping within a mapping is a section, but for the table `task.motors`."""
    if not isinstance(settings, Mapping):
        raise TypeError(f"set must be a dict, as in {{'task.mass_scale': 1.2}}, not {settings!r}")
    pairs = []
    for name, value in settings.items():
        key = f"{section}{name}"
        if isinstance(value, Mapping) and key != "task.motors":
            pairs += assignments(value, f"{key}.")
        elif value is None:
            raise TypeError(f"set[{key!r}] cannot be None; leave it out for its default")
        else:
            pairs.append((key, _toml(value)))
    return pairs


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(str(key))} = {_toml(inner)}" for key, inner in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a setting is a number, a string, a bool or a list of those, not {value!r}")


def span(time: object) -> str:
    seconds = time.total_seconds() if isinstance(time, timedelta) else time
    return f"{1000 * float(seconds):.0f}ms" if isinstance(seconds, Real) else str(time)
