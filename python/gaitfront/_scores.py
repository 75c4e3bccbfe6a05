"""A solution's held-out figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ._progress import numbers


@dataclass(frozen=True)
class Limit:
    """How a solution stands to one limit, on held-out scenarios."""

    condition: str
    value: float
    met: bool
    price: float | None
    fall_rate: float | None = None
    """The share of episodes that fell, if that is too many for the limit to count as met."""


@dataclass(frozen=True)
class Scores(Mapping[str, float]):
    """Means over held-out scenarios. It is also a mapping of its metrics: `scores["speed"]`."""

    metrics: dict[str, float]
    """An environment with no metrics of its own has its objectives here too."""
    intervals: dict[str, tuple[float, float]]
    """The 95% interval of each metric that has one."""
    objectives: dict[str, float]
    """Each in its own sense: `speed`, and not minus that."""
    scenarios: int
    limits: list[Limit] = field(default_factory=list)

    def __getitem__(self, name: str) -> float:
        return self.metrics[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.metrics)

    def __len__(self) -> int:
        return len(self.metrics)


def read_scores(results: dict[str, Any]) -> Scores:
    """From the JSON that the command line prints."""
    minimised = numbers(dict(zip(results["objectives"], results["test_objectives"], strict=True)))
    objectives = {
        name.removeprefix("minus_"): -own if name.startswith("minus_") else own for name, own in minimised.items()
    }
    return Scores(
        metrics=numbers(results["metrics"]) or dict(objectives),
        intervals={name: (ends[0], ends[1]) for name, ends in results["metric_intervals"].items() if ends},
        objectives=objectives,
        scenarios=results["test_samples"],
        limits=[_read_limit(limit) for limit in results.get("limits", [])],
    )


def _read_limit(limit: dict[str, Any]) -> Limit:
    value = float("nan") if limit["value"] is None else limit["value"]
    return Limit(limit["condition"], value, limit["met"], limit["price"], limit.get("fall_rate"))


def read_points(results: dict[str, Any]) -> list[Scores]:
    """The same for each point of a front."""
    return [read_scores(results | {"limits": []} | point) for point in results["points"]]
