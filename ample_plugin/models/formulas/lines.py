"""The straight line against log-distance that most formulas come down to."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array


def line_db(lg_distance: Array, intercept_db: Array, per_decade_db: Array) -> Array:
    """A new array of the distance's own precision: NumPy 2 would widen a float32 raster to match a float64 number."""
    loss_db = lg_distance * np.asarray(per_decade_db, lg_distance.dtype)
    loss_db += np.asarray(intercept_db, lg_distance.dtype)
    return loss_db
