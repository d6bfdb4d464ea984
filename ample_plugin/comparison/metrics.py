"""How far predictions lie from measurements.

AHRE and PMDE are equations 10 and 11 of Zhou et al., IEEE Trans. Antennas Propag. 73(10), 2025.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .distributions import best_density

# The path losses, in steps of 1 dB, that AHRE tries as the edge of coverage.
LOS_THRESHOLDS_DB, NLOS_THRESHOLDS_DB = (80, 100), (100, 120)
_DENSITY_REACH_SIGMAS = np.linspace(-10, 20, 3001)


class Errors(NamedTuple):
    """NaN where there are no points."""

    points: int
    rmse: float
    mae: float
    mean: float


def summarise(errors: Array) -> Errors:
    """Of the finite errors."""
    finite = np.asarray(errors, np.float64)[np.isfinite(errors)]
    if not finite.size:
        return Errors(0, math.nan, math.nan, math.nan)
    return Errors(finite.size, math.sqrt(np.square(finite).mean()), float(np.abs(finite).mean()), float(finite.mean()))


def ahre_percent(predicted_db: Array, measured_db: Array, los: Array) -> float:
    """The mean share of points that are predicted on the wrong side of a threshold; each takes its condition's."""
    if not len(measured_db):
        return math.nan
    lowest_db, highest_db = (np.where(los, *ends) for ends in zip(LOS_THRESHOLDS_DB, NLOS_THRESHOLDS_DB))
    # A point is wrong at just those thresholds that lie between its two values.
    first_db = np.maximum(np.ceil(np.minimum(predicted_db, measured_db)), lowest_db)
    last_db = np.minimum(np.floor(np.maximum(predicted_db, measured_db)), highest_db)
    wrong = np.maximum(last_db - first_db + 1, 0) * (predicted_db != measured_db)
    return 100 * float(np.mean(wrong / (highest_db - lowest_db + 1)))


def pmde(predicted: Array, measured: Array) -> float:
    """The area between the best-fitting densities of the two: 0 if they are alike, 2 if they don't overlap.

    NaN without SciPy, or where one of them has too few distinct values to have a density.
    """
    first, second = best_density(predicted), best_density(measured)
    if first is None or second is None:
        return math.nan
    x = np.unique([np.mean(values) + np.std(values) * _DENSITY_REACH_SIGMAS for values in (predicted, measured)])
    middles = (x[1:] + x[:-1]) / 2
    return min(float(np.abs(first.at(middles) - second.at(middles)) @ np.diff(x)), 2.0)
