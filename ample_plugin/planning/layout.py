"""A network laid out on one grid, and cut into tiles that can each be computed alone."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.lazy import lazy
from ..base.log import Log
from ..geo.grid import Extent, Grid, Window
from ..geo.rasters import TILE_CELLS
from ..paths.mast import Mast, MisplacedSite, locate_site, mast_key
from ..paths.scene import MAX_SCENE_CELLS
from ..paths.sweep import centres_in, reached_window
from ..prediction.findings import Findings
from ..prediction.heatmap import output_grid, require_elevations
from ..prediction.setup import Setup
from ..sites.site import Site
from .sectors import Sector, make_sector
from .service import Service
from .tile import FLOOR_PLAN, Study, Tile

MAX_AREA_CELLS = 4_000_000_000
MAX_TILE_CELLS = 8 * TILE_CELLS
_LONG_RUN_SAMPLES, _SAMPLES_PER_MINUTE = 100e6, 60e6
_TILE_BYTES = 250_000_000
_BYTES_PER_CELL, _BYTES_PER_CARRIER = 40, 8


@dataclass(frozen=True)
class Layout:
    study: Study
    masts: list[tuple[Sector, ...]]  # sectors that share their paths, in an order that the layer's doesn't change
    reaches: list[Window]  # of each mast, in the study's output grid
    window: Window  # the area of the result, in that grid
    has_extent: bool
    findings: Findings

    @lazy
    def grid(self) -> Grid:
        return self.study.output.part(self.window)

    @lazy
    def sectors(self) -> list[Sector]:
        return sorted((sector for mast in self.masts for sector in mast), key=lambda sector: sector.code)

    @property
    def scope(self) -> str:
        """What shares of area refer to."""
        return "the extent" if self.has_extent else "the area in reach"

    @property
    def area_unit(self) -> tuple[str, float]:
        """For people: its name, and how many make a square kilometre."""
        return ("m²", 1e6) if self.findings.counts[FLOOR_PLAN] else ("km²", 1.0)

    def area_text(self, km2: float) -> str:
        unit, per_km2 = self.area_unit
        return f"{km2:,.4g} {unit}" if per_km2 == 1 else f"{km2 * per_km2:,.0f} {unit}"

    @lazy
    def meaning(self) -> str:
        return self.study.service.describe(self.study.setup.level_kind, [sector.site for sector in self.sectors])

    @lazy
    def criterion(self) -> str:
        return self.study.service.criterion(self.study.setup.level_kind, [sector.site for sector in self.sectors])

    def tiles(self, side_cells: int | None = None, carriers: int = 0) -> list[Tile]:
        """Those that some mast may reach. `carriers` is how many sums of power a cell may have to hold."""
        if side_cells is None:
            affordable = math.sqrt(_TILE_BYTES / (_BYTES_PER_CELL + _BYTES_PER_CARRIER * carriers))
            side_cells = min(int(affordable), MAX_TILE_CELLS)
        side, area = max(side_cells // TILE_CELLS, 1) * TILE_CELLS, self.window
        members: dict[tuple[int, int], list[tuple[Sector, ...]]] = {}
        for mast, reach in zip(self.masts, self.reaches):
            column, row, width, height = reach.overlap(area)
            for down in _spanned(row - area.row, height, side):
                for across in _spanned(column - area.column, width, side):
                    members.setdefault((down, across), []).append(mast)
        return [
            Tile(self.study, area.overlap(Window(area.column + x * side, area.row + y * side, side, side)), masts)
            for (y, x), masts in sorted(members.items())
        ]

    def depth(self) -> float:
        """About how many masts reach a cell of the tiles."""
        swept = sum(reach.width * reach.height for reach in self.reaches)
        return min(swept / sum(tile.size for tile in self.tiles()), len(self.masts))

    def place_of(self, tile: Tile) -> Window:
        """The tile as a window of `grid`."""
        column, row, width, height = tile.window
        return Window(column - self.window.column, row - self.window.row, width, height)

    def cell_areas_km2(self, place: Window) -> Array:
        """The ground area of a cell in each row of a window of `grid`. In degrees or Mercator it varies by row."""
        return np.interp(place.row + 0.5 + np.arange(place.height), *self._areas_km2)

    @lazy
    def area_km2(self) -> float:
        return float(self.cell_areas_km2(Window(0, 0, 1, self.grid.height)).sum() * self.grid.width)

    @lazy
    def _areas_km2(self) -> tuple[Array, list[float]]:
        rows = np.linspace(0, self.grid.height, 17)
        return rows, [abs(np.linalg.det(self.grid.ground_matrix(self.grid.width / 2, row))) / 1e6 for row in rows]


def lay_out(
    setup: Setup,
    sites: Sequence[Site],
    service: Service,
    log: Log,
    radius_m: float | None = None,
    cell_size_m: float | None = None,
    extent: Extent | None = None,
    optional_ids: Iterable[str] = (),
    grid: Grid | None = None,
    check_area: Callable[[Grid], None] | None = None,
) -> Layout:
    """A misplaced site is an error, unless it is among `optional_ids`: those are left out and counted.

    Sizes are checked before any map is read. `check_area` may refuse the cells of the result too.
    """
    require_elevations(setup)
    reach_m, findings, droppable = radius_m or setup.range_m, Findings(), set(optional_ids)
    sites = sorted(sites, key=lambda site: _natural(site.id))
    grid = grid or _trace_grid(setup, sites, reach_m)
    output = output_grid(setup.maps, grid, reach_m, cell_size_m)
    study = Study(setup, service, grid, output, reach_m, output.cell_size_m)
    by_mast: dict[Any, list[tuple[int, Site]]] = {}
    for code, site in enumerate(sites, 1):
        by_mast.setdefault(mast_key(site), []).append((code, site))
    _check_sizes(study, [members[0][1] for members in by_mast.values()], extent, check_area)
    masts, reaches, misplaced = [], [], []
    for done, members in enumerate(by_mast.values()):
        log.progress(done / len(by_mast))
        try:
            reaches.append(_reach(study, members[0][1]))
        except MisplacedSite as error:
            if not droppable.issuperset(site.id for _, site in members):
                raise
            misplaced += [str(error)] * len(members)
        else:
            masts.append(tuple(make_sector(code, site, setup, service, findings, log) for code, site in members))
    if misplaced:
        log.dropped(
            {"off the maps, below a roof or in a wall": len(misplaced)}, len(droppable), "candidates", misplaced[0]
        )
        log.info(f"The first of those left out: {misplaced[0]}")
    window = _bounds(reaches) if extent is None else _extent_window(study.output, extent, reaches, log)
    layout = Layout(study, masts, reaches, window, extent is not None, findings)
    log.info(
        f"{len(layout.sectors):,} antennas on {len(masts):,} masts, each to a radius of {reach_m:,.6g} m, on "
        f"{window.width:,} x {window.height:,} cells of {layout.grid.cell_size_m:.3g} m."
    )
    _tell_work(layout, radius_m is None, log)
    return layout


def lay_out_plans(
    setup: Setup,
    plans: Sequence[Sequence[Site]],
    service: Service,
    log: Log,
    radius_m: float | None = None,
    cell_size_m: float | None = None,
    extent: Extent | None = None,
) -> list[Layout]:
    """Several networks on the same cells."""
    grid = _trace_grid(setup, [site for sites in plans for site in sites], radius_m or setup.range_m)
    parts = [log.part(done / len(plans), (done + 1) / len(plans)) for done in range(len(plans))]
    own = [
        lay_out(setup, *plan, radius_m, cell_size_m, extent, (), grid) for plan in zip(plans, repeat(service), parts)
    ]
    layouts = [replace(layout, window=_bounds([layout.window for layout in own])) for layout in own]
    _check_area(layouts[0].grid)
    return layouts


def _check_area(grid: Grid) -> None:
    grid.check_size(MAX_AREA_CELLS, "The area", "Raise CELL_SIZE_M, or set a smaller EXTENT.")


def _check_sizes(
    study: Study, masts: Sequence[Site], extent: Extent | None, check_area: Callable[[Grid], None] | None
) -> None:
    """Refuse too large an area, and paths that span more map than can be read."""
    setup, _, grid, output, radius_m, _ = study
    pixels = np.array(grid.locate(*np.array([(site.lon_deg, site.lat_deg) for site in masts]).T))
    positions = [(column, row) for column, row in pixels[:, grid.contains(*pixels)].T.tolist()]
    if not positions:
        return
    reaches = [reached_window(grid, output, position, radius_m) for position in positions]
    area = _bounds(reaches) if extent is None else _extent_window(output, extent, reaches, Log())
    for check in filter(None, (_check_area, check_area)):
        check(output.part(area))
    swept = [reach.overlap(area) for reach in reaches]
    sizes = [window.width * window.height for window in swept]
    if max(sizes) and (setup.maps.regions or setup.maps.terrain):
        widest = int(np.argmax(sizes))
        mast = positions[widest]
        columns, rows = (
            [at, ends[np.abs(ends - at).argmax()]] for at, ends in zip(mast, centres_in(grid, output, swept[widest]))
        )
        grid.part(grid.window_over(np.array(columns), np.array(rows))).check_size(
            MAX_SCENE_CELLS, "The part of the map in reach", "Reduce RADIUS_M, or make a map with larger cells."
        )


def _tell_work(layout: Layout, is_default_radius: bool, log: Log) -> None:
    """Of a long run, before it starts."""
    _, _, grid, _, radius_m, cell_size_m = layout.study
    swept = [reach.overlap(layout.window) for reach in layout.reaches]
    # Larger cells need fewer rays, but no fewer steps along each.
    samples = sum(window.width * window.height for window in swept) * max(cell_size_m / grid.cell_size_m, 1)
    if samples > _LONG_RUN_SAMPLES:
        radius = f"No radius (RADIUS_M) is given, so each mast is swept to the model's {radius_m:,.6g} m. "
        (log.caution if is_default_radius else log.info)(
            f"{radius * is_default_radius}The sweeps take {samples / 1e6:,.0f} million samples, at very roughly "
            f"{_SAMPLES_PER_MINUTE / 1e6:g} million a minute on each core. Half the radius takes a quarter of the time."
        )


def _trace_grid(setup: Setup, sites: Sequence[Site], reach_m: float) -> Grid:
    lon_deg, lat_deg = np.array([(site.lon_deg, site.lat_deg) for site in sites]).T
    turned_deg = (lon_deg - np.sort(lon_deg)[len(sites) // 2] + 180) % 360 - 180
    if setup.maps.regions is None and np.abs(turned_deg).max() > 20:
        raise AmpleError(
            f"The position of {sites[int(np.abs(turned_deg).argmax())].label} is over 20° of longitude from most "
            "others, too far for one map. Check its coordinates, or run each region alone."
        )
    return setup.maps.grid_for(lon_deg, lat_deg, reach_m)


def _reach(study: Study, site: Site) -> Window:
    """The box that a site reaches. Placing its mast shows, before the long work, whether it can stand there."""
    position = locate_site(study.grid, site)
    Mast(study.setup.maps.scene(study.grid, position[0], position[1], Log()), site, position)
    return reached_window(study.grid, study.output, position, study.radius_m)


def _bounds(windows: Sequence[Window]) -> Window:
    boxes = np.array(windows)
    first, end = boxes[:, :2].min(axis=0), (boxes[:, :2] + boxes[:, 2:]).max(axis=0)
    return Window(*first.tolist(), *(end - first).tolist())


def window_of(grid: Grid, extent: Extent) -> Window:
    """The cells whose centres lie in the extent's box, on the grid or off it."""
    x_min, y_min, x_max, y_max, _ = extent.to_crs(grid.crs)
    columns, rows = np.rint(grid.to_pixel(np.array([x_min, x_max] * 2), np.repeat([y_min, y_max], 2))).astype(int)
    return Window(int(columns.min()), int(rows.min()), int(np.ptp(columns)), int(np.ptp(rows)))


def _extent_window(output: Grid, extent: Extent, reaches: Sequence[Window], log: Log) -> Window:
    window = window_of(output, extent)
    if not any(window.overlap(reach).size for reach in reaches):
        raise AmpleError("No site reaches a cell of the extent (EXTENT). Check its place and its CRS, or clear it.")
    return window


def _spanned(first: int, count: int, side: int) -> range:
    return range(first // side, (first + count - 1) // side + 1 if count else 0)


def _natural(text: str) -> tuple[list[Any], str]:
    """Sorts 'S2' before 'S10'."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text
