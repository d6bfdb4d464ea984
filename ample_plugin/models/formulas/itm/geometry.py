"""What Longley-Rice takes from a terrain profile: horizons, effective heights and the irregularity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.lazy import memoised
from ....paths.profiles.terrain import Points, TerrainProfiles, batches


class Geometry(NamedTuple):
    length_m: Array
    refractivity: Array  # at the surface, in N-units
    curvature: Array  # of the effective earth, per metre
    irregularity_m: Array  # delta h: the range between the deciles of the terrain's heights
    height_m: Array  # this and the rest are for each end
    effective_height_m: Array
    horizon_m: Array
    horizon_angle: Array
    smooth_horizon_m: Array  # on a smooth earth

    def take(self, rows: Array) -> Geometry:
        return Geometry(*(each.take(rows, axis=-1) for each in self))

    @property
    def bend(self) -> Array:
        """The angle between the two horizon rays, less the part that grows with the distance."""
        return np.maximum(self.horizon_angle.sum(axis=0), -self.horizon_m.sum(axis=0) * self.curvature)

    def irregularity_over_m(self, distance_m: Array) -> Array:
        return self.irregularity_m * _share_of_irregularity(distance_m)


def geometry_of(profiles: TerrainProfiles, n0: float) -> Geometry:
    """The profiles' points should be evenly spaced. `n0` is the refractivity at sea level."""
    refractivity, curvature, horizon_m, angle, is_clear, start_m, end_m = _horizons(profiles, n0)
    irregularity_m = profiles.slowly_varying(lambda each: _irregularity_m(each, *_horizons(each, n0)[-2:]))
    length_m, height_m = profiles.length_m, np.stack([profiles.tx_height_m, profiles.rx_height_m])
    # A line is fitted to each antenna's foreground, or in line of sight to the whole path.
    tx_line_m, rx_line_m = _line_m(profiles, np.where(is_clear, start_m, length_m - 0.9 * horizon_m[1]), end_m, True)
    tx_line_m = np.where(is_clear, tx_line_m, _line_m(profiles, start_m, 0.9 * horizon_m[0], False)[0])
    effective_m = height_m + np.maximum(np.stack([-tx_line_m, profiles.rx_ground_m - rx_line_m]), 0)

    # In line of sight the horizons are those that such terrain has on average, with the heights raised to reach.
    def usual_horizon_m(height_m: Array) -> tuple[Array, Array]:
        smooth_m = np.sqrt(2 * height_m / curvature)
        return smooth_m, smooth_m * np.exp(-0.07 * np.sqrt(irregularity_m / np.maximum(height_m, 5)))

    plain_m, reach_m = usual_horizon_m(effective_m)
    raised_m = effective_m * np.square(np.maximum(length_m / reach_m.sum(axis=0), 1))
    smooth_m, rough_m = usual_horizon_m(raised_m)
    usual_angle = (0.65 * irregularity_m * (smooth_m / rough_m - 1) - 2 * raised_m) / smooth_m
    pairs = (raised_m, effective_m), (rough_m, horizon_m), (usual_angle, angle), (smooth_m, plain_m)
    ends = (np.where(is_clear, *pair) for pair in pairs)
    return Geometry(length_m, refractivity, curvature, irregularity_m, height_m, *ends)


@memoised
def _horizons(profiles: TerrainProfiles, n0: float) -> tuple[Array, ...]:
    """The air; the real horizons; whether the ends see each other; and the stretch whose terrain counts."""
    length_m, tenth = profiles.length_m, profiles.last // 10
    mean_m = profiles.elevation_m + profiles.mean_ground_m(tenth, profiles.last - tenth)
    refractivity = n0 * np.exp(mean_m * (-1 / 9460))
    curvature = 157e-9 * (1 - 0.04665 * np.exp(np.minimum(refractivity, 500) / 179.3))

    def steepest(points: Points) -> tuple[Array, ...]:
        above_m = points.from_m * points.to_m
        above_m *= curvature[points.rows] / 2
        above_m += points.above_m
        return *points.greatest(above_m / points.from_m), *points.greatest(above_m / points.to_m)

    tx_angle, tx_step, rx_angle, rx_step = profiles.over_points(steepest)
    is_clear, slope = tx_angle <= 0, profiles.slope
    angle = np.stack([tx_angle + slope, rx_angle - slope]) - length_m * curvature / 2
    horizon_m = np.stack([profiles.distance_at(tx_step), length_m - profiles.distance_at(rx_step)])
    horizon_m = np.where(is_clear, length_m, horizon_m)
    start_m, margin_m = np.minimum(15 * np.stack([profiles.tx_height_m, profiles.rx_height_m]), 0.1 * horizon_m)
    return refractivity, curvature, horizon_m, angle, is_clear, start_m, length_m - margin_m


def _line_m(profiles: TerrainProfiles, start_m: Array, end_m: Array, precise: bool) -> tuple[Array, Array]:
    first = np.minimum(profiles.step_before(start_m), profiles.last - 1)
    return profiles.fitted_line_m(first, np.maximum(profiles.step_after(end_m), first + 1), precise=precise)


def _irregularity_m(profiles: TerrainProfiles, start_m: Array, end_m: Array) -> Array:
    """From 35 to 245 evenly spaced heights, about the line that fits them; scaled up to that of a long path."""
    span_m = end_m - start_m
    steps = span_m / profiles.step_m
    tails = np.where(steps < 2, 0, np.clip((0.1 * (steps + 8)).astype(np.intp), 4, 25))
    found_m = np.zeros_like(span_m)
    for tail in np.unique(tails[tails > 0]) if profiles.ground_m.any() else ():
        count, members = 10 * tail - 5, np.flatnonzero(tails == tail)
        share = np.linspace(0, 1, count, dtype=span_m.dtype)
        weighted = (share - 0.5) * np.r_[0.5, np.ones(count - 2), 0.5].astype(share.dtype)
        for rows in (members[batch] for batch in batches(len(members), count)):
            heights_m = profiles.heights_at(rows, start_m[rows, None] + span_m[rows, None] * share)
            heights_m -= ((heights_m * weighted).sum(axis=1) / (weighted * share).sum())[:, None] * share
            heights_m.partition((tail - 1, count - tail), axis=1)
            found_m[rows] = heights_m[:, count - tail] - heights_m[:, tail - 1]
    return found_m / _share_of_irregularity(span_m)


def _share_of_irregularity(distance_m: Array) -> Array:
    return 1 - 0.8 * np.exp(distance_m * (-1 / 50e3))
