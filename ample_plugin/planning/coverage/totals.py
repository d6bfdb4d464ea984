"""Areas and demand, added up tile by tile."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...prediction.predictor import LEVEL
from ..layout import Layout
from ..tile import Tile
from .servers import BEST_SERVER, PROBABILITY, SINR, Served

# The lowest value, the step and the number of steps of each histogram.
_BINS = {LEVEL: (-200.0, 0.5, 500), SINR: (-100.0, 0.5, 500)}
_PICTURE_CELLS = 900
_STRIP_ROWS = 128


class Totals:
    """The arrays by server are indexed by its code. Index 0 holds what no site reaches."""

    def __init__(self, layout: Layout, demand_total: float | None) -> None:
        self.layout, self._demand_total = layout, demand_total
        count = layout.sectors[-1].code + 1
        self.served_km2, self.covered_km2, self.served_demand, self.covered_demand = np.zeros((4, count))
        self.covered_alone_km2 = np.zeros(count)  # with no other site on the air
        self.expected_km2 = 0.0  # the sum of area times probability
        self.histograms_km2 = {band: np.zeros(bins[2]) for band, bins in _BINS.items()}
        self.stride = max(layout.grid.shape) // _PICTURE_CELLS + 1
        # The probability in every `stride`-th row and column, for the report's map.
        self.picture = np.full([-(-side // self.stride) for side in layout.grid.shape], np.nan, np.float32)

    @property
    def area_km2(self) -> float:
        """What shares of area refer to: the extent if one was given, else all that is in some site's reach."""
        return self.layout.area_km2 if self.layout.has_extent else float(self.served_km2[1:].sum())

    @property
    def covered_percent(self) -> float:
        return 100 * float(self.covered_km2.sum()) / self.area_km2

    @property
    def demand(self) -> float | None:
        return self._demand_total

    @property
    def covered_demand_percent(self) -> float | None:
        return min(100 * float(self.covered_demand.sum()) / self.demand, 100.0) if self.demand else None

    def steps(self, band: str) -> Array:
        """The lower ends of a histogram's bins."""
        lowest, step, count = _BINS[band]
        return lowest + step * np.arange(count)

    def median(self, band: str) -> float:
        running_km2 = np.cumsum(self.histograms_km2[band])
        return float(self.steps(band)[np.searchsorted(running_km2, running_km2[-1] / 2)] + _BINS[band][1] / 2)

    def add(self, tile: Tile, served: Served, weights: Array) -> None:
        place = self.layout.place_of(tile)
        areas_km2 = self.layout.cell_areas_km2(place)
        for code, cells in served.covered_alone.items():
            self.covered_alone_km2[code] += cells * areas_km2.mean()
        for top in range(0, place.height, _STRIP_ROWS):
            rows = slice(top, top + _STRIP_ROWS)
            server = served.bands[BEST_SERVER][rows]
            reached = server > 0
            km2 = np.repeat(areas_km2[rows], np.count_nonzero(reached, axis=1))
            codes, covered = server[reached], served.covered[rows][reached]
            _add_up(self.served_km2, codes, km2)
            _add_up(self.covered_km2, codes, km2 * covered)
            if weights is not None:
                _add_up(self.served_demand, codes, weights[rows][reached])
                _add_up(self.covered_demand, codes, weights[rows][reached] * covered)
            self.expected_km2 += float((km2 * served.bands[PROBABILITY][rows][reached]).sum())
            for band, (lowest, step, count) in _BINS.items():
                index = np.clip((served.bands[band][rows][reached] - lowest) / step, 0, count - 1).astype(np.intp)
                _add_up(self.histograms_km2[band], index, km2)
        sample = served.bands[PROBABILITY][
            -place.row % self.stride :: self.stride, -place.column % self.stride :: self.stride
        ]
        top, left = -(-place.row // self.stride), -(-place.column // self.stride)
        self.picture[top : top + sample.shape[0], left : left + sample.shape[1]] = sample


def _add_up(sums: Array, index: Array, amounts: Array) -> None:
    sums += np.bincount(index, amounts, len(sums))
