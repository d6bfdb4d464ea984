"""Heights for a region map, or a map of buildings, from a surface model."""

from __future__ import annotations

import threading
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import GRAVE, Log, percent
from ...geo.dem import Dem
from ...geo.grid import Grid, Window
from ...geo.rasters import memory_raster, warp
from ...geo.relief import Relief
from .. import classes
from ..region_map import MAX_HEIGHT_M, MAX_MAP_CELLS, RegionMap
from ..writing import sample_windows, write_blocks
from .source_raster import SourceRaster, cells_over

MIN_HEIGHT_M = 2.0
CONTENTS = {
    "everything": (*classes.TALL, *range(classes.FIRST_USER_CODE, classes.LAST_USER_CODE + 1)),
    "buildings": (classes.BUILDING, classes.BUILT_UP),
    "foliage": (classes.FOLIAGE,),
}
_DEEPEST_M = -50.0
_BARE_M = 0.1  # measured and flat, since 0 would mean unknown
_COARSEST_FOR_WALLS_M = 10.0
_MAX_SAMPLES_ACROSS = 3


@dataclass(frozen=True)
class Surface:
    model: Dem
    terrain: Dem | None = None  # None: the raster holds heights above the ground
    content: str = "everything"
    min_height_m: float = MIN_HEIGHT_M

    @property
    def raster(self) -> SourceRaster:
        return SourceRaster(self.model.path, "surface", self.model.grid)

    def measured_m(self, grid: Grid, window: Window) -> Array:
        """Heights above the ground, and NaN in voids."""
        own, part = self.raster.grid, grid.part(window)
        if self.terrain and own.cell_size_m > 0.9 * grid.cell_size_m and not self.raster.own_window(part):
            # Subtract at the surface's own cell centres. Anywhere else, a bare slope would show as steps.
            under = cells_over(own, part.extent)
            if not under.width or not under.height:
                return np.full(part.shape, np.nan, np.float32)
            above_m = self._above_ground_m(own, under)
            return warp(memory_raster(own.part(under), above_m), part, "near")
        return self._above_ground_m(grid, window)

    def _above_ground_m(self, grid: Grid, window: Window) -> Array:
        heights_m = self.model.in_metres(self.raster.on(grid.part(window)))
        if self.terrain and not np.isnan(heights_m).all():
            heights_m -= Relief(self.terrain, grid, window).on_cells(Log())
        return heights_m

    def cell_heights_m(self, grid: Grid, window: Window, across: int) -> Array:
        """The mean height of what stands in each cell, from `across` x `across` samples. 0 if nothing does."""
        x0, x_column, x_row, y0, y_column, y_row = grid.geotransform
        steps = (x0, x_column / across, x_row / across, y0, y_column / across, y_row / across)
        fine = replace(grid, geotransform=steps, width=grid.width * across, height=grid.height * across)
        samples_m = self.measured_m(fine, Window(*(cells * across for cells in window)))
        samples_m = samples_m.reshape(window.height, across, window.width, across)
        valid = (samples_m >= _DEEPEST_M) & (samples_m <= MAX_HEIGHT_M)
        tall = valid & (samples_m >= self.min_height_m)
        heights_m = np.where(tall, samples_m, 0).sum(axis=(1, 3)) / np.maximum(tall.sum(axis=(1, 3)), 1)
        return np.where(valid.any(axis=(1, 3)), heights_m, np.nan).astype(np.float32)


def regions_from_heights(path: str, surface: Surface, log: Log) -> dict[int, str]:
    """Write a map on the surface's grid, in which whatever stands on the ground is of one class."""
    grid = surface.raster.grid
    grid.check_size(MAX_MAP_CELLS, "The region map", "Clip the surface model, or resample it.")
    sample_m = _checked_sample(surface, grid, log)
    # Rasters of building heights often have NoData wherever there is no building.
    voids_are_ground = not surface.terrain and np.isnan(sample_m).any() and not (sample_m <= _BARE_M).any()
    if voids_are_ground:
        log.assumed("The height raster has no cells at ground level, so its NoData cells are taken as open ground.")
    code = classes.FOLIAGE if surface.content == "foliage" else classes.BUILDING
    if code == classes.BUILDING and grid.cell_size_m > _COARSEST_FOR_WALLS_M:
        code = classes.BUILT_UP
        log.assumed(
            f"Cells of {grid.cell_size_m:.0f} m show no single buildings, so what stands in them is built-up. "
            "Use a finer height model for buildings."
        )
    elif surface.content == "everything":
        log.assumed(
            f"Whatever is {surface.min_height_m:g} m tall or more counts as a building, trees included. If the raster "
            "has trees, give a region map that tells them apart."
        )

    def make(window: Window) -> tuple[Array, Array]:
        heights_m = surface.cell_heights_m(grid, window, 1)
        codes = np.where(heights_m > 0, np.uint8(code), np.uint8(classes.OPEN))
        if not voids_are_ground:
            codes[np.isnan(heights_m)] = classes.NO_DATA
        return codes, np.nan_to_num(heights_m)

    names = write_blocks(path, grid, make, True, {}, log)
    if code not in names:
        raise AmpleError(
            f"Nothing in {surface.raster.path} stands {surface.min_height_m:g} m above the ground. Check that it is a "
            "surface model, with buildings and trees, and not the bare terrain."
        )
    return names


