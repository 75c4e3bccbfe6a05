"""Times SAA-RMGDA runs beside the same runs in plain numpy, in turn, and checks that they end at the same point."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import numpy_rmgda as peer

ROOT = Path(__file__).resolve().parent.parent
REPEATS = 15
# For each set: the feature that makes the groups, its column in the file, and the iterations.
CLASSIFICATION = {
    "wdbc.data": (1, "3>median", 1000),
    "heart": (2, "2=1", 250),
    "australian": (1, "1=1", 250),
    "svmguide3": (10, "10=1", 250),
    "german.numer": (24, "24=1", 250),
}


def runs(data: Path | None, scratch: Path) -> Iterator[tuple[str, list[str], Callable[[], np.ndarray], float]]:
    """A name, gaitfront's arguments, numpy's run, and how far apart their answers may be."""
    # The two draw different samples of the synthetic problems.
    for name, start in [("ff1", [0.5, 0.25]), ("mop2", [2.0, 2.0]), ("mop3", [0.0, 0.0])]:
        yield name, [name, "--set", f"synthetic.start={start}"], partial(peer.synthetic, name, start), 0.01
    for name, (feature, group, iterations) in CLASSIFICATION.items() if data else []:
        path = Path(data or "").resolve() / name
        features, labels = peer.read_classes(path)
        column = features[:, feature - 1]
        members = column > np.median(column) if "median" in group else column == 1
        flags = ["--data", str(path), "--group", group, "--iterations", str(iterations)]
        work = partial(peer.logistic, features, labels, members, iterations)
        yield name, ["logistic", *flags, "--set", "logistic.split=interleaved"], work, 1e-8
    returns = peer.factor_returns()
    np.savetxt(scratch / "returns.csv", returns, "%.17g", ",")
    flags = ["--data", str(scratch / "returns.csv"), "--set", "optimiser.sigma=1"]
    yield "portfolio", ["portfolio", *flags], partial(peer.portfolio, returns), 1e-8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help=f"a folder with {', '.join(CLASSIFICATION)}")
    binary, agree = os.environ.get("GAITFRONT", str(ROOT / "target/release/gaitfront")), True
    print("| Problem | gaitfront, ms | numpy, ms | Ratio | Answers differ by |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, flags, work, tolerance in runs(parser.parse_args().data, Path(scratch)):
            command = [binary, "train", *flags, "--threads", "1", "--json", "--set", "record.figures=false"]
            times = []
            for _ in range(REPEATS):
                ours = json.loads(subprocess.run(command, cwd=scratch, capture_output=True, check=True).stdout)
                started, theirs = time.perf_counter(), work()
                times.append([ours["optimiser_seconds"], time.perf_counter() - started])
            own, other = 1e3 * np.median(times, axis=0)
            gap = np.abs(np.array(list(ours["weights"].values())) - theirs).max() / np.abs(theirs).max()
            print(f"| {name} | {own:.2f} | {other:.2f} | {own / other:.2f} | {gap:.0e} |")
            agree &= bool(gap <= tolerance)
    sys.exit(0 if agree else "The answers differ, so these are not the same runs.")


if __name__ == "__main__":
    main()
