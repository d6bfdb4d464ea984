"""The horizons of any paths. A sweep on a map much finer than the DEM takes them on a lattice, and interpolates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from ..paths import Paths
from ..rays import EARTH_RADIUS_M, Rays, running_max
from .links import link_horizons
from .own_lines import on_own_lines
from .scan import BULGE_PER_M, Horizons, HorizonScan

MAX_NODE_SPACING_M = 40.0
_NODES_PER_DEM_CELL = 3
_FINEST_NODE_SPACING_M = 4.0
_LINES_PER_SLOPE = 512


def over_ground(paths: Paths, loss_db: Callable[[Horizons], Array], is_bullington: bool = False) -> Array:
    """A loss for each path of a scene that has terrain, or several in rows.

    With `is_bullington`, the loss reads none of the `flat_` horizons, and a sweep spends that time on the others.
    """
    rays, mast = paths.rays, paths.mast
    if not paths.spacing_cells:
        ground = rays.along_cells, rays.step_m, rays.ground_m, mast.height_m
        receivers = paths.along_cells, paths.rx_ground_m, paths.rx_height_m
        return loss_db(link_horizons(*ground, *receivers, not is_bullington))
    stride = _node_stride(paths)
    slopes, is_smooth = rays.slopes, stride > 1 and stride >= 4 * paths.spacing_cells
    if is_smooth:
        # Many cells lie between two nodes, along the rays and across them. The nodes are the same in every tile.
        beside, line = np.modf(slopes * np.float32(_LINES_PER_SLOPE) + np.float32(2 * _LINES_PER_SLOPE))
        slopes = np.arange(line[0], line[-1] + 2) / _LINES_PER_SLOPE - 2
    if stride > 1:
        rays = Rays(mast, rays.wedge, slopes, max(rays.shape[1] // stride + 2, 3), stride)
    profiles = HorizonScan(rays.along_cells, rays.step_m, rays.ground_m, mast.height_m, not is_bullington)
    if not is_smooth:
        if is_bullington and stride == 1 and paths.scene.relief is not None:
            return loss_db(on_own_lines(paths, profiles))
        return loss_db(profiles.under(paths.ray, paths.along_cells, paths.rx_ground_m, paths.rx_height_m))
    (lines, nodes), count, line = rays.shape, len(line), (line - line[0]).astype(np.intp)
    ray, along = np.tile(np.arange(lines), nodes), np.repeat(rays.along_cells, lines)
    on_lines_db = loss_db(profiles.under(ray, along, rays.ground_m.T.ravel(), paths.rx_height_m))
    rows = on_lines_db.shape[:-1]
    on_lines_db = on_lines_db.reshape(*rows, nodes, lines)
    at_nodes_db = np.diff(on_lines_db).take(line, axis=-1) * beside + on_lines_db.take(line, axis=-1)
    at_nodes_db = at_nodes_db.reshape(*rows, -1)
    share = paths.along_cells - np.float32(rays.along_cells[1] - stride)
    share *= np.float32(1 / stride)
    np.maximum(share, 0, out=share)
    whole = np.minimum(np.floor(share), nodes - 2)
    share -= whole
    before = paths.ray + whole.astype(np.int32) * np.int32(count)
    found_db = (at_nodes_db[..., count:] - at_nodes_db[..., :-count]).take(before, axis=-1, mode="wrap")
    found_db *= share
    found_db += at_nodes_db.take(before, axis=-1, mode="wrap")
    return found_db


def _node_stride(paths: Paths) -> int:
    """A DEM that is much coarser than the map needs few of the rays' samples."""
    spacing_m = np.clip(paths.scene.dem_cell_m / _NODES_PER_DEM_CELL, _FINEST_NODE_SPACING_M, MAX_NODE_SPACING_M)
    return max(int(1.02 * spacing_m / np.linalg.norm(paths.mast.to_ground_m, axis=0).max()), 1)


def ground_horizon_slope(paths: Paths) -> Array:
    """The steepest slope from the antenna to any bare ground short of the receiver."""
    rays = paths.rays
    if paths.scene.ground_m is not None:
        return paths.before_receiver(running_max(rays.slope_to(rays.ground_m)))
    at_m = np.minimum(paths.distance_m, np.float32(np.sqrt(2 * EARTH_RADIUS_M * paths.tx_height_m)))
    return np.float32(-paths.tx_height_m) / at_m - at_m * BULGE_PER_M
