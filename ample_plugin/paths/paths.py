"""Paths from one mast to some receivers: what every part of a model is computed from.

A batch of links has a ray for each receiver. A sweep has many receivers on each ray. Parts can't tell them apart.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, decibels
from ..base.lazy import lazy
from .needs import MastRaster
from .rays import EARTH_RADIUS_M, Rays, Stretches, running_max

REFERENCE_DISTANCE_M = 1.0
_MANY_RECEIVERS = 20_000  # for fewer, the shortcuts through a town cost more than they save


def log_distance_db(distance_m: Array) -> Array:
    """10 log10 of the distance, with the first metre left out."""
    return decibels(np.maximum(distance_m, np.float32(REFERENCE_DISTANCE_M)))


class Profiles(NamedTuple):
    """A row for each path, and a point for each cell from the mast on. A shorter path repeats its receiver's point."""

    distance_m: Array
    ground_m: Array  # above the ground at the mast
    solid_m: Array  # this and the canopy count from the point's own ground
    canopy_m: Array
    codes: Array  # of the region map's classes
    last: Array  # for each path, the index of its receiver's point
    rx_height_m: Array  # for each path


class Paths:
    """Arrays hold one float32 value per receiver, and are computed when first read. Never change one in place."""

    def __init__(
        self,
        rays: Rays,
        ray: Array,
        step: Array,
        along_cells: Array,
        across_cells: Array,
        rx_height_m: Array,
        given_elevation_m: Array = None,
        on_steps: bool = False,
        spacing_cells: float = 0.0,
    ) -> None:
        """`rx_height_m` is one number, or one per ray for links. `on_steps` says that receivers lie on samples.

        A sweep's receivers come in order of `along_cells`, on lines `spacing_cells` apart. That is 0 for links.
        """
        self.rays, self.mast, self.scene = rays, rays.mast, rays.scene
        self.ray, self.step, self.rx_height_m = ray, step, rx_height_m
        self.tx_height_m = rays.mast.height_m
        self.across_cells, self._on_steps = across_cells, on_steps
        self.along_cells, self.spacing_cells = along_cells, spacing_cells
        self._given_elevation_m = given_elevation_m

    def __len__(self) -> int:
        return len(self.step)

    # Geometry

    @lazy
    def east_m(self) -> Array:
        return self._ground_m(0)

    @lazy
    def north_m(self) -> Array:
        return self._ground_m(1)

    @lazy
    def distance_m(self) -> Array:
        """Horizontal, and at least the reference distance."""
        squared = np.square(self.east_m)
        squared += np.square(self.north_m)
        squared[squared < REFERENCE_DISTANCE_M**2] = REFERENCE_DISTANCE_M**2
        return np.sqrt(squared, out=squared)

    @lazy
    def step_m(self) -> Array:
        """The length of a step of each path's ray."""
        return self.rays.step_m.take(self.ray)

    @lazy
    def log_distance_db(self) -> Array:
        return decibels(self.distance_m)

    @lazy
    def rise_m(self) -> Array:
        """The receiver's antenna above the transmitter's; one number on flat ground with one receiver height."""
        return self.rx_ground_m + self.rx_height_m - np.float32(self.tx_height_m)

    @lazy
    def distance_3d_m(self) -> Array:
        return np.sqrt(np.square(self.distance_m) + np.square(self.rise_m))

    @lazy
    def slope(self) -> Array:
        """From the antenna to the receiver, over the curved earth."""
        return self.rise_m / self.distance_m - self.distance_m * np.float32(0.5 / EARTH_RADIUS_M)

    @lazy
    def bearing_deg(self) -> Array:
        return np.degrees(np.arctan2(self.east_m, self.north_m))

    @lazy
    def depression_deg(self) -> Array:
        return -np.degrees(np.arctan(self.slope))

    @lazy
    def rx_ground_m(self) -> Array:
        """The ground at the receiver above that at the mast: from the DEM, else from given elevations, else 0."""
        if self.scene.ground_m is None:
            if self._given_elevation_m is None or self.mast.elevation_m is None:
                return np.float32(0)
            return np.nan_to_num(self._given_elevation_m - np.float32(self.mast.elevation_m))
        ground_m = self.at_receiver(self.rays.ground_m)
        if self._on_steps:
            return ground_m
        along_cells = self.rays.along_cells
        past = self.along_cells - along_cells[self.step]
        toward = np.where(past < 0, -1, 1)
        share = past / (along_cells[self.step + toward] - along_cells[self.step])
        return ground_m + share * (self.rays.ground_m.ravel().take(self.sample + toward) - ground_m)

    @lazy
    def rx_elevation_m(self) -> Array:
        """The ground at the receiver above sea level; NaN if unknown."""
        if self.scene.ground_m is not None:
            return self.rx_ground_m + np.float32(self.mast.ground_m)
        return np.full(len(self), np.nan, np.float32) if self._given_elevation_m is None else self._given_elevation_m

    # From the rays' samples to the receivers

    @lazy
    def sample(self) -> Array:
        """Each receiver's index in the flattened rays."""
        sample = self.ray * self.rays.shape[1]
        sample += self.step
        return sample

    @lazy
    def sample_before(self) -> Array:
        before = self.sample - 1
        before[self.step == 0] += 1
        return before

    @lazy
    def cell(self) -> Array:
        """Each receiver's index in the scene's flattened arrays."""
        return self.at_receiver(self.rays.cells)

    def at_receiver(self, along_rays: Array) -> Array:
        return along_rays.ravel().take(self.sample, mode="wrap")

    def before_receiver(self, along_rays: Array) -> Array:
        return along_rays.ravel().take(self.sample_before, mode="wrap")

    @lazy
    def mapped(self) -> Array:
        """Whether the maps have data at the receiver; None if they have it everywhere."""
        return None if self.scene.mapped is None else self.scene.mapped.ravel().take(self.cell)

    @lazy
    def profiles(self) -> Profiles:
        """For a raster these are too many to hold, so parts take them through `over_profiles`."""
        rays, last = self.rays, np.maximum(self.step, 1)
        points = np.arange(last.max() + 1)
        has_ended = points >= last[:, None]
        samples = np.where(has_ended, self.sample[:, None], (self.sample - self.step)[:, None] + points)
        distance_m, ground_m, solid_m, canopy_m, codes = (
            values.ravel().take(samples)
            for values in (rays.distance_m, rays.ground_m, rays.solid_m, rays.canopy_m, rays.codes)
        )
        np.copyto(distance_m, self.distance_m[:, None], where=has_ended)
        np.copyto(ground_m, np.reshape(self.rx_ground_m, (-1, 1)), where=has_ended)
        heights_m = np.broadcast_to(self.rx_height_m, len(self))
        return Profiles(distance_m, ground_m, solid_m, canopy_m, codes.astype(np.uint8), last, heights_m)

    def on_mast_raster(self, raster: MastRaster) -> Array:
        """The value in each receiver's cell. The raster must be among the model's `Needs`."""
        (values, column, row), (axis, sign) = self.mast.rasters[raster], self.rays.wedge
        across, down = (sign * self.along_cells, self.across_cells)[:: -1 if axis else 1]
        cells = np.ravel_multi_index(np.array([row + down, column + across], np.intp), values.shape, mode="clip")
        return np.where(self.distance_m <= raster.radius_m, values.ravel().take(cells), np.float32(raster.beyond))

    # Line of sight

    @lazy
    def horizon_slope(self) -> Array:
        """The steepest slope from the antenna to any ground or roof short of the receiver."""
        return self.before_receiver(self.rays.horizon_slope)

    @lazy
    def enclosed(self) -> Array:
        """Whether the receiver is inside something solid."""
        return self.at_receiver(self.rays.solid_m) > self.rx_height_m

    @lazy
    def los(self) -> Array:
        if self.mast.los is not None:
            return np.full(len(self), self.mast.los)
        if self.spacing_cells and self.scene.solid_m is not None and len(self) >= _MANY_RECEIVERS:
            return self._los_in_town()
        return (self.slope >= self.horizon_slope) & ~self.enclosed

    def _los_in_town(self) -> Array:
        """The same for a sweep. Most of its rays are blocked for good near the mast, and are followed no farther."""
        rays, split = self.rays, self.rays.shape[1] // 3 + 1
        near, los = self.step.searchsorted(split), np.zeros(len(self), bool)
        horizon = running_max(rays.top_slope_of(slice(None), slice(split)))
        before = self.ray[:near] * split + np.maximum(self.step[:near] - 1, 0)
        los[:near] = self.slope[:near] >= horizon.ravel().take(before)
        los[near:] = self.slope[near:] >= horizon[:, -1].take(self.ray[near:], mode="wrap")
        if count := np.count_nonzero(los[near:]):
            rows: Any = slice(near, None)
            followed: Any = slice(None)
            ray = self.ray[rows]
            if 2 * count < len(ray):
                rows = near + np.flatnonzero(los[near:])
                is_open = np.bincount(self.ray[rows], minlength=rays.shape[0]) > 0
                followed, ray = is_open, (np.cumsum(is_open) - 1).take(self.ray[rows])
            horizon = running_max(rays.top_slope_of(followed, slice(split - 1, None)))
            before = ray * horizon.shape[1] + self.step[rows]
            before -= split
            los[rows] &= self.slope[rows] >= horizon.ravel().take(before, mode="wrap")
        rows = np.flatnonzero(los)
        los[rows] = self.scene.solid_m.ravel().take(rays.cells.ravel().take(self.sample[rows])) <= self.rx_height_m
        return los

    @lazy
    def near_sight(self) -> Paths | None:
        """A sweep's first paths, on short rays, if they include all those in line of sight and are few; else None."""
        if not self.spacing_cells or len(self) < _MANY_RECEIVERS or self.mast.los is not None:
            return None
        if self.los[self.step.searchsorted(self.rays.shape[1] // 5) :].any() or not self.los.any():
            return None
        rows = slice(np.flatnonzero(self.los)[-1] + 1)
        rays = Rays(self.mast, self.rays.wedge, self.rays.slopes, int(self.step[rows][-1]) + 2)
        places = self.ray[rows], self.step[rows], self.along_cells[rows], self.across_cells[rows]
        return Paths(rays, *places, self.rx_height_m, None, self._on_steps, self.spacing_cells)

    # Classes

    @lazy
    def stretches(self) -> Stretches:
        return Stretches(self.rays)

    @lazy
    def stretch(self) -> Array:
        """The stretch that each receiver lies in."""
        return self.stretches.containing(self.sample)

    def at_stretch(self, per_stretch: Array) -> Array:
        return per_stretch.take(self.stretch, mode="wrap")

    def class_sum_db(self, exponents: Array) -> Array:
        """AMPLE's sum of n_m D_m, for a float32 table of exponents by class code."""
        stretches = self.stretches
        exponent = exponents.take(stretches.code)
        # Each boundary changes the slope against log-distance from there on.
        offset_db = stretches.running_sum(-stretches.change(exponent) * self._entry_db)
        total_db = self.at_stretch(exponent)
        total_db *= self.log_distance_db
        total_db += self.at_stretch(offset_db)
        return total_db

    def boundaries(self, codes: tuple[int, ...]) -> Array:
        """How often the path enters or leaves these classes."""
        is_counted = np.zeros(256, np.float32)
        is_counted[list(codes)] = 1
        inside = is_counted.take(self.stretches.code, mode="wrap")
        return self.at_stretch(self.stretches.running_sum(np.abs(self.stretches.change(inside))))

    @lazy
    def _entry_db(self) -> Array:
        return log_distance_db(self.stretches.entry_m)

    def _ground_m(self, direction: int) -> Array:
        axis, sign = self.rays.wedge
        per_cell_m = self.mast.to_ground_m[direction].astype(np.float32)
        offset_m = self.along_cells * (per_cell_m[axis] * np.float32(sign))
        offset_m += self.across_cells * per_cell_m[1 - axis]
        return offset_m
