"""A sweep's horizons, read on the line to each cell's centre, from the DEM itself and where a link would sample it.

In hills a metre of ground moves the loss by several dB, and the nearest ray, on the scene's cells, is not that exact.
It still says where to look: at the two horizons, or at the ground that comes nearest to a clear ray.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..paths import Paths
from .scan import BULGE_PER_M, NOTHING, Horizons, HorizonScan

_END_CELLS = 3  # before the receiver, which are all read
_LEAST_GAP = 0.499  # in steps, from either end to a sample: half of one, however that is rounded
_BATCH_CELLS = 30_000


def on_own_lines(paths: Paths, scan: HorizonScan) -> Horizons:
    """`scan` is of the paths' own rays. The `flat_` horizons are None."""
    along, slopes = paths.along_cells, paths.across_cells / np.maximum(paths.along_cells, np.float32(1e-6))
    places, found = scan.places(paths.ray, along, paths.slope, _END_CELLS), np.empty((4, len(paths)), np.float32)
    for first in range(0, len(paths), _BATCH_CELLS):
        rows = slice(first, first + _BATCH_CELLS)
        found[:, rows] = _Lines(paths, rows, slopes[rows]).measures([place[rows] for place in places])
    rx_ground_m, tx_angle, rx_angle, intrusion = found
    fitted = scan.fitted_line(paths.ray, along, paths.distance_m, paths.rx_ground_m)
    ends = paths.distance_m, scan.tx_height_m, rx_ground_m + paths.rx_height_m, rx_ground_m
    return Horizons(*ends, tx_angle, rx_angle, intrusion, None, None, None, *fitted)


class _Lines:
    """From the mast to some cells' centres. Places on them count in cells along the wedge's axis."""

    def __init__(self, paths: Paths, rows: slice, slopes: Array) -> None:
        self._mast, self._rx_height_m, self._step = paths.mast, paths.rx_height_m, paths.scene.link_step_cells
        self._along, self._distance_m = paths.along_cells[rows], paths.distance_m[rows]
        axis, sign = paths.rays.wedge
        self._move = (sign, slopes.astype(np.float64))[:: -1 if axis else 1]
        self._a_sample = paths.rays.along_cells[1] + np.float32(0.5 + 0.5 * self._step)

    def measures(self, places: list[Array]) -> list[Array]:
        """The ground at the receiver, the two angles and the intrusion. Samples within a cell of `places` count."""
        along, distance_m, step = self._along, self._distance_m, self._step
        rx_ground_m, tx_m = self._ground_m(along, 1)[0], np.float32(self._mast.height_m)
        slope = (rx_ground_m + self._rx_height_m - tx_m) / distance_m - distance_m * BULGE_PER_M
        cell_m, least = distance_m / np.maximum(along, np.float32(1e-6)), np.float32(_LEAST_GAP * step)
        maxima = np.full((3, len(along)), NOTHING)
        runs = [(place - np.float32(1.01), int(2 / step) + (step == 1)) for place in places]
        runs.append((along - np.float32(_END_CELLS + 0.5 * step), int(_END_CELLS / step) + 1))
        for start, count in runs:
            first = self._a_sample + np.ceil((start - self._a_sample) / np.float32(step)) * np.float32(step)
            at = first + np.arange(count, dtype=np.float32)[:, None] * np.float32(step)
            gap = along - at
            is_beyond = np.minimum(at, gap) < least
            at[is_beyond] = gap[is_beyond] = 1
            ratio = at / gap
            at *= cell_m
            above = (self._ground_m(first, count) - tx_m) / at - at * BULGE_PER_M - slope
            above[is_beyond] = NOTHING
            for greatest, values in zip(maxima, (above, above * ratio, above * np.sqrt(ratio))):
                np.maximum(greatest, values.max(axis=0), out=greatest)
        return [rx_ground_m, *maxima]

    def _ground_m(self, first: Array, count: int) -> Array:
        """Above that at the mast, shaped (count, lines)."""
        mast, first = self._mast, first.astype(np.float64)
        starts = [at + by * first for at, by in zip((mast.column, mast.row), self._move)]
        assert mast.scene.relief is not None
        ground_m = mast.scene.relief.runs(starts, [by * self._step for by in self._move], count)
        ground_m[np.isnan(ground_m)] = mast.scene.void_m
        ground_m -= np.float32(mast.ground_m)
        return ground_m
