"""The bare ground under a surface model, and telling a surface model that was given as bare ground."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array
from ..base.log import Kind, Message
from ..geo.dem import Patch, fill
from ..geo.grid import Grid
from ..geo.rasters import memory_raster, warp

_MARGIN_CELLS = 14
_BLUR_CELLS = 2
_TRUSTED_M = 2.0  # a cell with this mean height of buildings, or this far above its neighbours, weighs half
_BARE_M, _FEW_BARE = 0.5, 0.05
_MOST_UNDERSTATED = 4.0  # times the map's mean height: land cover gives a city centre the heights of a suburb
_FINE_M = 10.0  # a finer surface shows single walls
_WALL_M = 3.0
_FILL_CELLS = 5
_SAMPLE_POINTS, _FEWEST_POINTS = 20_000, 25
_LEAST_SHOWN, _LEAST_CORRELATION = 0.06, 0.3
WITHOUT_MAP = Message(
    Kind.MAP_GAP,
    "The terrain is a surface model, and no region map (REGIONS) tells its roofs and trees from the ground. They count "
    "as hills, and antennas stand on top of them. Streets and clearings between them can come out over 10 dB too weak, "
    "and places under roofs and trees too strong. Give a region map, or a DEM of the bare ground.",
)
UNDECLARED = Message(
    Kind.SUSPECT,
    "The terrain rises where the region map has buildings or trees, so it seems to be a surface model. They then count "
    "twice, and streets come out too weak. Tick TERRAIN_INCLUDES_CLUTTER, or give a DEM of the bare ground.",
)


def margin_m(dem_cell_m: float, map_cell_m: float) -> float:
    """How much of the region map around a place its ground depends on."""
    return _MARGIN_CELLS * max(dem_cell_m, map_cell_m if dem_cell_m < _FINE_M else 0) + 2 * map_cell_m


def strip_clutter(patch: Patch, grid: Grid, built_m: Array, canopy_m: Array | None) -> None:
    """Take what stands on a grid off a surface, each of whose cells holds the mean of it and not the full height."""
    built_m = warp(memory_raster(grid, built_m), patch.grid, "average")
    is_off_map, built_m = np.isnan(built_m), np.nan_to_num(built_m)
    mean_m = built_m
    if canopy_m is not None:
        mean_m = mean_m + np.nan_to_num(warp(memory_raster(grid, canopy_m), patch.grid, "average"))
    patch.height_m -= mean_m
    is_fine, reach = patch.grid.cell_size_m < _FINE_M, math.ceil(grid.cell_size_m / patch.grid.cell_size_m / 2)
    highest_m = _extreme(mean_m, reach, np.maximum)
    # What stands at the map's edge goes on beyond it, where nothing is taken off.
    is_doubtful = _extreme(is_off_map, reach, np.maximum) & (_extreme(highest_m, reach, np.maximum) > _WALL_M)
    if is_fine:
        # The two maps never agree on where a wall stands, which would leave a spike or a pit along each.
        is_doubtful |= highest_m - _extreme(mean_m, reach, np.minimum) > _WALL_M
    is_known = ~(is_doubtful | is_off_map | np.isnan(patch.height_m))
    if is_doubtful.any() and is_known.any():
        filled_m = patch.height_m.copy()
        fill(patch.grid, filled_m, is_known, _FILL_CELLS * reach)
        np.copyto(patch.height_m, filled_m, where=is_doubtful & ~np.isnan(patch.height_m))
    if not is_fine and built_m.any() and is_known.any():
        _level_town(patch.height_m, built_m, mean_m, is_known)


def _level_town(ground_m: Array, built_m: Array, mean_m: Array, known: Array) -> None:
    """A map's heights are seldom those that the surface shows, and the rest would stand in the streets as hills.

    So built cells take the level of the least built and lowest ones around them, unless the land is rugged anyway.
    """
    left_m = np.nan_to_num(ground_m - np.nanmean(ground_m))
    weights = known / (1 + np.square(built_m / _TRUSTED_M))
    above_m = np.maximum(left_m - _smoothed(left_m, weights), 0) * (built_m > 0)
    change_m = _smoothed(left_m, weights / (1 + np.square(above_m / _TRUSTED_M))) - left_m
    is_bare = known & (mean_m < _BARE_M)
    relief_m2 = _blurred(np.square(change_m) * is_bare) / (_blurred(is_bare) + _FEW_BARE)
    change_m *= np.square(built_m) / (np.square(built_m) + relief_m2 + 1e-6)
    ground_m += np.clip(change_m, -_MOST_UNDERSTATED * built_m, built_m)


def _smoothed(values: Array, weights: Array) -> Array:
    """A weighted local mean. A second pass over what the first leaves keeps slopes and the curve of a hill."""
    total = _blurred(weights) + 1e-9
    smooth = _blurred(values * weights) / total
    return smooth + _blurred((values - smooth) * weights) / total


def _blurred(values: Array) -> Array:
    """Two running means along each axis."""
    values, width = values.astype(np.float32), 2 * _BLUR_CELLS + 1
    for _ in range(4):
        padded = np.pad(values, ((_BLUR_CELLS, _BLUR_CELLS), (0, 0)))
        values = np.transpose(sum(padded[shift : shift + len(values)] for shift in range(width))) / width
    return values


def shows_clutter(ground_m: Array, standing_m: list[Array], dem_cells: float) -> bool:
    """Whether the ground bulges where things stand on it. A cell of the DEM is `dem_cells` of the arrays' wide."""
    lag = max(math.ceil(1.5 * dem_cells), 2)
    stride = max(lag, math.ceil(math.sqrt(ground_m.size / _SAMPLE_POINTS)))

    def bulges_m(values_m: Array) -> Array:
        """Above the line between the cells to either side, so that a slope has none."""
        both = (each[::stride] for each in (values_m, values_m.T) if each.shape[1] > 2 * lag)
        parts = (
            each[:, lag:-lag:stride] - (each[:, : -2 * lag : stride] + each[:, 2 * lag :: stride]) / 2 for each in both
        )
        return np.concatenate([np.empty(0), *(part.ravel() for part in parts)])

    found_m, expected_m = bulges_m(ground_m), np.sum([bulges_m(each) for each in standing_m], axis=0)
    telling = (np.abs(expected_m) > _WALL_M) & ~np.isnan(found_m)
    found_m, expected_m = found_m[telling], expected_m[telling]
    return bool(
        len(found_m) >= _FEWEST_POINTS
        and np.median(found_m / expected_m) > _LEAST_SHOWN
        and found_m @ expected_m > _LEAST_CORRELATION * np.linalg.norm(found_m) * np.linalg.norm(expected_m)
    )


def _extreme(values: Array, reach: int, pick: np.ufunc) -> Array:
    """The greatest or the least in the square around each cell."""
    for _ in range(reach):
        for _ in range(2):
            padded = np.pad(values, ((1, 1), (0, 0)), "edge")
            values = pick(pick(padded[:-2], padded[2:]), values).T
    return values
