"""A DEM in any CRS, under a window of another grid: its bilinear heights at cells, at points and along rays.

Unlike a warp's, the heights don't depend on the window.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..base.threads import in_threads
from .crs import transform
from .dem import Dem, Patch, bilinear
from .grid import Grid, Window, full_turn, near_longitude

# Positions between exactly transformed ones are interpolated. Over this distance that is good to a few centimetres.
_EXACT_EVERY_CELLS, _EXACT_EVERY_M = 32, 1000.0
_STRIP_ROWS = 64
_NOWHERE = -1e6


class _Side(NamedTuple):
    """A patch, and its pixel coordinates at the nodes. A window across the edge of a DEM in degrees has two."""

    patch: Patch
    near_x: float | None
    x: Array
    y: Array
    has_voids: bool


class Relief:
    """Heights are float32 metres, and NaN outside the DEM and in its large voids. Positions count from the window."""

    def __init__(self, dem: Dem, grid: Grid, window: Window) -> None:
        self._dem, self._grid, self._window = dem, grid, window
        cell_m = grid.cell_size_m
        # `on_cells` samples a DEM much coarser than the grid at every few cells only.
        self._spacing = max(int(dem.grid.cell_size_m / cell_m / 8), 1)
        self._columns = _lattice(window.column, window.width, self._spacing)
        self._rows = _lattice(window.row, window.height, self._spacing)
        self._node_cells = max(min(_EXACT_EVERY_CELLS, round(_EXACT_EVERY_M / cell_m)), self._spacing)
        self._nodes = [_lattice(at[0], at[-1] - at[0] + 1, self._node_cells) for at in (self._columns, self._rows)]
        self._sides = [side for near_x in self._longitudes() if (side := self._side(near_x))]
        self.patches = [side.patch for side in self._sides]

    def on_cells(self, log: Log) -> Array:
        """At the centre of each cell of the window."""
        shape = self._window.height, self._window.width
        return _joined([self._on_cells(side, log) for side in self._sides], shape)

    def at(self, column: Array, row: Array) -> Array:
        places = self._grid.to_map(column + self._window.column, row + self._window.row)
        heights_m = [_inside(side.patch, *self._pixels(side.patch.grid, *places, side.near_x)) for side in self._sides]
        return _joined(heights_m, np.shape(column))

    def along(self, first: Sequence[Array], move: Sequence[Array], steps: int) -> Array:
        """Shaped (rays, steps), from each ray's first column and row, and its move in one step of about a cell."""
        knots = _lattice(0, steps + 1, self._node_cells)
        at_nodes = [
            (np.reshape(start, (-1, 1)) + np.reshape(by, (-1, 1)) * knots + (corner - 0.5 - nodes[0]))
            / self._node_cells
            for start, by, corner, nodes in zip(first, move, self._window[:2], self._nodes)
        ]
        heights_m = [
            _between_knots(side, [_extended(at, *at_nodes).astype(np.float32) for at in (side.x, side.y)], knots, steps)
            for side in self._sides
        ]
        return _joined(heights_m, (max(map(len, at_nodes)), steps))

    def runs(self, first: Sequence[Array], move: Sequence[Array], steps: int) -> Array:
        """As `along`, for a few steps of very many lines, and shaped (steps, lines)."""
        at_nodes = [
            (start + (corner - 0.5 - nodes[0])) / self._node_cells
            for start, corner, nodes in zip(first, self._window[:2], self._nodes)
        ]
        left, top = (
            np.minimum(np.maximum(at.astype(np.int32), 0), len(nodes) - 2) for at, nodes in zip(at_nodes, self._nodes)
        )
        across, down, width = at_nodes[0] - left, at_nodes[1] - top, len(self._nodes[0])
        corner, every = (top * width + left).astype(np.intp), np.arange(steps, dtype=np.float32)[:, None]

        def pixels(at: Array) -> Array:
            start, right, below, far = (at.ravel()[by:].take(corner, mode="wrap") for by in (0, 1, width, width + 1))
            twist = far - below - right + start
            right += twist * down - start
            below -= start
            step = (right * move[0] + (below + twist * across) * move[1]) / self._node_cells
            return (start + right * across + below * down).astype(np.float32) + every * step.astype(np.float32)

        heights_m = []
        for side in self._sides:
            places = pixels(side.x), pixels(side.y)
            is_inner = _is_inner(side, places)
            heights_m.append(
                _inner(side, *(at - np.float32(0.5) for at in places)) if is_inner else _inside(side.patch, *places)
            )
        return _joined(heights_m, (steps, len(corner)))

    def _longitudes(self) -> list[float | None]:
        """The window's longitude as a DEM in degrees may count it: up to 360, or at both of its ends."""
        own, window = self._dem.grid, self._window
        turn = full_turn(own.crs)
        if not turn:
            return [None]
        middle = self._grid.to_map(window.column + window.width / 2, window.row + window.height / 2)
        x, covered = float(transform(*middle, self._grid.crs, own.crs)[0]), own.extent
        return [at for at in (x - turn, x, x + turn) if covered.x_min - turn / 4 < at < covered.x_max + turn / 4]

    def _pixels(self, own: Grid, x: Array, y: Array, near_x: float | None) -> Array:
        x, y = transform(x, y, self._grid.crs, own.crs)
        if near_x is not None:
            x = near_longitude(x, near_x, full_turn(own.crs))
        return np.nan_to_num(own.to_pixel(x, y), nan=_NOWHERE)

    def _side(self, near_x: float | None) -> _Side | None:
        own = self._dem.grid
        x, y = self._pixels(own, *self._grid.to_map(*np.meshgrid(*(at + 0.5 for at in self._nodes))), near_x)
        source = own.window_over(np.array([x.min() - 2, x.max() + 2]), np.array([y.min() - 2, y.max() + 2]))
        if not source.width or not source.height:
            return None
        patch = self._dem.patch(source)
        left, top = (round(at) for at in own.to_pixel(*patch.grid.to_map(0, 0)))
        return _Side(patch, near_x, x - left, y - top, bool(np.isnan(patch.height_m.min())))

    def _on_cells(self, side: _Side, log: Log) -> Array:
        window, own = self._window, side.patch.grid
        x, y = (_stretch(at, self._nodes[0], self._columns, 1) for at in (side.x, side.y))

        def sample(strip: Array) -> tuple[Array, ...]:
            """Heights, and how far inside the DEM each place lies along either axis."""
            column, row = (_stretch(at, self._nodes[1], strip, 0) for at in (x, y))
            insets = np.minimum(column, own.width - column), np.minimum(row, own.height - row)
            return bilinear(side.patch.height_m, column, row), *(inset.astype(np.float32) for inset in insets)

        def on_every_cell(values: Array) -> Array:
            if self._spacing == 1:
                return np.ascontiguousarray(values[: window.height, : window.width])
            result = np.empty((window.height, window.width), np.float32)

            def fill(top: int) -> None:
                rows = window.row + np.arange(top, min(top + _STRIP_ROWS, window.height))
                first = min((rows[0] - self._rows[0]) // self._spacing, len(self._rows) - 2)
                known = slice(first, first + _STRIP_ROWS // self._spacing + 3)
                lines = _stretch(values[known], self._columns, window.column + np.arange(window.width), 1)
                result[top : top + _STRIP_ROWS] = _stretch(lines, self._rows[known], rows, 0)

            list(in_threads(fill, range(0, window.height, _STRIP_ROWS), log.part(1, 1)))
            return result

        strips = np.split(self._rows, range(_STRIP_ROWS, len(self._rows), _STRIP_ROWS))
        height_m, *insets = (np.vstack(parts) for parts in zip(*in_threads(sample, strips, log)))
        height_m = on_every_cell(height_m)
        for inset in (inset for inset in insets if inset.min() < 0):
            height_m[on_every_cell(inset) < 0] = np.nan
        return height_m


def _joined(heights_m: list[Array], shape: tuple[int, ...]) -> Array:
    return reduce(np.fmax, heights_m) if heights_m else np.full(shape, np.nan, np.float32)


def _inside(patch: Patch, column: Array, row: Array) -> Array:
    return np.where(patch.grid.contains(column, row), bilinear(patch.height_m, column, row), np.float32(np.nan))


def _between_knots(side: _Side, at_knots: list[Array], knots: Array, steps: int) -> Array:
    """`_inside` at every step of some rays, from their columns and rows at the knots."""
    shares = np.arange(min(knots[1], steps), dtype=np.float32) / np.float32(knots[1])

    def at_steps(at: Array) -> Array:
        values = np.diff(at)[:, :, None] * shares
        values += at[:, :-1, None]
        return values.reshape(len(at), -1)

    if not _is_inner(side, at_knots):
        return _inside(side.patch, *(at_steps(at)[:, :steps] for at in at_knots))
    return np.ascontiguousarray(_inner(side, *(at_steps(at - np.float32(0.5)) for at in at_knots))[:, :steps])


def _is_inner(side: _Side, places: Sequence[Array]) -> bool:
    sizes = side.patch.height_m.shape[::-1]
    return not side.has_voids and all(at.min() > 0.6 and at.max() < size - 0.6 for at, size in zip(places, sizes))


def _inner(side: _Side, across: Array, down: Array) -> Array:
    """With no edge and no void to mind, a third of the passes will do. It overwrites the places, less half a pixel."""
    height_m = side.patch.height_m
    left, top = np.floor(across), np.floor(down)
    across -= left
    down -= top
    flat, width = height_m.ravel(), height_m.shape[1]
    corner = top.astype(np.int32)
    corner *= width
    corner += left.astype(np.int32)
    corner = corner.astype(np.intp)

    def along_row(first: int) -> Array:
        start_m, end_m = (flat[at:].take(corner, mode="wrap") for at in (first, first + 1))
        return _blend(start_m, end_m, across)

    return _blend(along_row(0), along_row(width), down)


def _blend(start: Array, end: Array, share: Array) -> Array:
    """It overwrites `end`."""
    end -= start
    end *= share
    end += start
    return end


def _extended(values: Array, column: Array, row: Array) -> Array:
    """Bilinear between the elements of an array, and continued in a straight line beyond it."""
    left = np.clip(column.astype(np.intp), 0, values.shape[1] - 2)
    top = np.clip(row.astype(np.intp), 0, values.shape[0] - 2)
    upper, lower = (
        values[at, left] + (values[at, left + 1] - values[at, left]) * (column - left) for at in (top, top + 1)
    )
    return upper + (lower - upper) * (row - top)


def _lattice(first: int, count: int, spacing: int) -> Array:
    """At least two multiples of `spacing`, which enclose `count` cells from `first`."""
    start = first // spacing
    return np.arange(start, max(math.ceil((first + count - 1) / spacing), start + 1) + 1) * spacing


def _stretch(values: Array, known_at: Array, wanted_at: Array, axis: int) -> Array:
    """Linear interpolation along one axis, from evenly spaced positions."""
    position = (wanted_at - known_at[0]) / (known_at[1] - known_at[0])
    before = np.minimum(position.astype(np.intp), len(known_at) - 2)
    result = np.diff(values, axis=axis).take(before, axis, mode="wrap")
    result *= np.expand_dims((position - before).astype(values.dtype), 1 - axis)
    result += values.take(before, axis, mode="wrap")
    return result
