"""Hands what gaitfront writes to the programs that it is for: TensorBoard, bash, and the snippet in the docs."""

import csv
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from product import BINARY, ROOT, expect, gaitfront
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator


def tensorboard(run: Path) -> None:
    """The run is killed once it has logged past its checkpoint, so that rows written twice would show."""
    flags = ["--iterations=1600", "--tensorboard", "--set", "task.episode_steps=100", "--set", "record.checkpoint=1h"]
    with subprocess.Popen([BINARY, "train", "cheetah", "--out", run, *flags], stderr=subprocess.DEVNULL) as training:
        table = run / "metrics.csv"
        while training.poll() is None and not (table.exists() and table.read_text().count("\n") > 4):
            time.sleep(0.005)
        training.kill()
    gaitfront("resume", run)
    events, rows = EventAccumulator(str(run)).Reload(), list(csv.DictReader(table.read_text().splitlines()))
    for tag, column in [("test/speed", "test_speed"), ("lambda/energy", "lambda_energy"), ("run/sigma", "sigma")]:
        read = [(event.step, event.value) for event in events.Scalars(tag)]
        wanted = [(int(row["iteration"]), float(np.float32(row[column]))) for row in rows if row[column]]
        expect(read == wanted and len(read) > 10, f"TensorBoard reads the {len(wanted)} values of {tag}")


def snippet(run: Path) -> None:
    gaitfront("export", run, "--out", run / "policy")
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/commands.md").read_text(), re.DOTALL)
    total = float(subprocess.check_output([sys.executable, "-c", code], cwd=run, text=True).split()[-1])
    expect(total > 1000 and code.count("\n") <= 10, f"the ten lines in docs/commands.md earn {total:.0f}")


def completions() -> None:
    ask = 'COMP_WORDS=(gaitfront train --ten); COMP_CWORD=2; _gaitfront gaitfront --ten train; echo "${COMPREPLY[@]}"'
    offered = subprocess.check_output(["bash"], input=gaitfront("completions", "bash") + ask, text=True)
    expect(offered.split() == ["--tensorboard"], "bash completes a flag")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        tensorboard(Path(folder) / "run")
        snippet(Path(folder) / "run")
    completions()
