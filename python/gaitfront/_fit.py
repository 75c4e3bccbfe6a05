"""Fitting a robot's file to its machine."""

import json
import pathlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import SupportsIndex

from . import _native
from ._checks import MOST_THREADS, files, optional_whole, path
from ._flags import Path, Settings, assignments
from ._progress import Listener, numbers


@dataclass(frozen=True)
class FittedParameter:
    """One number of a robot, in its file and after the fit, with its 95% interval."""

    name: str
    before: float
    value: float
    interval: tuple[float, float]
    determined: bool
    unit: str
    advice: str | None
    """If the logs do not determine it: the recording that would."""


@dataclass(frozen=True)
class Fit:
    """A fitted file. The errors are of the joints' positions, on the blocks of the logs that were held out."""

    robot: pathlib.Path
    error_before: float
    error_after: float
    delay: float
    mass: float
    parameters: dict[str, FittedParameter]
    """By their names, such as `damping(FL_hip_joint)`."""
    notes: list[str]


def fit(
    robot: Path,
    *logs: Path,
    hung: bool = False,
    set: Settings | None = None,
    params: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: SupportsIndex | None = None,
    quiet: bool = False,
) -> Fit:
    """Finds the parameters under which the file `robot` follows its `logs`. The keywords are `gaitfront fit`'s flags.

    `columns` maps the usual headings to the logs' own, as in `{"time": "stamp", "position(*)": "q_*"}`.
    """
    arguments = _arguments(robot, hung, set, out, force) | {
        "logs": [path(log) for log in logs],
        "params": params.split(",") if isinstance(params, str) else list(params),
        "columns": [f"{name}={heading}" for name, heading in (columns or {}).items()],
        "threads": optional_whole("threads", threads, 1, MOST_THREADS),
    }
    with files(read=(robot, *logs)):
        found = json.loads(_native.fit(arguments, Listener(None, quiet)))
    parameters = [FittedParameter(**own | {"interval": tuple(own["interval"])}) for own in found["parameters"]]
    return Fit(
        robot=pathlib.Path(found["robot"]),
        parameters={parameter.name: parameter for parameter in parameters},
        notes=found["notes"],
        **numbers({name: found[name] for name in ("error_before", "error_after", "delay", "mass")}),
    )


def plan(
    robot: Path,
    *,
    hung: bool = False,
    set: Settings | None = None,
    out: Path | None = None,
    force: bool = False,
    quiet: bool = False,
) -> pathlib.Path:
    """Writes a sweep of targets to record, as `gaitfront fit --plan` does, and returns its file."""
    with files(read=(robot,)):
        return _native.plan(_arguments(robot, hung, set, out, force), Listener(None, quiet))


def _arguments(robot: Path, hung: bool, settings: Settings | None, out: Path | None, force: bool) -> dict[str, object]:
    given = {"robot": path(robot), "hung": hung, "set": assignments(settings or {}), "force": force}
    return {**given, "out": out and path(out), "logs": [], "params": [], "columns": [], "threads": None}
