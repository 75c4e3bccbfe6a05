"""Seeded random robots that between them use all the MJCF that gaitfront supports."""

import numpy as np


class RandomRobot:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.degrees = self.chance(0.5)
        self.joints: list[str] = []

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def number(self, low: float, high: float) -> str:
        return f"{self.rng.uniform(low, high):.4f}"

    def angle(self, low: float, high: float) -> str:
        unit = 180 / np.pi if self.degrees else 1
        return self.number(unit * low, unit * high)

    def point(self, reach: float) -> str:
        return f"{self.number(-reach, reach)} 0 {self.number(-reach, reach)}"

    def some(self, probability: float, **attributes: str) -> str:
        return "".join(f' {name}="{value}"' for name, value in attributes.items() if self.chance(probability))

    def orientation(self) -> str:
        turn = self.rng.uniform(-3, 3)
        sin, cos = np.sin(turn), np.cos(turn)
        ways = [
            "",
            f' euler="0 {self.angle(-3, 3)} 0"',
            f' axisangle="0 -2 0 {self.angle(-3, 3)}"',
            f' quat="{2 * cos:.4f} 0 {2 * sin:.4f} 0"',
            f' zaxis="{sin:.4f} 0 {cos:.4f}"',
            f' xyaxes="{cos:.4f} 0 {sin:.4f} 0 1 0"',
        ]
        return ways[self.rng.integers(len(ways))]

    def softness(self, suffix: str) -> str:
        time_constant = f"{self.number(0.004, 0.05)} {self.number(0.6, 1.4)}"
        direct = f"-{self.number(500, 3000)} -{self.number(20, 80)}"
        shape = f" {self.number(0.2, 0.8)} {self.rng.integers(1, 5)}" if self.chance(0.5) else ""
        solimp = f"{self.number(0, 0.9)} {self.number(0.8, 0.99)} {self.number(0.001, 0.05)}{shape}"
        solref = time_constant if self.chance(0.8) else direct
        return self.some(0.4, **{f"solref{suffix}": solref, f"solimp{suffix}": solimp})

    def surface(self) -> str:
        return self.softness("") + self.some(
            0.3,
            friction=self.number(0.2, 1.5),
            condim=str(self.rng.choice([1, 3])),
            margin=self.number(0, 0.01),
            priority=str(self.rng.integers(2)),
        )

    def geom(self) -> str:
        radius, placed = self.number(0.04, 0.09), f'pos="{self.point(0.15)}"{self.orientation()}'
        shapes = [
            f'type="sphere" size="{radius}" {placed}',
            f'type="capsule" size="{radius} {self.number(0.05, 0.2)}" {placed}',
            f'type="capsule" size="{radius}" fromto="{self.point(0.05)} {self.number(0.1, 0.3)} 0 -0.1"',
        ]
        weight = self.some(0.3, mass=self.number(0.5, 3)) or self.some(0.3, density=self.number(400, 1500))
        return f"<geom {shapes[self.rng.integers(3)]}{weight}{self.surface()}/>"

    def joint(self, slides: bool) -> str:
        self.joints.append(f"joint{len(self.joints)}")
        along = self.number if slides else self.angle
        reach = 0.15 if slides else 0.8
        axis = f"{self.number(0.3, 1)} 0 {self.number(-1, 1)}" if slides else f"0 {self.rng.choice([-1, 1])} 0"
        limit = f' range="{along(-reach, -0.3 * reach)} {along(0.3 * reach, reach)}"'
        extras = self.some(
            0.5,
            pos=self.point(0.08),
            ref=along(-0.2 * reach, 0.2 * reach),
            springref=along(-reach, reach),
            stiffness=self.number(0, 40),
            damping=self.number(0.1, 3),
            armature=self.number(0.02, 0.2),
            margin=self.number(0, 0.01),
        )
        limit = limit + self.softness("limit") if slides or self.chance(0.8) else ""
        return f'<joint name="{self.joints[-1]}" type="{"slide" if slides else "hinge"}" axis="{axis}"{limit}{extras}/>'

    def limbs(self, depth: int) -> str:
        bodies = []
        for _ in range(self.rng.integers(1 if depth == 2 else 0, depth + 1)):
            joints = "" if self.chance(0.15) else self.joint(slides=self.chance(0.2))
            joints += self.joint(slides=False) if self.chance(0.15) else ""
            inside = "\n".join([joints, self.geom(), self.limbs(depth - 1)])
            bodies.append(f'<body pos="{self.point(0.3)}"{self.orientation()}>\n{inside}</body>\n')
        return "".join(bodies)

    def motor(self, joint: str) -> str:
        return f'<motor joint="{joint}" gear="{self.number(-25, 25)}"{self.some(0.7, ctrlrange="-1 0.9")}/>\n'

    def xml(self) -> str:
        trunk = self.geom() + "\n" + self.limbs(2)
        return f"""<mujoco>
<compiler angle="{"degree" if self.degrees else "radian"}"{self.some(0.3, settotalmass=self.number(8, 20))}/>
<option timestep="{self.rng.choice([0.002, 0.005])}"{self.some(0.3, gravity=f"{self.number(-1, 1)} 0 -8")}/>
<default><geom conaffinity="0"/><joint armature="0.03"/></default>
<worldbody>
<geom type="plane" size="0 0 1" pos="0 0 {self.number(-0.1, 0.1)}" conaffinity="1"{self.surface()}/>
<body pos="0.3 0 0.8">
<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0" pos="{self.point(0.1)}"/>
{trunk}</body>
</worldbody>
<actuator>
{"".join(self.motor(joint) for joint in self.joints)}</actuator>
</mujoco>
"""
