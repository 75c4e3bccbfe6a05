"""Compares one step of `gaitfront simulate`, and its Jacobian, with MuJoCo's, on built-in and random robots."""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from product import BINARY, ROOT, gaitfront
from random_3d import Random3d
from random_file import write_valid
from reference import Reference

TOLERANCES = {"f64 step, worst": 1e-6, "f32 step, 99th percentile": 1e-3, "Jacobian, 90th percentile": 1e-4}
MOST_REFUSED = 0.05
BLOWN_UP = 1000


def errors(got: list[np.ndarray], wanted: list[np.ndarray]) -> list[float]:
    return [np.abs(ours - other).max() / (1 + np.abs(other).max()) for ours, other in zip(got, wanted, strict=True)]


def compare(path: Path, states: int, engine: str) -> tuple[np.ndarray, float]:
    """The errors that TOLERANCES names, and the share of the states that were constrained.

    MuJoCo solves an elliptic cone only to about 1e-7, so there its differences are ten times as wide and as rough.
    """
    reference = Reference(path)
    rows, constrained = reference.wander(states, np.random.default_rng(0))

    slack = 10 if reference.is_elliptic else 1

    def simulate(rows: np.ndarray, *flags: str) -> list[dict[str, list[float]]]:
        lines = "".join(json.dumps(reference.split(row)) + "\n" for row in rows)
        return [
            json.loads(line)
            for line in gaitfront("simulate", path, "--engine", engine, *flags, stdin=lines).splitlines()
        ]

    wanted = [reference.step(row) for row in rows]
    f64, f32 = (
        errors([np.r_[answer["qpos"], answer["qvel"]] for answer in simulate(rows, "--precision", precision)], wanted)
        for precision in ["f64", "f32"]
    )
    ours = [np.hstack([answer["d_state"], answer["d_ctrl"]]) for answer in simulate(rows[::5], "--jacobian")]
    # A difference that straddles a contact's switching on or off changes with its width, and is left out.
    narrow, wide = ([reference.jacobian(row, slack * width) for row in rows[::5]] for width in [1e-6, 2e-6])
    jacobian_errors = np.array(errors(ours, narrow))[np.array(errors(wide, narrow)) < 3e-5 * slack]
    if len(jacobian_errors) < len(narrow) / 10:
        sys.exit(f"FAIL {path}: MuJoCo's differences are smooth at only {len(jacobian_errors)} states")
    return np.array([max(f64), np.quantile(f32, 0.99), np.quantile(jacobian_errors, 0.9) / slack]), constrained


def report(name: str, found: np.ndarray, constrained: float) -> bool:
    good = bool((found <= list(TOLERANCES.values())).all()) and constrained > 0.25
    figures = "; ".join(f"{what} {error:.1e}" for what, error in zip(TOLERANCES, found, strict=True))
    print(f"{'ok' if good else 'FAIL'} {name}: {figures}; {constrained:.0%} constrained")
    return good


def is_refused(path: Path) -> bool:
    """Whether it is refused by name, as unsupported. Any other refusal of a valid file ends the check."""
    done = subprocess.run([BINARY, "inspect", path], capture_output=True, text=True)
    if done.returncode != 0 and (done.returncode != 2 or "is not supported; " not in done.stderr):
        sys.exit(f"FAIL {done.stderr}")
    print(done.stderr, end="")
    return done.returncode != 0


def write_stable(seeds: Iterator[int], path: Path) -> None:
    """The next random robot in three dimensions that MuJoCo itself does not blow up on."""
    for seed in seeds:
        path.write_text(Random3d(seed).xml())
        if abs(Reference(path).wander(200, np.random.default_rng(0))[0]).max() < BLOWN_UP:
            return
        print(f"MuJoCo blows up on the robot of seed {seed}, so the next takes its place.")


def compare_many(name: str, paths: list[Path], engine: str) -> bool:
    results = [compare(path, 200, engine) for path in paths]
    for path, (found, constrained) in zip(paths, results, strict=True):
        if not (found <= list(TOLERANCES.values())).all():
            report(path.stem, found, constrained)
    worst, share = np.max([found for found, _ in results], axis=0), np.mean([share for _, share in results])
    return report(f"the worst of {len(paths)} {name}, on {engine}", worst, float(share))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=300, help="how many random planar files")
    parser.add_argument("--spatial", type=int, default=100, help="how many random robots in three dimensions")
    parser.add_argument("--first", type=int, default=0, help="the first one's seed")
    parser.add_argument("--keep", type=Path, help="a folder to write them in")
    arguments, good = parser.parse_args(), True
    for name, engine in [("cheetah", "planar"), ("ant", "spatial"), ("humanoid", "spatial")]:
        good &= report(name, *compare(ROOT / f"assets/robots/{name}.xml", 2000, engine))
    with tempfile.TemporaryDirectory() as scratch:
        folder, first = Path(arguments.keep or scratch), arguments.first
        planar, spatial = (
            [folder / f"{kind}-{seed}.xml" for seed in range(first, first + count)]
            for kind, count in [("planar", arguments.robots), ("spatial", arguments.spatial)]
        )
        for seed, path in enumerate(planar, first):
            write_valid(seed, path)
        seeds = itertools.count(first)
        for path in spatial:
            write_stable(seeds, path)
        read = [path for path in planar if not is_refused(path)]
        good &= len(read) >= (1 - MOST_REFUSED) * len(planar)
        good &= compare_many(f"random files, with {len(planar) - len(read)} refused", read, "planar")
        good &= compare_many("of those", read[: arguments.spatial], "spatial")
        good &= compare_many("random robots in three dimensions", spatial, "spatial")
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
