"""What a heatmap's own values tell of it, gathered as they pass."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Array
from ..base.log import Log, percent
from ..geo.grid import Grid, Window
from ..models.parameters import MAX_SPREAD_DEG, PATH_LOSS
from ..sites.site import Site
from .predictor import LEVEL

_USABLE = {
    LEVEL: (-95, math.inf, "the level is still above -95 dBm"),
    PATH_LOSS: (0, 140, "the path loss is still under 140 dB"),
}
_TURNS = np.radians(np.arange(0, 360, 5))


class Tally:
    """`stride` is the side, in cells, of the squares that share a value at the rim."""

    def __init__(self, grid: Grid, site: Site, radius_m: float, stride: int, bands: Sequence[str]) -> None:
        square_m, centre = stride * grid.cell_size_m, np.array(grid.locate(site.lon_deg, site.lat_deg))
        self._rim_band = next((band for band in _USABLE if band in bands and radius_m > 2 * square_m), None)
        rim_m = (radius_m - square_m) * np.array([np.sin(_TURNS), np.cos(_TURNS)])
        self._rim = np.floor(centre[:, None] + np.linalg.solve(grid.ground_matrix(*centre), rim_m)).astype(np.intp)
        self._usable, self._capped = 0, Counter[str]()

    def add(self, window: Window, bands: Mapping[str, Array]) -> None:
        if self._rim_band:
            columns, rows = self._rim - [[window.column], [window.row]]
            inside = (columns >= 0) & (columns < window.width) & (rows >= 0) & (rows < window.height)
            values, (lowest, highest, _) = bands[self._rim_band][rows[inside], columns[inside]], _USABLE[self._rim_band]
            self._usable += np.count_nonzero((lowest < values) & (values < highest))
        for band in MAX_SPREAD_DEG.keys() & bands.keys():
            self._capped[band] += np.count_nonzero(bands[band] >= MAX_SPREAD_DEG[band])

    def report(self, cells: int, log: Log) -> None:
        if self._rim_band and self._usable:  # a map that ends in a circle is easily read as the end of the coverage
            log.info(
                f"The radius, not the signal, ends the map: along {percent(self._usable, len(_TURNS))} of the circle, "
                f"{_USABLE[self._rim_band][2]}. Raise RADIUS_M to see farther."
            )
        for band, capped in sorted((+self._capped).items()):
            log.info(
                f"{band} is capped at {MAX_SPREAD_DEG[band]:g}°, the spread of arrivals from all sides alike, in "
                f"{percent(capped, cells)} of the cells."
            )
