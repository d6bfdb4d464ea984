"""How alike the errors of two places are, as seen from one mast.

It is a sum of exponentials. Some hold for the whole mast and some for one sector. Some fade with the ground between
the places, and some with the angle between them, since shadows and pattern errors run outward from the mast.
One more lets the coefficients of the map's terms drift over the area, as the kinds of building and tree do.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.optional import require

PURPOSE = "Kriging"
_GROUND_RANGES = (0.05, 0.2, 1.0)  # in `scale_m`
_POLAR_RANGES = ((math.radians(4), 0.7), (math.radians(40), 2.0))  # in bearing, and in the logarithm of distance
_SHAPES = len(_GROUND_RANGES) + len(_POLAR_RANGES) + 1  # the drift is last
_GROUPS, _GROUP_SIZE = 48, 96


class Places(NamedTuple):
    """Around one mast."""

    east_m: Array
    north_m: Array
    sector: Array = None
    terms: Array = None  # a row of standard scores per place, over the root of their number; None for all zeros

    def take(self, rows: Array) -> Places:
        return Places(*(values[rows] for values in self))


@dataclass(frozen=True)
class Covariance:
    scale_m: float  # a usual length of a link
    shared_db2: Array  # the variance of each shape, for the whole mast
    own_db2: Array  # and for one sector
    noise_db2: float

    @property
    def variance_db2(self) -> float:
        return float(self.shared_db2.sum() + self.own_db2.sum() + self.noise_db2)

    def drift(self, one: Places, other: Places) -> Array:
        """The correlation between a coefficient's drift at these places."""
        return np.exp(_apart_m(one, other) * np.float32(-1 / (_GROUND_RANGES[-1] * self.scale_m)))

    def parts(self, one: Places, other: Places) -> tuple[Array, Array]:
        """The covariance between places of any two sectors, and what one sector adds to that."""
        shared, own = np.zeros((2, len(one.east_m), len(other.east_m)), np.float32)
        for shape, shared_db2, own_db2 in zip(_shapes(one, other, self.scale_m), self.shared_db2, self.own_db2):
            shared += np.float32(shared_db2) * shape
            own += np.float32(own_db2) * shape
        return shared, own


def fit_covariance(masts: Sequence[tuple[Places, Array]], scale_m: float) -> Covariance:
    """The likeliest variances, given each mast's places and errors, from small groups that each span all ranges."""
    rng = np.random.default_rng(0)
    sizes = np.array([len(errors_db) for _, errors_db in masts])
    spread_db = max(math.sqrt(sum(errors_db @ errors_db for _, errors_db in masts) / sizes.sum()), 1e-3)
    groups = []
    for index in rng.choice(len(masts), min(_GROUPS, 1 + sizes.sum() // 20), p=sizes / sizes.sum()):
        places, errors_db = masts[index]
        centre = rng.integers(len(errors_db))
        apart_m = np.hypot(places.east_m - places.east_m[centre], places.north_m - places.north_m[centre])
        rank = np.argsort(np.argsort(apart_m))
        # A place's chance falls with its rank in distance, so near and far pairs both occur.
        rows = np.argsort(rng.exponential(size=len(rank)) * (rank + 10))[:_GROUP_SIZE]
        some = places.take(rows)
        shapes = np.array(list(_shapes(some, some, scale_m)))
        parts = np.concatenate([shapes, shapes * (some.sector == some.sector[:, None]), [np.eye(len(rows))]])
        groups.append((parts.reshape(len(parts), -1), errors_db[rows] / spread_db))
    count = sum(len(errors) for _, errors in groups)

    def cost(roots: Array) -> tuple[float, Array]:
        total, slope = 0.0, np.zeros(len(roots))
        for parts, errors in groups:
            matrix = (roots**2 @ parts).reshape(len(errors), -1)
            inverse = np.linalg.inv(matrix)
            solved = inverse @ errors
            total += np.linalg.slogdet(matrix)[1] + errors @ solved
            slope += parts @ (inverse - np.outer(solved, solved)).ravel()
        return total / count, 2 * roots * slope / count

    bounds = [(0.01, 2)] * (2 * _SHAPES) + [(0.1, 2)]
    start = np.full(len(bounds), len(bounds) ** -0.5)
    minimize = require("scipy.optimize", PURPOSE).minimize
    roots = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-4}).x
    variances_db2 = (roots * spread_db) ** 2
    variances_db2[[_SHAPES - 1, -2]] *= masts[0][0].terms.size > 0
    return Covariance(scale_m, variances_db2[:_SHAPES], variances_db2[_SHAPES:-1], float(variances_db2[-1]))


def _shapes(one: Places, other: Places, scale_m: float) -> Iterator[Array]:
    apart_m = _apart_m(one, other)
    for share in _GROUND_RANGES:
        widest = np.exp(apart_m * np.float32(-1 / (share * scale_m)))
        yield widest
    # Softened at the foot of the mast, where bearings mean little.
    reach_m, other_m = (np.hypot(np.hypot(at.east_m, at.north_m), scale_m / 20) for at in (one, other))
    turn = _squared_gaps(one.east_m / reach_m, other.east_m / other_m)
    turn += _squared_gaps(one.north_m / reach_m, other.north_m / other_m)
    outward = _squared_gaps(np.log(reach_m), np.log(other_m))
    for angle, ratio in _POLAR_RANGES:
        yield np.exp(-np.sqrt(turn * np.float32(angle**-2) + outward * np.float32(ratio**-2)))
    if other.terms is not None:
        yield widest * (one.terms @ other.terms.T).astype(np.float32)


def _apart_m(one: Places, other: Places) -> Array:
    return np.sqrt(_squared_gaps(one.east_m, other.east_m) + _squared_gaps(one.north_m, other.north_m))


def _squared_gaps(first: Array, second: Array) -> Array:
    return np.square(first.astype(np.float32)[:, None] - second.astype(np.float32))
