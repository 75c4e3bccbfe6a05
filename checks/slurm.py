"""Runs one experiment here and through Slurm, with a job requeued and a job cancelled, and compares the tables.

Run it beside a cluster: checks/cluster.sh python checks/slurm.py
"""

import csv
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from product import expect, gaitfront

EXPERIMENT = r"""
title = "$(touch hacked) `touch hacked` <script>"
seeds = 2
case = [{ name = "=1+1 'é' \"$(touch hacked)\"\n#SBATCH --hold" }]
method = [{ name = "slow; touch hacked", iterations = 4000 }, { name = "quick", iterations = 10 }]
table = [{ columns = ["test_speed", "test_energy"] }]

[settings]
environment = "cheetah"
task.episode_steps = 20
record.checkpoint = "200ms"
"""


def slurm(*command: str) -> str:
    return subprocess.check_output(command, text=True)


def wait_until(is_so: Callable[[], object]) -> None:
    deadline = time.monotonic() + 600
    while not is_so():
        if time.monotonic() > deadline:
            raise SystemExit(f"Waited ten minutes, with this in the queue:\n{slurm('squeue')}")
        time.sleep(0.05)


def submit(*arguments: object) -> tuple[int, str]:
    """How many runs were submitted, and the number of their job array."""
    found = re.search(r"Submitted (\d+) runs? as the job array (\d+)", gaitfront(*arguments))
    assert found
    return int(found[1]), found[2]


def figures(folder: Path) -> list[dict[str, str]]:
    with (folder / "runs.csv").open() as file:
        return [row | {"seconds": ""} for row in csv.DictReader(file)]


def check(scratch: Path) -> None:
    file, local, out = scratch / "my experiment.toml", scratch / "local", scratch / 'l\'été $(touch hacked) "x"'
    file.write_text(EXPERIMENT)
    gaitfront("run", file, "--out", local)

    site = ["--slurm", "--", "--partition=other", "--comment=two words"]
    count, job = submit("run", file, "--out", out, *site)
    expect(count == 4 and "other two words" in slurm("squeue", "--format=%P %k"), "the site's options reach the jobs")
    wait_until(lambda: len(list(out.glob("runs/*/slow*/*/checkpoint.previous.bin"))) == 2)
    slurm("scancel", f"{job}_1")
    slurm("scontrol", "requeue", f"{job}_0")
    # Slurm holds a requeued job back for two minutes. That can be cut short, but not to nothing:
    # a node refuses to launch a job in the second in which it revoked the job's credential.
    wait_until(lambda: slurm("squeue", "--noheader", f"--job={job}_0", "--format=%T").strip() == "PENDING")
    slurm("scontrol", "update", f"JobId={job}_0", "StartTime=now+3seconds")
    wait_until(lambda: not slurm("squeue", "--noheader"))
    requeued, cancelled = ((out / f"slurm/runs-{job}_{task}.log").read_text() for task in [0, 1])
    expect("from iteration" in requeued, "a requeued job goes on from its checkpoint")
    expect("Saved and stopped" in cancelled, "a cancelled job saves")
    expect(len(figures(out)) == 3, "the table is built without the cancelled run")

    count, job = submit("run", file, "--out", out, *site)
    wait_until(lambda: not slurm("squeue", "--noheader"))
    resumed = "from iteration" in (out / f"slurm/runs-{job}_0.log").read_text()
    expect(count == 1 and resumed, "a rerun submits the cancelled run alone, and goes on with it")
    same = (out / "tables.md").read_text() == (local / "tables.md").read_text()
    expect(same and figures(out) == figures(local), "the tables are the same as those made here, times aside")
    expect(not list(scratch.rglob("hacked")), "names stay text in the job scripts")

    quick, waited = ["--seeds", 1, "--set", "iterations=1"], scratch / "waited"
    submit("run", file, "--out", waited, *quick, "--slurm", "--throttle", 1, "--", "--quiet", "--wait")
    expect(
        len(figures(waited)) == 2, "with --quiet, --wait and a throttle, the command returns once the tables are built"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder))
