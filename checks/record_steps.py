"""Records steps of MuJoCo's, so that `cargo test` can compare with it without installing it."""

import json

import numpy as np
from product import ROOT
from random_robot import RandomRobot
from reference import Reference


def record(reference: Reference, stride: int) -> list[dict[str, list[float]]]:
    rows, _ = reference.wander(100, np.random.default_rng(1))
    rows = rows[2::stride].round(6)
    rows = rows[[not reference.grazes(row) for row in rows]]
    return [{**reference.split(row), "after": reference.step(row).round(11).tolist()} for row in rows]


def main() -> None:
    built_in = {path.stem: path.read_text() for path in sorted((ROOT / "assets/robots").glob("*.xml"))}
    random = {f"random-{seed}": RandomRobot(seed).xml() for seed in range(24)}
    with (ROOT / "sim/tests/data/mujoco_steps.jsonl").open("w") as file:
        for name, xml in (built_in | random).items():
            steps = record(Reference(xml), 6 if name in built_in else 12)
            print(json.dumps({"name": name, "xml": random.get(name), "steps": steps}), file=file)
    with (ROOT / "tests/data/cases/mujoco_steps.jsonl").open("w") as file:
        for path in sorted((ROOT / "tests/data/cases/mjcf").glob("*.xml")):
            print(json.dumps({"name": path.stem, "steps": record(Reference(path), 7)}), file=file)


if __name__ == "__main__":
    main()
