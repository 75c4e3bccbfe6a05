"""What a long call tells its caller."""

import json
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias


@dataclass(frozen=True)
class Progress:
    """How far training has come. A callback gets one about ten times a second, and after each measurement."""

    folder: Path
    iteration: int = 0
    fraction: float = 0.0
    """The share of the budget that is spent, from 0 to 1."""
    metrics: dict[str, float] = field(default_factory=dict)
    """The latest figures on the validation scenarios."""
    points: int = 0
    """How many points a front has."""


# It returns True to save and stop.
Callback: TypeAlias = Callable[[Progress], bool | None]


class Listener:
    """Takes the native module's events."""

    def __init__(self, callback: Callback | None, quiet: bool) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of a Progress, not {callback!r}")
        self.callback, self.quiet = callback, quiet
        self.progress: Progress | None = None

    def __call__(self, text: str) -> bool:
        event = json.loads(text)
        notes = event.pop("notes", [])
        if "folder" in event:
            self.progress = Progress(Path(event.pop("folder")))
            notes = [f"Training in {self.progress.folder}", *notes]
        tell(notes, self.quiet)
        if self.progress is None or not event:
            return False
        if "metrics" in event:
            event["metrics"] = numbers(event["metrics"])
        self.progress = replace(self.progress, **event)
        return self.callback is not None and bool(self.callback(self.progress))


def numbers(figures: dict[str, float | None]) -> dict[str, float]:
    """JSON has null for NaN."""
    return {name: float("nan") if value is None else value for name, value in figures.items()}


def tell(lines: Iterable[str], quiet: bool) -> None:
    """Prints what was assumed, unless `quiet`, and raises the warnings among `lines` as Python's."""
    for line in lines:
        if line.startswith("Warning"):
            warnings.warn(line.removeprefix("Warning: "), RuntimeWarning, stacklevel=_depth_of_caller())
        elif not quiet:
            print(line, file=sys.stderr)


def _depth_of_caller() -> int:
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth
