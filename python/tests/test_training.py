import html
import json
import pickle
from datetime import timedelta
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from conftest import NO_FIGURES, command

import gaitfront

QUICK = NO_FIGURES | {"task.episode_steps": 50}


def weights(run):
    return Path(run, "weights.safetensors").read_bytes()


@pytest.mark.filterwarnings("ignore:.*is not met", "ignore:the robot falls")
@pytest.mark.parametrize("network", ["fused", "candle"])
def test_keywords_give_the_command_lines_run(network):
    flags = {"seed": 3, "iterations": 30, "preference": np.array([0.9, 0.1]), "robust": True, "network": network}
    settings = QUICK | {"training": {"hidden": (16, np.int64(8))}}
    run = gaitfront.train("hopper", out="ours", where=["speed >= 1", "energy <= 2"], threads=1, set=settings, **flags)
    done = command(
        *"train hopper --out its --seed 3 --iterations 30 --preference 0.9,0.1 --robust --json".split(),
        *["--network", network, "--where", "speed >= 1", "--where", "energy <= 2"],
        *"--set record.figures=false --set task.episode_steps=50 --set training.hidden=[16,8]".split(),
    )
    assert weights(run) == weights("its")
    assert Path("ours/config.toml").read_text() == Path("its/config.toml").read_text()
    assert run.metrics == json.loads(done.stdout)["metrics"] == gaitfront.load("its").metrics
    assert [limit.condition for limit in run.limits] == ["speed >= 1", "energy <= 2"]


def test_the_command_line_evaluates_our_run_as_we_do(trot):
    theirs = json.loads(command("eval", trot.folder, "--set", "task.mass_scale=1.2", "--scenarios", 8, "--json").stdout)
    ours = trot.evaluate(scenarios=8, set={"task.mass_scale": 1.2})
    assert ours.metrics == theirs["metrics"] != trot.evaluate(scenarios=8).metrics
    assert ours.objectives["speed"] == -theirs["test_objectives"][0]
    assert ours.intervals["speed"][0] < ours["speed"] < ours.intervals["speed"][1]


def test_the_policy_is_the_exported_one(trot):
    (file,) = trot.export("onnx")
    obs = np.random.default_rng(0).normal(size=(5, 17))
    (wanted,) = onnxruntime.InferenceSession(file).run(["action"], {"obs": obs.astype(np.float32)})
    for policy in trot.policy, pickle.loads(pickle.dumps(trot.policy)), pickle.loads(pickle.dumps(trot)).policy:
        np.testing.assert_allclose(policy(obs), wanted, atol=1e-5)
    np.testing.assert_allclose(trot.policy(obs[0].tolist()), wanted[0], atol=1e-5)


def test_a_trajectory_holds_the_policys_actions(trot):
    columns = trot.trajectory(2)
    of = lambda kind: np.array([own for name, own in columns.items() if name.startswith(kind)]).T  # noqa: E731
    assert len(columns["time"]) == 1000 and columns["time"][1] == 0.05
    np.testing.assert_allclose(trot.policy(np.hstack([of("position")[:, 1:], of("velocity")])), of("action"), atol=1e-4)


def test_a_check_gives_each_joints_limit(trot):
    check = trot.check(set={"task.strength_scale": 0.5})
    assert [joint["torque_limit"] for joint in check["joints"]] == [60, 45, 30, 60, 30, 15]
    assert check["passed"] == (not check["failures"]) and check["margins"]["friction"]["range"] == [0.4, 0.02]


def test_curves_and_the_report(trot):
    assert trot.curves["iteration"][-1] == trot.summary["iterations"] == 600
    assert trot.curves["validation_speed"][-1] > trot.curves["validation_speed"][0] + 1
    shown = trot._repr_html_()
    assert shown.count("<") == 2 and html.escape((trot.folder / "report.html").read_text()) in shown


def test_a_callback_stops_a_run_that_then_resumes_exactly():
    seen, settings = [], QUICK

    def watch(progress):
        seen.append(progress)
        return bool(progress.metrics)

    stopped = gaitfront.train("cheetah", out="stopped", iterations=100_000, set=settings, callback=watch)
    assert not stopped.finished and seen[-1].folder == Path("stopped") and "speed" in seen[-1].metrics
    assert np.isfinite(stopped.metrics["speed"]) and "<iframe" in stopped._repr_html_()
    count = stopped.summary["iterations"] + 200
    whole = gaitfront.train("cheetah", out="whole", iterations=count, set=settings)
    assert weights(gaitfront.resume(stopped, iterations=count)) == weights(whole)


def test_an_exception_in_a_callback_saves_the_run():
    with pytest.raises(ZeroDivisionError):
        gaitfront.train("cheetah", out="run", time=timedelta(minutes=5), set=QUICK, callback=lambda _: 1 / 0)
    assert gaitfront.resume("run", time=0.5).finished


