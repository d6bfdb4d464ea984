"""A region map from a raster of land cover codes, with real building outlines laid over it if there are any."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log, percent
from ...geo.grid import Extent, Grid, Window
from .. import classes
from ..class_table import Target
from ..map_grid import metric_crs, new_grid
from ..region_map import MAX_MAP_CELLS
from ..vector.build import COARSEST_FOR_BUILDINGS_M, MapOptions, check_drawing, map_crs
from ..vector.drawing import Drawing
from ..vector.shape import Shape
from ..writing import sample_windows, write_blocks
from .products import LEGENDS
from .source_raster import SourceRaster

STREET_REACH_M = 50.0
AROUND_BUILDINGS_M = 1000.0
_LISTED_CODES = 10
_MAX_TALLIED_CODES = 1000


class CodeTable:
    """Turns land cover codes into classes, and tallies those that it lacks."""

    def __init__(self, legend: str | None, mapping: Mapping[int, Target]) -> None:
        self.legend = legend
        self.name = " or ".join([f"the legend '{legend}'"] * bool(legend) + ["the mapping"] * bool(mapping))
        targets = {**{value: Target(code) for value, code in LEGENDS.get(legend or "", {}).items()}, **mapping}
        self.values = np.array(sorted(targets), np.float32)
        self._codes = np.array([targets[value].code for value in sorted(targets)], np.uint8)
        self.heights_m = np.array([targets[value].height_m for value in sorted(targets)], np.float32)
        self.unmapped: Counter[float] = Counter()
        self._lock = threading.Lock()

    def look_up(self, values: Array) -> tuple[Array, Array]:
        index = np.minimum(np.searchsorted(self.values, values), len(self.values) - 1)
        known = self.values[index] == values
        tally = _tally(values[~known & ~np.isnan(values)])
        with self._lock:
            self.unmapped.update(dict(tally.most_common(_MAX_TALLIED_CODES)))
        return self._codes[index] * known, self.heights_m[index] * known

    def check(self, sample: Array, path: str) -> None:
        """Refuse a raster that is plainly in another legend. NLCD's forests are CORINE's waters."""
        sample = sample[~np.isnan(sample)]
        lacking = sample[~np.isin(sample, self.values)]
        fitting = [name for name, legend in LEGENDS.items() if np.isin(sample, list(legend)).all()]
        if 2 * len(lacking) > len(sample) or (self.legend and fitting and 100 * len(lacking) > len(sample)):
            advice = f"Its codes fit the legend '{fitting[0]}'." if fitting else "Check the legend, or give a mapping."
            raise AmpleError(
                f"About {percent(len(lacking), len(sample))} of the land cover {path} has codes that are not in "
                f"{self.name}: {_listed(_tally(lacking), len(sample))}. {advice}"
            )


def regions_from_land_cover(
    path: str,
    cover: SourceRaster,
    table: CodeTable,
    buildings: Sequence[Shape],
    options: MapOptions,
    user_classes: Mapping[int, str],
    log: Log,
) -> dict[int, str]:
    """Write the map. Returns the names of the classes on it."""
    drawing = Drawing(buildings, map_crs(buildings, options.extent), log.part(0, 0.2)) if buildings else None
    grid = _grid(cover, drawing, options, log)
    if drawing:
        check_drawing(drawing, grid, log)
    table.check(np.concatenate([cover.on(grid.part(window)).ravel() for window in sample_windows(grid)]), cover.path)

    def make(window: Window) -> tuple[Array, Array]:
        codes, heights_m = table.look_up(cover.on(grid.part(window)))
        if drawing is None:
            return codes, heights_m
        # Built-up cells stand for buildings. Where the buildings themselves are drawn, the rest is streets and yards.
        streets = (codes == classes.BUILT_UP) & _near_buildings(drawing, grid.part(window))
        codes[streets], heights_m[streets] = classes.OPEN, 0
        codes, roofs_m = drawing.burn(grid, window, codes)
        return codes, np.where(codes == classes.BUILDING, roofs_m, heights_m)

    has_heights = bool(table.heights_m.any() or (drawing and drawing.has_heights))
    names = write_blocks(path, grid, make, has_heights, user_classes, log.part(0.2, 1), options.default_heights_m)
    if drawing:
        log.info(f"Built-up cells within {STREET_REACH_M:g} m of a building outline became open ground.")
    elif classes.BUILT_UP in names:
        log.info("Built-up cells have a height but no walls. For street-level detail, add building outlines.")
    if not drawing and classes.BUILDING in names and cover.grid.cell_size_m > 1.01 * COARSEST_FOR_BUILDINGS_M:
        log.map_gap(
            f"Cells of {cover.grid.cell_size_m:.0f} m show no single buildings, so the class building makes a town one "
            "solid block, all of it indoors. Map those codes to built-up instead."
        )
    if table.unmapped:
        log.map_gap(
            f"These codes are not in {table.name}, and became no data: "
            f"{_listed(table.unmapped, grid.width * grid.height)}. Add them to a mapping."
        )
    return names


def _grid(cover: SourceRaster, drawing: Drawing | None, options: MapOptions, log: Log) -> Grid:
    extent = options.extent
    if drawing and not extent:
        cover.window_over(drawing.extent(), "the buildings")
        x_min, y_min, x_max, y_max, crs = drawing.extent()
        reach_m = AROUND_BUILDINGS_M
        wanted = Extent(x_min - reach_m, y_min - reach_m, x_max + reach_m, y_max + reach_m, crs)
        covered = cover.grid.part(cover.window_over(wanted, "the buildings")).extent.to_crs(crs)
        low, high = np.maximum(wanted[:2], covered[:2]).tolist(), np.minimum(wanted[2:4], covered[2:4]).tolist()
        extent = Extent(low[0], low[1], high[0], high[1], crs)
    own = cover.grid.part(cover.window_over(extent, "the extent")) if extent else cover.grid
    if drawing or options.cell_size_m:
        middle = own.to_map(own.width / 2, own.height / 2)
        crs = drawing.crs if drawing else metric_crs(middle[0], middle[1], own.crs, "land cover")
        return new_grid((extent or own.extent).to_crs(crs), options.cell_size_m, log)
    own.check_size(MAX_MAP_CELLS, "The region map", "Give an extent.")
    log.info(f"The map keeps the land cover's grid: {own.width:,} x {own.height:,} cells of {own.cell_size_m:.3g} m.")
    return own


def _near_buildings(drawing: Drawing, grid: Grid) -> Array:
    boxes = drawing.boxes() + np.array([-1, 1, -1, 1]) * STREET_REACH_M
    columns, rows = grid.to_pixel(boxes[:, :2], boxes[:, :1:-1])
    edges = np.rint(np.hstack([columns.clip(0, grid.width), rows.clip(0, grid.height)])).astype(int)
    near = np.zeros(grid.shape, bool)
    for left, right, top, bottom in edges[(edges[:, 0] < edges[:, 1]) & (edges[:, 2] < edges[:, 3])].tolist():
        near[top:bottom, left:right] = True
    return near


def _tally(values: Array) -> Counter[float]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist())))


def _listed(tally: Counter[float], cells: int) -> str:
    listed = ", ".join(f"{value:.8g} ({percent(count, cells)})" for value, count in tally.most_common(_LISTED_CODES))
    return listed + (" and more" if len(tally) > _LISTED_CODES else "")
