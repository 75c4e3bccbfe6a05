"""Records steps of MuJoCo's, so that `cargo test` can compare with it without installing it."""

import json

import numpy as np
from product import ROOT
from random_3d import Random3d
from random_robot import RandomRobot
from reference import Reference


def record(reference: Reference, stride: int) -> list[dict[str, list[float]]]:
    rows, _ = reference.wander(100, np.random.default_rng(1))
    rows = rows[2::stride].round(6)
    rows = rows[[not reference.grazes(row) for row in rows]]
    return [{**reference.split(row), "after": reference.step(row).round(11).tolist()} for row in rows]


def necklace() -> str:
    """A chain that is closed on itself, and is deep enough for the articulated-body algorithm."""
    axes = ["0.2 0 1", "0 1 0.1", "1 0.5 0"]
    links = "".join(
        f'<body name="link{index}" pos="0.05 0 0" euler="0 0 10">'
        f'<joint name="joint{index}" axis="{axes[index % 3]}"/><geom/>'
        for index in range(35)
    )
    return f"""<mujoco><default><joint damping="0.02" armature="0.002" stiffness="1"/>
<geom type="capsule" size="0.015" fromto="0 0 0 0.05 0 0"/></default>
<worldbody><body name="clasp"><joint/><geom/>{links}{"</body>" * 36}</worldbody>
<option><flag contact="disable"/></option>
<equality><connect body1="link34" body2="clasp" anchor="0.05 0 0"/><joint joint1="joint3" joint2="joint20"/></equality>
<actuator><motor joint="joint3"/></actuator></mujoco>"""


def main() -> None:
    built_in = {path.stem: path.read_text() for path in sorted((ROOT / "assets/robots").glob("*.xml"))}
    spatial = {name: built_in.pop(name) for name in ["ant", "humanoid", "pgmorl-ant", "pgmorl-humanoid"]}
    random = {f"random-{seed}": RandomRobot(seed).xml() for seed in range(24)}
    random_3d = {f"random-{seed}": Random3d(seed).xml() for seed in range(24)}
    for stem, named, drawn in [("mujoco_steps", built_in, random), ("mujoco_steps_3d", spatial, random_3d)]:
        with (ROOT / f"sim/tests/data/{stem}.jsonl").open("w") as file:
            for name, xml in (named | drawn).items():
                steps = record(Reference(xml), 6 if name in named else 12)
                print(json.dumps({"name": name, "xml": drawn.get(name), "steps": steps}), file=file)
    loops = {path.stem: path.read_text() for path in sorted((ROOT / "sim/tests/data/loops").glob("*.xml"))}
    with (ROOT / "sim/tests/data/mujoco_steps_loops.jsonl").open("w") as file:
        for name, xml in (loops | {"necklace": necklace()}).items():
            print(json.dumps({"name": name, "xml": xml, "steps": record(Reference(xml), 12)}), file=file)
    with (ROOT / "tests/data/cases/mujoco_steps.jsonl").open("w") as file:
        for path in sorted((ROOT / "tests/data/cases/mjcf").glob("*.xml")):
            print(json.dumps({"name": path.stem, "steps": record(Reference(path), 7)}), file=file)


if __name__ == "__main__":
    main()
