"""Compares one step of `gaitfront simulate`, and its Jacobian, with MuJoCo's, on the cheetah and on random robots."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from product import ROOT, gaitfront
from random_robot import RandomRobot
from reference import Reference

TOLERANCES = {"f64 step, worst": 1e-6, "f32 step, 99th percentile": 1e-3, "Jacobian, 90th percentile": 1e-4}


def errors(got: list[np.ndarray], wanted: list[np.ndarray]) -> list[float]:
    return [np.abs(own - other).max() / (1 + np.abs(other).max()) for own, other in zip(got, wanted, strict=True)]


def compare(path: Path, states: int) -> tuple[np.ndarray, float]:
    """The errors that TOLERANCES names, and the share of the states that were constrained."""
    reference = Reference(path.read_text())
    rows, constrained = reference.wander(states, np.random.default_rng(0))

    def simulate(rows: np.ndarray, *flags: str) -> list[dict[str, list[float]]]:
        lines = "".join(json.dumps(reference.split(row)) + "\n" for row in rows)
        return [json.loads(line) for line in gaitfront("simulate", path, *flags, stdin=lines).splitlines()]

    wanted = [reference.step(row) for row in rows]
    f64, f32 = (
        errors([np.r_[answer["qpos"], answer["qvel"]] for answer in simulate(rows, "--precision", precision)], wanted)
        for precision in ["f64", "f32"]
    )
    ours = [np.hstack([answer["d_state"], answer["d_ctrl"]]) for answer in simulate(rows[::5], "--jacobian")]
    # A few of the differences straddle a contact that switches on or off.
    slopes = errors(ours, [reference.jacobian(row) for row in rows[::5]])
    return np.array([max(f64), np.quantile(f32, 0.99), np.quantile(slopes, 0.9)]), constrained


def report(name: str, found: np.ndarray, constrained: float) -> bool:
    good = bool((found <= list(TOLERANCES.values())).all()) and constrained > 0.25
    figures = "; ".join(f"{what} {error:.1e}" for what, error in zip(TOLERANCES, found, strict=True))
    print(f"{'ok' if good else 'FAIL'} {name}: {figures}; {constrained:.0%} constrained")
    return good


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=50, help="how many random robots")
    count = parser.parse_args().robots
    good = report("cheetah", *compare(ROOT / "assets/robots/cheetah.xml", 2000))
    with tempfile.TemporaryDirectory() as folder:
        results = []
        for seed in range(count):
            path = Path(folder) / f"random-{seed}.xml"
            path.write_text(RandomRobot(seed).xml())
            results.append(compare(path, 300))
            if not (results[-1][0] <= list(TOLERANCES.values())).all():
                report(path.stem, *results[-1])
    worst, constrained = np.max([found for found, _ in results], axis=0), np.mean([share for _, share in results])
    good &= report(f"the worst of {count} random robots", worst, float(constrained))
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
