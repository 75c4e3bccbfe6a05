"""Compares one step of `gaitfront simulate`, and its Jacobian, with MuJoCo's, on the cheetah and on random files."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from product import BINARY, ROOT, gaitfront
from random_file import write_valid
from reference import Reference

TOLERANCES = {"f64 step, worst": 1e-6, "f32 step, 99th percentile": 1e-3, "Jacobian, 90th percentile": 1e-4}
MOST_REFUSED = 0.05


def errors(got: list[np.ndarray], wanted: list[np.ndarray]) -> list[float]:
    return [np.abs(own - other).max() / (1 + np.abs(other).max()) for own, other in zip(got, wanted, strict=True)]


def compare(path: Path, states: int) -> tuple[np.ndarray, float]:
    """The errors that TOLERANCES names, and the share of the states that were constrained."""
    reference = Reference(path)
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
    # A difference that straddles a contact's switching on or off changes with its width, and is left out.
    narrow, wide = ([reference.jacobian(row, width) for row in rows[::5]] for width in [1e-6, 2e-6])
    slopes = np.array(errors(ours, narrow))[np.array(errors(wide, narrow)) < 3e-5]
    if len(slopes) < len(narrow) / 10:
        sys.exit(f"FAIL {path}: MuJoCo's differences are smooth at only {len(slopes)} states")
    return np.array([max(f64), np.quantile(f32, 0.99), np.quantile(slopes, 0.9)]), constrained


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=300, help="how many random files")
    parser.add_argument("--first", type=int, default=0, help="the first one's seed")
    parser.add_argument("--keep", type=Path, help="a folder to write them in")
    arguments = parser.parse_args()
    good = report("cheetah", *compare(ROOT / "assets/robots/cheetah.xml", 2000))
    with tempfile.TemporaryDirectory() as folder:
        results = []
        for seed in range(arguments.first, arguments.first + arguments.robots):
            path = Path(arguments.keep or folder) / f"random-{seed}.xml"
            write_valid(seed, path)
            if not is_refused(path):
                results.append(compare(path, 200))
                if not (results[-1][0] <= list(TOLERANCES.values())).all():
                    report(path.stem, *results[-1])
    worst, constrained = np.max([found for found, _ in results], axis=0), np.mean([share for _, share in results])
    refused = arguments.robots - len(results)
    good &= report(f"the worst of {len(results)} random files, with {refused} refused", worst, float(constrained))
    sys.exit(0 if good and refused <= MOST_REFUSED * arguments.robots else 1)


if __name__ == "__main__":
    main()