def test_a_front_and_its_points():
    front = gaitfront.front("mop2", out="all", iterations=1500, set=NO_FIGURES | {"synthetic.delta": 0})
    assert isinstance(gaitfront.load("all"), gaitfront.Front) and len(front) == len(list(front)) > 10
    first = next(iter(front.points[0].objectives))
    values = [point.objectives[first] for point in front.points]
    picked = gaitfront.pick("all", f"{first} <= {np.median(values)}", out="one")
    assert picked.scores.objectives[first] <= np.median(values) + 0.05 and gaitfront.load("one").scores == picked.scores
    assert front[-1].scores.objectives == pickle.loads(pickle.dumps(front[-1])).scores.objectives
    assert front[-1].scores.objectives[first] == pytest.approx(values[-1])
    assert front.hypervolume == front.summary["hypervolume"]
    assert [own.metrics[first] for own in front[:2]] == pytest.approx(front.metrics[first][:2])
    last = front.pick(point=-1, out="last")
    assert dict(last.scores) == front[-1].metrics and first in last.scores
    centre = 1 / np.sqrt(len(last.weights))
    assert last.metrics[first] == pytest.approx(1 - np.exp(-((last.weights - centre) ** 2).sum()))
    within = front.pick([f"{first} <= {values[5]}", f"{first} >= {values[3]}"], out="within")
    assert values[2] < within.metrics[first] < values[6]
    with pytest.raises(ValueError, match="point 0.*one point of a front"):
        gaitfront.resume(front[0])


def test_a_run_follows_its_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    run, obs = gaitfront.train("cheetah", out="~/run", iterations=5, set=QUICK), np.ones(17)
    speed, action, relative = run.metrics["speed"], run.policy(obs), gaitfront.load("home/run")
    monkeypatch.chdir("home")
    further = gaitfront.resume("run", iterations=300)
    assert run.metrics["speed"] == relative.metrics["speed"] == further.metrics["speed"] != speed
    assert (run.policy(obs) == further.policy(obs)).all() and (run.policy(obs) != action).any()
    assert relative.export("onnx")[0].exists()
    with pytest.raises(FileExistsError, match="policy.onnx"):
        relative.export("onnx")


def test_guesses_are_said_unless_quiet(capfd):
    for quiet in False, True:
        gaitfront.train("cheetah", iterations=1, set=QUICK, quiet=quiet)
        assert ("training.horizon" in capfd.readouterr().err) != quiet


@pytest.mark.parametrize(
    ("environment", "flags", "kind"),
    [
        ("cheeta", {}, ValueError),
        ("cheetah", {"seed": -1}, ValueError),
        ("cheetah", {"time": "soon"}, ValueError),
        ("cheetah", {"where": "sped >= 3"}, ValueError),
        ("cheetah", {"engine": "bullet"}, ValueError),
        ("missing.xml", {}, FileNotFoundError),
        ("missing.toml", {}, FileNotFoundError),
        ("joystick", {"robot": "missing.urdf"}, FileNotFoundError),
        ("logistic", {"data": "missing.csv"}, FileNotFoundError),
        ("cheetah", {"out": "taken"}, FileExistsError),
    ],
)
def test_errors_have_the_command_lines_messages(environment, flags, kind):
    Path("taken/file").mkdir(parents=True)
    with pytest.raises(kind) as raised:
        gaitfront.train(environment, **flags)
    said = command("train", environment, *(f"--{name}={value}" for name, value in flags.items())).stderr
    assert len(str(raised.value)) > 20 and f"error: {raised.value}" in said


def test_other_mistakes(trot):
    mistakes = [
        (TypeError, "no keyword 'sed'", lambda: gaitfront.train("cheetah", sed=1)),
        (TypeError, "must be a dict", lambda: gaitfront.train("cheetah", set="a=1")),
        (ValueError, "training.horizon", lambda: gaitfront.train("cheetah", set={"training.horizn": 4})),
        (ValueError, "time", lambda: gaitfront.train("cheetah", time=float("nan"))),
        (FileNotFoundError, "no such run", lambda: gaitfront.load("nowhere")),
        (ValueError, "one solution", lambda: gaitfront.pick(trot, "speed > 1")),
        (ValueError, r"\(batch, 17\)", lambda: trot.policy(np.zeros((17, 2)))),
        (ValueError, r"obs\[0, 1\] is nan", lambda: trot.policy([[0, np.nan] + [0] * 15])),
        (TypeError, "real numbers", lambda: trot.policy(["a"] * 17)),
        (ValueError, "scenarios", lambda: trot.evaluate(scenarios=-1)),
    ]
    for kind, text, mistake in mistakes:
        with pytest.raises(kind, match=text):
            mistake()
