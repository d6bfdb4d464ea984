"""What is to be covered, such as people or meters, as an amount in each cell of a grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..base.arrays import Array, joined_ranges
from ..base.errors import AmpleError
from ..base.log import Log
from ..geo.crs import transform
from ..geo.grid import Grid, Window
from ..geo.rasters import memory_raster, open_raster, read_values, warp
from ..regions.raster.source_raster import SourceRaster

MAX_DEMAND_PIXELS = 2_000_000_000
_STRIP_PIXELS = 4_000_000


class CellDemand(Protocol):
    @property
    def total(self) -> float:
        """With what lies off the grid."""

    def weights(self, window: Window) -> Array:
        """The amount in each cell."""


class Demand(Protocol):
    @property
    def name(self) -> str: ...

    def on(self, grid: Grid, log: Log) -> CellDemand: ...


@dataclass(frozen=True)
class FeatureDemand:
    """Each feature has an amount and a point. A polygon has rings too, and spreads its amount over its cells."""

    name: str
    crs: str
    amounts: Array
    x: Array
    y: Array
    rings: Sequence[tuple[int, Array]] = ()  # the feature's index, and the x and y of a closed ring as two columns

    def on(self, grid: Grid, log: Log) -> CellDemand:
        feature, row, first, end = self._spans(grid)
        cells = np.bincount(feature, end - first, len(self.amounts))
        columns, rows = np.floor(grid.to_pixel(*transform(self.x, self.y, self.crs, grid.crs)))
        # Points, and polygons that hold no cell's centre.
        single = np.flatnonzero((cells == 0) & grid.contains(columns, rows))
        runs = np.hstack([[row, first, end], [rows[single], columns[single], columns[single] + 1]]).astype(np.intp)
        per_cell = np.append(self.amounts[feature] / cells[feature], self.amounts[single])
        order = np.argsort(runs[0], kind="stable")
        return _Runs(float(self.amounts.sum()), per_cell[order], *runs[:, order])

    def _spans(self, grid: Grid) -> tuple[Array, ...]:
        """The runs of cells whose centres are inside polygons, on the grid or off it: feature, row, first, end."""
        if not self.rings:
            return tuple(np.empty((4, 0), np.intp))
        lengths = np.array([len(ring) for _, ring in self.rings])
        owner = np.repeat([index for index, _ in self.rings], lengths)
        x, y = np.vstack([ring for _, ring in self.rings]).T
        x, y = grid.to_pixel(*transform(x, y, self.crs, grid.crs))
        beyond = (x < 0, x > grid.width, y < 0, y > grid.height)
        is_far = np.any([np.bincount(owner, ~side) == 0 for side in beyond] + [np.bincount(owner, np.isnan(x)) > 0], 0)
        starts_edge = ~is_far[owner]
        starts_edge[np.cumsum(lengths) - 1] = False
        edge = np.flatnonzero(starts_edge)
        top, bottom = np.ceil(np.sort([y[edge], y[edge + 1]], axis=0) - 0.5).astype(np.intp)
        edge, row = np.repeat(edge, bottom - top), joined_ranges(top, bottom)
        crossing = x[edge] + (row + 0.5 - y[edge]) / (y[edge + 1] - y[edge]) * (x[edge + 1] - x[edge])
        order = np.lexsort((crossing, row, owner[edge]))
        first, end = np.ceil(crossing[order] - 0.5).astype(np.intp).reshape(-1, 2).T
        used = order[::2][end > first]
        return owner[edge[used]], row[used], first[end > first], end[end > first]


@dataclass(frozen=True)
class _Runs:
    total: float
    per_cell: Array
    row: Array  # in order
    first: Array
    end: Array

    def weights(self, window: Window) -> Array:
        runs = slice(*np.searchsorted(self.row, [window.row, window.row + window.height]))
        first, end = (np.clip(edge[runs] - window.column, 0, window.width) for edge in (self.first, self.end))
        offset = (self.row[runs] - window.row) * window.width
        amounts = np.repeat(self.per_cell[runs], end - first)
        sums = np.bincount(joined_ranges(offset + first, offset + end), amounts, window.width * window.height)
        return sums.reshape(window.height, window.width)


@dataclass(frozen=True)
class RasterDemand:
    """A count in each pixel, which is shared among the cells that the pixel covers."""

    name: str
    raster: SourceRaster

    def __post_init__(self) -> None:
        advice = "Clip it to the area of the network."
        self.raster.grid.check_size(MAX_DEMAND_PIXELS, f"The demand '{self.name}'", advice)

    def on(self, grid: Grid, log: Log) -> CellDemand:
        own = self.raster.grid
        total, negative = 0.0, 0
        for strip in _strips(Window(0, 0, own.width, own.height)):
            log.progress(strip.row / own.height)
            values = read_values(open_raster(self.raster.path, "demand"), 1, strip)
            total += float(_counts(values).sum())
            negative += int(np.count_nonzero(values < 0))
        if not total:
            raise AmpleError(f"The demand '{self.name}' holds no value above zero. Choose a raster of counts.")
        if negative:
            log.ignored(f"{negative:,} negative pixels of the demand '{self.name}' count as none.")
        log.info(f"Each pixel of '{self.name}' is read as a count, not a density. They add up to {total:,.0f}.")
        return _Resampled(total, self.raster, grid)


@dataclass(frozen=True)
class _Resampled:
    total: float
    raster: SourceRaster
    grid: Grid

    def weights(self, window: Window) -> Array:
        target, own = self.grid.part(window), self.raster.grid
        x_min, y_min, x_max, y_max, _ = target.extent.to_crs(own.crs)
        columns, rows = own.to_pixel(np.array([x_min, x_max] * 2), np.repeat([y_min, y_max], 2))
        needed = own.window_over(np.append(columns - 2, columns + 2), np.append(rows - 2, rows + 2))
        weights = np.zeros(target.shape)
        for strip in _strips(needed) if needed.width else ():
            counts = _counts(read_values(open_raster(self.raster.path, "demand"), 1, strip))
            weights += warp(memory_raster(own.part(strip), counts), target, "sum", 0, np.float64)
        return weights


def _counts(values: Array) -> Array:
    return np.where(np.isfinite(values) & (values > 0), values, 0).astype(np.float64)


def _strips(window: Window) -> list[Window]:
    rows, end = max(_STRIP_PIXELS // window.width, 1), window.row + window.height
    return [Window(window.column, top, window.width, min(rows, end - top)) for top in range(window.row, end, rows)]
