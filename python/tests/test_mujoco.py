import contextlib
import shutil
import types
from pathlib import Path

import mujoco.viewer
import numpy as np
import onnxruntime
import pytest
from conftest import NO_FIGURES

import gaitfront
from gaitfront import _mujoco_terrain
from gaitfront._mujoco_motors import TorqueSpeedCurves

CASES = Path(__file__).parents[2] / "tests/data/cases/figures"
# A policy that has not been trained, and moves briskly.
UNTRAINED = NO_FIGURES | {"training.output_gain": 1, "training.scenarios": 16}


def both(robot, episodes=8, **task):
    """An untrained policy's figures in MuJoCo, and in gaitfront."""
    settings = UNTRAINED | {f"task.{key}": value for key, value in task.items()}
    run = gaitfront.train(robot, iterations=0, set=settings)
    return gaitfront.mujoco.score(run, episodes), run.evaluate(scenarios=episodes).metrics


def test_the_cheetah_keeps_its_figures(trot):
    theirs, ours = gaitfront.mujoco.score(trot.folder, episodes=16), trot.evaluate(scenarios=16).metrics
    for name in "speed", "power", "cost_of_transport":
        assert theirs[name] == pytest.approx(ours[name], rel=0.03), name
    assert theirs["duration"] == 50


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("robot", ["hopper", "swimmer", "ant", "humanoid", "quadruped.xml"])
def test_power_is_mujocos_under_every_integrator(robot):
    file = CASES.parents[3] / "assets/robots" / robot
    theirs, ours = both(file if file.exists() else robot, episode_steps=20, vary_strength=0.3)
    assert theirs["power"] == pytest.approx(ours["power"], rel=0.02)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_joints_own_limit_holds_the_force_and_the_power_at_any_strength():
    task = {"terms": ["pull = abs(force(hip))"], "healthy": [], "episode_steps": 10, "reset_position": 0.3}
    # It is cut short before the joint gets to its target, or to its no-load speed.
    task |= {"servo_gains": [20, 0.4], "control_period": 0.002}
    theirs, ours = both(CASES / "urdf_effort_and_velocity.urdf", strength_scale=0.2, vary_strength=0.3, **task)
    assert 0.5 < theirs["pull"] <= 1.3
    assert [theirs["pull"], theirs["power"]] == pytest.approx([ours["pull"], ours["power"]], rel=0.02)


def wheel(joint, actuators, no_load_speed=20):
    return f"""<mujoco><option integrator="implicitfast"/><worldbody><body pos="0 0 1">
        <joint name="j" axis="0 1 0" damping="0.5" {joint}/><geom size="0.1" mass="9"/></body></worldbody>
        <actuator>{actuators}</actuator>
        <custom><numeric name="no_load_speed:j" data="{no_load_speed}"/></custom></mujoco>"""


# Ways to limit the force on a joint to between -4 and 10: the joint's attributes, its actuators, and their gears' sign.
DRIVES = [
    ("", '<motor name="m" joint="j" gear="-2" ctrlrange="-5 2"/>', -1),
    ("", '<position name="m" joint="j" kp="30" kv="0.5" forcerange="-4 10"/>', 1),
    ('actuatorfrcrange="-4 10"', '<position name="m" joint="j" gear="-2" kp="30" kv="0.25"/>', -1),
    ('actuatorfrcrange="-4 10"', '<motor name="m" joint="j" gear="9"/><motor joint="j" gear="20"/>', 1),
]


@pytest.mark.parametrize(("joint", "actuators", "sign"), DRIVES)
def test_the_driving_limit_falls_with_speed_and_the_braking_limit_stays(joint, actuators, sign):
    model = mujoco.MjModel.from_xml_string(wheel(joint, actuators))
    data, curves = mujoco.MjData(model), TorqueSpeedCurves(model)
    for velocity, limits in {31: [-4, 0], 14.5: [-4, 5], 8: [-4, 10], -11.75: [-3, 10], -31: [0, 10]}.items():
        for control, limit in zip([-100, 100], limits, strict=True):
            data.qvel, data.ctrl = velocity, sign * control
            curves.step(data)
            assert data.qfrc_actuator[0] == pytest.approx(limit), velocity
    data.ctrl = sign * -100
    mujoco.mj_forward(model, data)
    assert data.qfrc_actuator[0] == pytest.approx(-4), "the model has its full limits back"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("joint", "actuators"), [drive[:2] for drive in DRIVES])
