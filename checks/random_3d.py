"""Seeded random robots in three dimensions, with all the physics that has one exact answer."""

import numpy as np
from random_robot import RandomRobot

# Each shape's contype and conaffinity. They let only plain contacts happen: the floor's are 1 and 0.
AFFINITIES = {"sphere": (6, 7), "capsule": (0, 3), "box": (0, 5), "cylinder": (0, 5), "ellipsoid": (0, 1)}


class Random3d(RandomRobot):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.in_depth, self.balls = True, list[str]()
        self.integrator = self.pick("Euler", "RK4", "implicitfast")
        self.capsules: list[str] = []

    def vector(self, reach: float = 1, count: int = 3) -> str:
        return " ".join(self.number(-reach, reach) for _ in range(count))

    def point(self, reach: float) -> str:
        return self.vector(reach)

    def orientation(self) -> str:
        return self.pick("", f' quat="{self.vector(count=4)}"', f' zaxis="{self.vector()}"')

    def surface(self) -> str:
        friction = f"{self.number(0.2, 1.5)} {self.number(0.005, 0.05)} {self.number(0.001, 0.02)}"
        return self.softness("") + self.some(
            0.4, friction=friction, condim=self.pick("1", "3", "4", "6"), margin=self.number(0, 0.01), priority="1"
        )

    def geom(self) -> str:
        shape = self.pick(*AFFINITIES)
        sizes = " ".join(self.number(0.04, 0.14) for _ in range(3))
        name, (contype, conaffinity) = f"geom{self.rng.integers(1 << 40)}", AFFINITIES[shape]
        {"sphere": self.spheres, "capsule": self.capsules}.get(shape, []).append(name)
        touching = f'contype="{(contype | 2 * (shape == "capsule")) * self.limbs_touch}" conaffinity="{conaffinity}"'
        placed = f'pos="{self.point(0.1)}"{self.orientation()}'
        return f'<geom name="{name}" type="{shape}" size="{sizes}" {placed} {touching}{self.surface()}/>'

    def ballast(self) -> str:
        return self.pick("", "", "", '<geom type="mesh" mesh="wedge" contype="0" conaffinity="0"/>', super().ballast())

    def rubbing(self) -> str:
        return self.some(0.3, frictionloss=self.number(0.05, 2)) + self.softness("friction")

    def joint(self, slides: bool) -> str:
        kept = super().joint(slides).partition(' axis="')
        extras = self.rubbing() + self.some(0.15, actuatorfrcrange="-3 2")
        return f'{kept[0]} axis="{self.vector()}"{extras}{kept[2].partition(chr(34))[2]}'

    def ball(self) -> str:
        self.balls.append(f"ball{len(self.balls)}")
        limit = f' range="0 {self.angle(0.2, 0.9)}"{self.softness("limit")}' * self.chance(0.7)
        extras = self.some(0.5, pos=self.point(0.08), stiffness=self.number(0, 9), margin=self.number(0, 0.01))
        return (
            f'<joint name="{self.balls[-1]}" type="ball" damping="0.3" armature="0.02"{limit}{extras}{self.rubbing()}/>'
        )

    def limbs(self, depth: int) -> str:
        bodies = []
        for place in range(self.rng.integers(1 if depth == 3 else 0, depth + 1)):
            joints = "" if place > 0 and self.chance(0.15) else self.joint(slides=self.chance(0.15))
            joints += self.joint(slides=False) if self.chance(0.15) else ""
            joints += self.ball() if self.chance(0.2) else ""
            self.bodies.append(name := f"body{len(self.bodies)}")
            inside = "\n".join([joints, self.geom(), self.ballast(), self.limbs(depth - 1)])
            bodies.append(f'<body name="{name}" pos="{self.point(0.2)}"{self.orientation()}>\n{inside}</body>\n')
        return "".join(bodies)

    def ball_actuator(self, joint: str) -> str:
        damping = self.some(0.5 * (self.integrator != "implicitfast"), kv="0.3")
        kind = self.pick("motor", f'position kp="3"{damping}')
        return f'<{kind} joint="{joint}" gear="{self.vector(1.5)}"{self.some(0.3, forcerange="-1 0.8")}/>\n'

    def couplings(self) -> str:
        touching, pair = self.spheres + self.capsules, ""
        if touching and self.chance(0.4):
            friction = " ".join([self.number(0.3, 1.2), self.number(0.3, 1.2), "0.02 0.004 0.009"])
            other = self.pick("floor", *touching[1:])
            condim = self.pick("1", "3", "4", "6")
            pair = f'<pair geom1="{touching[0]}" geom2="{other}" condim="{condim}" friction="{friction}"/>'
        terms = "".join(f'<joint joint="{joint}" coef="{self.number(0.3, 1.5)}"/>' for joint in self.joints[:3:2])
        tendon = f'<fixed range="-0.2 0.3"{self.softness("limit")}>{terms}</fixed>' * self.chance(0.2)
        return f"<contact>{pair}</contact><tendon>{tendon}</tendon>"

    def xml(self) -> str:
        free = (
            f'<joint type="free"{self.some(0.15, stiffness="5", damping="0.4", armature="0.05", frictionloss="0.2")}/>'
        )
        gimbal = "".join(
            f'<joint type="{kind}" axis="{axis}"/>' for kind in ["slide", "hinge"] for axis in ["1 0 0", "0 0 1"]
        )
        root = self.pick(free, free, free, gimbal, '<joint type="slide"/><joint type="ball" damping="0.1"/>')
        trunk = f'<body pos="0 0 0.35"{self.orientation()}>{root}{self.geom()}{self.limbs(3)}</body>'
        loose = '<body pos="0.1 0.05 0.7"><freejoint/><geom size="0.1" contype="6" conaffinity="7"/></body>'
        rock = '<geom size="0.2" pos="0.1 0.1 -0.05" contype="6" conaffinity="0"/>'
        slope = self.some(0.3, zaxis=f"{self.vector(0.2, 2)} 1")
        floor = f'<geom name="floor" type="plane" size="0 0 1" contype="1" conaffinity="0"{slope}{self.surface()}/>'
        motors = [self.actuator(joint) for joint in self.joints] + [self.ball_actuator(joint) for joint in self.balls]
        cone = self.some(0.4, cone="elliptic", impratio=self.pick("0.5", "3", "20"))
        corners = (np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]) / 8).ravel()
        return f"""<mujoco><compiler angle="{"degree" if self.degrees else "radian"}"/>
{self.option(self.integrator).replace("<option", f"<option{cone}")}
<asset><mesh name="wedge" vertex="{" ".join(map(str, corners))}" scale="1 0.5 -1"/></asset>
<worldbody>{floor}{rock * self.chance(0.3)}
{trunk}
{loose * self.chance(0.25)}</worldbody>
{self.couplings()}<actuator>{"".join(motors)}</actuator></mujoco>
"""