def add_heights(path: str, regions: RegionMap, surface: Surface, keep_known: bool, log: Log) -> dict[int, str]:
    """Write a copy of the map with measured heights. Its classes stay as they are."""
    grid = regions.grid
    surface.raster.window_over(grid.extent, "the region map")
    _checked_sample(surface, grid, log)
    fineness = grid.cell_size_m / surface.raster.grid.cell_size_m
    across = min(max(round(fineness), 1), _MAX_SAMPLES_ACROSS)
    if surface.raster.grid.cell_size_m > _COARSEST_FOR_WALLS_M and fineness < 0.5:
        log.map_gap(
            f"The surface model's cells of {surface.raster.grid.cell_size_m:.0f} m mix roofs with the ground around "
            "them, so buildings come out too low. "
            "Use a finer one, such as lidar."
        )
    measurable = np.isin(np.arange(256), CONTENTS[surface.content])
    # A raster of heights above ground may hold buildings only, and then says nothing of the trees.
    shows_trees = surface.terrain is not None or surface.content == "foliage"
    cells: Counter[str] = Counter()
    lock = threading.Lock()

    def make(window: Window) -> tuple[Array, Array]:
        codes, known_m = regions.read(window)
        heights_m = np.zeros(codes.shape, np.float32) if known_m is None else known_m
        for code, default_m in regions.default_heights_m.items():  # unknown again, and filled in once more if need be
            heights_m[(codes == code) & (heights_m == np.float32(default_m))] = 0
        wanted = measurable[codes] & ~(keep_known & (heights_m > 0))
        if not wanted.any():
            return codes, heights_m
        measured_m = surface.cell_heights_m(grid, window, across)
        bare = wanted & (measured_m == 0) & (codes == classes.FOLIAGE) & shows_trees
        tall = wanted & (measured_m > 0)
        heights_m[tall], heights_m[bare] = measured_m[tall], _BARE_M
        counted = {"wanted": wanted, "tall": tall, "bare": bare, "void": wanted & np.isnan(measured_m)}
        with lock:
            cells.update({name: int(np.count_nonzero(mask)) for name, mask in counted.items()})
        return codes, heights_m

    names = write_blocks(path, grid, make, True, regions.user_classes, log, regions.default_heights_m)
    _report(cells, surface, log)
    return names


def _report(cells: Counter[str], surface: Surface, log: Log) -> None:
    wanted = cells["wanted"]
    if not wanted:
        log.caution(
            "No cell of the region map takes a height from this raster, so the map is unchanged. "
            "Check that the two overlap.",
            GRAVE,
        )
        return
    if not cells["tall"]:
        raise AmpleError(
            f"{surface.raster.path} shows nothing {surface.min_height_m:g} m tall where the region map has buildings "
            "or foliage. Check that it is a surface model of the same place, and that the terrain covers it."
        )
    log.info(f"Measured the height of {percent(cells['tall'], wanted)} of the cells that need one.")
    if cells["bare"]:
        (log.map_gap if 4 * cells["bare"] > wanted else log.info)(
            f"{percent(cells['bare'], wanted)} of those cells are foliage with nothing standing in it, and now lie "
            "flat. If the surface has no trees, set it to show buildings."
        )
    if cells["void"]:
        log.map_gap(
            f"{percent(cells['void'], wanted)} of the cells that need a height lie in voids or beyond the rasters, and "
            "keep the height they had."
        )
    low = wanted - cells["tall"] - cells["bare"] - cells["void"]
    if low:
        (log.map_gap if 10 * low > wanted else log.info)(
            f"{percent(low, wanted)} of the cells that need a height measure under {surface.min_height_m:g} m, and "
            "keep the height they had. The raster may lack them, or be older than the map, or shifted."
        )


def _checked_sample(surface: Surface, grid: Grid, log: Log) -> Array:
    """Some heights from all over the map, after a check that the ground in them is at about zero."""
    for doubt in surface.model.doubts + (surface.terrain.doubts if surface.terrain else ()):
        log.say(*doubt)
    if surface.terrain and surface.terrain.includes_clutter:
        log.suspect(
            f"The terrain {surface.terrain.path} is itself a surface model, with trees and buildings, so the heights "
            "above it come out too low. Use a model of the bare ground."
        )
    if surface.terrain and 0 in cells_over(surface.terrain.grid, grid.extent)[2:]:
        raise AmpleError(f"The terrain {surface.terrain.path} covers none of the map. Check their places and CRS.")
    sample_m = np.concatenate([surface.measured_m(grid, window).ravel() for window in sample_windows(grid)])
    valid_m = sample_m[~np.isnan(sample_m)]
    if not len(valid_m):
        return sample_m
    lowest_m, median_m = np.percentile(valid_m, [1, 50])
    path = surface.raster.path
    if surface.terrain is None:
        must_show_ground = (
            len(valid_m) > 0.95 * len(sample_m) and surface.raster.grid.cell_size_m <= _COARSEST_FOR_WALLS_M
        )
        if lowest_m > (MIN_HEIGHT_M if must_show_ground else -_DEEPEST_M):
            raise AmpleError(
                f"The lowest parts of {path} are at {lowest_m:.0f} m, so it seems to hold heights above sea level. "
                "Give the bare terrain (TERRAIN) too."
            )
    elif median_m < -MIN_HEIGHT_M or lowest_m > 5 * MIN_HEIGHT_M:
        raise AmpleError(
            f"The surface {path} lies {abs(median_m):.0f} m {'below' if median_m < 0 else 'above'} the terrain nearly "
            "everywhere. Check that they aren't swapped, and that both are above sea level, in one unit and datum."
        )
    elif abs(np.percentile(valid_m, 10)) > MIN_HEIGHT_M:
        log.suspect(
            f"The lowest tenth of the surface lies {np.percentile(valid_m, 10):+.1f} m or less from the terrain, where "
            "0 is expected. Unless that is dense forest, the heights are off by about as much. "
            "Check that both have the same vertical datum."
        )
    return sample_m