def test_a_run_keeps_its_torque_speed_curve_at_any_strength(joint, actuators):
    task = {"objectives": ["maximise turn = velocity(j)", "minimise energy"], "healthy": [], "episode_steps": 20}
    task |= {"terms": ["pull = abs(force(m))", "spin = abs(velocity(j))"], "vary_strength": 0.3}
    Path("slow.xml").write_text(wheel(joint, actuators, no_load_speed=1))
    Path("fast.xml").write_text(wheel(joint, actuators, no_load_speed=1000))
    (theirs, ours), (_, unlimited) = both("slow.xml", **task), both("fast.xml", **task)
    assert ours["spin"] < 0.7 * unlimited["spin"] and ours["pull"] > 0.01
    for name in "pull", "spin", "power":
        assert theirs[name] == pytest.approx(ours[name], rel=0.01), name


@pytest.mark.parametrize("spacing", [0.02, 0.1, 0.2, 0.5])
def test_the_height_field_has_the_spacing_of_its_bumps(spacing):
    def heights(xs, ys):
        """Each point of the grid has a depth of its own."""
        return -0.01 * ((np.round(np.array(xs) / spacing) + 2 * np.round(np.array(ys) / spacing)[:, None]) % 5)

    world = '<worldbody><geom type="plane" size="0 0 1"/></worldbody>'
    model = mujoco.MjModel.from_xml_string(f"<mujoco>{_mujoco_terrain.ASSET}{world}</mujoco>")
    data = mujoco.MjData(model)
    floor = _mujoco_terrain.Floor(model, data)
    floor.begin(
        types.SimpleNamespace(range=[-0.05, 0], origin=[0, 0], has_steps=False, spacing=spacing, heights=heights)
    )
    floor.follow(np.array([7.03, -4.0]))
    mujoco.mj_kinematics(model, data)
    for x, y in np.round(np.array([[7, -4], [8.1, -4.3], [5.3, -2.2]]) / spacing) * spacing:
        below = mujoco.mj_rayHfield(model, data, 0, np.array([x + 1e-6, y + 2e-6, 1]), np.array([0.0, 0, -1]))
        assert 1 - below == pytest.approx(heights([x], [y])[0, 0], abs=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["foot", "1"])
def test_a_geom_is_found_wherever_the_file_has_it(name):
    text = (CASES / "floor_after_robot.xml").read_text()
    Path("robot.xml").write_text(text if name == "foot" else text.replace('<geom name="foot"', "<geom"))
    theirs, _ = both("robot.xml", terms=[f"foot = contact_force({name})"], episode_steps=100)
    assert theirs["foot"] == pytest.approx(2 * 9.81, rel=0.02)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_geoms_that_mujoco_would_discard_keep_their_places():
    visual = '<geom size="0.1" contype="0" conaffinity="0"/><geom type="box"'
    Path("robot.xml").write_text((CASES / "discardvisual.xml").read_text().replace('<geom type="box"', visual))
    theirs, ours = both("robot.xml", terms=["slip = foot_slip", "load = contact_force(3)"], episode_steps=5)
    assert ours["load"] > 10 and theirs["load"] == pytest.approx(ours["load"], rel=0.02)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bumps_are_the_scenarios_own():
    """A foot that starts over its own bump lands at that depth, far from the origin too."""
    Path("pogo.xml").write_text("""<mujoco><worldbody><geom type="plane" size="0 0 1" pos="0 0 -1"/>
        <body name="foot" pos="7.33 -4.1 -0.97"><joint type="slide" axis="0 0 1" damping="5"/>
        <geom size="0.02" mass="1"/>
        <body><joint name="arm" axis="0 1 0"/><geom size="0.01" contype="0" conaffinity="0"/></body></body></worldbody>
        <actuator><motor joint="arm" gear="1e-6" ctrlrange="-1 1"/></actuator></mujoco>""")
    task = {"objectives": ["maximise height", "minimise energy"], "terms": ["sunk = -0.98 - body_z(foot)"]}
    task |= {"bumps": 0.05, "bumps_share": 0.7, "healthy": [], "episode_steps": 50, "reset_position": 0}
    theirs, ours = both("pogo.xml", 5, **task)
    assert ours["sunk"] > 0.005 and theirs["sunk"] == pytest.approx(ours["sunk"], rel=0.03)


