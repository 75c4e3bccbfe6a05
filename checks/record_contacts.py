"""Records MuJoCo's contacts and steps for shapes that have no closed form, for `cargo test` to compare with."""

import itertools
import json

import numpy as np
from product import ROOT
from reference import Reference
from shapes import SOLID_PAIRS, scene, touching

POSES = 9


def snake() -> str:
    """A deep tree with a branch and ball joints, whose many parts can touch each other."""
    rng, hinges = np.random.default_rng(0), list[str]()

    def links(count: int) -> str:
        joint = '<joint type="ball" damping="0.01" range="0 60"/>'
        if count % 9:
            hinges.append(f"hinge{len(hinges)}")
            axis = f"{rng.normal(0, 0.3):.2f} {rng.normal(0, 0.3):.2f} 1"
            joint = f'<joint name="{hinges[-1]}" axis="{axis}" range="-100 100" damping="0.01" armature="0.001"/>'
        beyond = (links(count - 1) if count > 1 else "") + (links(5) if count == 10 else "")
        return f'<body pos="0.06 0 0">{joint}<geom size="0.028"/>{beyond}</body>'

    bodies = links(30)
    servos = "".join(f'<position joint="{name}" kp="2" kv="0.02" gear="0.7"/>' for name in hinges)
    return f"""<mujoco><option integrator="implicitfast"/><worldbody><geom type="plane" size="1 1 1"/>
<body pos="0 0 0.1"><freejoint/><geom size="0.028"/>{bodies}</body></worldbody><actuator>{servos}</actuator></mujoco>"""


def record(reference: Reference, row: np.ndarray) -> dict[str, object]:
    """Each contact is its distance, its place, and its normal out of the first geom."""
    row = row.round(7)
    after, found = reference.step(row), reference.data.contact
    normals = found.frame[:, :3] * np.sign(found.geom[:, 1:] - found.geom[:, :1])
    contacts = np.c_[found.dist, found.pos, normals].round(8).tolist() * (reference.model.ngeom == 2)
    return {**reference.split(row), "after": after.round(11).tolist(), "contacts": contacts}


def main() -> None:
    rng, scenes = np.random.default_rng(0), {}
    for index, pair in enumerate([*SOLID_PAIRS, ("plane", "rock"), ("plane", "sole"), ("field", "sphere")]):
        reference = Reference(xml := scene(*pair, margin=0.002 * (index % 2)))
        poses = itertools.islice(touching(reference.model, rng), POSES)
        scenes[" ".join(pair)] = xml, [record(reference, np.r_[pose.qpos, rng.normal(0, 0.05, 6)]) for pose in poses]
    reference, steps = Reference(xml := snake()), []
    for row in reference.wander(200, rng)[0]:
        step, geoms = record(reference, row), reference.data.contact.geom
        if (geoms.min(axis=1) > 0).sum() >= 2 and (geoms == 0).any() and not reference.grazes(row):
            steps.append(step)
    scenes["snake"] = xml, steps[:: len(steps) // 4][:4]
    with (ROOT / "sim/tests/data/mujoco_contacts.jsonl").open("w") as file:
        for name, (xml, steps) in scenes.items():
            print(json.dumps({"name": name, "xml": xml, "steps": steps}), file=file)


if __name__ == "__main__":
    main()
