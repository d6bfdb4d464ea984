"""How far the signal must go round the buildings to reach each street near a mast.

The search runs on a square lattice about the mast, east and north, so the map's CRS and cell size hardly matter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, levelled
from ...base.log import Log
from ...geo.dem import bilinear
from ...regions import classes
from ..clutter import SHADOW_DECAY
from ..mast import Mast
from ..needs import MastRaster
from ..paths import Paths
from ..rays import running_max
from .search import Raster, cheapest_costs

RADIUS_M = 800.0
COARSEST_CELL_M = 10.0  # of a map that shows streets
_SPACING_M = 4.0
_STREET_M = 1.5  # the height at which ways run
_STRAIGHT_SHARE = 0.8  # a metre in sight of the mast costs this much, and a metre out of sight costs 1
_WALL_COST_PER_M = 1.0  # what each metre of a building's height adds to that
_START_DEPTH_M3 = 30.0  # a way may start in a shadow s metres deep, for s³ / this
_UNMAPPED_M = 10.0  # ground off the map counts as a building this high, so that it offers no short cut
_HALF_M = 50.0
_NO_SLOPE = np.float32(-1e3)


class _Town(NamedTuple):
    """The maps at the lattice's nodes. The mast is the middle one, and rows run north."""

    solid_m: Raster
    ground_m: Raster  # above that at the mast
    is_mapped: Array


def is_too_coarse(cell_size_m: float) -> bool:
    return round(cell_size_m) > COARSEST_CELL_M


def detour(paths: Paths) -> Raster:
    """From 0 in the mast's own streets toward 1 where no short way leads. A longer path is read at the radius."""
    values, _, _ = paths.mast.rasters[DETOURS]
    middle = np.float32(len(values) / 2)
    nodes_per_m = np.float32(RADIUS_M / _SPACING_M) / np.maximum(paths.distance_m, np.float32(RADIUS_M))
    return bilinear(values, paths.east_m * nodes_per_m + middle, paths.north_m * nodes_per_m + middle)


def lasting_shadow_m(paths: Paths) -> Raster:
    """How far the receiver would have to rise to see the antenna over the roofs, or to top them if that is less.

    Unlike `Clutter.shadow_m` it doesn't fade: a row of houses hides a low mast from all the open ground behind it.
    """
    rays, horizon = paths.rays, paths.horizon_slope
    if paths.scene.ground_m is not None:
        horizon = paths.before_receiver(running_max(np.where(rays.solid_m > 0, rays.top_slope, _NO_SLOPE)))
    roofs_m = rays.solid_m.copy()
    roofs_m[:, 0] = 0
    depth_m = paths.before_receiver(running_max(roofs_m)) - paths.rx_height_m
    return np.maximum(np.minimum(depth_m, (horizon - paths.slope) * paths.distance_m), 0)


def _detours(mast: Mast, log: Log) -> Raster:
    if is_too_coarse(min(mast.cell_sides_m)):
        return np.zeros((3, 3), np.float32)
    town = _town(mast)
    middle = len(town.solid_m) // 2
    offsets = np.arange(-middle, middle + 1, dtype=np.float32)
    straight_m = np.hypot(offsets[:, None], offsets) * np.float32(_STRAIGHT_SHARE * _SPACING_M)
    depth_m, is_street = _shadow_m(town, mast.height_m), town.is_mapped & (town.solid_m <= _STREET_M)
    start_m = np.where(is_street, straight_m + depth_m * depth_m * depth_m / _START_DEPTH_M3, np.inf)
    start_m[middle, middle] = 0
    cost_per_m = 1 + _WALL_COST_PER_M * np.where(town.is_mapped, np.maximum(town.solid_m - _STREET_M, 0), _UNMAPPED_M)
    cost_m = cheapest_costs(start_m, cost_per_m * _SPACING_M, log)
    return _filled(levelled(np.maximum(cost_m - straight_m, 0), _HALF_M), is_street.astype(np.float32))