@pytest.mark.filterwarnings("ignore:.*is not met")
def test_short_episodes_agree_closely_under_the_same_commands_and_faults(dog):
    # Added joint friction is a smooth damper in our engine, and a constraint in MuJoCo.
    short = {"task.episode_steps": 60, "task.push_speed": [0, 0.3], "task.joint_friction": 0}
    theirs, ours = gaitfront.mujoco.score(dog, 6, set=short), dog.evaluate(scenarios=6, set=short).metrics
    for name in (
        "velocity_error",
        "yaw_error",
        "power",
        "slip",
        "clearance",
        "tilt",
        "action_change",
        "gait_cost",
        "fall_rate",
    ):
        assert theirs[name] == pytest.approx(ours[name], rel=0.01), name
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
    assert gaitfront.mujoco.score(run, 2)["level"] == pytest.approx(run.evaluate(scenarios=2)["level"], rel=0.03)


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
    # The commands follow the trunk's readings, and three for each of twelve joints.
    first = 42

    def record(network, obs):
        commands.append(obs[0, first : first + 3])
        return policy(network, obs)

    monkeypatch.setattr(gaitfront.Policy, "__call__", record)
    gaitfront.mujoco.play(dog)
    wanted = [[0.3, 0, 0], [0.6, 0, 0], [0.6, 0, 0.24], [0.6, 0.16, 0.24], [0.3, 0.16, 0.24], [0, 0, 0], [-1.5, 0, 0]]
    np.testing.assert_allclose(commands[2:8] + commands[-1:], wanted, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_export_gives_only_what_the_simulator_applies():
    wild = UNTRAINED | {"training.output_gain": 30, "task.servo_reach": 1.5, "task.episode_steps": 5}
    run = gaitfront.train("joystick", iterations=0, set=wild)
    run.export("out")
    observations = np.random.default_rng(0).normal(0, 3, (500, 141)).astype("float32")
    (actions,) = onnxruntime.InferenceSession("out/policy.onnx").run(None, {"obs": observations})
    least, most = mujoco.MjModel.from_xml_path(str(run.folder / "robot.xml")).actuator_ctrlrange.T.astype("float32")
    assert (least <= actions).all() and (actions <= most).all() and (actions == least).any() and (actions == most).any()
    np.testing.assert_allclose(run.policy(observations), actions, atol=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_export_for_a_controller_takes_the_motors_order():
    run = gaitfront.train("joystick", iterations=0, set=UNTRAINED | {"task.episode_steps": 5})
    model = mujoco.MjModel.from_xml_path(str(run.folder / "robot.xml"))
    order = [model.joint(joint).name for joint in model.actuator_trnid[::-1, 0]]
    _, source = run.export("out", target="c", motor_order=order)
    assert source.read_text().split('"')[3::2] == order
    with pytest.raises(ValueError, match="needs a target"):
        run.export("plain", motor_order=order)


def test_a_policy_of_format_1_also_exports_the_action_that_it_observes():
    gaitfront.load(shutil.copytree(CASES.parents[1] / "format-1/ppo", "run")).export("out")
    observations = np.random.default_rng(0).normal(0, 3, (500, 48)).astype("float32")
    outputs = onnxruntime.InferenceSession("out/policy.onnx").run(["action", "unclipped_action"], {"obs": observations})
    ranges = mujoco.MjModel.from_xml_path("run/robot.xml").actuator_ctrlrange.T.astype("float32")
    assert (outputs[0] == outputs[1].clip(*ranges)).all() and (outputs[0] != outputs[1]).any()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_policy_keeps_its_control_period_on_another_file():
    run = gaitfront.train("cheetah", robust=True, iterations=0, set=UNTRAINED | {"task.episode_steps": 10})
    other = {"task.robot": str(CASES.parents[3] / "assets/robots/cheetah.xml")}
    assert gaitfront.mujoco.score(run, 1, set=other)["duration"] == pytest.approx(0.5)
    assert gaitfront.VectorEnv(run.folder / "config.toml", set=other).control_period == pytest.approx(0.05)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:.*is not met")
@pytest.mark.parametrize("terrain", ["stairs", "blocks", "slopes"])
def test_a_robot_that_is_thrown_onto_a_terrain_lands_on_the_same_ground(dog, terrain):
    thrown = {"task.episode_steps": 40, "task.push_speed": [3, 3], "task.push_period": 0.3, "task.healthy": []}
    thrown |= {"task.joint_friction": 0, "task.terms": ["z = height + ground_height", "ground = abs(ground_height)"]}
    thrown |= {
        "task.objectives": ["minimise tilt", "minimise power"],
        "task.terrain": terrain,
        "task.terrain_levels": 10,
    }
    theirs, ours = gaitfront.mujoco.score(dog, 8, set=thrown), dog.evaluate(scenarios=8, set=thrown).metrics
    assert ours["ground"] > 0.005 and theirs["z"] == pytest.approx(ours["z"], abs=0.2 * ours["ground"])
