"""Runs the paper's downloadable data sets, as they are published, against exact runs and expected ranges."""

import argparse
import csv
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from product import ROOT, gaitfront
from safetensors.numpy import load_file

# An independent implementation's training loss and held-out accuracy: the mean and deviation over 30 seeds.
RANGES = {
    "heart": [(0.340, 0.019), (0.832, 0.050)],
    "australian": [(0.333, 0.011), (0.878, 0.024)],
    "svmguide3": [(0.436, 0.006), (0.814, 0.012)],
    "german.numer": [(0.473, 0.008), (0.769, 0.025)],
}
Checks = Iterator[tuple[bool, str]]


def train(scratch: Path, *arguments: object) -> tuple[dict[str, Any], Path]:
    run = Path(tempfile.mkdtemp(dir=scratch))
    return json.loads(gaitfront("train", *arguments, "--out", run, "--json")), run


def exact_runs(data: Path, scratch: Path) -> Checks:
    for case in json.loads((ROOT / "tests/data/reference_values.json").read_text())["logistic_runs"]:
        file, group = (
            ("wdbc.data", "3>median") if case["data"] == "wdbc" else (case["data"], f"{case['group_feature']}=1")
        )
        method = "saa-rmgda" if case["method"] == "rmgda-exp" else case["method"]
        flags = ["--data", data / file, "--group", group, "--method", method, "--iterations", case["K"]]
        result, run = train(scratch, "logistic", *flags, "--set", "logistic.split=interleaved")
        sigma = list(csv.DictReader((run / "metrics.csv").open()))[-1]["sigma"]
        z, correct = load_file(run / "weights.safetensors")["z"], result["metrics"]["accuracy"] * case["test_rows"]
        got = np.r_[z, result["train_objectives"], float(sigma or 0), correct]
        error = np.abs(got - np.r_[case["z"], case["F"], case.get("sigma") or 0, case["test_correct"]]).max()
        yield error <= 1e-8, f"{file}, {method}: off the exact run by {error:.1e}"


def ranges(data: Path, scratch: Path) -> Checks:
    gaitfront("run", ROOT / "experiments/libsvm.toml", "--data", data, "--out", scratch / "libsvm")
    rows = csv.DictReader((scratch / "libsvm/summary.csv").open())
    means = {(row["case"], row["figure"]): float(row["mean"]) for row in rows if row["method"] == "SAA-RMGDA-exp"}
    for name, wanted in RANGES.items():
        for figure, (centre, spread) in zip(["train_F_mean", "test_accuracy"], wanted, strict=True):
            got = means[name, figure]
            yield abs(got - centre) <= spread, f"{name}, {figure}: {got:.4f} ({centre} ± {spread})"


def molecules(data: Path, scratch: Path) -> Checks:
    for file in ["qm9_moleculenet_head.csv", "qm9_sdf/gdb9.sdf"]:
        result, run = train(scratch, "qm9", "--data", data / file, "--iterations", 5)
        yield json.loads(gaitfront("eval", run, "--json"))["metrics"] == result["metrics"], f"{file} trains and reopens"
    sample = data / "qm9_sample.csv.gz"
    nmse = train(scratch, "qm9", "--data", sample, "--iterations", 300)[0]["metrics"]["nmse"]
    yield nmse <= 0.15, f"QM9: held-out N-MSE {nmse:.4f} (0.15)"
    brief = ["--data", sample, "--iterations", 3, "--set", "record.keep=last"]
    one, two = (train(scratch, "qm9", *brief, "--threads", threads)[1] for threads in [1, 2])
    same = (one / "weights.safetensors").read_bytes() == (two / "weights.safetensors").read_bytes()
    yield same, "QM9: the same weights on one thread and two"
    flags = ["--data", sample, "--seeds", 1, "--set", "iterations=1", "--out", scratch / "qm9"]
    yield "test mae cv" in gaitfront("run", ROOT / "experiments/qm9.toml", *flags), "the QM9 experiment runs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the data sets")
    data, good = parser.parse_args().data, True
    with tempfile.TemporaryDirectory() as scratch:
        for checks in [exact_runs, ranges, molecules]:
            for passed, text in checks(data, Path(scratch)):
                print("ok" if passed else "FAIL", text, flush=True)
                good &= bool(passed)
    sys.exit(0 if good else 1)


if __name__ == "__main__":
    main()