def _town(mast: Mast) -> _Town:
    scene = mast.scene
    corners = np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * [[scene.grid.width], [scene.grid.height]]
    edge_m = np.abs(mast.to_ground_m @ (corners - [[mast.column], [mast.row]])).max()
    half = math.ceil(min(RADIUS_M, edge_m) / _SPACING_M)
    offsets_m = np.arange(-half, half + 1) * _SPACING_M
    column, row = (
        np.floor(at + per_east_m * offsets_m + (per_north_m * offsets_m)[:, None]).astype(np.intp)
        for at, (per_east_m, per_north_m) in zip((mast.column, mast.row), np.linalg.inv(mast.to_ground_m))
    )
    cells = np.ravel_multi_index((row, column), scene.grid.shape, mode="clip")
    is_mapped = scene.grid.contains(column, row) & (scene.codes.take(cells) != classes.NO_DATA)
    solid_m = scene.solid_m.take(cells) * is_mapped
    ground_m = np.zeros_like(solid_m) if scene.ground_m is None else scene.ground_m.take(cells) - mast.ground_m
    return _Town(solid_m, ground_m, is_mapped)


def _shadow_m(town: _Town, mast_height_m: float) -> Raster:
    """The deeper of `Clutter.shadow_m` and `lasting_shadow_m` at street level, along a ray to each node of the rim."""
    half = len(town.solid_m) // 2
    step, across = np.arange(1, half + 1), np.arange(-half, half + 1)
    run_m = np.float32(np.hypot(1, across / half) * _SPACING_M * step[:, None])
    on_ray = np.rint(across * step[:, None] / half).astype(np.intp) + half
    in_wedge = np.abs(across) <= step[:, None]
    nearest_ray = np.rint(np.clip(across / step[:, None], -1, 1) * half).astype(np.intp) + half
    depth_m = np.zeros_like(town.solid_m)
    for turns in range(4):
        solid_m, ground_m, result_m = (
            np.rot90(each, turns)[half + 1 :] for each in (town.solid_m, town.ground_m, depth_m)
        )
        solid_m, ground_m = (np.take_along_axis(each, on_ray, 1) for each in (solid_m, ground_m))
        slope = (solid_m + ground_m - mast_height_m) / run_m
        sight_m, over_roofs_m = (
            mast_height_m + np.maximum.accumulate(each) * run_m - ground_m
            for each in (slope, np.where(solid_m > 0, slope, _NO_SLOPE))
        )
        faded_m = np.maximum.accumulate(solid_m + SHADOW_DECAY * run_m) - SHADOW_DECAY * run_m
        top_m = np.maximum(np.minimum(sight_m, faded_m), np.minimum(over_roofs_m, np.maximum.accumulate(solid_m)))
        np.copyto(result_m, np.take_along_axis(top_m, nearest_ray, 1) - _STREET_M, where=in_wedge)
    return np.maximum(depth_m, 0)


def _filled(values: Raster, weight: Raster) -> Raster:
    """Where there is no weight, a smooth mean of the nearest values that have some.

    So a building takes the values of the streets around it, and its entry loss is left to other terms.
    """
    if len(values) <= 2:
        return np.full_like(values, (values * weight).sum() / max(weight.sum(), 1e-9))
    total, coarse_weight = (_halved(_halved(each).T).T for each in (values * weight, weight))
    coarse = _filled(total / np.maximum(coarse_weight, 1e-9), np.minimum(coarse_weight, 1))
    around = _doubled(_doubled(coarse).T).T[: len(values), : len(values)]
    return around + weight * (values - around)


def _halved(values: Raster) -> Raster:
    padded = np.pad(values, ((1, 2), (0, 0)))
    return padded[1:-1:2] + (padded[:-2:2] + padded[2::2]) / 2


def _doubled(values: Raster) -> Raster:
    doubled = np.repeat(values, 2, axis=0)
    doubled[1:-1:2] = (values[:-1] + values[1:]) / 2
    return doubled


DETOURS = MastRaster(_detours, RADIUS_M)
