"""Rewrites sim/tests/data/mujoco_steps.jsonl, so that `cargo test` can compare with MuJoCo without installing it."""

import json

import numpy as np
from product import ROOT
from random_robot import RandomRobot
from reference import Reference


def main() -> None:
    built_in = {path.stem: path.read_text() for path in sorted((ROOT / "assets/robots").glob("*.xml"))}
    random = {f"random-{seed}": RandomRobot(seed).xml() for seed in range(24)}
    with (ROOT / "sim/tests/data/mujoco_steps.jsonl").open("w") as file:
        for name, xml in (built_in | random).items():
            reference = Reference(xml)
            rows, _ = reference.wander(100, np.random.default_rng(1))
            rows = rows[2 :: 6 if name in built_in else 12].round(6)
            rows = rows[[not reference.grazes(row) for row in rows]]
            steps = [{**reference.split(row), "after": reference.step(row).round(11).tolist()} for row in rows]
            print(json.dumps({"name": name, "xml": random.get(name), "steps": steps}), file=file)


if __name__ == "__main__":
    main()
