"""The roof of each address, and how far the heights along a link may be from what the map assumes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.log import Log
from ...geo.rasters import TILE_CELLS
from ...paths.links import Receivers
from ...paths.paths import Paths
from ...regions import classes
from ...regions.region_map import RegionMap

SNAP_M = 5.0  # an address is often drawn at its door, or on its wall
_MOST_SNAP_CELLS = 10


def onto_buildings(regions: RegionMap, addresses: Receivers, log: Log) -> Receivers:
    """Those that lie just beside a building move to its nearest cell."""
    grid, (columns, rows) = regions.grid, regions.grid.locate(addresses.lon_deg, addresses.lat_deg)
    reach = min(SNAP_M / grid.cell_size_m, _MOST_SNAP_CELLS) + 0.5
    down, across = np.mgrid[-int(reach) : int(reach) + 1, -int(reach) : int(reach) + 1].reshape(2, -1)
    near = np.argsort(np.hypot(down, across), kind="stable")[: np.count_nonzero(np.hypot(down, across) <= reach)]
    on_map = np.flatnonzero(grid.contains(columns, rows))
    tiles = group_rows(rows[on_map] // TILE_CELLS * grid.width + columns[on_map] // TILE_CELLS)
    lon_deg, lat_deg = addresses.lon_deg.copy(), addresses.lat_deg.copy()
    for done, members in enumerate(tiles.values() if len(on_map) else ()):
        log.progress(done / len(tiles))
        own = on_map[members]
        column = np.clip(columns[own, None].astype(np.intp) + across[near], 0, grid.width - 1)
        row = np.clip(rows[own, None].astype(np.intp) + down[near], 0, grid.height - 1)
        window = grid.window_over(column, row)
        is_building = regions.read(window)[0][row - window.row, column - window.column] == classes.BUILDING
        nearest = is_building.argmax(axis=1)
        if len(moved := np.flatnonzero(nearest)):
            centres = (each[moved, nearest[moved]] + 0.5 for each in (column, row))
            lon_deg[own[moved]], lat_deg[own[moved]] = grid.to_lon_lat(*centres)
    if count := np.count_nonzero((lon_deg != addresses.lon_deg)[on_map] | (lat_deg != addresses.lat_deg)[on_map]):
        log.info(f"{count:,} addresses lie within about {SNAP_M:g} m of a building, and take its roof.")
    return replace(addresses, lon_deg=lon_deg, lat_deg=lat_deg)


def assumed_samples(paths: Paths) -> Array:
    """Where a height along the rays is a guess; None if none is. Built-up land shows no single roof, so it is one."""
    rays, scene = paths.rays, paths.scene
    assumed = None if scene.assumed is None else rays.sample(scene.assumed)
    if scene.class_cells["built-up"]:
        return (rays.codes == classes.BUILT_UP) | (False if assumed is None else assumed)
    return assumed


def end_buildings(paths: Paths) -> tuple[Array, Array]:
    """The samples of the building that the mast stands on, and those of the receiver's, or else their own cells."""
    rays, steps, last = paths.rays, np.arange(paths.rays.shape[1]), paths.step[:, None]
    goes_on = (rays.codes[:, 1:] == classes.BUILDING) & (rays.codes[:, :-1] == classes.BUILDING)
    goes_on &= rays.solid_m[:, 1:] == rays.solid_m[:, :-1]
    starts = np.hstack([np.ones((len(paths), 1), bool), ~goes_on & (steps[1:] <= last)])
    own_from = len(steps) - 1 - starts[:, ::-1].argmax(axis=1)
    return steps <= goes_on.argmin(axis=1)[:, None], steps >= own_from[:, None]
