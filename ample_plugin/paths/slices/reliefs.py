"""The DEM under a slice, from that under each of its pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...base.arrays import Array
from ...geo.grid import Window
from ...geo.relief import Relief


class Reliefs:
    """It is read as one `Relief`. Positions count from the slice's window, and heights outside the slice are NaN."""

    def __init__(self, pieces: list[tuple[Window, Window, Relief]]) -> None:
        """Each serves one window, and was read for another around it."""
        self._pieces = pieces

    def at(self, column: Array, row: Array) -> Array:
        height_m, pixels = np.full(np.shape(row), np.nan, np.float32), np.array([np.ravel(column), np.ravel(row)])
        for some, _, corner, relief in self._holding(pixels):
            height_m.ravel()[some] = relief.at(*(pixels[:, some] - corner))
        return height_m

    def along(self, first: Sequence[Array], move: Sequence[Array], steps: int) -> Array:
        return self._lines(first, move, steps, lambda relief, *lines: relief.along(*lines))

    def runs(self, first: Sequence[Array], move: Sequence[Array], steps: int) -> Array:
        return np.ascontiguousarray(self._lines(first, move, steps, lambda relief, *lines: relief.runs(*lines).T).T)

    def _lines(self, first: Sequence[Array], move: Sequence[Array], steps: int, read: Callable[..., Array]) -> Array:
        start, by = np.split(np.array(np.broadcast_arrays(*map(np.ravel, (*first, *move))), np.float64), 2)
        height_m, leaves = np.full((start.shape[1], steps), np.nan, np.float32), np.full(start.shape[1], steps > 1)
        for some, own, corner, relief in self._holding(start):
            column, row = start[:, some] + (steps - 1) * by[:, some]
            some = some[(column >= own.column) & (column < own.right) & (row >= own.row) & (row < own.bottom)]
            if len(some):
                height_m[some], leaves[some] = read(relief, start[:, some] - corner, by[:, some], steps), False
        if leaves.any():  # these rays are read point by point
            pixels = start[:, leaves, None] + by[:, leaves, None] * np.arange(steps)
            height_m[leaves] = self._lines(pixels, (0, 0), 1, read).reshape(-1, steps)
        return height_m

    def _holding(self, pixels: Array) -> Iterator[tuple[Array, Window, Array, Relief]]:
        """The indexes of the positions in each piece that has some, with its window and its relief's corner."""
        order = np.argsort(pixels[1], kind="stable")
        column, row = pixels[:, order]
        for own, outer, relief in self._pieces:
            first, end = row.searchsorted([own.row, own.bottom])
            some = order[first:end][(column[first:end] >= own.column) & (column[first:end] < own.right)]
            if len(some):
                yield some, own, np.array([[outer.column], [outer.row]]), relief
