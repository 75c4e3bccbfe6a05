"""Runs the gaitfront binary that GAITFRONT names, or else the release build."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("GAITFRONT", str(ROOT / "target/release/gaitfront"))


def gaitfront(*arguments: object, stdin: str = "") -> str:
    command = [BINARY, *map(str, arguments)]
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} exited with {done.returncode}: {done.stderr}")
    return done.stdout


def expect(holds: bool, claim: str) -> None:
    print("ok" if holds else "FAIL", claim, flush=True)
    if not holds:
        sys.exit(1)
