import subprocess
import sys
import warnings
from importlib.resources import files

import pytest

import gaitfront

NO_FIGURES = {"record.figures": False}


def gymnasium_file(name):
    return str(files("gymnasium") / f"envs/mujoco/assets/{name}.xml")


def command(*arguments, **options):
    """The `gaitfront` command, as the package has it."""
    words = [sys.executable, "-m", "gaitfront", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, **options)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def trot(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "trot"
    return gaitfront.train("cheetah", out=out, seed=1, iterations=600)


@pytest.fixture(scope="session")
def dog(tmp_path_factory):
    """It has only learnt to stand."""
    short = NO_FIGURES | {"task.episode_steps": 150, "task.command_period": 1, "task.push_period": 1, "task.bumps": 0}
    short["task.commands"] = ["forward = -1.5 to 1.5", "left = -0.8 to 0.8", "turn = -1.2 to 1.2"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return gaitfront.train("joystick", out=tmp_path_factory.mktemp("runs") / "dog", iterations=300, set=short)
