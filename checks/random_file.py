"""Seeded random files: a random robot, written in the many ways that MJCF allows."""

import xml.etree.ElementTree as ET
from pathlib import Path

import mujoco
import numpy as np
from random_robot import RandomRobot
from reference import Reference

SHORTCUTS = ["motor", "position", "velocity", "general"]
OTHER_SHORTCUTS = ["intvelocity", "damper", "cylinder", "muscle", "pid"]


class RandomFile(RandomRobot):
    def __init__(self, seed: int, attempt: int) -> None:
        super().__init__(seed + 100_000 * attempt)
        self.root = ET.fromstring(self.xml())
        self.classes = ["main"]
        self.add_classes(self.section("default"), depth=2)
        for change in [self.vary_bodies, self.vary_parts, self.vary_actuators, self.add_frames, self.add_switches]:
            change()

    def section(self, tag: str) -> ET.Element:
        found = self.root.find(tag)
        return ET.SubElement(self.root, tag) if found is None else found

    def maybe(self, element: ET.Element, probability: float, **attributes: str) -> None:
        element.attrib |= {name.rstrip("_"): value for name, value in attributes.items() if self.chance(probability)}

    def shortcut(self, tag: str) -> ET.Element:
        element = ET.Element(tag)
        self.maybe(element, 0.3, gear=self.number(0.5, 2), ctrlrange="0 0.8", forcerange="-3 5")
        self.maybe(element, 0.1, armature=self.number(0, 0.02), damping=self.number(0, 0.3), group="2")
        if tag == "position":
            self.maybe(element, 0.6, kp=self.number(3, 20))
            self.maybe(element, 0.5, **{self.pick("kv", "dampratio"): self.number(0.1, 1)})
        if tag in ["velocity", "intvelocity", "damper"]:
            self.maybe(element, 0.6, kv=self.number(0.2, 2))
        if tag == "general":
            bias = " ".join([self.number(-1, 1), self.number(-9, 0), self.number(-1, 0)][: self.rng.integers(1, 4)])
            self.maybe(element, 0.5, gainprm=self.number(2, 15), biasprm=bias, biastype=self.pick("affine", "none"))
        return element

    def add_classes(self, default: ET.Element, depth: int) -> None:
        tags = [str(tag) for tag in self.rng.choice(SHORTCUTS, self.rng.integers(3), replace=False)]
        # Another kind's default is read only where a shortcut resets it, here or in the actuator.
        if self.chance(0.15):
            tags = [self.pick(*OTHER_SHORTCUTS), *[self.pick(*SHORTCUTS[:3])] * self.chance(0.8)]
        default.extend(self.shortcut(tag) for tag in tags)
        if depth < 2:
            self.maybe(ET.SubElement(default, "joint"), 0.4, damping=self.number(0, 2), stiffness=self.number(0, 9))
            geom = ET.fromstring(f"<geom{self.surface()}{self.orientation() * self.chance(0.3)}/>")
            self.maybe(geom, 0.3, density=self.number(500, 1200), group=self.pick("0", "1"))
            default.extend([geom, ET.Element("pair", margin=self.number(0, 0.005))])
        for _ in range(self.rng.integers(depth + 1)):
            self.classes.append(f"class{len(self.classes)}")
            self.add_classes(ET.SubElement(default, "default", {"class": self.classes[-1]}), depth - 1)

    def limbs_of_trunk(self) -> list[ET.Element]:
        return [body for body in self.root.iter("body") if body.get("name", "").startswith("body")]

    def vary_bodies(self) -> None:
        for body in self.limbs_of_trunk():
            self.maybe(body, 0.3, childclass=self.pick(*self.classes))
            self.maybe(body, 0.05, fuse="false", simple="false")
            if self.chance(0.25):
                foot = f'<body pos="{self.point(0.2)}"{self.orientation()}><geom size="0.05" mass="0"/></body>'
                body.append(ET.fromstring(foot))
            if self.chance(0.1):
                body.append(ET.fromstring(f'<site pos="{self.point(0.1)}"/>'))
        # A slider of its own, which MuJoCo may take for a simple body.
        lift = '<body pos="0.9 0 0.12"><joint type="slide" axis="6e-17 0 1"/><geom size="0.08"/></body>'
        holder = self.pick("{}", "<body>{}</body>", "<body><body>{}</body></body>", '<body mocap="true">{}</body>')
        if self.root.find("worldbody/body[@quat='1 0 0 0']") is not None and self.chance(0.5):
            self.section("worldbody").append(ET.fromstring(holder.format(lift)))
        if self.chance(0.15):
            marker = '<body mocap="true" pos="0.5 0 0.05"><geom size="0.1" conaffinity="1"/></body>'
            self.section("worldbody").append(ET.fromstring(marker))

    def vary_parts(self) -> None:
        # A force across the plane of motion feels a rounded angle to first order, which is more than this check allows.
        is_flat = not (self.in_depth or self.limbs_touch)
        is_flat &= self.root.find("worldbody/body[@quat='1 0 0 0']") is not None
        is_flat &= not {"gravity", "wind"} & set(self.section("option").attrib)
        for body in self.limbs_of_trunk():
            for joint in body.findall("joint"):
                self.maybe(joint, 0.2, class_=self.pick(*self.classes), actuatorfrcrange="-2 3")
                self.maybe(joint, 0.1, springdamper=f"{self.number(0.1, 0.4)} {self.number(0.3, 1)}", limited="false")
                if joint.get("type") == "hinge" and is_flat and self.chance(0.2):
                    joint.set("axis", "0 1 3.7e-6")
            for geom in body.findall("geom"):
                self.maybe(geom, 0.15, class_=self.pick(*self.classes), gap="0.003", castshadow="false")

    def vary_actuators(self) -> None:
        actuators, joints = self.section("actuator"), {joint.get("name"): joint for joint in self.root.iter("joint")}
        for index, old in enumerate(list(actuators)):
            new, joint = self.shortcut(self.pick(*SHORTCUTS)), old.attrib["joint"]
            new.set(self.pick("joint", "joint", "joint", "jointinparent"), joint)
            is_limited = "range" in joints[joint].attrib and "limited" not in joints[joint].attrib
            if new.tag == "position" and is_limited and "ctrlrange" not in new.attrib:
                self.maybe(new, 0.4, inheritrange=self.number(0.5, 1.2))
            if self.chance(0.5):
                actuators[index] = new
            elif self.chance(0.3):
                actuators.append(new)
        for actuator in actuators:
            self.maybe(actuator, 0.7, class_=self.pick(*self.classes))

    def add_frames(self) -> None:
        for body in self.limbs_of_trunk() * 2:
            if self.chance(0.25):
                frame = ET.fromstring(f'<frame pos="{self.point(0.05)}"{self.orientation()}/>')
                start = int(self.rng.integers(len(body)))
                end = start + int(self.rng.integers(1, 3))
                frame.extend(body[start:end])
                body[start:end] = [frame]
                self.maybe(frame, 0.4, childclass=self.pick(*self.classes))

    def add_switches(self) -> None:
        compiler, option = self.section("compiler"), self.section("option")
        self.maybe(compiler, 0.15, fusestatic="true", discardvisual="true", balanceinertia="true", boundmass="0.6")
        self.maybe(compiler, 0.1, boundinertia="0.004", inertiafromgeom="true", inertiagrouprange="0 1")
        self.maybe(compiler, 0.2, eulerseq=self.pick("zyx", "XYZ", "xYz"))
        self.maybe(option, 0.1, fricmix=self.pick("min", "geometric"), actuatorgroupdisable="2")
        self.maybe(option[0], 0.03, gravity="disable", contact="disable", constraint="disable")
        if self.joints and self.chance(0.15):
            tendon = f'<tendon><fixed><joint joint="{self.joints[0]}" coef="1"/></fixed></tendon>'
            equality = f'<equality><joint joint1="{self.joints[0]}" active="false"/></equality>'
            self.root.append(ET.fromstring(self.pick(tendon, equality, '<keyframe><key qpos="0.1"/></keyframe>')))

    def write(self, path: Path) -> None:
        """As it is, as MuJoCo saves it, in two files, or in another encoding."""
        way = self.pick("plain", "plain", "saved", "included", "encoded")
        if way == "included":
            part, included = self.section(self.pick("default", "worldbody", "actuator")), ET.Element("mujoco")
            included.append(part)
            self.root[list(self.root).index(part)] = ET.Element("include", file=f"{path.stem}-part.xml")
            ET.ElementTree(included).write(path.with_stem(f"{path.stem}-part"))
        self.root.set("model", "Läufer")
        ET.ElementTree(self.root).write(path, "ISO-8859-1" if way == "encoded" else "utf-8")
        if way == "saved":
            mujoco.mj_saveLastXML(str(path), mujoco.MjModel.from_xml_path(str(path)))


def write_valid(seed: int, path: Path) -> None:
    """The first of this seed's files that MuJoCo loads, and steps without blowing up."""
    for attempt in range(100):
        try:
            RandomFile(seed, attempt).write(path)
            if np.abs(Reference(path).wander(200, np.random.default_rng(0))[0]).max() < 1000:
                return
        except ValueError:
            continue
    raise ValueError(f"MuJoCo refuses every file of seed {seed}")
