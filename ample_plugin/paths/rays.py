"""A fan of rays from one mast, sampled once per cell along the axis that they follow most.

One sample per step counts walls nearly as the polygons do; visiting every cell touched would count a quarter too many.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..geo.relief import Relief
from .mast import Mast

EARTH_RADIUS_M = 6_371_000 * 4 / 3
_BELOW_EVERYTHING = np.float32(-1e9)
_FEW_SAMPLES = 8000


class Wedge(NamedTuple):
    """A quarter of the directions: those nearest to one way along one axis."""

    axis: int  # 0 steps through columns, 1 through rows
    sign: int


WEDGES = (Wedge(0, 1), Wedge(0, -1), Wedge(1, 1), Wedge(1, -1))


class Rays:
    """Arrays are float32 and shaped (rays, steps). Step 0 is the mast's own cell.

    Heights count from the ground at the mast. Samples past a ray's last receiver mean nothing.
    """

    def __init__(self, mast: Mast, wedge: Wedge, slopes: Array, steps: int, stride: int = 1) -> None:
        """`slopes` is each ray's move across the wedge's axis per cell along it. A step is `stride` cells."""
        self.mast, self.scene, self.wedge, self.slopes = mast, mast.scene, wedge, slopes.astype(np.float32)
        self.shape, self._stride = (len(slopes), steps), stride
        position, sizes = (mast.column, mast.row), (self.scene.grid.width, self.scene.grid.height)
        strides = 1, self.scene.pitch
        along, self._across = position[wedge.axis], position[1 - wedge.axis]
        self._across_size, self._across_stride = sizes[1 - wedge.axis], strides[1 - wedge.axis]
        line = int(along) + wedge.sign * stride * np.arange(steps)
        self._line_cells = (np.clip(line, 0, sizes[wedge.axis] - 1) * strides[wedge.axis]).astype(np.int32)
        self._line_cells += int(self._across) * self._across_stride
        # The distance of each step from the mast, in cells along the axis.
        self.along_cells = (wedge.sign * (line + 0.5 - along)).astype(np.float32)
        self.along_cells[0] = 0
        forward, sideways = wedge.sign * mast.to_ground_m[:, wedge.axis], mast.to_ground_m[:, 1 - wedge.axis]
        self.step_m = np.hypot(*(forward[:, None] + sideways[:, None] * slopes)).astype(np.float32)

    @lazy
    def distance_m(self) -> Array:
        return self.step_m[:, None] * self.along_cells

    @lazy
    def cells(self) -> Array:
        """Each sample's index in the scene's flattened arrays."""
        across = self._across_cells(0.0)
        return self._cells_at(np.floor(across, out=across))

    @lazy
    def codes(self) -> Array:
        return self.sample(self.scene.codes)

    @lazy
    def ground_m(self) -> Array:
        if self.scene.ground_m is None:
            return np.zeros(self.shape, np.float32)
        relief = None if self.mast.reads_cells else self.scene.relief
        ground_m = self._ground_on_cells_m() if relief is None else self._ground_on_dem_m(relief)
        ground_m[:, 0] = 0
        return ground_m

    def _ground_on_dem_m(self, relief: Relief) -> Array:
        axis, sign = self.wedge
        along, order = (self.mast.column, self.mast.row)[axis], -1 if axis else 1
        slopes = self.slopes.astype(np.float64)
        first = int(along) + 0.5, self._across + slopes * (sign * (int(along) + 0.5 - along))
        move = sign * self._stride, slopes * self._stride
        ground_m = relief.along(first[::order], move[::order], self.shape[1])
        np.copyto(ground_m, self.scene.void_m, where=np.isnan(ground_m))
        ground_m -= np.float32(self.mast.ground_m)
        return ground_m

    def _ground_on_cells_m(self) -> Array:
        """Interpolated across the ray, since on a hillside the staircase of cells would cast shadows."""
        flat = self.scene.ground_m.ravel()
        share = self._across_cells(-0.5)
        whole = np.floor(share)
        share -= whole
        cells = self._cells_at(whole)
        ground_m = flat.take(cells, mode="clip")
        cells += self._across_stride
        rise_m = flat.take(cells, mode="clip")
        rise_m -= ground_m
        rise_m *= share
        ground_m -= np.float32(self.mast.ground_m)
        ground_m += rise_m
        return ground_m

    @lazy
    def solid_m(self) -> Array:
        """The height above the ground of what blocks the line of sight."""
        return self.sample(self.scene.solid_m)

    @lazy
    def canopy_m(self) -> Array:
        return self.sample(self.scene.canopy_m)

    @lazy
    def top_slope(self) -> Array:
        """The slope from the antenna to the top of the ground, or of what stands on it."""
        return self.slope_to(self.solid_m if self.scene.ground_m is None else self.solid_m + self.ground_m)

    @lazy
    def horizon_slope(self) -> Array:
        """The steepest `top_slope` up to each step."""
        return running_max(self.top_slope)

    def top_slope_of(self, rays: Array, steps: slice) -> Array:
        """A part of `top_slope`, in a scene that has a region map. The rest is not computed."""
        if "solid_m" in vars(self):
            top_m = self.solid_m[rays, steps]
        else:
            top_m = self.scene.solid_m.ravel().take(self.cells[rays, steps], mode="wrap")
        if self.scene.ground_m is not None:
            top_m = top_m + self.ground_m[rays, steps]
        return self._slope_to(top_m, self.step_m[rays, None] * self.along_cells[steps], not steps.start)

    def slope_to(self, height_m: Array) -> Array:
        """The slope from the antenna to a height at each sample, over the curved earth."""
        return self._slope_to(height_m, self.distance_m, True)

    def _slope_to(self, height_m: Array, distance_m: Array, starts_at_mast: bool) -> Array:
        slope = height_m - np.float32(self.mast.height_m)
        with np.errstate(divide="ignore", invalid="ignore"):  # at the mast; whole rows divide faster than slices
            slope /= distance_m
        slope -= distance_m * np.float32(0.5 / EARTH_RADIUS_M)
        if starts_at_mast:
            slope[:, 0] = _BELOW_EVERYTHING
        return slope

    def sample(self, raster: Array) -> Array:
        """An array of the scene along the rays; zeros for None."""
        return np.zeros(self.shape, np.float32) if raster is None else raster.ravel().take(self.cells, mode="wrap")

    def _across_cells(self, shift: float) -> Array:
        """From the mast's own cell, so that the rounding doesn't depend on where the scene begins."""
        across = self.slopes[:, None] * self.along_cells
        across += np.float32(self._across % 1 + shift)
        first, last = -int(self._across), self._across_size - 1 - int(self._across)
        ends = across[:, [0, -1]]
        if ends.min() < first or ends.max() > last:
            np.minimum(np.maximum(across, first, out=across), last, out=across)
        return across

    def _cells_at(self, across: Array) -> Array:
        cells = across.astype(np.int32)  # twice as fast as in 64 bits, and no scene has more cells
        if self._across_stride > 1:
            cells *= np.int32(self._across_stride)
        cells += self._line_cells
        return cells.astype(np.intp)


def running_max(values: Array) -> Array:
    """The greatest value so far along each ray.

    It goes by pairs of steps: on a few hundred rays, `accumulate` is slower and keeps the interpreter lock.
    """
    if values.size < _FEW_SAMPLES or values.shape[1] < 2:
        return np.fmax.accumulate(values, axis=1)
    greatest, to_odd = np.empty_like(values), running_max(np.fmax(values[:, :-1:2], values[:, 1::2]))
    greatest[:, 0], greatest[:, 1::2] = values[:, 0], to_odd
    np.fmax(to_odd[:, : (values.shape[1] - 1) // 2], values[:, 2::2], out=greatest[:, 2::2])
    return greatest


class Stretches:
    """The runs of one class along the rays, ray after ray. Far fewer than the samples, so sums over them are cheap."""

    def __init__(self, rays: Rays, codes: Array = None) -> None:
        """`codes` labels the samples, where the runs are of something other than the map's classes."""
        steps, codes = rays.shape[1], (rays.codes if codes is None else codes).ravel()
        self._starts = np.empty(codes.size, bool)
        np.not_equal(codes[1:], codes[:-1], out=self._starts[1:])
        self._starts[::steps] = True
        self.first_sample = np.flatnonzero(self._starts)
        self.ray = self.first_sample // steps
        step = self.first_sample - self.ray * steps
        self.code = codes.take(self.first_sample)
        self.leads = step == 0  # the first stretch of its ray
        self.entry_m = rays.step_m.take(self.ray) * np.maximum(rays.along_cells - np.float32(0.5), 0).take(step)
        self._leads = np.flatnonzero(self.leads)

    def containing(self, samples: Array) -> Array:
        """The stretch of each sample, given by its index in the flattened rays."""
        if 8 * len(samples) < self._starts.size:
            return np.searchsorted(self.first_sample, samples, side="right") - 1
        # A sum that casts as it goes, or is done in place, keeps the interpreter lock.
        counts = np.cumsum(self._starts.astype(np.int32), dtype=np.int32)
        return np.subtract(counts.take(samples, mode="wrap"), 1, dtype=np.intp)

    def change(self, values: Array) -> Array:
        """Each stretch's value less that of the one before it; 0 for the first of a ray."""
        change = np.empty_like(values)
        np.subtract(values[1:], values[:-1], out=change[1:])
        change[self._leads] = 0
        return change

    def running_sum(self, values: Array) -> Array:
        """The sum along each ray, up to and including each stretch."""
        total = np.cumsum(values.astype(np.float64))
        total -= (total[self._leads] - values[self._leads]).take(self.ray)
        return total.astype(np.float32)
