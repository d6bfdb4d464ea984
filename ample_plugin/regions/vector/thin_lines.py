"""Walls one cell thick that no path slips through."""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ...geo.grid import Window


def cells_along(columns: Array, rows: Array, window: Window) -> tuple[Array, Array]:
    """The window's columns and rows that a line crosses, given in the whole grid's pixel coordinates.

    Each cell shares a side with the one before. GDAL's ALL_TOUCHED steps diagonally through an exact corner.
    """
    # A wall drawn on a cell's edge stays on one side of it, whatever its last digits are.
    points = np.round(np.column_stack([columns, rows]), 5) - (window.column, window.row)
    size = (window.width, window.height)
    near = (np.maximum(points[:-1], points[1:]) >= 0) & (np.minimum(points[:-1], points[1:]) < size)
    found = [_cells(points[index], points[index + 1], size) for index in np.flatnonzero(near.all(axis=1))]
    cells = np.concatenate([np.empty((0, 2), np.int64), *found])
    cells = cells[((cells >= 0) & (cells < size)).all(axis=1)]
    return cells[:, 0], cells[:, 1]


def _cells(start: Array, end: Array, size: tuple[int, int]) -> Array:
    if tuple(end) < tuple(start):  # the same cells from either end, so that a door covers its wall
        start, end = end, start
    first, times, steps = [], [], []
    for axis in (0, 1):
        # Beyond the window, one cell is as good as the next.
        low, high = (min(max(math.floor(point[axis]), -1), size[axis]) for point in (start, end))
        edges = np.arange(min(low, high), max(low, high)) + 1
        first.append(low)
        times.append(np.round((edges - start[axis]) / (end[axis] - start[axis]), 9))
        steps.append(np.zeros((len(edges), 2), np.int64))
        steps[-1][:, axis] = np.sign(high - low)
    order = np.argsort(np.concatenate(times), kind="stable")
    return np.cumsum(np.vstack([first, np.concatenate(steps)[order]]), axis=0)
