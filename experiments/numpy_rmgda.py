"""SAA-RMGDA for two objectives in plain numpy, with the paper's problems: the peer that against_numpy.py times."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

Array = np.ndarray
Gradients = Callable[[Array], tuple[Array, Array]]
Projection = Callable[[Array], Array]


def direction(first: Array, second: Array, rho: float, project: Projection | None) -> Array:
    """With λ = (t, 1 − t), the dual's slope rises in t and is piecewise linear, so false position finds its root."""
    gap = first - second
    if project is None:
        share = min(1.0, max(0.0, (rho - gap @ second) / (gap @ gap + 2 * rho)))
        return -(second + share * gap)

    def slope(share: float) -> tuple[float, Array]:
        found = project(-(second + share * gap))
        return rho * (2 * share - 1) - gap @ found, found

    (low, high), (at_low, found) = (0.0, 1.0), slope(0.0)
    if at_low >= 0:
        return found
    at_high, found = slope(1.0)
    tolerance = 1e-12 * (gap @ gap + rho)
    for _ in range(100 if at_high > 0 else 0):
        share = (low * at_high - high * at_low) / (at_high - at_low)
        value, found = slope(share)
        if abs(value) <= tolerance:
            break
        if value * at_high < 0:
            low, at_low = high, at_high
        else:
            at_low /= 2
        high, at_high = share, value
    return found


def minimise(gradients: Gradients, z: Array, rho: float, iterations: int, onto: Projection | None = None) -> Array:
    sigma = 1.0

    def project(wish: Array) -> Array:
        assert onto is not None
        return sigma * (onto(z + wish / sigma) - z)

    for iteration in range(iterations):
        step = direction(*gradients(z), rho * 0.99**iteration, project if onto else None) / sigma
        z = z + step
        sigma += sigma * (step @ step)
    return z


def synthetic(name: str, start: list[float]) -> Array:
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (2, 10_000))
    centre = np.array([1.0, -1.0]) if name == "ff1" else np.full(2, 0.5**0.5)
    of_sin, of_cos = np.array([[0.5, 1], [1.5, 2]]), np.array([[-2, -1.5], [-1, -0.5]])
    target = (of_sin @ np.sin([1, 2]) + of_cos @ np.cos([1, 2]))[:, None]

    def bell(offset: Array) -> Array:
        moved = noise + offset[:, None]
        return 2 * moved @ np.exp(-(moved[0] ** 2) - moved[1] ** 2) / noise.shape[1]

    def waves(z: Array) -> tuple[Array, Array]:
        moved = noise + z[:, None]
        sin, cos = np.sin(moved), np.cos(moved)
        gap = target - of_sin @ sin - of_cos @ cos
        return 2 * (cos * (of_sin.T @ gap) - sin * (of_cos.T @ gap)).mean(1), -2 * (moved.mean(1) + [3, 1])

    bound = {"mop2": 4.0, "mop3": np.pi}.get(name, 0.0)
    gradients = waves if name == "mop3" else lambda z: (bell(z - centre), bell(z + centre))
    onto = (lambda z: np.minimum(np.maximum(z, -bound), bound)) if bound else None
    return minimise(gradients, np.array(start), 0.1 if bound else 1.0, 300, onto)


def read_classes(path: Path) -> tuple[Array, Array]:
    lines = path.read_text().splitlines()
    if path.name == "wdbc.data":
        cells = [line.split(",") for line in lines]
        return np.array([row[2:] for row in cells], float), np.array([1 if row[1] == "M" else -1 for row in cells])
    rows = [line.split() for line in lines]
    given = [dict(pair.split(":") for pair in row[1:]) for row in rows]
    features = np.array([[row.get(str(index + 1), 0) for index in range(max(map(len, given)))] for row in given], float)
    return features, np.array([row[0] for row in rows], float)


def logistic(features: Array, labels: Array, members: Array, iterations: int) -> Array:
    """Trains on four rows in five, and returns the weights in the data's own units."""
    train = np.arange(len(labels)) % 5 != 4
    mean, deviation = features[train].mean(0), features[train].std(0)
    scale = np.divide(1, deviation, out=np.zeros_like(mean), where=deviation > 0)
    signed = np.c_[(features - mean) * scale, np.ones(len(labels))] * labels[:, None]
    first, second, penalty = signed[train & members], signed[train & ~members], np.r_[np.full(len(mean), 0.01), 0]

    def gradient(rows: Array, z: Array) -> Array:
        return penalty * z - (1 / (1 + np.exp(rows @ z))) @ rows / len(rows)

    z = minimise(lambda z: (gradient(first, z), gradient(second, z)), np.zeros(len(penalty)), 1.0, iterations)
    return np.r_[z[:-1] * scale, z[-1] - z[:-1] * scale @ mean]


def factor_returns() -> Array:
    rng, along = np.random.default_rng(0), np.linspace(0, 1, 20)
    loadings = (0.15 + 0.45 * along) * rng.uniform(-1, 1, (3, 20)) / 3**0.5
    noise = (0.03 + 0.17 * along) * rng.uniform(-1, 1, (2000, 20))
    return 0.02 + 0.08 * along + rng.uniform(-1, 1, (2000, 3)) @ loadings + noise


def portfolio(returns: Array) -> Array:
    train, tau, ranks = returns[:1600], 0.02, np.arange(1, returns.shape[1] + 1)
    first = -train.mean(0)

    def gradients(z: Array) -> tuple[Array, Array]:
        grown = np.exp(train @ z / -tau)
        return first, -2 * tau * (np.log1p(grown) * grown / (1 + grown)) @ train / len(train)

    def onto_simplex(z: Array) -> Array:
        return np.maximum(z - ((np.sort(z)[::-1].cumsum() - 1) / ranks).max(), 0)

    return minimise(gradients, np.full(len(first), 1 / len(first)), 0.1, 1000, onto_simplex)
