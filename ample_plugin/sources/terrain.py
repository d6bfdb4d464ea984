"""A DEM from the tiles of Copernicus GLO-30, on their own pixels so that no summit is rounded off."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.log import STANDING, Log
from ..geo.crs import WGS84
from ..geo.dem import SURFACE_METADATA, bilinear
from ..geo.grid import Extent, Grid, Window
from ..geo.rasters import RasterWriter, grid_of, open_raster, read_values
from ..regions.writing import block_windows
from .area import Area
from .client import Client
from .credits import add_credits
from .remote_tiles import confirm_missing, cut_out
from .services import COPERNICUS_TILE_DEG, GLO_30, GLO_90, Service, Tile

_SEA_GRID = Grid((0, 1 / 3600, 0, 0, 0, -1 / 3600), 1, 1, WGS84)


class _Piece(NamedTuple):
    tile: Tile
    service: Service
    path: str
    grid: Grid  # with longitudes as the area counts them


def download_terrain(client: Client, area: Area, path: str, scratch: Path, log: Log) -> list[Tile]:
    """Write the DEM. Returns the tiles that don't exist, and so are sea."""
    tiles, pieces, sea = area.tiles(COPERNICUS_TILE_DEG), [], []
    for done, tile in enumerate(tiles):
        part = log.part(0.9 * done / len(tiles), 0.9 * (done + 1) / len(tiles))
        piece = _fetch(client, tile, area.box_deg, scratch / f"terrain-{done}.tif", part)
        if piece:
            pieces.append(piece)
        else:
            sea.append(tile)
    confirm_missing(client, GLO_30, bool(pieces), log.part(0.9, 0.9))
    finest = min((piece.grid for piece in pieces), key=lambda grid: grid.geotransform[1], default=_SEA_GRID)
    grid = _continued(finest, area.box_deg)
    windows = block_windows(grid)
    with RasterWriter(path, grid, ["elevation_m"], metadata=SURFACE_METADATA) as writer:
        writer.dataset.GetRasterBand(1).SetUnitType("m")
        for done, window in enumerate(windows):
            log.progress(0.9 + 0.1 * done / len(windows))
            writer.write([_mosaic(pieces, grid.part(window))], window.column, window.row)
    services = [service for service in (GLO_30, GLO_90) if any(piece.service is service for piece in pieces)]
    add_credits(path, [credit for service in services or [GLO_30] for credit in service.credits])
    if GLO_90 in services:
        log.map_gap(
            f"{GLO_30.name} leaves out land here, so that part of the terrain has the 90 m cells of GLO-90.", STANDING
        )
    return sea


def _fetch(client: Client, tile: Tile, box_deg: Extent, path: Path, log: Log) -> _Piece | None:
    # GLO-30 also lacks some land, such as Armenia. GLO-90 lacks only the sea.
    for service in (GLO_30, GLO_90):
        if cut_out(client, service, tile, box_deg, path, log):
            own = grid_of(open_raster(str(path), "tile"), "tile", WGS84)
            west_deg = own.geotransform[0] + tile.west_deg - tile.wrapped_west_deg
            return _Piece(tile, service, str(path), Grid((west_deg, *own.geotransform[1:]), *own.shape[::-1], WGS84))
    return None


def _continued(grid: Grid, box_deg: Extent) -> Grid:
    """The same pixels, wherever their centres lie in the box."""
    left, top = (math.ceil(at - 0.5) for at in grid.to_pixel(box_deg.x_min, box_deg.y_max))
    right, bottom = (math.floor(at - 0.5) for at in grid.to_pixel(box_deg.x_max, box_deg.y_min))
    return grid.part(Window(left, top, max(right - left + 1, 1), max(bottom - top + 1, 1)))


def _mosaic(pieces: list[_Piece], grid: Grid) -> Array:
    """Each pixel comes from the tile that holds its centre. A warp would leave slivers between unlike tiles at 0 m."""
    lon_deg = np.round(grid.to_map(np.arange(grid.width) + 0.5, 0)[0], 9)
    lat_deg = np.round(grid.to_map(0, np.arange(grid.height) + 0.5)[1], 9)
    heights_m = np.zeros(grid.shape, np.float32)
    for piece in pieces:
        # A tile has its west column and its north row.
        across, down = np.floor(lon_deg) == piece.tile.west_deg, np.ceil(lat_deg) - 1 == piece.tile.south_deg
        if across.any() and down.any():
            columns = np.round(piece.grid.to_pixel(lon_deg[across], 0)[0], 4)
            rows = np.round(piece.grid.to_pixel(0, lat_deg[down])[1], 4)
            window = piece.grid.window_over(columns[[0, -1]] + [-1, 1], rows[[0, -1]] + [-1, 1])
            values_m = read_values(open_raster(piece.path, "tile"), 1, window)
            heights_m[np.ix_(down, across)] = bilinear(values_m, columns - window.column, (rows - window.row)[:, None])
    return heights_m
