"""Counting the walls, doors and windows of a floor plan that each path passes through.

Touching cells are one wall, of the heaviest material among them. A ray that grazes a slanting wall enters and leaves
its staircase of cells many times, but never gets a whole cell clear of it: that is one wall too.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.lazy import memoised
from ..regions import classes
from .paths import Paths
from .rays import Stretches
from .scene import Scene

MATERIALS = (classes.GLASS, classes.DOOR, classes.LIGHT_WALL, classes.WALL)  # from the lightest
# A cell's label is one of these, or twice its material's rank from 1, plus 1 if the wall goes on to both sides.
_CLEAR, _BESIDE = 0, 1
BUMP_M, _MOST_BUMP_CELLS = 0.12, 12  # on a fine map, a door frame or a ragged edge is part of its wall


def crossings(paths: Paths, codes: tuple[int, ...] = MATERIALS) -> Array:
    """How many walls of these materials each path has entered."""
    stretches, stretch, begins, rank = _walls(paths)
    counted = np.isin(rank, [MATERIALS.index(code) + 1 for code in codes]).astype(np.float32)
    # A wall is counted as it begins, and counted anew if it turns out to be of a heavier material.
    steps = np.where(begins, counted, stretches.change(counted))
    return stretches.running_sum(steps).take(stretch, mode="clip")


@memoised
def _walls(paths: Paths) -> tuple[Stretches, Array, Array, Array]:
    """The stretches, each receiver's, whether a wall begins in each, and the latest wall's heaviest rank so far."""
    rays = paths.rays
    stretches = Stretches(rays, rays.sample(rays.scene.derived(_labels, rays.wedge.axis)))
    label, index = stretches.code, np.arange(len(stretches.code))

    def latest_before(flags: Array) -> Array:
        return np.concatenate([[-1], np.maximum.accumulate(np.where(flags, index, -1))[:-1]])

    solid = label > _BESIDE
    across = solid & (label % 2 == 1)
    clear, last_across = latest_before((label == _CLEAR) | stretches.leads), latest_before(across)
    begins = solid & (latest_before(solid) < clear)
    # A ray that runs along one wall still passes through each of those that branch from it.
    begins |= across & (clear < last_across) & (last_across < latest_before(~solid))
    wall = np.cumsum(begins | stretches.leads) * 8
    rank = np.maximum.accumulate(wall + label // 2) - wall
    return stretches, stretches.containing(paths.sample), begins, rank


def _labels(scene: Scene, axis: int) -> Array:
    """For the rays that step along an axis."""
    table = np.zeros(256, np.uint8)
    table[list(MATERIALS)] = 2 * np.arange(1, len(MATERIALS) + 1)
    labels = table[scene.codes]
    lines = labels.T if axis else labels
    grid = scene.grid
    across_m = np.linalg.norm(grid.ground_matrix(grid.width / 2, grid.height / 2)[:, 1 - axis])
    reach = int(np.clip(round(BUMP_M / across_m), 1, _MOST_BUMP_CELLS))
    solid = np.pad(lines > 0, ((reach, reach), (0, 0)))
    some, every = lines > 0, lines > 0
    for shift in range(2 * reach + 1):
        some |= solid[shift : shift + len(lines)]
        every &= solid[shift : shift + len(lines)]
    lines += every | (some & (lines == 0))
    return labels
