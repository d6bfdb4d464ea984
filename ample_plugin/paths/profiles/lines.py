"""The maps along the straight line to each cell of a sweep, read only at the steps that are asked for."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..rays import Rays


class Lines:
    """They give what `Rays` through the receivers would hold. Steps are whole float32 numbers, from 1."""

    def __init__(self, rays: Rays, slopes: Array) -> None:
        mast, (axis, sign) = rays.mast, rays.wedge
        self.slopes, self._scene, self._mast_ground_m = slopes, rays.scene, np.float32(mast.ground_m)
        self.shift = rays.along_cells[1] - np.float32(1)  # from a step to its distance along the axis
        position, grid = (mast.column, mast.row), rays.scene.grid
        sizes, strides = (grid.width, grid.height), (1, rays.scene.pitch)
        self._first_cell = int(mast.row) * rays.scene.pitch + int(mast.column)
        self._strides = np.int32(sign * strides[axis]), np.int32(strides[1 - axis])
        self._start = position[1 - axis] % 1
        self._limits = -int(position[1 - axis]), sizes[1 - axis] - 1 - int(position[1 - axis])
        last_step = sizes[axis] - 1 - int(position[axis]) if sign > 0 else int(position[axis])
        self._last_step = np.int32(last_step) if rays.shape[1] - 2 > last_step else None  # nodes may lie off the map

    def ground_m(self, step: Array, rows: slice) -> Array:
        if self._scene.ground_m is None:
            return np.zeros(step.shape, np.float32)
        share = self._across(step, rows, -0.5)
        whole = np.floor(share)
        share -= whole
        cells, flat = self._cells(step, whole), self._scene.ground_m.ravel()
        ground_m = flat.take(cells, mode="wrap")
        rise_m = flat[min(self._strides[1], flat.size - 1) :].take(cells, mode="wrap")
        rise_m -= ground_m
        rise_m *= share
        ground_m -= self._mast_ground_m
        ground_m += rise_m
        return ground_m

    def clutter_m(self, step: Array, rows: slice) -> Array:
        cells = self._cells(step, np.floor(self._across(step, rows, 0)))
        heights_m = (each for each in (self._scene.solid_m, self._scene.canopy_m) if each is not None)
        return sum(each.take(cells, mode="wrap") for each in heights_m)

    def _across(self, step: Array, rows: slice, offset: float) -> Array:
        """In cells from the mast's own."""
        across = step + self.shift
        across *= self.slopes[rows]
        across += np.float32(self._start + offset)
        lowest, highest = self._limits
        if across.min() < lowest or across.max() > highest:
            np.minimum(np.maximum(across, lowest, out=across), highest, out=across)
        return across

    def _cells(self, step: Array, across: Array) -> Array:
        cells, beside = step.astype(np.int32), across.astype(np.int32)
        if self._last_step is not None:
            np.minimum(cells, self._last_step, out=cells)
        cells *= self._strides[0]
        beside *= self._strides[1]
        cells += beside
        cells += self._first_cell
        return cells.astype(np.intp)
