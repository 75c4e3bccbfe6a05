"""Signals, forks, threads and missing packages."""

import multiprocessing
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import torch
from conftest import NO_FIGURES

import gaitfront

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs fork and SIGINT")
QUICK = NO_FIGURES | {"task.episode_steps": 50}


@pytest.mark.parametrize(
    ("arguments", "advice", "code"),
    [
        (["-c", "import gaitfront; gaitfront.train('cheetah', out='run', time='5m')"], "gaitfront.resume('run')", -2),
        (["-m", "gaitfront", "train", "cheetah", "--out", "run", "--time", "5m"], "gaitfront resume run", 130),
    ],
)
def test_ctrl_c_saves(arguments, advice, code):
    usual = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([sys.executable, *arguments], stderr=subprocess.PIPE, text=True, preexec_fn=usual) as child:
        assert child.stderr.readline().startswith("Training")
        child.send_signal(signal.SIGINT)
        said = child.stderr.read()
    assert advice in said and child.returncode == code and ("KeyboardInterrupt" in said) == (code < 0)
    assert not gaitfront.load("run").finished and gaitfront.resume("run", time=1).finished


@pytest.mark.parametrize(
    "call", ["run.evaluate(scenarios=1_000_000)", "run.evaluate(set={'task.episode_steps': 1_000_000})"]
)
def test_ctrl_c_ends_an_evaluation_that_would_take_many_minutes(trot, call):
    script = f"""
import gaitfront, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
run = gaitfront.load({str(trot.folder)!r})
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print(run.evaluate(scenarios=20).scenarios)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60).stdout == "20\n"


def test_other_threads_run_while_it_trains():
    has_begun, may_stop = threading.Event(), threading.Event()

    def train():
        callback = lambda _: has_begun.set() or may_stop.is_set()  # noqa: E731
        runs.append(gaitfront.train("cheetah", time="10m", set=QUICK, callback=callback))

    runs, thread = [], threading.Thread(target=train)
    thread.start()
    assert has_begun.wait(60)
    assert gaitfront.train("cheetah", iterations=5, set=QUICK).finished and thread.is_alive()
    may_stop.set()
    thread.join()
    assert not runs[0].finished


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_works():
    envs, sim = gaitfront.VectorEnv("cheetah", 64, threads=2), gaitfront.torch.Simulator("ant", threads=2)

    def work():
        envs.reset(seed=0)
        run = gaitfront.train("cheetah", iterations=3, set=QUICK, network="candle")
        stepped = sim.step(sim.qpos0, torch.ones(4, sim.nv).double(), torch.zeros(sim.nu).double())[0]
        return [envs.step(np.ones((64, 6)))[0].tolist(), stepped.tolist(), run.metrics, run.policy([0] * 17).tolist()]

    wanted, context = work(), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: sys.exit(work() != wanted), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_numpy_is_all_that_it_needs():
    script = """
import sys
sys.modules.update(dict.fromkeys(["gymnasium", "torch", "mujoco", "typing_extensions"]))
import gaitfront
gaitfront.train("cheetah", iterations=1, set={"record.figures": False}).policy([0] * 17)
for name in "VectorEnv", "torch", "mujoco":
    try:
        getattr(gaitfront, name)
    except ImportError as error:
        print(str(error).split(": ")[-1])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["pip install gymnasium", "pip install torch", "pip install mujoco"]
