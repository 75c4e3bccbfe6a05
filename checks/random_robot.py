"""Seeded random robots that between them use all the physics that gaitfront models."""

import numpy as np


class RandomRobot:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.degrees = self.chance(0.5)
        self.joints: list[str] = []
        self.bodies: list[str] = []
        self.spheres: list[str] = []
        # In depth, parts sit and lean out of the plane of motion.
        self.in_depth, self.limbs_touch = self.chance(0.4), self.chance(0.5)

    def pick(self, *choices: str) -> str:
        return choices[self.rng.integers(len(choices))]

    def depth(self) -> str:
        return self.number(-0.05, 0.05) if self.in_depth else "0"

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def number(self, low: float, high: float) -> str:
        return f"{self.rng.uniform(low, high):.4f}"

    def angle(self, low: float, high: float) -> str:
        unit = 180 / np.pi if self.degrees else 1
        return self.number(unit * low, unit * high)

    def point(self, reach: float) -> str:
        return f"{self.number(-reach, reach)} {self.depth()} {self.number(-reach, reach)}"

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
        weight = self.some(0.3, mass=self.number(0.5, 3)) or self.some(0.3, density=self.number(400, 1500))
        if self.chance(0.3):
            self.spheres.append(f"sphere{len(self.spheres)}")
            return f'<geom name="{self.spheres[-1]}" size="{radius}" {placed}{weight}{self.surface()}/>'
        ends = f"{self.point(0.05)} {self.number(0.1, 0.3)} {self.depth()} -0.1"
        shape = self.pick(f'size="{radius} {self.number(0.05, 0.2)}" {placed}', f'size="{radius}" fromto="{ends}"')
        return f'<geom type="capsule" {shape}{weight}{self.surface()}/>'

    def ballast(self) -> str:
        """Mass that touches nothing."""
        sizes = " ".join(self.number(0.03, 0.1) for _ in range(3))
        turn = " ".join(self.number(-1, 1) for _ in range(4))
        placed = self.pick(f'pos="{self.point(0.1)}" quat="{turn}"', f'fromto="0 0 0 0.1 {self.depth()} 0.1"')
        solid = f'type="{self.pick("box", "cylinder", "ellipsoid")}" size="{sizes}" {placed}'
        moments = " ".join(self.number(0.02, 0.035) for _ in range(3))
        inertia = self.pick(f'diaginertia="{moments}" quat="{turn}"', f'fullinertia="{moments} 0.001 -0.002 0.0005"')
        inertial = f'<inertial pos="{self.point(0.1)}" mass="{self.number(1, 3)}" {inertia}/>'
        return self.pick("", "", f'<geom {solid} contype="0" conaffinity="0"/>', inertial)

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
            self.bodies.append(name := f"body{len(self.bodies)}")
            inside = "\n".join([joints, self.geom(), self.ballast(), self.limbs(depth - 1)])
            bodies.append(f'<body name="{name}" pos="{self.point(0.3)}"{self.orientation()}>\n{inside}</body>\n')
        return "".join(bodies)

    def actuator(self, joint: str) -> str:
        kind = self.pick(
            f'motor gear="{self.number(-25, 25)}"',
            f'general gear="{self.number(-25, 25)}"',
            f'position kp="{self.number(5, 30)}"{self.some(0.5, kv=self.number(0, 2), gear=self.number(0.5, 1.5))}',
            f'velocity kv="{self.number(0.5, 3)}"',
            f'general gainprm="{self.number(5, 20)}" biastype="affine" biasprm="1 -{self.number(0, 9)} -0.5"',
        )
        clamp = self.some(0.3, forcerange="-4 0.8")
        return f'<{kind} joint="{joint}"{self.some(0.7, ctrlrange="-1 0.9")}{clamp}/>\n'

    def option(self, integrator: str) -> str:
        fluid = self.some(0.3, density=self.number(100, 900), viscosity=self.number(0, 2), wind="0.5 -0.3 0.2")
        flags = dict.fromkeys(["limit", "spring", "damper", "actuation", "eulerdamp", "filterparent"], "disable")
        attributes = self.some(0.3, gravity=f"{self.number(-1, 1)} 0.3 -8") + fluid * (integrator != "implicitfast")
        timing = f'timestep="{self.pick("0.002", "0.005")}" integrator="{integrator}"'
        return f"<option {timing}{attributes}><flag{self.some(0.06, **flags)}/></option>"

    def scenery(self) -> str:
        slope = f'zaxis="{self.number(-0.3, 0.3)} {self.depth()} 1"'
        ball = f'<geom size="0.15" pos="0.1 {self.depth()} 0" conaffinity="1"/>'
        return self.pick("", "", "", f'<geom type="plane" size="0 0 1" {slope} conaffinity="1"/>', ball)

    def contacts(self) -> str:
        friction = self.number(0.3, 1.2)
        settings = self.softness("") + self.some(0.5, friction=f"{friction} {friction}", margin="0.004", condim="1")
        pair = f'<pair geom1="{self.pick("floor", *self.spheres[1:])}" geom2="sphere0"{settings}/>'
        exclude = f'<exclude body1="{self.pick("world", "trunk")}" body2="{self.pick(*self.bodies)}"/>'
        return pair * (bool(self.spheres) and self.chance(0.3)) + exclude * self.chance(0.3)

    def xml(self) -> str:
        trunk, integrator = self.geom() + "\n" + self.limbs(2), self.pick("Euler", "RK4", "RK4", "implicitfast")
        slides = '<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>'
        loose = f'<body pos="0.2 0 1.6">{slides}{self.geom()}</body>' if self.chance(0.3) else ""
        # The plane of motion: xz, yz, any upright one, a leaning one, or a level one.
        plane = self.pick("1 0 0 0", "1 0 0 0", "0 0 0 1", "1 0 0 1", "1 0 0 0.3", "1 0.2 0 0.3", "1 1 0 0")
        return f"""<mujoco>
<compiler angle="{"degree" if self.degrees else "radian"}"{self.some(0.3, settotalmass=self.number(8, 20))}/>
{self.option(integrator)}
<default><geom conaffinity="{int(self.limbs_touch)}"/><joint armature="0.03"/></default>
<worldbody>
<geom name="floor" type="plane" size="0 0 1" pos="0 0 {self.number(-0.1, 0.1)}" conaffinity="1"{self.surface()}/>
{self.scenery()}
<body quat="{plane}" pos="0 0 {0.15 if plane == "1 1 0 0" else 0}">
<body name="trunk" pos="0.3 0 0.8">
{slides}<joint axis="0 1 0" pos="{self.point(0.1)}"/>
{trunk}</body>
{loose}
</body>
</worldbody>
<contact>{self.contacts()}</contact>
<actuator>
{"".join(self.actuator(joint) for joint in self.joints)}</actuator>
</mujoco>
"""
