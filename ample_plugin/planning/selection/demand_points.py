"""The places that site selection tries to cover, and which of them each mast does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...prediction.findings import Findings
from ..demand import Demand
from ..jobs import Runner
from ..layout import Layout
from ..messages import demand_in_area, report_findings, report_unreached
from ..tile import RIM, RIM_COVERED, Block, Tile

_MAX_POINTS, _MIN_POINTS = 500_000, 20_000
_MAX_PAIRS = 40_000_000  # of a point and a mast in reach of it


@dataclass(frozen=True)
class DemandPoints:
    """Cells of the layout's grid that hold demand. With no demand layer, the weights are km²."""

    column: Array
    row: Array
    weight: Array
    total: float  # what shares refer to
    cells_each: float  # how many cells a point stands for, on average
    covered_by: dict[int, Array]  # point numbers, by the code of the first sector of a mast


class PointJob(NamedTuple):
    tile: Tile
    cells: Array


def find_demand_points(
    layout: Layout, demand: Demand | None, runner: Runner, log: Log, tile_cells: int | None = None
) -> DemandPoints:
    limit = int(np.clip(_MAX_PAIRS / layout.depth(), _MIN_POINTS, _MAX_POINTS))
    column, row, weight, total, count = draw_points(layout, demand, lambda _: limit, log.part(0, 0.02))
    reached, covered_by = _cover(layout, layout.tiles(tile_cells), column, row, runner, log.part(0.02, 1))
    if not reached.any():
        what = f"of the demand '{demand.name}'" if demand else "of the cells"
        raise AmpleError(f"None {what} lies within a site's radius. Raise RADIUS_M, or check the layers' places.")
    report_findings(layout, demand, log)
    if demand or layout.has_extent:
        report_unreached(demand, min(float(weight[reached].sum()), total), total, log)
    else:
        weight[~reached] = 0
        total = float(weight.sum())
    return DemandPoints(column, row, weight, total, count / len(weight), covered_by)


def draw_points(
    layout: Layout, demand: Demand | None, limit_for: Callable[[float], int], log: Log
) -> tuple[Array, Array, Array, float, float]:
    """Where there are too many cells, a sample stands for them, each drawn in proportion to its weight.

    Returns their columns, rows and weights, the total that shares refer to, and how many cells have a weight.
    """
    cell_demand, total = demand_in_area(demand, layout, log) if demand else (None, layout.area_km2)

    def weights_of(tile: Tile) -> Array:
        place = layout.place_of(tile)
        if cell_demand:
            return cell_demand.weights(place).ravel()
        return np.repeat(layout.cell_areas_km2(place), place.width)

    tiles = layout.tiles()
    in_all, count = np.sum([(weights.sum(), np.count_nonzero(weights)) for weights in map(weights_of, tiles)], axis=0)
    limit = limit_for(count)
    if count > limit:
        log.info(f"A sample of about {limit:,} cells stands for all {count:,.0f}, to within {100 / limit**0.5:.1f}%.")
    found = []
    for number, tile in enumerate(tiles):
        log.progress(1)
        cells, weights = sampled(weights_of(tile), in_all / limit if count > limit else 0.0, number)
        rows, columns = np.divmod(cells, tile.window.width)
        found.append((columns + layout.place_of(tile).column, rows + layout.place_of(tile).row, weights))
    column, row, weight = map(np.concatenate, zip(*found))
    return column, row, weight, total, count


def point_jobs(layout: Layout, tiles: Sequence[Tile], column: Array, row: Array) -> tuple[list[PointJob], list[Array]]:
    """A job for each tile that holds points, and the numbers of those points."""
    jobs, members = [], []
    for tile in tiles:
        left, top, width, height = layout.place_of(tile)
        inside = np.flatnonzero((column >= left) & (column < left + width) & (row >= top) & (row < top + height))
        if len(inside):
            jobs.append(PointJob(tile, (row[inside] - top) * width + column[inside] - left))
            members.append(inside.astype(np.int32))
    return jobs, members


def sampled(weights: Array, step: float, seed: int = 0) -> tuple[Array, Array]:
    """Indexes and their weights, such that sums are unbiased: one draw from each `step` of the running total.

    Whatever weighs a step or more is kept as it is.
    """
    heavy, light = np.flatnonzero((weights >= step) & (weights > 0)), np.flatnonzero((weights < step) & (weights > 0))
    if not len(light):
        return heavy, weights[heavy]
    running = np.cumsum(weights[light])
    draws = max(round(running[-1] / step), 1)
    places = (np.arange(draws) + np.random.default_rng(seed).random(draws)) * (running[-1] / draws)
    drawn, times = np.unique(light[np.searchsorted(running, places).clip(max=len(light) - 1)], return_counts=True)
    return np.append(heavy, drawn), np.append(weights[heavy], times * (running[-1] / draws))


def _cover(
    layout: Layout, tiles: Sequence[Tile], column: Array, row: Array, runner: Runner, log: Log
) -> tuple[Array, dict[int, Array]]:
    jobs, members = point_jobs(layout, tiles, column, row)
    reached = np.zeros(len(column), bool)
    parts: dict[int, list[Array]] = {mast[0].code: [np.empty(0, np.int32)] for mast in layout.masts}
    with closing(runner(_cover_tile, jobs, log)) as results:
        for inside, (in_reach, covered_by, findings) in zip(members, results):
            reached[inside] = in_reach
            layout.findings.merge(findings)
            for code, points in covered_by:
                parts[code].append(inside[points])
    return reached, {code: np.concatenate(points) for code, points in parts.items()}


def _cover_tile(job: PointJob, log: Log, threads: int | None) -> tuple[Array, list[tuple[int, Array]], Findings]:
    findings, needed = Findings(), job.tile.study.service.margin_sigmas
    point_of, reached = np.full(job.tile.size, -1, np.int32), np.zeros(len(job.cells), bool)
    point_of[job.cells] = np.arange(len(job.cells))

    def note(block: Block) -> tuple[int, Array, Array]:
        points = point_of[block.cells]
        is_point = points >= 0
        reached[points[is_point]] = True
        covers = np.any([signal.margin_sigmas >= needed for signal in block.signals], axis=0)
        return block.sectors[0].code, points[is_point & covers], covers[block.rim]

    covered_by = []
    for code, points, covers_rim in job.tile.sweep(note, findings, log, threads):
        covered_by.append((code, points))
        findings.counts.update({RIM: len(covers_rim), RIM_COVERED: int(np.count_nonzero(covers_rim))})
    return reached, covered_by, findings
