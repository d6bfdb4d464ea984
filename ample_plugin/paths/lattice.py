"""Values that need each receiver's whole profile. A raster takes them on a lattice along its rays, and interpolates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from .paths import Paths, Profiles
from .rays import Rays

_NODES_PER_DISTANCE = 20  # near the mast a loss bends quickly, so nodes are at most a twentieth of the distance apart
_BATCH_POINTS = 200_000


def over_profiles(paths: Paths, work: Callable[[Profiles], Array]) -> Array:
    """`work` gives a value for each profile. The nodes count from the mast, so no tile changes a cell's value."""
    if not paths.spacing_cells:
        return work(paths.profiles)
    mast, count = paths.mast, paths.rays.shape[0]
    stride, steps = int((mast.needs.profile_spacing_m or 0) / max(mast.cell_sides_m)), [0]
    while steps[-1] < paths.rays.shape[1] - 1:
        steps.append(steps[-1] + max(min(steps[-1] // _NODES_PER_DISTANCE, stride), 1))
    rays = Rays(mast, paths.rays.wedge, paths.rays.slopes, steps[-1] + 1)
    share, node = np.modf(np.interp(paths.along_cells, rays.along_cells[steps], np.arange(len(steps))))
    before = node.astype(np.intp) * count + paths.ray
    after = before + count * (share > 0)
    values, is_needed = np.empty(len(steps) * count, np.float32), np.zeros(len(steps) * count, bool)
    is_needed[before] = is_needed[after] = True
    places = np.flatnonzero(is_needed)
    step = np.take(steps, places // count)
    for rows in np.split(np.arange(len(places)), np.flatnonzero(np.diff(np.cumsum(step + 2) // _BATCH_POINTS)) + 1):
        ray, along = places[rows] % count, rays.along_cells[step[rows]]
        nodes = Paths(rays, ray, step[rows], along, along * rays.slopes[ray], paths.rx_height_m, on_steps=True)
        values[places[rows]] = work(nodes.profiles)
    return values[before] + (values[after] - values[before]) * share.astype(np.float32)
