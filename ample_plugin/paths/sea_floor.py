"""Ground below sea level: either the sea floor of a DEM with depths, over which paths meet the surface, or dry land.

The verdict rests on a sample of the maps and on the mast's own ground, so no radius or tile changes it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.log import Kind, Message
from ..geo.dem import LOWEST_LAND_M, Dem, Patch, file_stamp
from ..geo.grid import Grid
from ..regions import classes
from ..regions.raster.source_raster import SourceRaster
from ..regions.region_map import RegionMap

LOW_M = -1.0  # above this, it makes no difference which it is
_NOTABLE_M = -3.0
_DEEPEST_POLDER_M = -12.0
_SETTLED_SHARE = 0.02
_BLOCK_CELLS, _SAMPLE_SIDE = 3000, 300
# Boxes (west, south, east, north) that hold the earth's large depressions, and no ocean.
_DEPRESSIONS_DEG = {
    "Jordan Rift": (35.15, 30.5, 35.9, 33.1),
    "Caspian": (44.5, 36.0, 56.0, 50.5),
    "Qattara and Faiyum": (24.5, 28.5, 31.2, 30.6),
    "Chott Melrhir": (5.8, 33.7, 8.2, 34.6),
    "Danakil": (39.9, 12.8, 40.9, 14.5),
    "Turpan": (88.0, 42.0, 91.0, 43.3),
    "Lake Eyre": (136.3, -29.7, 138.2, -27.5),
    "Death Valley": (-117.5, 35.7, -116.4, 36.9),
    "Salton Trough": (-116.4, 32.3, -115.1, 33.8),
}


class Verdict(NamedTuple):
    is_sea: bool
    only_under_water: bool = False  # by the region map's class
    message: Message | None = None


class _Evidence(NamedTuple):
    """Of the sample's cells that lie below sea level."""

    lowest_m: float = 0.0
    is_known_land: bool = False
    reaches_edge: bool = False
    has_sea_shore: bool = False  # the land beside the map's water there lies at sea level, not down at the water's


def judge(terrain: Dem, regions: RegionMap | None, lon_deg: float, lat_deg: float, has_mast: bool = True) -> Verdict:
    """Around a place. A mast there shows that the place is on land."""
    if terrain.below_sea_level != "auto":
        return Verdict(terrain.below_sea_level == "sea")
    if terrain.includes_clutter:  # a surface model shows the top of the water too
        return Verdict(False)
    grid = (regions or terrain).grid
    block = (round(float(at) / _BLOCK_CELLS) * _BLOCK_CELLS for at in grid.locate(lon_deg, lat_deg))
    window = grid.window_over(*(at + np.array([-_BLOCK_CELLS, _BLOCK_CELLS]) for at in block))
    classified = regions and SourceRaster(regions.path, "region map", regions.grid)
    stamps = file_stamp(terrain.path), regions and file_stamp(regions.path)
    found = _evidence(terrain, classified, grid.part(window), stamps)
    if found.has_sea_shore:
        text = "The terrain has depths under the region map's water. Paths there pass over the surface, at sea level."
        return Verdict(True, True, Message(Kind.NOTE, text))
    if found.is_known_land or found.lowest_m > _NOTABLE_M:
        return Verdict(False)
    start = f"The terrain goes down to {-found.lowest_m:,.0f} m below sea level. That is taken as"
    is_inland = not found.reaches_edge or (has_mast and _stands_low(terrain, lon_deg, lat_deg))
    if is_inland or regions or found.lowest_m > _DEEPEST_POLDER_M:
        text = f"{start} dry land. If it is a sea floor, set BELOW_SEA_LEVEL to 'sea'."
        return Verdict(False, message=Message(Kind.NOTE if is_inland and regions else Kind.ASSUMED, text))
    text = f"{start} a sea floor, and raised to the surface. If it is dry land, set BELOW_SEA_LEVEL to 'land'."
    return Verdict(True, message=Message(Kind.ASSUMED, text))


def flood(patch: Patch, regions: RegionMap | None) -> None:
    """Raise the depths to sea level, but for those where a region map shows land."""
    is_sea = patch.height_m < 0
    if regions:
        codes = SourceRaster(regions.path, "region map", regions.grid).on(patch.grid)
        is_sea &= ~_is_land(codes) | (patch.height_m < LOWEST_LAND_M)
    patch.height_m[is_sea] = 0


@lru_cache(maxsize=16)
def _evidence(terrain: Dem, classified: SourceRaster | None, area: Grid, stamps: object) -> _Evidence:
    grid = area.with_cell_size(area.cell_size_m * math.ceil(math.sqrt(area.width * area.height) / _SAMPLE_SIDE))
    height_m = replace(terrain, has_depths=True).in_metres(SourceRaster(terrain.path, "terrain", terrain.grid).on(grid))
    low = height_m < LOW_M
    if not low.any():
        return _Evidence()
    codes = classified.on(grid) if classified else np.full(grid.shape, np.nan)
    water, land = low & (codes == classes.WATER), _is_land(codes)
    shore_m = height_m[land & _beside(water, False) & ~np.isnan(height_m)]
    has_sea_shore = water.any() and (not shore_m.size or np.median(shore_m) > np.median(height_m[water]) / 2)
    rows, columns = (at[:: len(at) // 1000 + 1] for at in np.nonzero(low))
    lon_deg, lat_deg = grid.to_lon_lat(columns + 0.5, rows + 0.5)
    west, south, east, north = np.array(list(_DEPRESSIONS_DEG.values())).T[..., None]
    in_depression = (((lon_deg - west) % 360 < east - west) & (south < lat_deg) & (lat_deg < north)).any(axis=0)
    is_depression = in_depression.mean() > 0.5
    return _Evidence(
        float(np.nanmin(height_m)),
        bool(is_depression or (land & (codes != classes.OPEN))[low].mean() > _SETTLED_SHARE),
        bool((low & _beside(np.isnan(height_m), True)).any()),
        bool(has_sea_shore and not is_depression),
    )


def _stands_low(terrain: Dem, lon_deg: float, lat_deg: float) -> bool:
    """With all the cells around it, since on a coast the DEM mixes the land with the depths."""
    around = terrain.grid.window_over(*(at + np.array([-1, 1]) for at in terrain.grid.locate(lon_deg, lat_deg)))
    return bool(around.width and around.height and (terrain.patch(around).height_m < LOW_M).all())


def _is_land(codes: Array) -> Array:
    return (codes > classes.NO_DATA) & (codes != classes.WATER)


def _beside(cells: Array, beyond_edge: bool) -> Array:
    padded = np.pad(cells, 1, constant_values=beyond_edge)
    return padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
