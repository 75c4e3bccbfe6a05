"""Plays the dial of a pgmorl-cheetah front in MuJoCo: held at each position, and turned in mid-episode."""

import argparse
import json
import tempfile
from pathlib import Path

import mujoco
import numpy as np
import onnxruntime
from benchmark import hypervolume, play
from exported import Policy, load
from product import expect, gaitfront

TASK = "pgmorl-cheetah"
TURNS = [0.3, 1.0, 0.5, 0.0, 0.8, 0.2, 1.0, 0.0]
# In control steps: how long each position lasts, and how much of that is left for the gait to change.
HELD, SETTLING = 150, 75


def held_at(dial: Policy, position: float) -> Policy:
    return lambda observation: dial(np.r_[observation, position])


def speeds_when_turned(model: mujoco.MjModel, dial: Policy, positions: list[float]) -> tuple[np.ndarray, float]:
    """The settled speed at each of `positions` in turn, and the greatest pitch."""
    data, speeds, pitch = mujoco.MjData(model), [], 0.0
    for position in positions:
        places = []
        for _ in range(HELD):
            data.ctrl = dial(np.r_[data.qpos[1:], data.qvel, position])
            mujoco.mj_step(model, data, 5)
            places.append((data.time, data.qpos[0]))
            pitch = max(pitch, abs(data.qpos[2]))
        seconds, metres = np.subtract(places[-1], places[SETTLING])
        speeds.append(metres / seconds)
    return np.array(speeds), pitch


def check(run: Path, folder: Path) -> None:
    gaitfront("export", run, "--out", folder / "points")
    gaitfront("export", run, "--dial", "--out", folder / "dial")
    model, file = mujoco.MjModel.from_xml_path(str(run / "robot.xml")), folder / "dial/policy.onnx"
    metadata, dial = onnxruntime.InferenceSession(file).get_modelmeta().custom_metadata_map, load(file)
    table = json.loads(metadata["dial"])
    expect(json.loads(metadata["observations"])[-1:] == table["inputs"] == ["dial"], "the last input is named `dial`")

    claimed = np.array([entry["metrics"]["speed_reward"] for entry in table["positions"]])
    played = np.array([play(TASK, model, held_at(dial, entry["dial"][0]))[0] for entry in table["positions"]])
    error = np.median(abs(played / claimed - 1))
    expect(error < 0.01, f"the metadata's speeds are MuJoCo's, to a median of {error:.2%}")

    own = hypervolume(np.array([play(TASK, model, held_at(dial, position)) for position in np.linspace(0, 1, 101)]))
    whole = hypervolume(np.array([play(TASK, model, load(path)) for path in (folder / "points").glob("*.onnx")]))
    expect(own >= 0.97 * whole, f"the dial has {own / whole:.2%} of the front's hypervolume of {whole:.0f}")

    turned, pitch = speeds_when_turned(model, dial, TURNS)
    steady = np.array([speeds_when_turned(model, dial, [position] * 2)[0][1] for position in TURNS])
    expect(pitch < np.radians(50), f"it stays up while the dial is turned, within a pitch of {pitch:.2f} rad")
    # From rest, a low position may leave it standing where a robot that is under way goes on.
    moving = steady > 0.5
    expect(
        np.ptp(turned) > 2.5 and max(abs(turned - steady)[moving]) < 0.3, f"at {TURNS} it runs at {turned.round(2)} m/s"
    )

    observation = np.zeros(model.nq - 1 + model.nv)
    ends = [[dial(np.r_[observation, position]) for position in pair] for pair in [(0, -3), (1, 40)]]
    expect(all(np.array_equal(at, beyond) for at, beyond in ends), "a dial beyond its range acts as at its end")


def check_three_objectives(folder: Path) -> None:
    brief = ["--iterations", 50, "--set", "front.points=6", "--set", "record.figures=false"]
    gaitfront("front", "pgmorl-hopper3", *brief, "--out", folder / "three")
    gaitfront("export", folder / "three", "--dial", "--out", folder / "three/dial")
    dial = load(folder / "three/dial/policy.onnx")
    within, beyond, other = (dial(np.r_[np.ones(11), shares]) for shares in [(0.5, 0.5), (0.9, 0.9), (0.1, 0.1)])
    expect(np.allclose(within, beyond, atol=1e-7) and not np.allclose(within, other), "shares are scaled to a sum of 1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "run", type=Path, nargs="?", help="a front of pgmorl-cheetah; by default a short one is trained"
    )
    run = parser.parse_args().run
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if run is None:
            run, brief = folder / "run", ["--set", "front.points=60", "--set", "record.figures=false"]
            gaitfront("front", TASK, "--iterations", 12000, *brief, "--out", run)
        check(run, folder)
        check_three_objectives(folder)


if __name__ == "__main__":
    main()
