"""Each mast traced once to a sample of places, with its antennas left out, so that any setting can be tried."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...prediction.findings import Findings
from ..demand import Demand
from ..jobs import Runner
from ..layout import Layout
from ..sectors import Sector
from ..selection.demand_points import PointJob, draw_points, point_jobs
from ..tile import Block
from .limits import Freedom

_MAX_POINTS, _MIN_POINTS = 500_000, 20_000
_MAX_PAIRS = 6_000_000  # of a place and an antenna in reach of it
_CELLS_PER_POINT = 8  # the least, so that the search stays in proportion to a coverage map


class Directions(NamedTuple):
    """All that an antenna needs of `Paths`."""

    bearing_deg: Array
    depression_deg: Array


@dataclass(frozen=True)
class Trace:
    """One antenna's paths. The last two are by whether the model counts the site as measured."""

    mast: int
    points: Array
    directions: Any
    loss_db: dict[bool, Array]
    sigma_db: dict[bool, Array]

    def signal(self, sector: Sector) -> tuple[Array, Array]:
        """The median level and its standard deviation, for this antenna at any setting."""
        is_measured = bool(sector.predictor.measured)
        level_dbm = np.float32(sector.budget_dbm) - self.loss_db[is_measured]
        level_dbm -= sector.predictor.antenna_loss_db(self.directions)
        return level_dbm, self.sigma_db[is_measured]


@dataclass(frozen=True)
class Sample:
    """Places that some antenna reaches, as cells of the layout's grid."""

    column: Array
    row: Array
    weight: Array  # demand, or km²
    total: float  # what shares refer to
    is_whole: bool  # it holds every cell that has a weight
    traces: list[Trace]  # in the order of the layout's sectors


def trace_sample(
    layout: Layout,
    freedoms: Sequence[Freedom],
    demand: Demand | None,
    runner: Runner,
    log: Log,
    tile_cells: int | None = None,
) -> Sample:
    def limit(cells: float) -> int:
        affordable = _MAX_PAIRS / (layout.depth() * len(layout.sectors) / len(layout.masts))
        return int(min(np.clip(cells / _CELLS_PER_POINT, _MIN_POINTS, _MAX_POINTS), max(affordable, 1000)))

    column, row, weight, total, cells = draw_points(layout, demand, limit, log.part(0, 0.02))
    others = {freedom.given.code: freedom.unmeasured() for freedom in freedoms if freedom.is_free}
    masts = [(*mast, *filter(None, (others.get(sector.code) for sector in mast))) for mast in layout.masts]
    jobs, members = point_jobs(layout, replace(layout, masts=masts).tiles(tile_cells), column, row)
    parts: dict[int, list[tuple[Array, Array]]] = {
        mast[0].code: [(np.empty(0, np.int32), np.empty((2 + 2 * len(mast), 0), np.float32))] for mast in masts
    }
    with closing(runner(_trace_tile, jobs, log.part(0.02, 1))) as results:
        for inside, blocks in zip(members, results):
            for code, points, values in blocks:
                parts[code].append((inside[points], values))
    reached = np.zeros(len(weight), bool)
    reached[np.concatenate([points for own in parts.values() for points, _ in own])] = True
    if not reached.any():
        what = f"of the demand '{demand.name}'" if demand else "of the cells"
        raise AmpleError(f"None {what} lies within a site's radius. Raise RADIUS_M, or check the layers' places.")
    number = np.cumsum(reached) - 1
    traces: dict[int, Trace] = {}
    for index, mast in enumerate(masts):
        points, values = map(np.hstack, zip(*parts.pop(mast[0].code)))
        order = np.argsort(points)
        points, values = number[points[order]], np.ascontiguousarray(values[:, order])
        for sector, loss_db, sigma_db in zip(mast, values[2::2], values[3::2]):
            trace = traces.setdefault(sector.code, Trace(index, points, Directions(*values[:2]), {}, {}))
            is_measured = bool(sector.predictor.measured)
            trace.loss_db[is_measured], trace.sigma_db[is_measured] = loss_db, sigma_db
    total = total if demand or layout.has_extent else float(weight[reached].sum())
    listed = [traces[sector.code] for sector in layout.sectors]
    return Sample(column[reached], row[reached], weight[reached], total, cells == len(weight), listed)


def _trace_tile(job: PointJob, log: Log, threads: int | None) -> list[tuple[int, Array, Array]]:
    """By block: its mast's first code, its points, and rows of the two angles and each sector's loss and sigma."""
    point_of = np.full(job.tile.size, -1, np.int32)
    point_of[job.cells] = np.arange(len(job.cells))

    def note(block: Block) -> tuple[int, Array, Array]:
        points, paths = point_of[block.cells], block.paths
        kept = np.flatnonzero(points >= 0)
        directions: Any = Directions(
            *(block.of_cells(each)[kept] for each in (paths.bearing_deg, paths.depression_deg))
        )
        rows = list(directions)
        for sector, signal in zip(block.sectors, block.signals):
            loss_db = sector.budget_dbm - signal.level_dbm[kept] - sector.predictor.antenna_loss_db(directions)
            rows += [loss_db, signal.sigma_db[kept]]
        return block.sectors[0].code, points[kept], np.array(rows, np.float32)

    return list(job.tile.sweep(note, Findings(), log, threads))
