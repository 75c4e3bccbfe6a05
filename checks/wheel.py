"""Installs the package in a new virtual environment, away from the checkout, and uses it with no Rust on the path.

python checks/wheel.py dist                       # the wheel in that folder, with NumPy alone
python checks/wheel.py git+file://$PWD --extras   # built by pip, and then the whole example of docs/python.md
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import venv
from pathlib import Path

from product import ROOT, expect

WITH_NUMPY_ALONE = """
import numpy, gaitfront
run = gaitfront.load("by-command")
assert run.policy(numpy.zeros((3, 17))).shape == (3, 6)
print(gaitfront.train("cheetah", iterations=300, set={"record.figures": False}).metrics == run.metrics)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="a folder that holds one wheel, or anything that pip installs")
    parser.add_argument("--extras", action="store_true", help="also install the extras, which take gigabytes")
    arguments = parser.parse_args()
    (source,) = [wheel.absolute().as_uri() for wheel in Path(arguments.source).glob("*.whl")] or [arguments.source]
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        scripts = Path(folder, "venv", "Scripts" if os.name == "nt" else "bin")

        def run(program: str, *words: str, path: str = str(scripts)) -> str:
            command, variables = [str(scripts / program), *words], os.environ | {"PATH": path}
            return subprocess.run(
                command, cwd=folder, env=variables, check=True, stdout=subprocess.PIPE
            ).stdout.decode()

        install = ["python", "-m", "pip", "install", "--no-compile"]
        run(*install, source, path=str(scripts) if source.endswith(".whl") else os.environ["PATH"])
        installed = {package["name"] for package in json.loads(run("python", "-m", "pip", "list", "--format=json"))}
        expect(installed - {"pip", "setuptools"} == {"gaitfront", "numpy"}, "it needs only NumPy")

        said = run("gaitfront", "train", "cheetah", "--iterations", "300", "--out", "by-command")
        expect("Next:      gaitfront export" in said, "the command trains, and suggests itself by its name")
        expect(Path(folder, "by-command/gait.gif").stat().st_size > 1000, "it draws")
        expect(run("python", "-c", WITH_NUMPY_ALONE).strip() == "True", "Python gives the command's result")
        if arguments.extras:
            run(*install, "gaitfront[all]")
            example = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
            Path(folder, "robot.xml").write_bytes((ROOT / "assets/robots/hopper.xml").read_bytes())
            print(run("python", "-c", "\n".join(block for block in example if "mujoco.play" not in block)))
            expect(len(example) > 3, "the manual's examples run")


if __name__ == "__main__":
    main()
