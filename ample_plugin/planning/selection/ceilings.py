"""Places for access points on a floor plan: the middles of its rooms and corridors."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...base.errors import AmpleError
from ...base.log import Log
from ...base.optional import require
from ...geo.grid import Window
from ...regions import classes
from ...regions.region_map import RegionMap

if TYPE_CHECKING:  # NumPy 1.20 lacks it
    from numpy.typing import NDArray

_CELL_M = 0.2
_LEAST_CLEARANCE_M = 0.5  # from the middle of a wall's cell, which leaves out cupboards and hollow walls
_LEAST_SPACING_M = 4.0
_MAX_CELLS = 100_000_000


def ceiling_places(
    regions: RegionMap, window: Window, max_count: int, spacing_m: float | None, log: Log
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Columns and rows within `window`, the farthest from a wall first. The spacing holds within each room."""
    ndimage, grid = require("scipy.ndimage", "Finding candidates on a floor plan"), regions.grid
    grid.check_size(_MAX_CELLS, "The floor plan", "Make a region map with larger cells.")
    codes, _ = regions.read(Window(0, 0, grid.width, grid.height))
    stride = max(round(_CELL_M / grid.cell_size_m), 1)
    cell_m = stride * grid.cell_size_m
    is_taken = ~np.isin(codes, (classes.FLOOR, classes.CORRIDOR))
    is_taken = ndimage.maximum_filter(is_taken, stride | 1)[::stride, ::stride]
    is_usable = np.zeros(grid.shape, bool)
    is_usable[window.slices] = _is_enclosed(np.isin(codes, classes.PARTITIONS))[window.slices]
    is_usable = is_usable[::stride, ::stride] & ~is_taken
    clearance_m = ndimage.distance_transform_edt(~is_taken, cell_m)
    rooms, _ = ndimage.label(~is_taken)
    spacing_m = spacing_m or max(round(cell_m * math.sqrt(is_usable.sum() / max_count)), _LEAST_SPACING_M)
    log.info(f"Within a room, candidates are kept at least {spacing_m:,.6g} m apart.")
    is_usable &= clearance_m >= _LEAST_CLEARANCE_M
    # Only the ridges of the clearance, so that a room's corners get none; in a wide hall, any place clear of the walls.
    is_usable &= clearance_m >= np.minimum(ndimage.maximum_filter(clearance_m, 3) - cell_m / 2, spacing_m / 2)
    rows, columns = np.nonzero(is_usable)
    order = np.argsort(-clearance_m[rows, columns], kind="stable")
    places, room = (columns + 1j * rows)[order], rooms[rows, columns][order]
    if not len(places):
        raise AmpleError(
            "No part of the floor plan has walls on all sides. Draw its outer walls, check the extent, or place "
            "candidates by hand and give them to 'New sites layer'."
        )
    found, total = [], len(places)
    while len(places):
        log.progress(1 - len(places) / total)
        found.append(places[0])
        is_far = (room != room[0]) | (np.abs(places - places[0]) * cell_m >= spacing_m)
        places, room = places[is_far], room[is_far]
    if len(found) > max_count:
        log.caution(
            f"There are {len(found):,} places for an access point, and only {max_count:,} are kept, spread evenly. "
            "Some rooms may get none: raise MAX_COUNT.",
            1 - max_count / len(found),
        )
    kept = _spread(np.array(found), max_count)
    return kept.real * stride + 0.5, kept.imag * stride + 0.5


def _is_enclosed(is_wall: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With a wall in each of the four directions. Unlike a flood from outside, this survives an open entrance."""
    is_enclosed = np.ones(is_wall.shape, bool)
    for axis in (0, 1):
        is_enclosed &= np.logical_or.accumulate(is_wall, axis)
        is_enclosed &= np.flip(np.logical_or.accumulate(np.flip(is_wall, axis), axis), axis)
    return is_enclosed


def _spread(places: NDArray[np.complex128], count: int) -> NDArray[np.complex128]:
    """Each is the farthest from those before it. They keep their order."""
    apart = np.full(len(places), np.inf)
    for _ in range(min(count, len(places))):
        apart = np.minimum(apart, np.abs(places - places[apart.argmax()]))
    return places[apart == 0]
