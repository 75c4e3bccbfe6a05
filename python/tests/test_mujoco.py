import contextlib
import shutil
import types
from pathlib import Path

import mujoco.viewer
import numpy as np
import pytest
from conftest import NO_FIGURES

import gaitfront


def test_the_cheetah_keeps_its_speed(trot):
    theirs = gaitfront.mujoco.score(trot.folder, episodes=4)
    assert theirs["speed"] == pytest.approx(trot.metrics["speed"], rel=0.1) and theirs["duration"] == 50


@pytest.mark.filterwarnings("ignore:.*is not met")
def test_short_episodes_agree_closely_under_the_same_commands_and_faults(dog):
    short = {"task.episode_steps": 60, "task.push_speed": [0, 0.3]}
    theirs, ours = gaitfront.mujoco.score(dog, 6, set=short), dog.evaluate(scenarios=6, set=short).metrics
    for name in (
        "velocity_error",
        "yaw_error",
        "power",
        "slip",
        "clearance",
        "tilt",
        "action_change",
        "foot_drag",
        "fall_rate",
    ):
        assert theirs[name] == pytest.approx(ours[name], rel=0.02), name
    assert gaitfront.mujoco.score(dog, 6, set=short | {"task.mass_scale": 1.5})["power"] != theirs["power"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_robot_with_meshes_plays_after_its_own_files_are_gone():
    Path("robot/parts").mkdir(parents=True)
    corners = "".join(f"v {x} {y} {z}\n" for x in (-0.2, 0.2) for y in (-0.1, 0.1) for z in (-0.05, 0.05))
    faces = "1 2 4,1 4 3,5 7 8,5 8 6,1 5 6,1 6 2,3 4 8,3 8 7,1 3 7,1 7 5,2 6 8,2 8 4".split(",")
    for name in "hull", "paint":
        Path(f"robot/parts/{name}.obj").write_text(corners + "".join(f"f {face}\n" for face in faces))
    Path("robot/sledge.xml").write_text("""<mujoco><compiler meshdir="parts"/>
        <asset><texture type="2d" file="wood.png"/><material name="wood" texture="wood"/>
        <mesh file="paint.obj"/><mesh file="hull.obj"/></asset>
        <worldbody><geom type="plane" size="0 0 1"/><body pos="0 0 0.1"><freejoint/>
        <geom type="mesh" mesh="paint" material="wood" contype="0" conaffinity="0" density="0"/>
        <geom type="mesh" mesh="hull"/>
        <body pos="0 0 0.2"><joint name="arm" axis="0 1 0" damping="0.1"/><geom size="0.05"/></body>
        </body></worldbody><actuator><motor joint="arm" ctrlrange="-1 1"/></actuator></mujoco>""")
    settings = NO_FIGURES | {"task.episode_steps": 20, "task.terms": ["level = height"]}
    run = gaitfront.train("robot/sledge.xml", iterations=2, set=settings)
    shutil.rmtree("robot")
    assert gaitfront.mujoco.score(run, 2)["level"] == pytest.approx(run.evaluate(scenarios=2)["level"], rel=0.05)


def test_an_exception_in_mujoco_comes_through(trot, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(mujoco, "mj_step", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gaitfront.mujoco.score(trot)


def test_keys_reach_the_policy(dog, monkeypatch):
    up, down, left, home, enter = 265, 264, 263, 268, 257
    keys, commands, policy = [up, up, left, home, down, enter, *[down] * 8], [], gaitfront.Policy.__call__

    @contextlib.contextmanager
    def launch_passive(model, data, key_callback, **_):
        assert model.geom("floor").matid == model.material("gaitfront-checker").id
        sync, camera = lambda: key_callback(keys.pop(0)), types.SimpleNamespace()
        yield types.SimpleNamespace(
            cam=camera, opt=mujoco.MjvOption(), lock=contextlib.nullcontext, sync=sync, is_running=lambda: keys
        )

    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(mujoco.viewer, "launch_passive", launch_passive)
    monkeypatch.setattr(gaitfront.Policy, "__call__", lambda own, obs: commands.append(obs[0, -3:]) or policy(own, obs))
    gaitfront.mujoco.play(dog)
    wanted = [[0.3, 0, 0], [0.6, 0, 0], [0.6, 0, 0.24], [0.6, 0.16, 0.24], [0.3, 0.16, 0.24], [0, 0, 0], [-1.5, 0, 0]]
    np.testing.assert_allclose(commands[2:8] + commands[-1:], wanted, rtol=1e-6)
