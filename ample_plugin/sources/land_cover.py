"""ESA WorldCover's codes on an area's own grid, with the sea filled in."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.log import Log, percent
from ..geo.dem import Dem
from ..geo.grid import Grid, near_longitude
from ..geo.rasters import RasterWriter, open_raster, warp
from ..geo.relief import Relief
from ..regions.writing import block_windows
from .area import Area
from .client import Client
from .remote_tiles import confirm_missing, cut_out
from .services import GLO_30, WORLDCOVER, WORLDCOVER_TILE_DEG, Tile

_NO_DATA, _BARE, _WATER = 0, 60, 80
_SEA_LEVEL_M = 1.0  # the DEM's sea is 0, and a cell beside the shore may blend with the land
_SAMPLE_EVERY_CELLS = 16
_MOST_STRAY_LAND = 0.01  # reefs, and the rim of a neighbouring tile


def download_land_cover(
    client: Client, area: Area, grid: Grid, terrain: Dem, sea: Collection[Tile], scratch: Path, log: Log
) -> str:
    """The path of the raster. `sea` holds the terrain's missing tiles."""
    tiles, pieces = area.tiles(WORLDCOVER_TILE_DEG), []
    for done, tile in enumerate(tiles):
        piece, part = scratch / f"cover-{done}.tif", log.part(0.7 * done / len(tiles), 0.7 * (done + 1) / len(tiles))
        if cut_out(client, WORLDCOVER, tile, area.box_deg, piece, part):
            pieces.append(str(piece))
    confirm_missing(client, WORLDCOVER, bool(pieces), log.part(0.7, 0.7))
    path, windows = str(scratch / "cover.tif"), block_windows(grid)
    unmapped_cells = sunken_cells = 0
    with RasterWriter(path, grid, ["land_cover"], np.uint8, _NO_DATA) as writer:
        for done, window in enumerate(windows):
            log.progress(0.7 + 0.3 * done / len(windows))
            part_grid, codes = grid.part(window), np.zeros((window.height, window.width), np.uint8)
            for piece_path in pieces:
                codes = np.maximum(codes, warp(open_raster(piece_path, "tile"), part_grid, "near", _NO_DATA, np.uint8))
            sunken_cells += _land_cells_in(sea, codes, part_grid)
            lacking = codes == _NO_DATA
            if lacking.any():
                # WorldCover has no data on the open sea, but neither in Antarctica.
                is_sea = np.abs(Relief(terrain, grid, window).on_cells(Log())[lacking]) <= _SEA_LEVEL_M
                codes[lacking] = np.where(is_sea, _WATER, _BARE)
                unmapped_cells += np.count_nonzero(~is_sea)
            writer.write([codes], window.column, window.row)
    cells = grid.width * grid.height
    if unmapped_cells:
        log.map_gap(
            f"{WORLDCOVER.name} has no data for land in {percent(unmapped_cells, cells)} of the area. It counts as "
            "open ground."
        )
    if sunken_cells > _MOST_STRAY_LAND * cells:
        log.suspect(
            f"In {percent(sunken_cells, cells)} of the area, {WORLDCOVER.name} shows land where {GLO_30.name} has no "
            "tile. That land lies at 0 m, with no hills. Use another DEM for it."
        )
    return path


def _land_cells_in(tiles: Collection[Tile], codes: Array, grid: Grid) -> int:
    if not tiles:
        return 0
    rows, columns = np.nonzero(~np.isin(codes[::_SAMPLE_EVERY_CELLS, ::_SAMPLE_EVERY_CELLS], (_NO_DATA, _WATER)))
    lon_deg, lat_deg = grid.to_lon_lat(columns * _SAMPLE_EVERY_CELLS + 0.5, rows * _SAMPLE_EVERY_CELLS + 0.5)
    inside = [
        (np.floor(near_longitude(lon_deg, tile.west_deg, 360)) == tile.west_deg) & (np.floor(lat_deg) == tile.south_deg)
        for tile in tiles
    ]
    return min(int(np.sum(inside)) * _SAMPLE_EVERY_CELLS**2, codes.size)
