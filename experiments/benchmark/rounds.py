"""Timing several sides in turn, and their ratios."""

from collections.abc import Callable

import numpy as np

Measure = Callable[[], float]


def in_turn(rounds: int, *measures: Measure) -> np.ndarray:
    """A row for each measure. A shared machine's speed drifts, so only figures from one round are divided."""
    return np.array([[measure() for measure in measures] for _ in range(rounds)]).T


def report(what: str, above: np.ndarray, below: np.ndarray) -> None:
    ratios = above / below
    spread = f"{ratios.min():.2f} to {ratios.max():.2f} in {len(ratios)} rounds"
    print(
        f"{what}: {np.median(above):.4g} / {np.median(below):.4g}, ratio {np.median(ratios):.2f} ({spread})", flush=True
    )
