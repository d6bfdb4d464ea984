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
from .terrain import CLEARED_M, Points, TerrainProfiles, batches, integrals

MAX_NODE_SPACING_M = 500.0  # for slowly varying values
_NODES_PER_DISTANCE = 16
_NODE_SLOPE_STEP = 1 / 128
_BLOCKS = 4  # of each size, whose summits are tried; the size doubles as they get farther from the receiver
_SEARCH = (np.array([-3, -2, -1, 1, 2, 3])[:, None], 16), (np.array([-2, -1, 1, 2])[:, None], 64)
_FIT_PIECES = 8


@dataclass(eq=False)
class SweptProfiles(TerrainProfiles):
    rays: Rays
    own_slope: Array  # across the wedge's axis, as the rays' slopes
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
        ends = 0, mast.height_m, rx_height_m, mast.elevation_m or 0
        made = cls(
            rays.along_cells,
            rays.ground_m,
            clutter_m,
            ray,
            np.maximum(step, 1),
            step_m,
            np.maximum(along_cells * step_m, 1),
            *(np.broadcast_to(np.asarray(each, np.float32), len(ray)) for each in ends),
            rays,
            slope,
            is_coarse,
        )
        past = along_cells - made.along.take(step)
        made.rx_ground_m = made._own_ground_m(step, slice(None)) * (step > 0)
        if past.any():
            toward = np.where(past < 0, step - 1, step + 1)
            rise_m = made._own_ground_m(toward, slice(None)) * (toward > 0) - made.rx_ground_m
            made.rx_ground_m += rise_m * past / (made.along.take(toward) - made.along.take(step))
        return made

    def slowly_varying(self, work: Callable[[TerrainProfiles], Array]) -> Array:
        """From a lattice of nodes that counts from the mast, so that no tile changes a cell's value."""
        if self.is_coarse or self.rays.scene.ground_m is None:
            return work(self)
        mast, steps = self.rays.mast, [0]
        stride = int(MAX_NODE_SPACING_M / max(mast.cell_sides_m))
        while steps[-1] < len(self.along) - 1:
            steps.append(steps[-1] + max(min(steps[-1] // _NODES_PER_DISTANCE, stride), 1))
        across, line = np.divmod(self.own_slope * np.float32(1 / _NODE_SLOPE_STEP), 1)[::-1]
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

    def _integrals(self, first: Array, last: Array, length: Array, continuous: bool) -> list[Array]:
        """Those of the nearest ray, plus those of the cell's own line above it, which a few points give well enough."""
        found = super()._integrals(first, last, length, continuous)
        if self.rays.scene.ground_m is None:
            return found
        shares, end_m = np.linspace(0, 1, _FIT_PIECES + 1, dtype=np.float32)[:, None], self._end_ground_m()
        for rows in batches(len(self), len(shares)):
            step = (shares * (last[rows] - first[rows]).astype(np.float32) + np.float32(0.5)).astype(np.intp)
            step += first[rows]
            x, z = self.along.take(step), self._own_ground_m(step, rows)
            z -= self.ground_m.take(step + self.ray[rows] * len(self.along))
            z *= step > 0
            has_ended = step == self.last[rows]
            np.copyto(x, length[rows].astype(np.float32), where=has_ended)
            np.copyto(z, self.rx_ground_m[rows] - end_m[rows], where=has_ended)
            start = x[0].copy()
            x -= start
            area, moment = (each.sum(axis=0) for each in integrals(x[:-1], z[:-1], x[1:], z[1:], continuous))
            found[0][rows] += area
            found[1][rows] += moment + start.astype(np.float64) * area
        return found

    def _end_ground_m(self) -> Array:
        return self.ground_m.take(self.ray * len(self.along) + self.last)

    def _points(self) -> Iterator[Points]:
        """The summits of the nearest ray, and then ever nearer neighbours of the receiver's horizon among them."""
        for rows in batches(len(self), 40):
            inner = np.maximum(self.last[rows] - 1, 1)
            found = [self._own_points(rows, np.clip(self._summits(rows), 1, inner))]
            best_angle, best = -np.inf, 0
            for offsets, fraction in _SEARCH:
                new = found[-1]
                above_m = new.above_m if new.clutter_m is None else new.above_m + new.clutter_m
                angle, step = new.greatest(above_m / new.to_m + new.from_m * np.float32(0.5 / EARTH_RADIUS_M))
                best_angle, best = np.maximum(angle, best_angle), np.where(angle > best_angle, step, best)
                near = best + offsets * np.maximum((inner - best) // fraction, 1)
                found.append(self._own_points(rows, np.clip(near, 1, inner, out=near)))
            yield Points(rows, *(None if each[0] is None else np.concatenate(each) for each in list(zip(*found))[1:]))

    def _summits(self, rows: slice) -> Array:
        """Steps to try, shaped (points, paths). Only whole blocks count, so nothing beyond the receiver does."""
        last, ray = self.last[rows], self.ray[rows]
        horizon = self._tx_horizon.take(ray * len(self.along) + last - 1)
        steps = [last - np.arange(1, 2 * _BLOCKS)[:, None], horizon + np.arange(-1, 2)[:, None]]
        if self.clutter_m is not None:
            steps.append(last[None] - np.ceil(CLEARED_M / self.step_m[rows]).astype(np.intp))
        for level, summits in enumerate(self._block_summits, 1):
            if last.max() >> level >= _BLOCKS:
                place = ray * summits.shape[1] + (last >> level)
                steps.append(summits.take(place + np.arange(_BLOCKS)[:, None]))
        return np.concatenate(steps)

    @lazy
    def _surface_m(self) -> Array:
        return self.ground_m if self.clutter_m is None else self.ground_m + self.clutter_m

    @lazy
    def _tx_horizon(self) -> Array:
        """The step of the steepest slope from the antenna, up to each step."""
        surface_m = np.where(self.rays.distance_m < CLEARED_M, self.ground_m, self._surface_m)
        slope = self.rays.slope_to(surface_m)
        return np.maximum.accumulate((slope == running_max(slope)) * np.arange(len(self.along)), axis=1)

    @lazy
    def _block_summits(self) -> list[Array]:
        """For blocks of 2, 4, 8 and more steps: the step of each one's top. Each row starts with some padding."""
        height_m, step, levels = self._surface_m, np.broadcast_to(np.arange(len(self.along)), self.ground_m.shape), []
        while height_m.shape[1] >= 2 * _BLOCKS:
            first, second = slice(0, height_m.shape[1] // 2 * 2, 2), slice(1, None, 2)
            step = np.where(height_m[:, second] > height_m[:, first], step[:, second], step[:, first])
            height_m = np.maximum(height_m[:, first], height_m[:, second])
            levels.append(np.pad(step, ((0, 0), (2 * _BLOCKS - 1, 0))))
        return levels

    def _own_points(self, rows: slice, step: Array) -> Points:
        scene, clutter_m = self.rays.scene, None
        if self.clutter_m is not None:
            cells = self._cells(step, np.floor(self._across(step, rows, 0)))
            clutter_m = sum(
                each.take(cells, mode="clip") for each in (scene.solid_m, scene.canopy_m) if each is not None
            )
        return self._as_points(rows, step, self._own_ground_m(step, rows), clutter_m)

    def _own_ground_m(self, step: Array, rows: slice) -> Array:
        """As `Rays.ground_m` would have it, on rays through the receivers."""
        scene = self.rays.scene
        if scene.ground_m is None:
            return np.zeros(step.shape, np.float32)
        share = self._across(step, rows, -0.5)
        whole = np.floor(share)
        share -= whole
        cells, flat = self._cells(step, whole), scene.ground_m.ravel()
        ground_m = flat.take(cells, mode="clip")
        rise_m = flat[min(self._layout[2], flat.size - 1) :].take(cells, mode="clip")
        rise_m -= ground_m
        rise_m *= share
        ground_m -= np.float32(self.rays.mast.ground_m)
        ground_m += rise_m
        return ground_m

    def _across(self, step: Array, rows: slice, shift: float) -> Array:
        """In cells from the mast's own."""
        position, size = self._layout[:2]
        across = self.along.take(step)
        across *= self.own_slope[rows]
        across += np.float32(position % 1 + shift)
        return np.clip(across, -int(position), size - 1 - int(position), out=across)

    def _cells(self, step: Array, across: Array) -> Array:
        stride, line_cells = self._layout[2:]
        cells = across.astype(np.intp)
        if stride > 1:
            cells *= stride
        cells += line_cells.take(step)
        return cells

    @lazy
    def _layout(self) -> tuple[float, int, int, Array]:
        """Across the axis: the mast's position, and the scene's size and stride. Then the cells straight ahead."""
        mast, grid, (axis, sign) = self.rays.mast, self.rays.scene.grid, self.rays.wedge
        position, sizes, strides = (mast.column, mast.row), (grid.width, grid.height), (1, grid.width)
        line = np.clip(int(position[axis]) + sign * np.arange(len(self.along)), 0, sizes[axis] - 1)
        line_cells = line * strides[axis] + int(position[1 - axis]) * strides[1 - axis]
        return position[1 - axis], sizes[1 - axis], strides[1 - axis], line_cells
