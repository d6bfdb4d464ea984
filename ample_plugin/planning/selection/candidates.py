"""Places worth a mast: hilltops from a DEM, tall roofs from a region map, and ceilings on a floor plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log, percent
from ...geo.crs import ground_offset_m
from ...geo.dem import Dem
from ...geo.grid import Extent, Grid, Window
from ...geo.relief import Relief
from ...paths import sea_floor
from ...paths.scene import DEFAULT_HEIGHTS_M, Maps, round_size_m
from ...regions import classes
from ...regions.region_map import MAX_MAP_CELLS, RegionMap
from ..layout import window_of
from .ceilings import ceiling_places

HILLTOP, ROOF, CEILING = "hilltop", "roof", "ceiling"
_BLOCKS_PER_SPACING = 4
_MAX_BLOCKS = 16_000_000
_READ_CELLS = 2048
_ROOF_REACH_M = 30.0


class Candidate(NamedTuple):
    kind: str
    lon_deg: float
    lat_deg: float
    height_m: float  # of the antenna, above the ground
    rise_m: float  # of a hilltop above the ground around it, or of a roof above the ground


@dataclass(frozen=True)
class Search:
    max_count: int = 100
    spacing_m: float | None = None
    mast_height_m: float = 30.0
    roof_pole_m: float = 3.0
    ceiling_height_m: float = 2.5
    min_rise_m: float = 10.0
    hilltops: bool = True
    roofs: bool = True
    extent: Extent | None = None


class _Blocks(NamedTuple):
    """A raster in blocks: the highest value of each with its cell, and their mean. NaN where there is none."""

    top_m: Array
    column: Array
    row: Array
    mean_m: Array


def find_candidates(regions: RegionMap | None, terrain: Dem | None, search: Search, log: Log) -> list[Candidate]:
    """The highest first, hilltops and roofs in turn, no two nearer than the spacing."""
    if regions and regions.is_floor_plan():
        cells = ceiling_places(regions, _window(regions.grid, search.extent), search.max_count, search.spacing_m, log)
        lon_lat_deg = np.transpose(regions.grid.to_lon_lat(*cells)).tolist()
        log.info(f"{len(lon_lat_deg):,} places on the ceiling, {search.ceiling_height_m:g} m above the floor.")
        return [Candidate(CEILING, lon_deg, lat_deg, search.ceiling_height_m, 0.0) for lon_deg, lat_deg in lon_lat_deg]
    hills, roofs = search.hilltops and terrain, search.roofs and regions and regions.has_heights and regions
    if not hills and not roofs:
        raise AmpleError("Hilltops need a DEM (TERRAIN), and roofs a region map with heights (REGIONS). Give one.")
    lead = regions or terrain
    assert lead
    area = lead.grid.part(_window(lead.grid, search.extent))
    spacing_m = search.spacing_m or round_size_m(
        area.cell_size_m * math.sqrt(area.width * area.height / search.max_count) / 2
    )
    log.info(f"Candidates are kept at least {spacing_m:,.6g} m apart.")
    streams = []
    if hills:
        streams.append(_hilltops(hills, regions, area, spacing_m, search, log.part(0, 0.45)))
    if roofs:
        streams.append(_roofs(roofs, spacing_m, search, log.part(0.45, 0.9)))
    found: list[Candidate] = []
    places = np.empty((2, search.max_count))
    for candidate in filter(None, (one for turn in zip_longest(*streams) for one in turn)):
        log.progress(0.9)
        offsets_m = ground_offset_m(
            places[0, : len(found)], places[1, : len(found)], candidate.lon_deg, candidate.lat_deg
        )
        if (np.hypot(*offsets_m) < spacing_m).any():
            continue
        if len(found) == search.max_count:
            log.info(f"These are the {search.max_count:,} highest of more. MAX_COUNT or SPACING_M changes that.")
            break
        places[:, len(found)] = candidate.lon_deg, candidate.lat_deg
        found.append(candidate)
    if not found:
        raise AmpleError(
            f"No hilltop or roof of known height rises {search.min_rise_m:g} m. Lower MIN_RISE_M, or place candidates "
            "by hand or on a grid, and give them to 'New sites layer'."
        )
    kinds = [candidate.kind for candidate in found]
    log.info(f"{kinds.count(HILLTOP):,} hilltops and {kinds.count(ROOF):,} roofs. Access and power are not checked.")
    return found


def _window(grid: Grid, extent: Extent | None) -> Window:
    whole = Window(0, 0, grid.width, grid.height)
    window = whole if extent is None else window_of(grid, extent).overlap(whole)
    if not window.width or not window.height:
        raise AmpleError("The maps and the extent (EXTENT) have no area in common. Check their places and their CRS.")
    grid.part(window).check_size(MAX_MAP_CELLS, "The area to search", "Set a smaller EXTENT.")
    return window


def _hilltops(
    terrain: Dem, regions: RegionMap | None, area: Grid, spacing_m: float, search: Search, log: Log
) -> Iterator[Candidate]:
    # Only a region map tells a surface model's hills from its roofs and woods.
    grid = regions.grid if regions and terrain.includes_clutter else terrain.grid
    window, tallies = _window(grid, area.extent), [(0, 0)]
    lon_deg, lat_deg = map(float, area.to_lon_lat(area.width / 2, area.height / 2))
    verdict = sea_floor.judge(terrain, regions, lon_deg, lat_deg, has_mast=False)

    def ground_m(part: Window) -> Array:
        if grid is not terrain.grid:
            ends = np.array([[0, part.width - 1], [0, part.height - 1]]) + [[part.column], [part.row]]
            scene = Maps(regions, terrain).scene(grid, ends[0], ends[1], Log())
            tallies.append((scene.counts["terrain voids",], scene.counts["terrain pixels",]))
            inner = part._replace(column=part.column - scene.window.column, row=part.row - scene.window.row)
            return np.where(True if scene.mapped is None else scene.mapped, scene.ground_m, np.nan)[inner.slices]
        relief = Relief(replace(terrain, has_depths=verdict.is_sea), grid, part)
        tallies.extend((patch.void_pixels, patch.pixels) for patch in relief.patches)
        return np.maximum(relief.on_cells(Log()), 0 if verdict.is_sea else -np.inf)

    blocks = _in_blocks(grid, window, spacing_m, ground_m, log)
    voids, pixels = np.sum(tallies, axis=0)
    for message in filter(None, (*terrain.doubts, verdict.message)):
        log.say(*message)
    if terrain.includes_clutter and not regions:
        log.map_gap("The terrain is a surface model, so with no region map a roof or a wood may pass for a hilltop.")
    if voids:
        log.map_gap(f"{percent(voids, pixels)} of the terrain is void. A summit that lies in a void can't be found.")
    top_m, known = np.nan_to_num(blocks.top_m, nan=-np.inf), ~np.isnan(blocks.mean_m)
    is_peak = top_m >= _around(top_m, _BLOCKS_PER_SPACING // 2, np.max, -np.inf)
    # A slope that leaves the area is highest at the edge, but is no hill.
    is_peak &= (blocks.column > window.column) & (blocks.column < window.column + window.width - 1)
    is_peak &= (blocks.row > window.row) & (blocks.row < window.row + window.height - 1)
    total_m, count = (_around(part, _BLOCKS_PER_SPACING, np.sum, 0) for part in (np.nan_to_num(blocks.mean_m), known))
    rise_m = np.where(is_peak, top_m - total_m / np.maximum(count, 1), np.nan)
    for block in _highest_first(rise_m, search.min_rise_m):
        lon_deg, lat_deg = map(float, grid.to_lon_lat(blocks.column[block] + 0.5, blocks.row[block] + 0.5))
        height_m = search.mast_height_m
        if regions:
            column, row = regions.grid.locate(lon_deg, lat_deg)
            if not regions.grid.contains(column, row):
                continue
            codes, heights_m = regions.read(Window(int(column), int(row), 1, 1))
            if codes.item() in (classes.NO_DATA, classes.WATER):
                continue
            if codes.item() == classes.BUILDING:
                roof_m = (heights_m is not None and heights_m.item()) or DEFAULT_HEIGHTS_M["building"]
                height_m = max(height_m, roof_m + search.roof_pole_m)
        yield Candidate(HILLTOP, lon_deg, lat_deg, round(height_m, 2), round(float(rise_m[block]), 1))


def _roofs(regions: RegionMap, spacing_m: float, search: Search, log: Log) -> Iterator[Candidate]:
    def roofs_m(window: Window) -> Array:
        codes, heights_m = regions.read(window)
        assert heights_m is not None
        return np.where(codes == classes.BUILDING, heights_m, np.float32(0))

    grid = regions.grid
    blocks = _in_blocks(grid, _window(grid, search.extent), spacing_m, roofs_m, log)
    for block in _highest_first(blocks.top_m, max(search.min_rise_m, 0.01)):
        # The first of a flat roof's cells is a corner, where a position is easily off the building.
        roof_m = float(blocks.top_m[block])
        near = grid.window_around(blocks.column[block] + 0.5, blocks.row[block] + 0.5, _ROOF_REACH_M)
        rows, columns = np.nonzero(roofs_m(near) == roof_m)
        middle = np.hypot(rows - rows.mean(), columns - columns.mean()).argmin()
        lon_deg, lat_deg = grid.to_lon_lat(near.column + columns[middle] + 0.5, near.row + rows[middle] + 0.5)
        yield Candidate(ROOF, float(lon_deg), float(lat_deg), round(roof_m + search.roof_pole_m, 2), round(roof_m, 1))


def _in_blocks(grid: Grid, window: Window, spacing_m: float, read: Callable[[Window], Array], log: Log) -> _Blocks:
    side = int(np.clip(spacing_m / _BLOCKS_PER_SPACING / grid.cell_size_m, 1, _READ_CELLS))
    shape, step = (math.ceil(window.height / side), math.ceil(window.width / side)), _READ_CELLS // side
    if shape[0] * shape[1] > _MAX_BLOCKS:
        raise AmpleError(f"A spacing of {spacing_m:g} m is too fine for this area. Raise SPACING_M, or set EXTENT.")
    blocks = _Blocks(*(np.empty(shape, kind) for kind in (np.float32, np.int32, np.int32, np.float32)))
    for top in range(0, shape[0], step):
        for left in range(0, shape[1], step):
            log.progress(top / shape[0])
            part = window.overlap(Window(window.column + left * side, window.row + top * side, *[step * side] * 2))
            values = np.pad(read(part), ((0, -part.height % side), (0, -part.width % side)), constant_values=np.nan)
            down, across = values.shape[0] // side, values.shape[1] // side
            values = values.reshape(down, side, across, side).swapaxes(1, 2).reshape(down, across, -1)
            known, place = ~np.isnan(values), Window(left, top, across, down).slices
            rows, columns = np.divmod(np.where(known, values, -np.inf).argmax(axis=2), side)
            blocks.top_m[place] = np.fmax.reduce(values, axis=2)
            blocks.column[place] = part.column + side * np.arange(across) + columns
            blocks.row[place] = part.row + side * np.arange(down)[:, None] + rows
            blocks.mean_m[place] = np.nansum(values, axis=2) / np.where(known.any(axis=2), known.sum(axis=2), np.nan)
    return blocks


def _around(values: Array, reach: int, combine: Callable[..., Array], beyond: float) -> Array:
    """The sum or the maximum over the square around each value."""
    values = np.pad(values, reach, constant_values=beyond)
    for axis in (0, 1):
        values = combine(sliding_window_view(values, 2 * reach + 1, axis), axis=-1)
    return values


def _highest_first(values: Array, least: float) -> list[tuple[int, int]]:
    rows, columns = np.nonzero(values >= least)
    order = np.argsort(-values[rows, columns], kind="stable")
    return list(zip(rows[order], columns[order]))
