"""A scenario's terrain in MuJoCo: a height field or boxes that take the level floor's place, and follow the robot."""

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import extra

with extra("mujoco"):
    import mujoco

NAME = "gaitfront-terrain"
# Steps reach this many cells from their centre, which takes at most so many boxes.
STEPS = 7
BOXES = (2 * STEPS + 1) ** 2
# The field reaches HALF_WIDTH metres from its centre, if that takes a number of cells that is within CELLS.
HALF_WIDTH, CELLS = 6.0, (30, 120)
# The robot stays within this share of that reach from the centre.
SLACK = 1 / 6
ASSET = f"""<asset>
  <hfield name="{NAME}" nrow="{2 * CELLS[1] + 1}" ncol="{2 * CELLS[1] + 1}" size="1 1 1 1"/></asset>"""
REPLACED = ["geom_type", "geom_dataid", "geom_pos", "geom_quat", "geom_size", "geom_rbound", "geom_aabb"]


class Floor:
    """Of a model that has `ASSET`, and for steps `BOXES` spare boxes."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        mujoco.mj_kinematics(model, data)
        is_level = (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE) & (data.geom_xmat[:, 8] > 0.9999)
        is_paired = np.isin(np.arange(model.ngeom), [*model.pair_geom1, *model.pair_geom2])
        floors = np.flatnonzero(is_level & (is_paired | (model.geom_contype | model.geom_conaffinity != 0)))
        self._model, self._geom = model, floors[data.geom_xpos[floors, 2].argmax()]
        self._body, self._level = data.body(model.geom_bodyid[self._geom]), data.geom_xpos[self._geom, 2]
        self._plane = {name: getattr(model, name)[self._geom].copy() for name in REPLACED}
        self._boxes = np.flatnonzero(model.geom_bodyid == mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_BODY, NAME))
        self._spare = model.geom_pos[self._boxes]
        self.field = model.hfield(NAME)
        self.has_moved = False
        """Whether the field has changed since a viewer last drew it."""
        model.geom_sameframe[[self._geom, *self._boxes]] = mujoco.mjtSameFrame.mjSAMEFRAME_NONE
        # The tree of bounding boxes was built for the plane.
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_MIDPHASE
        self.begin(None)

    def begin(self, terrain: _native.Terrain | None) -> None:
        self._terrain, self._centre = terrain, np.full(2, np.inf)
        self._model.geom_pos[self._boxes] = self._spare
        for name, value in self._plane.items():
            getattr(self._model, name)[self._geom] = value

    def follow(self, place: NDArray[np.float64]) -> None:
        """Puts the ground under a robot that is at this x and y."""
        if (terrain := self._terrain) is None:
            return
        spacing, origin = terrain.spacing, np.array(terrain.origin)
        cells = STEPS if terrain.has_steps else min(max(round(HALF_WIDTH / spacing), CELLS[0]), CELLS[1])
        if np.abs(place - self._centre).max() < SLACK * cells * spacing:
            return
        self._centre = origin + np.round((place - origin) / spacing) * spacing
        lowest = self._place_boxes(terrain) if terrain.has_steps else self._fill_field(terrain, cells)
        offset = np.r_[self._centre, self._level + lowest] - self._body.xpos
        self._model.geom_pos[self._geom] = offset @ self._body.xmat.reshape(3, 3)
        mujoco.mju_negQuat(self._model.geom_quat[self._geom], self._body.xquat)

    def _place_boxes(self, terrain: _native.Terrain) -> float:
        """Returns the height of the plane that they stand on."""
        model, reach = self._model, (STEPS - 0.5) * terrain.spacing
        blocks, lowest = terrain.blocks((self._centre - reach).tolist(), (self._centre + reach).tolist())
        model.geom_pos[self._boxes] = self._spare
        for box, block in zip(self._boxes, blocks, strict=False):
            low, high = np.r_[block[:2], lowest - terrain.spacing], np.array(block[2:])
            model.geom_pos[box], model.geom_size[box] = (low + high) / 2 + [0, 0, self._level], (high - low) / 2
            model.geom_rbound[box] = np.linalg.norm(model.geom_size[box])
            model.geom_aabb[box] = [0, 0, 0, *model.geom_size[box]]
        return lowest

    def _fill_field(self, terrain: _native.Terrain, cells: int) -> float:
        """Returns the height of its base."""
        model, geom, half_width, (lowest, highest) = self._model, self._geom, cells * terrain.spacing, terrain.range
        xs, ys = self._centre[:, None] + terrain.spacing * np.arange(-cells, cells + 1)
        heights = np.ravel(terrain.heights(xs.tolist(), ys.tolist()))
        # The asset has room for the most cells, and this field takes the first of it.
        model.hfield_nrow[self.field.id] = model.hfield_ncol[self.field.id] = len(xs)
        model.hfield_data[model.hfield_adr[self.field.id] :][: heights.size] = (heights - lowest) / (highest - lowest)
        self.field.size[:3] = half_width, half_width, highest - lowest
        model.geom_type[geom], model.geom_dataid[geom] = mujoco.mjtGeom.mjGEOM_HFIELD, self.field.id
        model.geom_size[geom] = half_width, half_width, max(1, highest - lowest)
        model.geom_rbound[geom] = 2 * half_width
        model.geom_aabb[geom] = [0, 0, 0, *model.geom_size[geom]]
        self.has_moved = True
        return lowest
