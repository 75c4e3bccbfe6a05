"""Walks MuJoCo's schema, and shows what becomes of each attribute.

Each is put in a small robot, at its default value and at others, and the file is stepped here and in MuJoCo:

- modelled: some value changes MuJoCo's step, and ours follows;
- accepted: no value that was tried changes it, and all load;
- refused: a value is refused as unsupported, by name, and the file loads once the attribute is gone or at its default.

At its default each has to load, unless its element is refused as a whole. Anything else fails.
"""

import json
import re
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import mujoco
import numpy as np
from product import BINARY, expect
from reference import Reference

ROBOT = """<mujoco>
<option density="20"/>
<worldbody>
<geom name="floor" type="plane" size="0 0 1"/><site name="mark"/><camera name="eye"/>
<body name="trunk" pos="0 0 0.2">
<joint type="slide" axis="1 0 0"/><joint type="slide"/><joint name="tilt" axis="0 1 0"/>
<geom name="back" type="capsule" size="0.05" fromto="-0.2 0 0 0.2 0 0"/><site name="tip" pos="0.2 0 0"/>
<body name="leg" pos="0.2 0 0">
<joint name="hip" axis="0 1 0" range="-20 20" stiffness="1" damping="0.1"/>
<geom name="foot" size="0.06" pos="0 0 -0.14"/>
<body name="toe" pos="0.05 0 -0.14"><geom size="0.055"/></body>
</body></body></worldbody>
<actuator><motor name="drive" joint="hip"/></actuator>
</mujoco>"""
ACTUATOR = {"joint": "hip", "ctrlrange": "0 1"}
SENSOR = {"site": "tip", "camera": "eye", "joint": "hip", "actuator": "drive", "objtype": "body", "objname": "leg"}
# What an element needs to be valid, by its tag or its parent's. It gets those that its schema has.
NEEDED = {
    "actuator": ACTUATOR | {"body": "leg"},
    "sensor": SENSOR | {"geom1": "foot", "geom2": "floor", "dim": "1"},
    "pair": {"geom1": "floor", "geom2": "foot"},
    "exclude": {"body1": "world", "body2": "leg"},
    "inertial": {"pos": "0 0 -0.1", "mass": "1", "diaginertia": "0.01 0.02 0.02"},
    "equality": {"joint1": "hip", "body1": "leg", "anchor": "0 0 0"},
    "asset": {"name": "thing", "builtin": "flat", "width": "2", "height": "2"},
    "model": {"file": "missing.xml"},
    "custom": {"name": "thing", "data": "1"},
    "fixed": {"joint": "hip", "coef": "1"},
}
PATHS = {"fixed": '<joint joint="hip" coef="1"/>', "spatial": '<site site="mark"/><site site="tip"/>'}
# The elements of ROBOT that stand for their kind.
PRESENT = {"body": "leg", "joint": "hip", "geom": "foot"}
NUMBERS = ["0.3", "2", "0.3 0.7", "-0.4 0.6", "0 0.4 0", "0.1 0 -0.1", "0.9 0 0.3 0", "0.5 0.8 0.01", "1 0 0.2 0 1 0"]
BLOWN_UP = mujoco.mjtWarning.mjWARN_BADQACC
NAMES = ["hip", "tip", "leg", "main"]


