"""Means of the maps around every cell. They are taken on a lattice of the whole map, so no window changes them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from ..regions import classes
from .clutter import BUILT_UP_COVER
from .scene import Scene

BUILDINGS_RADIUS_M = 24.0
GROUND_RADIUS_M = 250.0
SHORE_RADIUS_M = 100.0
MARGIN_RADII = 1.3  # how far a mean reads
_NODES_PER_RADIUS = 7.3  # at least; not a round number, so that no usual cell size lies between two spacings
_STRIP_ROWS = 32
Sides = tuple[float, ...]  # from `Mast.cell_sides_m`


def building_density(scene: Scene, sides_m: Sides) -> Array:
    """The share of the ground that is built on, in 255ths."""

    def cover(nodes: tuple[slice, slice]) -> Array:
        share = np.where(scene.codes[nodes] == classes.BUILT_UP, np.float32(BUILT_UP_COVER), scene.solid_m[nodes] > 0)
        return share * np.float32(255)

    return _mean_around(scene, sides_m, cover, BUILDINGS_RADIUS_M, np.uint8)


def dry_land(scene: Scene, sides_m: Sides) -> Array:
    """The share of the ground that is not water, in 255ths."""

    def is_dry(nodes: tuple[slice, slice]) -> Array:
        return (scene.codes[nodes] != classes.WATER) * np.float32(255.4)  # the fraction outlasts the rounding

    return _mean_around(scene, sides_m, is_dry, SHORE_RADIUS_M, np.uint8)


def mean_ground_m(scene: Scene, sides_m: Sides) -> Array:
    """Above sea level."""
    return _mean_around(scene, sides_m, lambda nodes: scene.ground_m[nodes], GROUND_RADIUS_M, np.float32)


def _mean_around(
    scene: Scene, sides_m: Sides, read: Callable[[tuple[slice, slice]], Array], radius_m: float, dtype: type
) -> Array:
    """Weights fall evenly to nothing at the radius, along both axes. Cells with no data have none."""
    grid = scene.grid
    lattice = []
    for side_m, start, count in zip(sides_m, (scene.window.row, scene.window.column), grid.shape):
        spacing = max(min(int(radius_m / _NODES_PER_RADIUS / side_m), count), 1)
        lattice.append(slice(-start % spacing, count, spacing))
    nodes = lattice[0], lattice[1]
    total = read(nodes)
    weight = np.ones(total.shape, np.float32) if scene.mapped is None else scene.mapped[nodes].astype(np.float32)
    reach = [radius_m / (side_m * axis.step) for side_m, axis in zip(sides_m, nodes)]
    mean = _blurred(total * weight, reach) / np.maximum(_blurred(weight, reach), np.float32(1e-6))
    (above, below, down), (left, right, across) = (_neighbours(axis, count) for axis, count in zip(nodes, mean.shape))
    result: Array = np.empty(grid.shape, dtype)
    for top in range(0, grid.height, _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        first = above[top]
        some = mean[first : below[rows][-1] + 1]
        lines = some.take(left, axis=1)
        lines += (some.take(right, axis=1) - lines) * across
        upper = lines[above[rows] - first]
        result[rows] = upper + (lines[below[rows] - first] - upper) * down[rows, None]
    return result


def _blurred(values: Array, reach: list[float]) -> Array:
    for axis, nodes in enumerate(reach):
        total = values.copy()
        source, target = (np.swapaxes(array, 0, axis) for array in (values, total))
        for shift in range(1, math.ceil(nodes)):
            weighted = source * np.float32(1 - shift / nodes)
            target[shift:] += weighted[:-shift]
            target[:-shift] += weighted[shift:]
        values = total
    return values


def _neighbours(axis: slice, node_count: int) -> tuple[Array, Array, Array]:
    """The nodes before and after each cell, and the share of the way between them."""
    position = np.clip((np.arange(axis.stop) - axis.start) / axis.step, 0, node_count - 1)
    before = position.astype(np.intp)
    return before, np.minimum(before + 1, node_count - 1), (position - before).astype(np.float32)
