"""One site's values over a raster."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import MINOR, Log, percent
from ..geo.grid import Grid, Window
from ..geo.mosaic import RUN_CELLS, Mosaic
from ..models.parameters import PATH_LOSS, SPREAD_UNITS
from ..paths.mast import locate_site
from ..paths.paths import Paths
from ..paths.scene import Maps, round_size_m
from ..paths.slices.plan import Slice
from ..paths.slices.sweep import SlicedSweep
from ..paths.sweep import Circle, reached_window
from ..sites.site import Site
from .findings import Findings
from .predictor import FIELD_STRENGTH, LEVEL, LOS, SIGMA, Predictor, warn_if_relative
from .realisation import Outcome, require_variation
from .setup import Setup
from .tally import Tally

MAX_HEATMAP_CELLS = 400_000_000
_FEWEST_RADIUS_CELLS, _MOST_RADIUS_CELLS = 100, 2000  # of the default grid, where there is no region map
_STEP = 1 / 64  # rounded values compress to half the size, and so write faster
_LONG_RUN_CELLS, _DETAIL_CELLS = 40_000_000, 1000


@dataclass(frozen=True)
class Heatmap:
    grid: Grid
    bands: dict[str, Array]  # NaN where there is no value
    indoors: bool = False


def output_grid(maps: Maps, grid: Grid, radius_m: float, cell_size_m: float | None) -> Grid:
    """The grid of the result: the traced one, unless another cell size is asked for or would serve better."""
    if cell_size_m is None and maps.regions is None:
        own_m = grid.geotransform[1]
        if not _FEWEST_RADIUS_CELLS <= radius_m / own_m <= _MOST_RADIUS_CELLS:
            cells = min(max(radius_m / own_m, _FEWEST_RADIUS_CELLS), _MOST_RADIUS_CELLS)
            cell_size_m = round_size_m(radius_m / cells)
    return grid if cell_size_m is None else grid.with_cell_size(cell_size_m)


def require_elevations(setup: Setup) -> None:
    if setup.maps.terrain is None and setup.model.needs.elevation:
        raise AmpleError(f"The model '{setup.model.name}' uses heights above sea level. Give it a DEM (TERRAIN).")


class HeatmapRun:
    """The medians; or with a seed, one random outcome around them, for which `bands` must include `LOS`.

    Making one checks the inputs and reads the maps. `compute` then hands on the values, and keeps none of them.
    """

    def __init__(
        self,
        setup: Setup,
        site: Site,
        bands: Sequence[str],
        log: Log,
        radius_m: float | None = None,
        cell_size_m: float | None = None,
        seed: int | None = None,
        draft: bool = False,
        full_detail_m: float | None = None,
    ) -> None:
        self._setup, self._site, self._bands, self._seed = setup, site, list(dict.fromkeys(bands)), seed
        self._findings = Findings()
        self._predictor = Predictor(setup, site, self._findings, log)
        _check(self._predictor, bands)
        if seed is not None:
            require_variation(setup.model)
        self._reach_m, self._has_radius = radius_m or setup.range_m, bool(radius_m)
        grid = setup.maps.grid_for(site.lon_deg, site.lat_deg, self._reach_m)
        output = output_grid(setup.maps, grid, self._reach_m, cell_size_m)
        self.grid = output.part(reached_window(grid, output, locate_site(grid, site), self._reach_m))
        self.grid.check_size(MAX_HEATMAP_CELLS, "The heatmap", "Reduce RADIUS_M, or raise CELL_SIZE_M.")
        self._circle = Circle(site, grid, output, self._reach_m, None, draft, full_detail_m)
        if not self._circle.fans:
            raise AmpleError(f"No cell's centre lies within {self._reach_m:g} m. Raise RADIUS_M, or lower CELL_SIZE_M.")
        self._varied = [] if seed is None else [band for band in self._bands if band in setup.model.parameters]
        self._announce(full_detail_m, log)
        result_bytes = 4 * len(self._bands) + 2 * len(self._varied)
        self._sweep = SlicedSweep(setup.maps, self._circle, setup.rx_height_m, setup.los, result_bytes, log)
        self._findings.add_mast(self._sweep.mast, site, setup.model)
        self.indoors = self._sweep.mast.scene.is_floor_plan

    def compute(self, take: Callable[[Window, Mapping[str, Array]], None], log: Log) -> None:
        """`take(window, bands)` gets whole tiles of `grid`, each once. It may not get those that have no value."""
        slices, model, seed = self._sweep.slices, self._setup.model, self._seed
        outcome = None if seed is None else Outcome(self.grid, self._site, model, seed, RUN_CELLS)
        tally = Tally(self.grid, self._site, self._reach_m, self._circle.zones[-1].stride, self._bands)
        ends = np.cumsum([0, *(sum(len(rays) * fan.step[-1] + 1 for fan, rays in part.blocks) for part in slices)])
        with TemporaryDirectory(prefix="ample-") as folder:
            mosaic = Mosaic(Window(0, 0, *self._circle.window[2:]), [part.results for part in slices], Path(folder))
            for done, part in enumerate(slices):
                own_log, box = log.part(*(ends[done : done + 2] / ends[-1]).tolist()), part.results.box
                for window, arrays in mosaic.add(done, self._trace(part, own_log.part(0, 0.8))):
                    own_log.part(0.8, 1).progress(max(window.row - box.row, 0) / box.height)
                    bands = self._finish(window, arrays, outcome)
                    tally.add(window, bands)
                    take(window, bands)
        self._report(tally, log)

    def _trace(self, part: Slice, log: Log) -> dict[Any, Array]:
        """The bands, and the deviations of those that vary."""
        predictor = self._predictor
        arrays: dict[Any, Array] = {band: part.results.full(np.nan, np.float32) for band in self._bands}
        arrays.update({(SIGMA, band): part.results.full(np.nan, np.float16) for band in self._varied})

        def fill(paths: Paths, cells: Array, weight: int) -> dict[Any, int]:
            for band, values in predictor.values(paths, self._bands).items():
                arrays[band][cells] = rounded(band, values)
            for band in self._varied:
                arrays[SIGMA, band][cells] = predictor.sigma_db(paths, band)
            return {doubt: weight * count for doubt, count in predictor.count_doubts(paths).items()}

        for counts in self._sweep.each(part, fill, log):
            self._findings.counts.update(counts)
        return arrays

    def _finish(self, window: Window, arrays: Mapping[Any, Array], outcome: Outcome | None) -> dict[str, Array]:
        for zone, values in product(self._circle.zones[1:], arrays.values()):
            zone.spread(values, window)
        bands = {band: arrays[band] for band in self._bands}
        if outcome is None:
            return bands
        outcome.vary(window, bands, {band: arrays[SIGMA, band] for band in self._varied})
        return {band: rounded(band, values) for band, values in bands.items()}

    def _announce(self, full_detail_m: float | None, log: Log) -> None:
        cell_m, stride = self.grid.cell_size_m, self._circle.zones[-1].stride
        if full_detail_m and stride > 1:
            log.info(
                f"Every cell within {full_detail_m:,.6g} m has its own value. Farther out, squares of up to "
                f"{stride * cell_m:.3g} m take the value of their middle cell."
            )
        elif self._circle.cell_count > _LONG_RUN_CELLS:
            log.info(
                f"{self._circle.cell_count / 1e6:,.0f} million cells will take a while. For a faster run, set "
                f"FULL_DETAIL_M to {round_size_m(1.02 * _DETAIL_CELLS * cell_m):g}: the detail then halves with each "
                "doubling of the distance beyond it."
            )

    def _report(self, tally: Tally, log: Log) -> None:
        grid, reach_m, cells = self.grid, self._reach_m, self._circle.cell_count
        if self._seed is not None:
            log.info(f"This is one random outcome, with the seed {self._seed}. It is no forecast for any single place.")
        cell_m = grid.cell_size_m
        log.info(f"{grid.width:,} x {grid.height:,} cells of {cell_m:.3g} m, to a radius of {reach_m:,.6g} m.")
        circle_cells = math.pi * (reach_m / cell_m) ** 2
        if self._has_radius and cells < math.pi * max(reach_m / cell_m - self._circle.zones[-1].stride, 0) ** 2:
            log.map_gap(
                f"{percent(circle_cells - cells, circle_cells)} of the circle lies outside the "
                f"{'region map' if self._setup.maps.regions else 'terrain'}, and gets no value. Use a larger map, or "
                "reduce RADIUS_M.",
                MINOR,
            )
        tally.report(cells, log)
        self._findings.report(self._setup.model, log)
        if PATH_LOSS in self._bands:
            warn_if_relative([self._predictor], log, LEVEL in self._bands)


def predict_heatmap(setup: Setup, site: Site, bands: Sequence[str], log: Log, *options: Any, **named: Any) -> Heatmap:
    """A `HeatmapRun` whose values are all kept in memory."""
    run = HeatmapRun(setup, site, bands, log.part(0, 0.2), *options, **named)
    arrays = {band: np.full(run.grid.shape, np.nan, np.float32) for band in bands}

    def keep(window: Window, found: Mapping[str, Array]) -> None:
        for band, values in found.items():
            arrays[band][window.slices] = values

    run.compute(keep, log.part(0.2, 1))
    return Heatmap(run.grid, arrays, run.indoors)


def rounded(band: str, values: Array) -> Array:
    if band == LOS:
        return values
    if band not in SPREAD_UNITS:
        steps = values * np.float32(1 / _STEP)
        return np.multiply(np.rint(steps, out=steps), np.float32(_STEP), out=steps)
    # A spread keeps 11 significant bits, which is 0.05%.
    return (values.view(np.uint32) & np.uint32(0xFFFFF000)).view(np.float32)


def _check(predictor: Predictor, bands: Sequence[str]) -> None:
    model = predictor.model
    require_elevations(predictor.setup)
    if LEVEL in bands:
        predictor.require_level()
    if FIELD_STRENGTH in bands:
        predictor.require_field_strength()
    if SIGMA in bands and not any(model.has_sigma(PATH_LOSS, los) for los in (True, False)):
        raise AmpleError(f"The model '{model.name}' states no standard deviation. Skip SIGMA, or choose another model.")
