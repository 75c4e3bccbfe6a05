"""Follows docs/walk-through.md to the letter, and compares the speed in MuJoCo with the one that was reported."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from product import ROOT, expect, gaitfront


def blocks(language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/walk-through.md").read_text(), re.DOTALL)


def main() -> None:
    (robot,), (script,) = blocks("xml"), blocks("python")
    Path("dog.xml").write_text(robot)
    for command in blocks("sh"):
        gaitfront(*shlex.split(command)[1:])
    reported = json.loads(Path("dog/summary.json").read_text())["metrics"]["speed"]
    speed = float(subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1])
    expect(reported > 1 and abs(speed / reported - 1) < 0.05, f"MuJoCo runs at {speed:.2f} m/s, of {reported:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
