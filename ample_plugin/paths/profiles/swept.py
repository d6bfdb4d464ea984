"""The profiles of a raster's cells, at a cost that grows only with the logarithm of their length.

In hills a standard's loss jumps by many dB from one cell to the next, and a ray that misses a cell's centre by half a
cell gives another value. So the sweep's rays only say where to look, and the heights are read on each cell's own line.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ..paths import Paths
from ..rays import EARTH_RADIUS_M, Rays, running_max
from .lines import Lines
from .terrain import NEAREST_CLUTTER_M, Points, TerrainProfiles, batches, ground_on_line_m, integrals

MAX_NODE_SPACING_M = 500.0  # for slowly varying values
_NODES_PER_DISTANCE = 12
_NODE_SLOPE_STEP = 1 / 64
_BLOCKS = 2  # of each size, whose summits are tried; the size doubles as they get farther from the receiver
_SEARCH = ((-2, -1, 1, 2), 8), ((-1, 1), 24)  # steps to either side, each a fraction of the distance to the receiver
_FIT_PIECES = 4


@dataclass(eq=False)
class SweptProfiles(TerrainProfiles):
    rays: Rays
    lines: Lines
    is_coarse: bool  # its cells are no nearer to each other than the nodes would be

    @classmethod
    def of(cls, paths: Paths, with_clutter: bool) -> SweptProfiles:
        rays, across = paths.rays, np.linalg.inv(paths.mast.to_ground_m)[1 - paths.rays.wedge.axis].astype(np.float32)
        own_slope = (across[0] * paths.east_m + across[1] * paths.north_m) / np.maximum(paths.along_cells, 1e-6)
        clutter_m = rays.solid_m + rays.canopy_m if with_clutter and paths.scene.codes is not None else None
        is_coarse = paths.spacing_cells * min(paths.mast.cell_sides_m) >= MAX_NODE_SPACING_M / 2
        ends = paths.step, paths.along_cells, paths.rx_height_m
        return cls._on(rays, clutter_m, paths.ray, np.clip(own_slope, -1, 1), *ends, is_coarse)

    @classmethod
    def _on(
        cls,
        rays: Rays,
        clutter_m: Array,
        ray: Array,
        slope: Array,
        step: Array,
        along_cells: Array,
        rx_height_m: Array,
        is_coarse: bool,
    ) -> SweptProfiles:
        mast, (axis, sign) = rays.mast, rays.wedge
        matrix_m = mast.to_ground_m.astype(np.float32)
        step_m = np.sqrt(sum(np.square(sign * row[axis] + row[1 - axis] * slope) for row in matrix_m))
        lines = Lines(rays, slope)
        if rays.scene.ground_m is None or (along_cells == rays.along_cells.take(step)).all():
            rx_ground_m = lines.ground_m(step.astype(np.float32), slice(None)) * (step > 0)
        else:
            rx_ground_m = ground_on_line_m(rays, slope, along_cells)
        ends = rx_ground_m, mast.height_m, rx_height_m, mast.elevation_m or 0
        tables = rays.along_cells, rays.ground_m, clutter_m
        lengths = np.maximum(step, 1), step_m, np.maximum(along_cells * step_m, 1)
        rx_ground_m, tx_m, rx_m, elevation_m = (np.broadcast_to(np.float32(each), len(ray)) for each in ends)
        return cls(*tables, ray, *lengths, rx_ground_m, tx_m, rx_m, elevation_m, rays, lines, is_coarse)

    def slowly_varying(self, work: Callable[[TerrainProfiles], Array]) -> Array:
        """From a lattice of nodes that counts from the mast, so that no tile changes a cell's value."""
        if self.is_coarse or self.rays.scene.ground_m is None:
            return work(self)
        mast, steps = self.rays.mast, [0]
        stride = int(MAX_NODE_SPACING_M / max(mast.cell_sides_m))
        while steps[-1] < len(self.along) - 1:
            steps.append(steps[-1] + max(min(steps[-1] // _NODES_PER_DISTANCE, stride), 1))
        across = self.lines.slopes * np.float32(1 / _NODE_SLOPE_STEP)
        line = np.floor(across)
        across -= line
        slopes = np.arange(line.min(), line.max() + 2) * _NODE_SLOPE_STEP
        rays, count = Rays(mast, self.rays.wedge, slopes, steps[-1] + 2), len(slopes)
        onward, node = np.modf(np.interp(self.length_m / self.step_m, rays.along_cells[steps], np.arange(len(steps))))
        corner = np.minimum(node, len(steps) - 2).astype(np.intp) * count + (line - line.min()).astype(np.intp)
        corners = [corner + offset for offset in (0, 1, count, count + 1)]
        values, is_needed = np.empty(len(steps) * count, np.float32), np.zeros(len(steps) * count, bool)
        for each in corners:
            is_needed[each] = True
        node, ray = np.divmod(np.flatnonzero(is_needed), count)
        step = np.take(steps, node)
        ends = step, rays.along_cells[step], self.rx_height_m[0]
        values[is_needed] = work(self._on(rays, None, ray, rays.slopes[ray], *ends, True))
        near, near_beside, far, far_beside = (values.take(each) for each in corners)
        near += across * (near_beside - near)
        return near + onward.astype(np.float32) * (far + across * (far_beside - far) - near)

    def _integrals(self, first: Array, last: Array, length: Array, continuous: bool, precise: bool) -> list[Array]:
        """Those of the nearest ray, plus those of the cell's own line above it, which a few points give well enough."""
        found = super()._integrals(first, last, length, continuous, precise)
        if not precise or self.rays.scene.ground_m is None:
            return found
        shares = np.linspace(0, 1, _FIT_PIECES + 1, dtype=np.float32)[:, None]
        start, span = first.astype(np.float32), (last - first).astype(np.float32)
        ray_start = self.ray * len(self.along)
        for rows in batches(len(self), 2 * len(shares)):
            step = np.rint(shares * span[rows])
            step += start[rows]
            x, z = step + self.lines.shift, self.lines.ground_m(step, rows)
            z -= self.ground_m.take(step.astype(np.intp) + ray_start[rows], mode="wrap")
            has_begun, has_ended = step > 0, step == self.last[rows].astype(np.float32)
            x = np.where(has_ended, length[rows].astype(np.float32), x * has_begun)
            z *= has_begun
            from_start = x - x[0]
            pieces = integrals(from_start[:-1], z[:-1], from_start[1:], z[1:], continuous)
            area, moment = (each.sum(axis=0) for each in pieces)
            found[0][rows] += area
            found[1][rows] += moment + x[0].astype(np.float64) * area
        return found

    def _end_ground_m(self) -> Array:
        """The nearest ray's, at the receiver's distance."""
        own_m = self.lines.ground_m(self.last.astype(np.float32), slice(None))
        return self.rx_ground_m + self.ground_m.take(self.ray * len(self.along) + self.last) - own_m

    def _points(self) -> Iterator[Points]:
        """The summits of the nearest ray, and then ever nearer neighbours of the receiver's horizon among them."""
        for rows in batches(len(self), 25):
            found, last = [self._own_points(rows, self._summits(rows))], self.last[rows].astype(np.float32)
            best_angle, best = -np.inf, np.float32(0)
            for offsets, fraction in _SEARCH:
                top_m, _, to_m = found[-1].tops_m(EARTH_RADIUS_M)
                angle, step = found[-1].greatest(top_m / to_m)
                best_angle, best = np.maximum(angle, best_angle), np.where(angle > best_angle, step, best)
                stride = np.maximum(np.floor((last - best) / fraction), 1)
                found.append(self._own_points(rows, best + np.array(offsets, np.float32)[:, None] * stride))
            yield Points(rows, *(None if each[0] is None else np.concatenate(each) for each in list(zip(*found))[1:]))

    def _summits(self, rows: slice) -> Array:
        """Steps to try, shaped (points, paths). Only whole blocks count, so nothing beyond the receiver does."""
        last, ray = self.last[rows], self.ray[rows]
        own, horizon = last.astype(np.float32), self._tx_horizon.take(ray * len(self.along) + last - 1)
        steps = [own - back for back in range(1, 2 * _BLOCKS)] + [horizon - 1, horizon, horizon + 1]
        if self.clutter_m is not None:
            steps.append(self._nearby_top.take(ray))
        for level, summits in enumerate(self._block_summits, 1):
            if last.max() >> level >= _BLOCKS:
                place = ray * summits.shape[1] + (last >> level)
                steps += [summits.ravel()[block:].take(place, mode="wrap") for block in range(_BLOCKS)]
        return np.stack(steps)

    @lazy
    def _surface_m(self) -> Array:
        return self.ground_m if self.clutter_m is None else self.ground_m + self.clutter_m

    @lazy
    def _tx_horizon(self) -> Array:
        """The step of the steepest slope from the antenna, up to each step."""
        surface_m = self.ground_m
        if self.clutter_m is not None:
            surface_m = np.where(self.rays.distance_m < NEAREST_CLUTTER_M, surface_m, self._surface_m)
        slope = self.rays.slope_to(surface_m)
        return running_max((slope == running_max(slope)) * np.arange(len(self.along), dtype=np.float32))

    @lazy
    def _nearby_top(self) -> Array:
        """For each ray, the step of the highest clutter that is too near to count for the horizon."""
        nearby_m = self.clutter_m * (self.rays.distance_m < NEAREST_CLUTTER_M)
        return 1 + nearby_m[:, 1:].argmax(axis=1).astype(np.float32)

    @lazy
    def _block_summits(self) -> list[Array]:
        """For blocks of 2, 4, 8 and more steps: the step of each one's top. Each row starts with some padding."""
        height_m, levels = self._surface_m, []
        step = np.broadcast_to(np.arange(len(self.along), dtype=np.float32), height_m.shape)
        while height_m.shape[1] >= 2 * _BLOCKS:
            first, second = slice(0, height_m.shape[1] // 2 * 2, 2), slice(1, None, 2)
            step = np.where(height_m[:, second] >= height_m[:, first], step[:, second], step[:, first])
            height_m = np.maximum(height_m[:, first], height_m[:, second])
            levels.append(np.pad(step, ((0, 0), (2 * _BLOCKS - 1, 0))))
        return levels

    def _own_points(self, rows: slice, step: Array) -> Points:
        np.minimum(np.maximum(step, 1, out=step), np.maximum(self.last[rows] - 1, 1).astype(np.float32), out=step)
        clutter_m = None if self.clutter_m is None else self.lines.clutter_m(step, rows)
        return self._as_points(rows, step, step + self.lines.shift, self.lines.ground_m(step, rows), clutter_m)
