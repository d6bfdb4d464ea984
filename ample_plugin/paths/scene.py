"""The part of the maps that one site reaches, in memory."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.log import Log, Message
from ..base.threads import in_threads
from ..geo.crs import WGS84, transform, utm_crs
from ..geo.dem import Dem, bilinear
from ..geo.grid import Extent, Grid, Window
from ..geo.rasters import TILE_CELLS
from ..geo.relief import Relief
from ..regions import classes
from ..regions.heights import MEDIAN_SAMPLE_CELLS, PARTITION_HEIGHT_M, map_median_m, median_height_m, sort_heights
from ..regions.region_map import RegionMap
from ..sites.rules import CURRENT_RULES, Rules
from . import sea_floor, surface_model
from .needs import Needs

MAX_SCENE_CELLS = 400_000_000
MAX_DISTANCE_M = 200_000.0
DEFAULT_HEIGHTS_M = {"building": 10.0, "foliage": 10.0, "built-up": 8.0}
_MAX_TERRAIN_STEPS = 4000
_COARSE_MAP_M = 50.0  # finer cells follow any hill closely enough


@dataclass
class Scene:
    """An array is None where the maps say nothing: no classes, nothing standing, or flat ground."""

    grid: Grid
    window: Window  # of the grid that the scene was cut from
    names: dict[int, str] = field(default_factory=dict)
    codes: Array = None
    solid_m: Array = None  # the height of what blocks the line of sight
    canopy_m: Array = None  # the height of foliage
    assumed: Array = None  # True where one of those two heights is unknown or a default; only if `Maps.marks_assumed`
    ground_m: Array = None  # above sea level
    relief: Relief | None = None  # the same ground between the cells' centres, where summits lie
    sea: Array = None  # True where a sea floor was raised to sea level; None if the DEM shows none
    dem_cell_m: float = 0.0
    link_step_cells: float = 1.0  # how far apart links sample this ground
    void_m: float = 0.0  # the ground that paths meet where there is no terrain
    mapped: Array = None  # False where the region map or the DEM has no data; None if they have it everywhere
    class_cells: Counter[str] = field(default_factory=Counter)  # by name; only the classes that it has
    counts: Counter[Any] = field(default_factory=Counter)  # what was lacking and assumed, for `Findings`
    _derived: dict[Any, Any] = field(default_factory=dict)
    _lock: Any = field(default_factory=threading.RLock)

    def derived(self, compute: Callable[..., Array], *arguments: Any) -> Array:
        """`compute(scene, *arguments)`, done once for all threads. It gives each cell a value from those near it."""
        with self._lock:
            if (compute, arguments) not in self._derived:
                self._derived[compute, arguments] = self._derive(compute, arguments)
            return self._derived[compute, arguments]

    def _derive(self, compute: Callable[..., Array], arguments: tuple[Any, ...]) -> Array:
        return compute(self, *arguments)

    @property
    def pitch(self) -> int:
        """A cell's index in the flattened arrays is its row times this, plus its column."""
        return self.grid.width

    @property
    def is_floor_plan(self) -> bool:
        return classes.is_floor_plan(self.class_cells)

    def ground_on_cells_at(self, column: Array, row: Array) -> Array:
        """The ground above sea level at pixel positions, between the cells' centres."""
        return bilinear(self.ground_m, column, row, (*self.grid.shape, self.pitch))

    def ground_at(self, column: Array, row: Array) -> Array:
        """The ground above sea level at pixel positions. The scene must have terrain."""
        on_cells_m = self.ground_on_cells_at(column, row)
        exact_m = on_cells_m if self.relief is None else self.relief.at(column, row)
        return np.where(np.isnan(exact_m), on_cells_m, exact_m)

    def mark_unmapped(self, unmapped: Array) -> None:
        self.mapped = ~unmapped if self.mapped is None else self.mapped & ~unmapped


