"""Small copies of maps that are made tile by tile, for reports."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...base.arrays import Array
from ...geo.grid import Grid, Window

_PICTURE_CELLS = 900


class Pictures:
    """Every `stride`-th row and column of each band, with NaN where no tile was added."""

    def __init__(self, whole: Grid) -> None:
        self.stride = stride = max(whole.shape) // _PICTURE_CELLS + 1
        x0, x_column, x_row, y0, y_column, y_row = whole.geotransform
        steps = (x0, x_column * stride, x_row * stride, y0, y_column * stride, y_row * stride)
        self.grid = Grid(steps, -(-whole.width // stride), -(-whole.height // stride), whole.crs)
        self.bands: dict[str, Array] = {}

    def add(self, place: Window, bands: Mapping[str, Array]) -> None:
        top, left = -(-place.row // self.stride), -(-place.column // self.stride)
        for band, values in bands.items():
            sample = values[-place.row % self.stride :: self.stride, -place.column % self.stride :: self.stride]
            if band not in self.bands:
                self.bands[band] = np.full(self.grid.shape, np.nan, np.float32)
            self.bands[band][top : top + sample.shape[0], left : left + sample.shape[1]] = sample
