"""Class codes on cells of another size."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...geo.grid import Grid
from ...geo.rasters import memory_raster, warp
from .. import classes

# Where partitions share a cell, the later one wins. A wall gives way to the rest, or doors would close up.
_PARTITION_ORDER = np.array([0, classes.LIGHT_WALL, classes.WALL, classes.GLASS, classes.DOOR], np.uint8)


def resampled(codes: Array, grid: Grid, target: Grid, indoor: bool) -> Array:
    """The commonest class in each cell. Indoors, a partition takes every cell that it enters."""
    shrinking = target.width * target.height < codes.size
    result = warp(memory_raster(grid, codes), target, "mode" if shrinking else "near", 0, np.uint8)
    if indoor and shrinking:
        rank_of = np.zeros(256, np.uint8)
        rank_of[_PARTITION_ORDER] = np.arange(len(_PARTITION_ORDER))
        ranks = rank_of[codes]
        highest = warp(memory_raster(grid, ranks), target, "max", 0, np.uint8)
        result = np.where(highest > 0, _PARTITION_ORDER[highest], result)
    # The last row and column can reach past the image, and GDAL may leave them empty.
    for view in (result, result.T):
        if len(view) > 1 and not view[-1].any():
            view[-1] = view[-2]
    return result
