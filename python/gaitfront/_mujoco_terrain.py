"""A scenario's bumps in MuJoCo: a height field that takes the level floor's place, and follows the robot."""

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import extra

with extra("mujoco"):
    import mujoco

NAME = "gaitfront-bumps"
# The field reaches HALF_WIDTH metres from its centre, if that takes a number of cells that is within CELLS.
HALF_WIDTH, CELLS = 6.0, (30, 120)
# The robot stays within this share of that reach from the centre.
SLACK = 1 / 6
ASSET = f"""<asset>
  <hfield name="{NAME}" nrow="{2 * CELLS[1] + 1}" ncol="{2 * CELLS[1] + 1}" size="1 1 1 1"/></asset>"""
REPLACED = ["geom_type", "geom_dataid", "geom_pos", "geom_quat", "geom_size", "geom_rbound", "geom_aabb"]


class BumpyFloor:
    """Of a model that has `ASSET`."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        mujoco.mj_kinematics(model, data)
        is_level = (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE) & (data.geom_xmat[:, 8] > 0.9999)
        is_paired = np.isin(np.arange(model.ngeom), [*model.pair_geom1, *model.pair_geom2])
        floors = np.flatnonzero(is_level & (is_paired | (model.geom_contype | model.geom_conaffinity != 0)))
        self._model, self._geom = model, floors[data.geom_xpos[floors, 2].argmax()]
        self._body, self._level = data.body(model.geom_bodyid[self._geom]), data.geom_xpos[self._geom, 2]
        self._plane = {name: getattr(model, name)[self._geom].copy() for name in REPLACED}
        self.field = model.hfield(NAME)
        self.has_moved = False
        """Whether the field has changed since a viewer last drew it."""
        model.geom_sameframe[self._geom] = mujoco.mjtSameFrame.mjSAMEFRAME_NONE
        # The tree of bounding boxes was built for the plane.
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_MIDPHASE
        self.begin(None)

    def begin(self, bumps: _native.Bumps | None) -> None:
        self._bumps, self._centre = bumps, np.full(2, np.inf)
        for name, value in self._plane.items():
            getattr(self._model, name)[self._geom] = value

    def follow(self, place: NDArray[np.float64]) -> None:
        """Puts the field under a robot that is at this x and y."""
        if self._bumps is None:
            return
        model, geom, depth, spacing = self._model, self._geom, self._bumps.depth, self._bumps.spacing
        cells = min(max(round(HALF_WIDTH / spacing), CELLS[0]), CELLS[1])
        half_width = cells * spacing
        if np.abs(place - self._centre).max() < SLACK * half_width:
            return
        self._centre = np.round(place / spacing) * spacing
        xs, ys = self._centre[:, None] + spacing * np.arange(-cells, cells + 1)
        heights = np.ravel(self._bumps.heights(xs.tolist(), ys.tolist()))
        # The asset has room for the most cells, and this field takes the first of it.
        model.hfield_nrow[self.field.id] = model.hfield_ncol[self.field.id] = len(xs)
        model.hfield_data[model.hfield_adr[self.field.id] :][: heights.size] = 1 + heights / depth
        self.field.size[:3] = half_width, half_width, depth
        model.geom_type[geom], model.geom_dataid[geom] = mujoco.mjtGeom.mjGEOM_HFIELD, self.field.id
        model.geom_size[geom], model.geom_rbound[geom] = [half_width, half_width, 1], 2 * half_width
        model.geom_aabb[geom] = [0, 0, 0, *model.geom_size[geom]]
        offset = np.r_[self._centre, self._level - depth] - self._body.xpos
        model.geom_pos[geom] = offset @ self._body.xmat.reshape(3, 3)
        mujoco.mju_negQuat(model.geom_quat[geom], self._body.xquat)
        self.has_moved = True
