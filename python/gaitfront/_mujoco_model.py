"""A run's robot as a MuJoCo model. A run keeps only those of the robot's files that its physics needs."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from xml.etree import ElementTree

from ._checks import extra

with extra("mujoco"):
    import mujoco

HIDDEN_GROUP = 5
# In the place of a mesh that is only there to be seen.
TETRAHEDRON = "0 0 0  0.001 0 0  0 0.001 0  0 0 0.001"
# On a plain floor, the viewer's tracking camera shows no travel.
CHECKER = "gaitfront-checker"
CHECKER_ASSETS = f"""<asset>
  <texture name="{CHECKER}" type="2d" builtin="checker" rgb1="0.8 0.8 0.8" rgb2="0.6 0.6 0.6" width="128" height="128"/>
  <material name="{CHECKER}" texture="{CHECKER}" texuniform="true" texrepeat="2 2"/></asset>"""


def compiled(text: str, assets: Mapping[str, bytes]) -> mujoco.MjModel:
    """From what `Task.mjcf` gives. Every geom keeps its number."""
    root, copies = ElementTree.fromstring(text), {name.split("/")[-1]: data for name, data in assets.items()}
    for compiler in root.iter("compiler"):
        compiler.attrib.update(meshdir="", assetdir="", texturedir="")
    unread = {name for tag in ("mesh", "hfield") for name in _use_copies(root, tag, copies)}
    for texture in root.findall("asset/texture"):
        if any(key.startswith("file") for key in texture.attrib):
            texture.attrib = {"name": _name(texture), "type": texture.get("type", "cube"), "builtin": "flat"}
            texture.attrib.update(width="1", height="1")
    for section in root:
        section[:] = [child for child in section if child.tag != "skin"]
    root.append(ElementTree.fromstring(CHECKER_ASSETS))
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, "unicode"), copies)
    is_plain_floor = (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE) & (model.geom_matid < 0)
    model.geom_matid[is_plain_floor] = model.material(CHECKER).id
    model.geom_group = model.geom_group.clip(0, HIDDEN_GROUP - 1)
    for geom in map(model.geom, range(model.ngeom)):
        if geom.type == mujoco.mjtGeom.mjGEOM_MESH and model.mesh(geom.dataid[0]).name in unread:
            geom.group = HIDDEN_GROUP
    return model


def _use_copies(root: ElementTree.Element, tag: str, copies: Mapping[str, bytes]) -> list[str]:
    """Points each such asset to its copy. Returns the names of those with none, which get a stand-in."""
    unread = []
    for index, asset in enumerate(root.findall(f"asset/{tag}")):
        if "file" not in asset.attrib:
            continue
        name, copy = _name(asset), next((own for own in copies if own.startswith(f"{tag}-{index}-")), None)
        if copy:
            asset.attrib.update(name=name, file=copy)
        elif tag == "mesh":
            asset.attrib = {"name": name, "vertex": TETRAHEDRON, "scale": "1 1 1"}
            unread.append(name)
        else:
            asset.attrib = {"name": name, "nrow": "2", "ncol": "2", "size": asset.get("size", "1 1 1 1")}
    return unread


def _name(asset: ElementTree.Element) -> str:
    return asset.get("name") or PureWindowsPath(asset.get("file", "")).stem
