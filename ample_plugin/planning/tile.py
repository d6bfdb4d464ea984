"""One rectangle of a network's grid, with all that is needed to compute it in a thread or on another machine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..geo.grid import Grid, Window
from ..paths.paths import Paths
from ..paths.sweep import Sweep, centres_in
from ..prediction.findings import Findings
from ..prediction.setup import Setup
from ..regions import classes
from .sectors import Sector, Signal
from .service import Service

# Keys of `Findings.counts`: cells that pay the entry loss, and sweeps over a floor plan.
INDOORS, FLOOR_PLAN = ("indoors",), ("floor plan",)
# Cells at the edge of a mast's radius, and those of them where the mast still matters.
RIM, RIM_COVERED, RIM_INTERFERING = ("rim",), ("rim", "covered"), ("rim", "interfering")


class Study(NamedTuple):
    """What all tiles share. Paths are traced on `grid`, to the cells of `output`."""

    setup: Setup
    service: Service
    grid: Grid
    output: Grid
    radius_m: float
    cell_size_m: float


class Block(NamedTuple):
    """Some cells of a tile, as one mast serves them. The blocks of a mast share no cell."""

    sectors: tuple[Sector, ...]
    cells: Array  # indexes in the flattened tile
    signals: list[Signal]  # of each sector
    rim: Array  # the indexes in `cells` of those at the radius
    indoors: Array  # whether each cell is in a building, or None if the maps in reach show none
    paths: Paths  # to the cells, and to any that are off the maps

    def of_cells(self, values: Array) -> Array:
        """Of an array along `paths`, the part that belongs to `cells`."""
        values = np.broadcast_to(values, len(self.paths))
        return values if len(self.cells) == len(values) else values[self.paths.mapped]


@dataclass(frozen=True)
class Tile:
    study: Study
    window: Window  # of the study's output
    masts: list[tuple[Sector, ...]]

    @property
    def size(self) -> int:
        return self.window.width * self.window.height

    def sweep(self, work: Callable[[Block], Any], findings: Findings, log: Log, threads: int | None) -> Iterator[Any]:
        """`work(block)` for mast after mast. The blocks of one mast run in threads."""
        for done, sectors in enumerate(self.masts):
            part = log.part(done / len(self.masts), (done + 1) / len(self.masts))
            yield from self._sweep_mast(sectors, work, findings, part, threads)

    def _sweep_mast(
        self,
        sectors: tuple[Sector, ...],
        work: Callable[[Block], Any],
        findings: Findings,
        log: Log,
        threads: int | None,
    ) -> Iterator[Any]:
        setup, service, grid, output, radius_m, cell_size_m = self.study
        site, rim_m = sectors[0].site, radius_m - cell_size_m
        sweep = Sweep(
            setup.maps, site, grid, output, radius_m, setup.rx_height_m, log.part(0, 0.2), setup.los, self.window
        )
        findings.add_mast(sweep.mast, site, setup.model)
        findings.counts[FLOOR_PLAN] += sweep.mast.scene.is_floor_plan
        column, row, width, height = sweep.window
        rows, columns = row - self.window.row + np.arange(height), column - self.window.column + np.arange(width)
        tile_cells = (rows[:, None] * self.window.width + columns).ravel()
        indoor_cells = self._indoor_cells(sweep)

        def serve(paths: Paths, cells: Array) -> tuple[Any, Counter[Any]]:
            indoors = None if indoor_cells is None else indoor_cells.take(cells)
            pays = None if indoors is None or service.entry_loss == "none" else indoors.astype(np.float32)
            signals = [sector.signal(paths, pays) for sector in sectors]
            counts = sectors[0].predictor.count_doubts(paths)
            counts[INDOORS] = 0 if pays is None else int(np.count_nonzero(pays))
            cells, distance_m = tile_cells.take(cells), paths.distance_m
            if paths.mapped is not None and not paths.mapped.all():
                signals = [Signal(*(values[paths.mapped] for values in signal)) for signal in signals]
                cells, distance_m = cells[paths.mapped], distance_m[paths.mapped]
                indoors = None if indoors is None else indoors[paths.mapped]
            return work(Block(sectors, cells, signals, np.flatnonzero(distance_m > rim_m), indoors, paths)), counts

        for result, counts in sweep.each(serve, log.part(0.2, 1), threads):
            findings.counts.update(counts)
            yield result

    def _indoor_cells(self, sweep: Sweep) -> Array:
        """The flattened cells of the sweep's window whose centre is in a building and below its roof, or None."""
        scene = sweep.mast.scene
        if not scene.class_cells["building"]:
            return None
        columns, rows = centres_in(self.study.grid, self.study.output, sweep.window)
        columns, rows = columns.astype(np.intp) - scene.window.column, rows.astype(np.intp) - scene.window.row
        codes, solid_m = (
            values.take(rows, 0, mode="clip").take(columns, 1, mode="clip") for values in (scene.codes, scene.solid_m)
        )
        return classes.is_in_building(codes, solid_m, self.study.setup.rx_height_m).ravel()