@dataclass(frozen=True)
class Maps:
    """The user's maps, with the heights to assume where the region map knows none of a class."""

    regions: RegionMap | None = None
    terrain: Dem | None = None
    default_heights_m: Mapping[str, float] = field(default_factory=dict)
    needs: Needs = Needs()
    rules: Rules = CURRENT_RULES
    marks_assumed: bool = False

    def grid_for(self, lon_deg: Array, lat_deg: Array, reach_m: float, fine: bool = False) -> Grid:
        """The grid that paths are traced on: the region map's, or else one in local UTM around these sites.

        A crest falls between the samples unless the DEM's cells are the grid's. A `fine` grid then has half their size.
        """
        if self.regions:
            return self.regions.grid
        crs = utm_crs(float(np.sort(np.ravel(lon_deg))[np.size(lon_deg) // 2]), float(np.mean(lat_deg)))
        x, y = transform(lon_deg, lat_deg, WGS84, crs)
        cell_m = round_size_m(reach_m / 400)
        if self.terrain:
            dem = self.terrain.grid
            finest_m = np.linalg.norm(dem.ground_matrix(dem.width / 2, dem.height / 2), axis=0).min()
            cell_m = round_size_m(1.02 * finest_m)
            corners = np.array(transform(*dem.to_map(np.arange(2), np.arange(2)), dem.crs, crs)) / cell_m
            if fine and not np.allclose(corners, np.rint(corners), rtol=0, atol=0.05):
                cell_m /= 2
            cell_m = max(cell_m, round_size_m(reach_m / _MAX_TERRAIN_STEPS))
        reach_m = max([reach_m, *(raster.radius_m for raster in self.needs.mast_rasters)])
        pad_m = 1.01 * reach_m + self.needs.beyond_receivers_m + 2 * cell_m
        box = np.array([x.min() - pad_m, y.min() - pad_m, x.max() + pad_m, y.max() + pad_m])
        if self.terrain:
            covered = self.terrain.grid.extent
            # A DEM of a continent has no box in one UTM zone, and needs no clipping.
            if self.terrain.grid.cell_size_m * max(self.terrain.grid.shape) < 10 * MAX_DISTANCE_M:
                inner = np.array(covered.to_crs(crs)[:4])
                box[:2] = np.minimum(np.maximum(box[:2], inner[:2]), [x.min() - cell_m, y.min() - cell_m])
                box[2:] = np.maximum(np.minimum(box[2:], inner[2:]), [x.max() + cell_m, y.max() + cell_m])
        return Grid.covering(Extent(box[0], box[1], box[2], box[3], crs), cell_m)

    def scene(self, grid: Grid, columns: Array, rows: Array, log: Log) -> Scene:
        """Read the box around some pixel positions of a grid from `grid_for`. The last of them is the mast's."""
        mast = np.ravel(columns)[-1], np.ravel(rows)[-1]
        return self.read(grid, self.window_for(grid, columns, rows), mast, log)

    @property
    def strips_clutter(self) -> bool:
        return bool(self.regions and self.terrain and self.terrain.includes_clutter)

    def margin_cells(self, grid: Grid, column: float, row: float, for_model: bool, for_ground: bool) -> list[int]:
        """The columns and rows around a place that the model reads, and that the ground under a surface depends on."""
        sides_m = np.linalg.norm(grid.ground_matrix(column, row), axis=0)
        margin_m = self.needs.beyond_receivers_m * for_model
        if for_ground and self.terrain and self.strips_clutter:
            margin_m += surface_model.margin_m(self.terrain.grid.cell_size_m, sides_m.max())
        return [math.ceil(margin_m / side_m) + 2 for side_m in sides_m]

    def window_for(self, grid: Grid, columns: Array, rows: Array) -> Window:
        """The box around some pixel positions, with its margin."""
        across, down = self.margin_cells(grid, float(np.mean(columns)), float(np.mean(rows)), True, True)
        window = grid.window_over(
            np.array([np.min(columns) - across, np.max(columns) + across]),
            np.array([np.min(rows) - down, np.max(rows) + down]),
        )
        if self.regions or self.terrain:
            grid.part(window).check_size(
                MAX_SCENE_CELLS, "The part of the map in reach", "Reduce the radius, or make a map with larger cells."
            )
        return window

    def read(
        self, grid: Grid, window: Window, mast: tuple[float, float], log: Log, void_m: float | None = None
    ) -> Scene:
        """Just this window. `void_m` is the ground where there is no terrain; by default, the window's lowest."""
        scene = Scene(grid.part(window), window)
        if self.regions:
            self._read_regions(self.regions, scene, log.part(0, 0.6))
        if self.terrain:
            _read_ground(self.terrain, self.regions, grid, mast, scene, log.part(0.6, 1))
            _fill_gaps(scene, void_m)
            if not self.regions and self.needs.profile_spacing_m is None:
                lon_deg, lat_deg = map(float, grid.to_lon_lat(*mast))
                finest = self.grid_for(lon_deg, lat_deg, 1.0, fine=True)
                scene.link_step_cells = 0.5 if finest.geotransform[1] < 0.75 * grid.geotransform[1] else 1.0
        return scene

    def _read_regions(self, regions: RegionMap, scene: Scene, log: Log) -> None:
        scene.names = regions.names
        scene.codes = np.empty(scene.grid.shape, np.uint8)
        # Unlike `zeros`, `empty` asks the system for large pages, which rays across the rows read much faster.
        scene.solid_m, scene.canopy_m = np.empty(scene.grid.shape, np.float32), np.empty(scene.grid.shape, np.float32)

        def read(strip: Window) -> Counter[Any]:
            rows = slice(strip.row - scene.window.row, strip.row - scene.window.row + strip.height)
            scene.codes[rows], heights_m = regions.read(strip)
            return sort_heights(scene.codes[rows], heights_m, scene.solid_m[rows], scene.canopy_m[rows], regions.names)

        for counts in in_threads(read, scene.window.strips(TILE_CELLS), log):
            scene.counts.update(+counts)
        for code, name in regions.names.items():
            scene.class_cells += Counter({name: scene.counts.pop(("class", code), 0)})
        for code in classes.TALL:
            unknown = scene.counts.pop(("unknown height", code), 0)
            name, heights_m = classes.NAMES[code], scene.canopy_m if code == classes.FOLIAGE else scene.solid_m
            if self.marks_assumed and (unknown or code in regions.default_heights_m):
                default_m = np.float32(regions.default_heights_m.get(code, 0))
                is_guess = (scene.codes == code) & ((heights_m == 0) | (heights_m == default_m))
                scene.assumed = is_guess if scene.assumed is None else scene.assumed | is_guess
            if unknown:
                median_m, is_typical = _median_height_m(regions, code, scene, heights_m, unknown)
                median_m *= is_typical or self.rules.trusts_few_heights
                assumed_m = median_m or self.default_heights_m.get(name, DEFAULT_HEIGHTS_M[name])
                _assume_height(scene, code, heights_m, assumed_m, log.part(1, 1))
                scene.counts["assumed height", name, assumed_m, bool(median_m)] = unknown
        if not scene.class_cells["foliage"]:
            scene.canopy_m = None
        if scene.counts["no class",]:
            scene.mark_unmapped(scene.codes == classes.NO_DATA)


def round_size_m(at_most_m: float) -> float:
    """A round cell size, no larger than asked."""
    decade = 10.0 ** math.floor(math.log10(at_most_m))
    return max(step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 9) if step * decade <= at_most_m * 1.0001) * decade


def _median_height_m(regions: RegionMap, code: int, scene: Scene, heights_m: Array, unknown: int) -> tuple[float, bool]:
    """Over the whole map, so that a link's value doesn't depend on the radius."""
    if not regions.has_heights:
        return 0.0, False
    if scene.grid.shape != regions.grid.shape or scene.codes.size > MEDIAN_SAMPLE_CELLS:
        return map_median_m(regions, code)
    cells = scene.class_cells[classes.NAMES[code]]
    return median_height_m(
        heights_m[(scene.codes == code) & (heights_m > 0)] if unknown < cells else np.empty(0), cells
    )


def _assume_height(scene: Scene, code: int, heights_m: Array, assumed_m: float, log: Log) -> None:
    def fill(top: int) -> None:
        rows = slice(top, top + TILE_CELLS)
        heights_m[rows] += ((scene.codes[rows] == code) & (heights_m[rows] == 0)) * np.float32(assumed_m)

    list(in_threads(fill, range(0, len(heights_m), TILE_CELLS), log))


def _read_ground(
    terrain: Dem, regions: RegionMap | None, grid: Grid, mast: tuple[float, float], scene: Scene, log: Log
) -> None:
    scene.relief, verdict = Relief(terrain, grid, scene.window), sea_floor.Verdict(False)
    if any(patch.lowest_m < sea_floor.LOW_M for patch in scene.relief.patches):
        lon_deg, lat_deg = map(float, grid.to_lon_lat(*mast))
        verdict = sea_floor.judge(terrain, regions, lon_deg, lat_deg)
    if verdict.is_sea:
        scene.relief = Relief(replace(terrain, has_depths=True), grid, scene.window)
        scene.sea = scene.relief.on_cells(log.part(0, 0)) < 0
        for patch in scene.relief.patches:
            sea_floor.flood(patch, regions if verdict.only_under_water else None)
        if verdict.only_under_water:
            scene.sea &= scene.codes == classes.WATER
    if terrain.includes_clutter and regions:
        built_m = _built_m(scene)
        for patch in scene.relief.patches:
            surface_model.strip_clutter(patch, scene.grid, built_m, scene.canopy_m)
    scene.ground_m = scene.relief.on_cells(log)
    scene.dem_cell_m = terrain.grid.cell_size_m
    for patch in scene.relief.patches:
        scene.counts.update({("terrain voids",): patch.void_pixels, ("terrain pixels",): patch.pixels})
    messages = *terrain.doubts, verdict.message, _surface_doubt(terrain, scene)
    scene.counts.update(("message", message) for message in messages if message)
    if scene.codes is not None and grid.cell_size_m > max(_COARSE_MAP_M, 2 * scene.dem_cell_m):
        scene.counts["coarse map", float(f"{grid.cell_size_m:.2g}"), float(f"{scene.dem_cell_m:.2g}")] = 1


def _fill_gaps(scene: Scene, void_m: float | None) -> None:
    """Receivers with no terrain get no value, and paths that cross it meet no hill."""
    unknown = np.isnan(scene.ground_m)
    if unknown.any():
        scene.counts["no terrain",] = np.count_nonzero(unknown)
        scene.mark_unmapped(unknown)
        if void_m is None:
            void_m = 0.0 if unknown.all() else float(np.nanmin(scene.ground_m))
        scene.ground_m[unknown] = scene.void_m = void_m


def _built_m(scene: Scene) -> Array:
    """The mean height of the buildings in each cell."""
    built_m = np.where(scene.solid_m < PARTITION_HEIGHT_M, scene.solid_m, np.float32(0))
    if scene.class_cells["built-up"]:
        built_m[scene.codes == classes.BUILT_UP] *= classes.BUILT_UP_COVER
    return built_m


def _surface_doubt(terrain: Dem, scene: Scene) -> Message | None:
    if scene.codes is None:
        return surface_model.WITHOUT_MAP if terrain.includes_clutter else None
    if terrain.includes_clutter or scene.is_floor_plan:
        return None
    standing_m = [each for each in (scene.solid_m, scene.canopy_m) if each is not None]
    dem_cells = scene.dem_cell_m / scene.grid.cell_size_m
    return surface_model.UNDECLARED if surface_model.shows_clutter(scene.ground_m, standing_m, dem_cells) else None