def schema() -> Iterator[tuple[list[str], list[str]]]:
    """Each element's path, with its attributes."""
    path: list[str] = []
    text = re.sub(r"\n +(?![^\n]*\(.\))", " ", mujoco.mj_printSchema(False, False))
    for indent, tag, attributes in re.findall(r"^( *)(\S+) \(.\)(.*)", text, re.MULTILINE):
        path = [*path[: len(indent) // 3], tag.removeprefix("(world)")]
        yield path[1:], attributes.split()


def documented() -> dict[str, tuple[list[str], str | None]]:
    """For each attribute in MuJoCo's reference, by an anchor such as body-geom-size: its keywords and its default."""
    text, found = (Path(mujoco.__file__).parent / "doc/XMLreference.rst").read_text(), {}
    for anchors, kind in re.findall(r"((?:\.\. _[\w-]+:\n\n)+):at:`\w+`:? :at-val:`(.*?)`", text, re.DOTALL):
        keywords, default = re.match(r"\[(.*)\]", kind), re.search(r'"([^".]*(?:\.\d[^".]*)*)"', kind)
        words = keywords[1].replace(",", " ").split() if keywords else []
        found[anchors.split()[-1].strip("_:")] = (words, default[1] if default else None)
    return found


def place(root: ET.Element, path: list[str], attributes: dict[tuple[str, ...], list[str]]) -> ET.Element:
    """The element at `path`, which is added if ROBOT has none."""
    element = root
    for depth, tag in enumerate(path):
        present = root.find(f"worldbody//{tag}[@name='{PRESENT.get(tag)}']") if path[0] == "body" else None
        if present is None:
            present = ET.fromstring(f"<{tag}>{PATHS.get(tag, '') * (path[0] == 'tendon')}</{tag}>")
            needed = NEEDED.get(element.tag, {}) | NEEDED.get(tag, {}) if path[0] != "default" and depth else {}
            present.attrib = {
                key: value for key, value in needed.items() if key in attributes[tuple(path[: depth + 1])]
            }
            element.append(present)
        element = present
    return element


class Trial:
    def __init__(self, folder: Path) -> None:
        self.file = folder / "robot.xml"
        self.rows = Reference(ROBOT).wander(12, np.random.default_rng(0))[0]

    def theirs(self, root: ET.Element) -> tuple[Reference, np.ndarray, np.ndarray] | None:
        """The model, the states and MuJoCo's steps from them, if it loads the file and does not blow up."""
        try:
            reference = Reference(ET.tostring(root, "unicode"))
        except (ValueError, RuntimeError):
            return None
        size = 2 * reference.model.nq + reference.model.nu
        rows = np.array([np.resize(row, size) for row in self.rows])
        try:
            steps = [(reference.step(row), reference.data.warning[BLOWN_UP].number) for row in rows]
        except (ValueError, mujoco.FatalError):
            return reference, rows, np.zeros(0)
        return None if any(resets for _, resets in steps) else (reference, rows, np.array([step for step, _ in steps]))

    def ours(self, root: ET.Element, reference: Reference, rows: np.ndarray) -> np.ndarray | str:
        """Our steps, or our refusal."""
        ET.ElementTree(root).write(self.file)
        lines = "".join(json.dumps(reference.split(row)) + "\n" for row in rows)
        done = subprocess.run([BINARY, "simulate", self.file], input=lines, capture_output=True, text=True)
        answers = map(json.loads, done.stdout.splitlines())
        return done.stderr if done.returncode else np.array([answer["qpos"] + answer["qvel"] for answer in answers])

    def outcome(self, root: ET.Element) -> np.ndarray | str | None:
        """The steps that both agree on, "refused" or a mismatch; or None if MuJoCo has no answer."""
        if (theirs := self.theirs(root)) is None:
            return None
        ours = self.ours(root, *theirs[:2])
        if isinstance(ours, str):
            return "refused" if " is not supported; " in ours and "spelling" not in ours else ours
        return ours if ours.shape == theirs[2].shape and np.allclose(ours, theirs[2], 1e-6, 1e-6) else "differs"


def judge(trial: Trial, root: ET.Element, element: ET.Element, name: str, words: list[str], default: str | None) -> str:
    plain, verdicts = trial.outcome(root), set()
    if isinstance(plain, str):
        return "in a refused element" if plain == "refused" else f"FAIL without it: {plain}"
    for value in [default, *(words or (["zyx"] if default and default.isalpha() else NUMBERS + NAMES))]:
        if value is None:
            continue
        element.set(name, value)
        outcome = trial.outcome(root)
        if isinstance(outcome, str):
            # One default changes this robot: its hip would leave the plane.
            if outcome != "refused" or (value == default and name != "axis"):
                return f'FAIL at "{value}": {outcome}'
            verdicts.add("refused")
        elif outcome is not None:
            verdicts.add("accepted" if plain is not None and np.array_equal(outcome, plain) else "modelled")
        if len(verdicts) and value != default and element.tag not in READ:
            break
    order = ["modelled", "refused", "accepted"]
    return " and ".join(verdict for verdict in order[:2] if verdict in verdicts) or ("accepted" if verdicts else "")


def unchecked_by_mujoco(trial: Trial, root: ET.Element, element: ET.Element, name: str, default: str | None) -> str:
    """For an attribute that no simple value makes valid, such as a file's name: it must not be called a misspelling."""
    element.set(name, default or "1")
    ours = trial.ours(root, Reference(ROBOT), trial.rows[:0])
    if not isinstance(ours, str):
        return "accepted"
    return "refused" if " is not supported; " in ours else f"FAIL: {ours}" if "spelling" in ours else "modelled"


READ = {"compiler", "option", "flag", "body", "frame", "inertial", "joint", "geom", "pair", "fixed", "spatial"}
READ |= {"general", "motor", "position", "velocity", "connect"}
FRAME = "name childclass pos quat axisangle euler xyaxes zaxis scale scaling massscale"


def main() -> None:
    # MuJoCo's printed schema leaves out <frame>.
    elements = {tuple(path): attributes for path, attributes in schema()} | {("body", "frame"): FRAME.split()}
    reference, counts = documented(), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder))
        for path, name in ((path, name) for path, names in elements.items() for name in names):
            like = [path, ("body", *path[1:]), ("actuator", *path[1:]), ("contact", *path[1:]), path[1:]]
            anchors = ["-".join([*prefix, name]) for prefix in like]
            anchors += [f"actuator-general-{name}"] * (path[-1:] != ("geom",))
            words, default = next((reference[anchor] for anchor in anchors if anchor in reference), ([], None))
            root = ET.fromstring(ROBOT)
            element = place(root, list(path), elements)
            if path[-1:] == ("frame",):
                ET.SubElement(element, "geom", size="0.04", pos="0.1 0 -0.15")
            verdict = judge(trial, root, element, name, words, default)
            verdict = verdict or unchecked_by_mujoco(trial, root, element, name, default)
            counts[verdict.split()[0] if verdict.startswith("FAIL") else verdict] += 1
            if verdict.startswith("FAIL") or "--list" in sys.argv:
                print("/".join([*path, name]), verdict.strip())
    failed = any(verdict.startswith("FAIL") for verdict in counts)
    expect(not failed and counts.total() > 1000, f"of {counts.total()} attributes: {dict(counts)}")


if __name__ == "__main__":
    main()
