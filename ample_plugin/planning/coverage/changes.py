"""What is won and lost between two plans, on one grid and tile by tile."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.grid import Window
from ...prediction.predictor import LEVEL
from ..demand import Demand
from ..jobs import Runner, in_own_threads
from ..layout import Layout
from ..messages import demand_in_area, report_findings, report_unreached
from ..tile import Tile
from .maps import map_writer, note_result
from .pictures import Pictures
from .servers import BEST_SERVER, SINR, Served, serve_tile
from .totals import Totals

LEVEL_CHANGE, SINR_CHANGE, OUTCOME = "level_change_db", "sinr_change_db", "outcome"
NEITHER, LOST, WON, BOTH = OUTCOMES = range(4)


class Changes:
    """The arrays are indexed by outcome, and count what either plan reaches."""

    def __init__(self, before: Layout, after: Layout, demand_total: float | None) -> None:
        self.before, self.after = Totals(before, demand_total), Totals(after, demand_total)
        self.layout, self.demand_total = after, demand_total
        self.km2, self.demand = np.zeros((2, len(OUTCOMES)))
        self.pictures = Pictures(after.grid)

    @property
    def area_km2(self) -> float:
        return self.layout.area_km2 if self.layout.has_extent else float(self.km2.sum())

    def percents(self, of_demand: bool) -> tuple[float, float]:
        """The share that is covered before, and after."""
        amounts, whole = (self.demand, self.demand_total) if of_demand else (self.km2, self.area_km2)
        assert whole
        before, after = (min(100 * float(amounts[BOTH] + amounts[own]) / whole, 100.0) for own in (LOST, WON))
        return before, after

    def summary(self) -> str:
        wholes = {self.layout.scope: self.percents(False)}
        if self.demand_total:
            wholes["the demand"] = self.percents(True)
        shares = [f"from {before:.1f}% to {after:.1f}% of {what}" for what, (before, after) in wholes.items()]
        return (
            f"At {self.layout.criterion}, coverage goes {', and '.join(shares)}: "
            f"{self.layout.area_text(self.km2[WON])} are won, and {self.layout.area_text(self.km2[LOST])} lost."
        )

    def add(self, place: Window, bands: Mapping[str, Array], weights: Array) -> None:
        reached = ~np.isnan(bands[OUTCOME])
        outcomes = bands[OUTCOME][reached].astype(np.intp)
        km2 = np.repeat(self.layout.cell_areas_km2(place), np.count_nonzero(reached, axis=1))
        self.km2 += np.bincount(outcomes, km2, len(OUTCOMES))
        if weights is not None:
            self.demand += np.bincount(outcomes, weights[reached], len(OUTCOMES))
        self.pictures.add(place, bands)


def map_changes(
    before: Layout,
    after: Layout,
    paths: Mapping[str, str],
    log: Log,
    demand: Demand | None = None,
    runner: Runner = in_own_threads,
    tile_cells: int | None = None,
) -> Changes:
    """Write the bands that `paths` has a file for. The layouts must have one grid, as `lay_out_plans` gives them."""
    carriers = len({sector.carrier for layout in (before, after) for sector in layout.sectors})
    tiles = [{tile.window: tile for tile in layout.tiles(tile_cells, carriers)} for layout in (before, after)]
    jobs = [[own.get(window) for own in tiles] for window in sorted({*tiles[0], *tiles[1]}, key=lambda at: at[1::-1])]
    cell_demand, total = demand_in_area(demand, after, log.part(0, 0.02)) if demand else (None, None)
    changes = Changes(before, after, total)
    with ExitStack() as stack:
        writers = {band: stack.enter_context(map_writer(after, band, path)) for band, path in paths.items()}
        results = stack.enter_context(closing(runner(_serve_both, jobs, log.part(0.02, 1))))
        for job, both in zip(jobs, results):
            place = after.place_of(next(filter(None, job)))
            weights, bands = cell_demand and cell_demand.weights(place), _differences(both, place)
            for totals, tile, served in zip((changes.before, changes.after), job, both):
                if tile:
                    totals.add(tile, served, weights)
                    totals.layout.findings.merge(served.findings)
            changes.add(place, bands, weights)
            for band, writer in writers.items():
                writer.write([bands[band]], place.column, place.row)
        if not changes.km2.any():
            raise AmpleError("No cell's centre lies within a site's radius. Raise RADIUS_M, or lower CELL_SIZE_M.")
        after.findings.merge(before.findings)
        report_findings(replace(after, masts=before.masts + after.masts), demand, log)
        report_unreached(None, float(changes.km2.sum()), changes.area_km2, log)
        if demand and total:
            report_unreached(demand, float(changes.demand.sum()), total, log)
        note_result(writers.values(), changes.summary(), log)
    return changes


def _serve_both(tiles: list[Tile | None], log: Log, threads: int | None) -> list[Served | None]:
    return [
        serve_tile(tile, log.part(at / 2, (at + 1) / 2), threads) if tile else None for at, tile in enumerate(tiles)
    ]


def _differences(both: list[Served | None], place: Window) -> dict[str, Array]:
    shape = place.height, place.width
    outcome, reached = np.zeros(shape, np.float32), np.zeros(shape, bool)
    for own, served in zip((LOST, WON), both):
        if served:
            outcome += served.covered * np.uint8(own)
            reached |= served.bands[BEST_SERVER] > 0
    outcome[~reached] = np.nan
    (before, after), bands = both, {OUTCOME: outcome}
    for change, band in ((LEVEL_CHANGE, LEVEL), (SINR_CHANGE, SINR)):
        bands[change] = after.bands[band] - before.bands[band] if before and after else outcome + np.float32(np.nan)
    return bands
