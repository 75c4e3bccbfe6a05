"""Measures PGMORL's published fronts with `gaitfront plot`, and compares with their known figures."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from product import gaitfront

# Hypervolume from (0, 0), and sparsity with the decimals that it is known to.
KNOWN = {
    "cheetah": (5_795_703, 372, 0),
    "walker": (5_220_794, 470, 0),
    "hopper": (20_891_253, 2407, 0),
    "swimmer": (32_554, 10.8, 1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="one CSV file for each robot, with the robot in its name")
    tables, good = list(parser.parse_args().folder.glob("*.csv")), True
    with tempfile.TemporaryDirectory() as folder:
        # Any front of two maximised objectives with that reference will do to plot beside.
        run = Path(folder) / "run"
        gaitfront("front", "pgmorl-cheetah", "--iterations", 10, "--out", run)
        for robot, (volume, sparsity, decimals) in KNOWN.items():
            [table] = [path for path in tables if robot in path.name.lower()]
            found = json.loads(gaitfront("plot", run, table, "--out", run, "--force", "--json"))["fronts"][1][
                "measures"
            ]
            agrees = abs(found["hypervolume"] - volume) < 1 and round(found["sparsity"], decimals) == sparsity
            print(f"{'ok' if agrees else 'FAIL'} {robot}: {found['hypervolume']:.1f} and {found['sparsity']:.2f}")
            good &= agrees
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
