"""One site's values over a raster."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log, percent
from ..geo.grid import Grid
from ..geo.rasters import RasterWriter
from ..models.parameters import MAX_SPREAD_DEG, PATH_LOSS, SPREAD_UNITS
from ..paths.mast import locate_site
from ..paths.paths import Paths
from ..paths.scene import Maps, round_size_m
from ..paths.sweep import Sweep, reached_window
from ..sites.site import Site
from .findings import Findings
from .predictor import FIELD_STRENGTH, LEVEL, LOS, SIGMA, Predictor, warn_if_relative
from .realisation import require_variation, vary
from .setup import Setup

MAX_HEATMAP_CELLS = 400_000_000
_FEWEST_RADIUS_CELLS, _MOST_RADIUS_CELLS = 100, 2000  # of the default grid, where there is no region map
_STEP = 1 / 64  # rounded values compress to half the size, and so write faster
_USABLE = {
    LEVEL: (-95, math.inf, "the level is still above -95 dBm"),
    PATH_LOSS: (0, 140, "the path loss is still under 140 dB"),
}


@dataclass(frozen=True)
class Heatmap:
    grid: Grid
    bands: dict[str, Array]  # NaN where there is no value
    indoors: bool = False

    def write(self, path: str, names: Sequence[str], metadata: Mapping[str, str] | None = None) -> None:
        with RasterWriter(path, self.grid, names, metadata=metadata) as writer:
            writer.write([self.bands[name] for name in names])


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


def predict_heatmap(
    setup: Setup,
    site: Site,
    bands: Sequence[str],
    log: Log,
    radius_m: float | None = None,
    cell_size_m: float | None = None,
    seed: int | None = None,
    draft: bool = False,
) -> Heatmap:
    """The medians; or with a seed, one random outcome around them, for which `bands` must include `LOS`."""
    findings = Findings()
    predictor = Predictor(setup, site, findings, log)
    _check(predictor, bands)
    if seed is not None:
        require_variation(setup.model)
    reach_m = radius_m or setup.range_m
    grid = setup.maps.grid_for(site.lon_deg, site.lat_deg, reach_m)
    output = output_grid(setup.maps, grid, reach_m, cell_size_m)
    covered = output.part(reached_window(grid, output, locate_site(grid, site), reach_m))
    covered.check_size(MAX_HEATMAP_CELLS, "The heatmap", "Reduce RADIUS_M, or raise CELL_SIZE_M.")
    sweep = Sweep(setup.maps, site, grid, output, reach_m, setup.rx_height_m, log.part(0, 0.2), setup.los, draft=draft)
    findings.add_mast(sweep.mast, site, setup.model)
    arrays = {band: np.full(covered.shape, np.nan, np.float32) for band in bands}
    varied = [] if seed is None else [band for band in bands if band in setup.model.parameters]
    sigmas_db = {band: np.zeros(covered.shape, np.float16) for band in varied}

    def fill(paths: Paths, cells: Array) -> tuple[int, Counter[Any]]:
        for band, values in predictor.values(paths, bands).items():
            arrays[band].ravel()[cells] = rounded(band, values)
        for band, sigma_db in sigmas_db.items():
            sigma_db.ravel()[cells] = predictor.sigma_db(paths, band)
        return len(cells), predictor.count_doubts(paths)

    swept_cells = 0
    for count, counts in sweep.each(fill, log.part(0.2, 0.6 if varied else 1)):
        swept_cells += count
        findings.counts.update(counts)
    if not swept_cells:
        raise AmpleError(f"No cell's centre lies within {reach_m:g} m. Raise RADIUS_M, or lower CELL_SIZE_M.")
    if seed is not None:
        vary(arrays, sigmas_db, covered, site, setup.model, seed, log.part(0.6, 1))
        for band in arrays:
            arrays[band] = rounded(band, arrays[band])
        log.info(f"This is one random outcome, with the seed {seed}. It is no forecast for any single place.")
    cell_m = covered.cell_size_m
    log.info(f"{covered.width:,} x {covered.height:,} cells of {cell_m:.3g} m, to a radius of {reach_m:,.6g} m.")
    circle_cells = math.pi * (reach_m / cell_m) ** 2
    if radius_m and swept_cells < math.pi * max(reach_m / cell_m - 1, 0) ** 2:
        log.map_gap(
            f"{percent(circle_cells - swept_cells, circle_cells)} of the circle lies outside the "
            f"{'region map' if setup.maps.regions else 'terrain'}, and gets no value."
        )
    _report_rim(arrays, covered, site, reach_m, log)
    findings.report(setup.model, log)
    if PATH_LOSS in bands:
        warn_if_relative([predictor], log)
    for band in sorted(MAX_SPREAD_DEG.keys() & arrays.keys()):
        if capped := np.count_nonzero(arrays[band] >= MAX_SPREAD_DEG[band]):
            log.info(
                f"{band} is capped at {MAX_SPREAD_DEG[band]:g}°, the spread of arrivals from all sides alike, in "
                f"{percent(capped, swept_cells)} of the cells."
            )
    return Heatmap(covered, arrays, sweep.mast.scene.is_floor_plan)


def rounded(band: str, values: Array) -> Array:
    if band == LOS:
        return values
    if band not in SPREAD_UNITS:
        return np.rint(values * np.float32(1 / _STEP)) * np.float32(_STEP)
    # A spread keeps 11 significant bits, which is 0.05%.
    return (values.view(np.uint32) & np.uint32(0xFFFFF000)).view(np.float32)


def _report_rim(arrays: Mapping[str, Array], grid: Grid, site: Site, radius_m: float, log: Log) -> None:
    """A map that ends in a circle is easily read as the end of the coverage."""
    band = next((band for band in _USABLE if band in arrays and radius_m > 2 * grid.cell_size_m), None)
    if band is None:
        return
    centre, turns = np.array(grid.locate(site.lon_deg, site.lat_deg)), np.radians(np.arange(0, 360, 5))
    rim_m = (radius_m - grid.cell_size_m) * np.array([np.sin(turns), np.cos(turns)])
    columns, rows = centre[:, None] + np.linalg.solve(grid.ground_matrix(*centre), rim_m)
    on_map = grid.contains(columns, rows)
    values = arrays[band][rows[on_map].astype(int), columns[on_map].astype(int)]
    lowest, highest, words = _USABLE[band]
    if usable := np.count_nonzero((lowest < values) & (values < highest)):
        log.info(
            f"The radius, not the signal, ends the map: along {percent(usable, len(turns))} of the circle, {words}. "
            "Raise RADIUS_M to see farther."
        )


def _check(predictor: Predictor, bands: Sequence[str]) -> None:
    model = predictor.model
    require_elevations(predictor.setup)
    if LEVEL in bands:
        predictor.require_level()
    if FIELD_STRENGTH in bands:
        predictor.require_field_strength()
    if SIGMA in bands and not any(model.has_sigma(PATH_LOSS, los) for los in (True, False)):
        raise AmpleError(f"The model '{model.name}' states no standard deviation. Skip SIGMA, or choose another model.")
