"""A run's robot as a MuJoCo model. A run keeps only those of the robot's files that its physics needs."""

from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from ._checks import extra

with extra("mujoco"):
    import mujoco

# On a plain floor, the viewer's tracking camera shows no travel.
CHECKER = "gaitfront-checker"
CHECKER_ASSETS = f"""<asset>
  <texture name="{CHECKER}" type="2d" builtin="checker" rgb1="0.8 0.8 0.8" rgb2="0.6 0.6 0.6" width="128" height="128"/>
  <material name="{CHECKER}" texture="{CHECKER}" texuniform="true" texrepeat="2 2"/></asset>"""


def compiled(text: str, assets: Mapping[str, bytes], sections: Sequence[str] = ()) -> mujoco.MjModel:
    """From what `Task.mjcf` gives, with further `sections`. No geom is discarded."""
    root = ElementTree.fromstring(text)
    for compiler in root.iter("compiler"):
        compiler.set("discardvisual", "false")
    root.extend(map(ElementTree.fromstring, [CHECKER_ASSETS, *sections]))
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, "unicode"), dict(assets))
    is_plain_floor = (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE) & (model.geom_matid < 0)
    model.geom_matid[is_plain_floor] = model.material(CHECKER).id
    return model
