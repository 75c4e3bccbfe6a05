"""Timing the gaitfront binary that GAITFRONT names, or else the release build."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("GAITFRONT", str(ROOT / "target/release/gaitfront"))
# Each figure is for the machine's best instruction set, and for the one that most laptops have.
INSTRUCTION_SETS = {"its best": None, "AVX2": "avx2"}


def bench(*flags: object, binary: str = BINARY, simd: str | None = None) -> dict[str, float]:
    environment = os.environ | ({"GAITFRONT_SIMD": simd} if simd else {})
    return json.loads(subprocess.check_output([binary, "bench", "--json", *map(str, flags)], env=environment))


def train(
    out: Path, robot: str, iterations: int, threads: int, *settings: str, binary: str = BINARY
) -> dict[str, float]:
    """What `train --json` prints, and the `megabytes` that it peaked at."""
    flags = ["--iterations", str(iterations), "--threads", str(threads), "--out", str(out), "--json"]
    flags += [f"--set={setting}" for setting in ["record.figures=false", *settings]]
    # GNU time reports the peak of the binary alone. That of a child of this process would include our own.
    done = subprocess.run(["time", "-f", "%M", binary, "train", robot, *flags], capture_output=True, check=True)
    return json.loads(done.stdout) | {"megabytes": int(done.stderr.split()[-1]) / 1024}


def iterate(robot: str, iterations: int, threads: int, *settings: str) -> dict[str, float]:
    """The same, for a run that is not kept."""
    with tempfile.TemporaryDirectory() as folder:
        return train(Path(folder), robot, iterations, threads, *settings)
