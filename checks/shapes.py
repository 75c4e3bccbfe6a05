"""Two shapes of each kind in MuJoCo, in random poses in which they just touch."""

import itertools
from collections.abc import Iterator

import mujoco
import numpy as np

SOLIDS = {
    "sphere": 'size="0.05"',
    "capsule": 'type="capsule" size="0.03 0.08"',
    "ellipsoid": 'type="ellipsoid" size="0.04 0.06 0.08"',
    "cylinder": 'type="cylinder" size="0.04 0.07"',
    "box": 'type="box" size="0.04 0.06 0.08"',
    "rock": 'type="mesh" mesh="rock"',
    "sole": 'type="mesh" mesh="sole"',
}
GROUNDS = {"plane": 'type="plane" size="1 1 1"', "field": 'type="hfield" hfield="field"'}
PLAIN = [("sphere", "sphere"), ("sphere", "capsule"), ("sphere", "cylinder"), ("sphere", "box"), ("capsule", "capsule")]
# Those that have no closed form in gaitfront.
SOLID_PAIRS = [pair for pair in itertools.combinations_with_replacement(SOLIDS, 2) if pair not in PLAIN]


def listed(numbers: np.ndarray) -> str:
    return " ".join(f"{number:.4f}" for number in numbers.ravel())


def assets() -> str:
    """A mesh of triangles, one with two flat faces of nine corners, and rough ground."""
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 10)[:9] + rng.uniform(0, 0.4, 9)
    sole = np.array([[0.09 * np.cos(at), 0.04 * np.sin(at), side] for side in [-0.02, 0.02] for at in angles])
    return f"""<asset><mesh name="rock" vertex="{listed(rng.normal(0, 0.04, (20, 3)))}"/>
<mesh name="sole" vertex="{listed(sole)}"/>
<hfield name="field" size="0.4 0.4 0.1 0.1" nrow="5" ncol="5" elevation="{listed(rng.uniform(size=25))}"/></asset>"""


def scene(first: str, second: str, margin: float = 0) -> str:
    """The first is fixed, and the second is free."""
    return f"""<mujoco><option ccd_tolerance="1e-10" ccd_iterations="200"/>{assets()}<worldbody>
<geom {(SOLIDS | GROUNDS)[first]}/><body><freejoint/><geom {SOLIDS[second]} margin="{margin}"/></body>
</worldbody></mujoco>"""


def touching(model: mujoco.MjModel, rng: np.random.Generator) -> Iterator[mujoco.MjData]:
    """Without end: the second shape up to 4 mm within the first. Every third time it lies almost level on top."""
    data = mujoco.MjData(model)
    is_ground = model.geom_type[0] <= mujoco.mjtGeom.mjGEOM_HFIELD.value
    for index in itertools.count():
        is_level = index % 3 == 2
        turn = rng.normal(size=4) * ([1, 0.003, 0.003, 1] if is_level else 1)
        aside = np.r_[rng.uniform(-0.3, 0.3, 2), 0] if is_ground else np.zeros(3)
        direction = np.r_[rng.normal(0, 0.1, 2), 1] if is_level or is_ground else rng.normal(size=3)
        inside, outside = 0.0, 1.0
        data.qpos[3:], direction = turn / np.linalg.norm(turn), direction / np.linalg.norm(direction)
        for _ in range(14):
            middle = (inside + outside) / 2
            data.qpos[:3] = aside + direction * middle
            mujoco.mj_fwdPosition(model, data)
            inside, outside = (middle, outside) if data.ncon else (inside, middle)
        data.qpos[:3] = aside + direction * (inside - rng.uniform(0.0005, 0.004))
        mujoco.mj_fwdPosition(model, data)
        yield data
