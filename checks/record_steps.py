"""Rewrites sim/tests/data/mujoco_steps.jsonl, so that `cargo test` can compare with MuJoCo without installing it."""

import json

import numpy as np
from product import ROOT
from random_robot import RandomRobot
from reference import Reference


def main() -> None:
    cheetah = (ROOT / "assets/robots/cheetah.xml").read_text()
    with (ROOT / "sim/tests/data/mujoco_steps.jsonl").open("w") as file:
        for xml in [cheetah, *(RandomRobot(seed).xml() for seed in range(8))]:
            reference = Reference(xml)
            rows, _ = reference.wander(100, np.random.default_rng(1))
            rows = rows[:: 3 if xml == cheetah else 12].round(6)
            steps = [{**reference.split(row), "after": reference.step(row).round(11).tolist()} for row in rows]
            print(json.dumps({"xml": None if xml == cheetah else xml, "steps": steps}), file=file)


if __name__ == "__main__":
    main()
