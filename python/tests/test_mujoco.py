import contextlib
import types

import mujoco.viewer
import numpy as np
import pytest

import gaitfront


def test_the_cheetah_keeps_its_speed(trot):
    theirs = gaitfront.mujoco.score(trot.folder, episodes=4)
    assert theirs["speed"] == pytest.approx(trot.metrics["speed"], rel=0.1) and theirs["duration"] == 50


@pytest.mark.filterwarnings("ignore:.*is not met")
def test_short_episodes_agree_closely_under_the_same_commands_and_faults(dog):
    short = {"task.episode_steps": 60, "task.push_speed": [0, 0.3]}
    theirs, ours = gaitfront.mujoco.score(dog, 6, set=short), dog.evaluate(scenarios=6, set=short).metrics
    for name in "velocity_error", "yaw_error", "power", "slip", "clearance", "fall_rate":
        assert theirs[name] == pytest.approx(ours[name], rel=0.02), name
    assert gaitfront.mujoco.score(dog, 6, set=short | {"task.mass_scale": 1.5})["power"] != theirs["power"]


def test_an_exception_in_mujoco_comes_through(trot, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(mujoco, "mj_step", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gaitfront.mujoco.score(trot)


def test_keys_reach_the_policy(dog, monkeypatch):
    up, down, left, home, enter = 265, 264, 263, 268, 257
    keys, commands, policy = [up, up, left, home, down, enter, *[down] * 8], [], dog.policy

    @contextlib.contextmanager
    def launch_passive(model, data, key_callback, **_):
        sync, camera = lambda: key_callback(keys.pop(0)), types.SimpleNamespace()
        yield types.SimpleNamespace(cam=camera, lock=contextlib.nullcontext, sync=sync, is_running=lambda: keys)

    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(mujoco.viewer, "launch_passive", launch_passive)
    monkeypatch.setattr(dog, "policy", lambda obs: commands.append(obs[0, -3:]) or policy(obs))
    gaitfront.mujoco.play(dog)
    wanted = [[0.3, 0, 0], [0.6, 0, 0], [0.6, 0, 0.24], [0.6, 0.16, 0.24], [0.3, 0.16, 0.24], [0, 0, 0], [-1.5, 0, 0]]
    np.testing.assert_allclose(commands[2:8] + commands[-1:], wanted, rtol=1e-6)
