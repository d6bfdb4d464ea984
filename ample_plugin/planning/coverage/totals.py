"""Areas and demand, added up tile by tile."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...prediction.predictor import LEVEL
from ..layout import Layout
from ..tile import Tile
from .pictures import Pictures
from .servers import BEST_SERVER, PROBABILITY, SINR, Served

STATUS = "status"  # a picture of 0 for too weak, 1 for too little SINR, and 2 for covered
# The lowest value, the step and the number of steps of each histogram.
_BINS = {LEVEL: (-200.0, 0.125, 2000), SINR: (-100.0, 0.125, 2000)}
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
        # Of what is in reach: outdoors and indoors, each by its status.
        self.status_km2, self.status_demand = np.zeros((2, 2, 3))
        self.pictures = Pictures(layout.grid)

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

    def covered_percent_of(self, indoors: bool) -> float | None:
        """Of the area in reach, indoors or outdoors. None if there is no such area."""
        km2 = self.status_km2[int(indoors)]
        return 100 * float(km2[-1] / km2.sum()) if km2.any() else None

    def summary(self) -> str:
        """The result in a sentence, with the threshold that it rests on."""
        of_demand = f", and {self.covered_demand_percent:.1f}% of the demand" if self.demand else ""
        outdoors, indoors = self.covered_percent_of(False), self.covered_percent_of(True)
        split = "" if None in (outdoors, indoors) else f" In reach: {outdoors:.1f}% outdoors, {indoors:.1f}% indoors."
        return (
            f"Covered at {self.layout.criterion}: {self.layout.area_text(self.covered_km2.sum())}, or "
            f"{self.covered_percent:.1f}% of {self.layout.scope}{of_demand}.{split}"
        )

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
        status = served.strong.astype(np.uint8) + served.covered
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
            kinds = 3 * served.indoors[rows][reached] + status[rows][reached]
            _add_up(self.status_km2.ravel(), kinds, km2)
            if weights is not None:
                _add_up(self.served_demand, codes, weights[rows][reached])
                _add_up(self.covered_demand, codes, weights[rows][reached] * covered)
                _add_up(self.status_demand.ravel(), kinds, weights[rows][reached])
            self.expected_km2 += float((km2 * served.bands[PROBABILITY][rows][reached]).sum())
            for band, (lowest, step, count) in _BINS.items():
                index = np.clip((served.bands[band][rows][reached] - lowest) / step, 0, count - 1).astype(np.intp)
                _add_up(self.histograms_km2[band], index, km2)
        self.pictures.add(place, {**served.bands, STATUS: status})


def _add_up(sums: Array, index: Array, amounts: Array) -> None:
    sums += np.bincount(index, amounts, len(sums))
