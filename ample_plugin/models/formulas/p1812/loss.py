"""P.1812's mechanisms beside diffraction, and how they all combine (sections 4.2 and 4.4 to 4.9)."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array, decibels
from ....paths.profiles.terrain import TerrainProfiles
from .geometry import Geometry, diffraction_db, geometry_of
from .zones import Zones

_EARTH_RADIUS_M = 6_371_000.0
_AREA_SIDE_M = 100.0  # of the square within which the locations lie


class Conditions(NamedTuple):
    frequency_mhz: float
    time_percent: float
    is_vertical: bool
    delta_n: float
    n0: float

    @property
    def radius_m(self) -> float:
        """The effective earth's median (6, 7a)."""
        return _EARTH_RADIUS_M * 157 / (157 - self.delta_n)


class Losses(NamedTuple):
    free_space_db: Array
    diffraction_db: Array  # the median, over free space
    sight_db: Array  # in line of sight, for the percentage of time: the least that any location gets
    combined_db: Array  # for the percentage of time, at half of the locations

    def at_locations_db(self, location_percent: float, sigma_db: Array) -> Array:
        """The basic transmission loss (69)."""
        return np.maximum(self.sight_db, self.combined_db + NormalDist().inv_cdf(location_percent / 100) * sigma_db)


def location_sigma_db(frequency_mhz: float, rx_height_m: Array, clutter_m: Array) -> Array:
    """Section 4.8. It fades to nothing as the receiver rises to 10 m above the clutter."""
    return (0.52 + 0.024e-3 * frequency_mhz) * _AREA_SIDE_M**0.28 * np.clip(1 - (rx_height_m - clutter_m) / 10, 0, 1)


def losses(profiles: TerrainProfiles, zones: Zones, latitude_deg: Array, given: Conditions) -> Losses:
    """`latitude_deg` is that of each path's middle."""
    ghz, percent, length_km = given.frequency_mhz / 1000, given.time_percent, profiles.length_m / 1000
    radii_m = (given.radius_m, 3 * _EARTH_RADIUS_M)[: 1 + (percent < 50)]  # (7b)
    path = geometry_of(profiles, radii_m)
    inland = 1 - np.exp(-4.12e-4 * zones.inland_km**2.41)  # (3)
    beta0 = _anomalous_percent(np.abs(latitude_deg), zones.land_km, inland)

    free_db = 92.4 + 20 * math.log10(ghz) + decibels(length_km**2 * (1 + profiles.slope**2))  # (8)
    focusing = 0.26 * (1 - np.exp(path.horizon_m.sum(axis=0) * -1e-4))  # (9)
    sight_db = free_db + focusing * (10 * math.log10(percent / 50))  # (10)
    median_db, *rare_db = (
        diffraction_db(profiles, path, each, given.frequency_mhz, given.is_vertical, zones.sea_share)
        for each in radii_m
    )
    rarity = np.where(percent > beta0, float(_deviate(percent)) / _deviate(np.minimum(beta0, 49)), 1)  # (40)
    now_db = median_db + rarity * (rare_db[0] - median_db) if rare_db else median_db  # (41)
    diffracted_db, median_total_db = sight_db + now_db, free_db + median_db  # (43, 42)

    over_land_db = (1 - zones.sea_share) * now_db
    enhanced_db = median_total_db + rarity * (
        free_db + focusing * decibels(beta0 / 50) + over_land_db - median_total_db
    )
    least_db = np.where(percent < beta0, sight_db + over_land_db, enhanced_db)  # (59)
    ducted_db = _soft_maximum(_ducting_db(profiles, path, zones, inland, beta0, given), sight_db, 2.5)  # (60)
    is_long = 0.5 + 0.5 * np.tanh(0.075 * (length_km - 20))  # 1 - (58)
    mixed_db = diffracted_db + is_long * np.minimum(ducted_db - diffracted_db, 0)  # (61)
    angle_mrad = 1000 * profiles.length_m / given.radius_m + path.horizon_mrad.sum(axis=0)  # (82)
    mixed_db += (least_db - mixed_db) * (0.5 - 0.5 * np.tanh(8 * (angle_mrad - 0.3)))  # (57, 62)

    scatter_db = 190.1 + 25 * math.log10(ghz) - 2.5 * math.log10(ghz / 2) ** 2 - 0.15 * given.n0  # (44, 45)
    scatter_db += 2 * decibels(length_km) + 0.573 * angle_mrad - 10.125 * math.log10(50 / percent) ** 0.7
    return Losses(free_db, median_db, sight_db, -_soft_maximum(-scatter_db, -mixed_db, 5 / math.log(10)))  # (63)


def _anomalous_percent(latitude_deg: Array, land_km: Array, inland: Array) -> Array:
    """The share of the time in which refractivity falls by over 100 N-units/km near the ground (2, 4, 5)."""
    log_10 = math.log(10)
    sum_of_powers = np.exp(-log_10 * land_km / (16 - 6.6 * inland)) + np.exp(-log_10 * (2.48 + 1.77 * inland))
    log_mu = np.minimum(0.2 * np.log(sum_of_powers), 0)
    temperate = log_10 * (1.67 - 0.015 * latitude_deg) + log_mu * (0.065 + 0.0176 * latitude_deg)
    return np.exp(np.where(latitude_deg <= 70, temperate, math.log(4.17) + 1.3 * log_mu))


def _ducting_db(
    profiles: TerrainProfiles, path: Geometry, zones: Zones, inland: Array, beta0: Array, given: Conditions
) -> Array:
    """The loss by ducting and layer reflection (46)."""
    ghz, radius_km = given.frequency_mhz / 1000, given.radius_m / 1000
    length_km, horizon_km = profiles.length_m / 1000, path.horizon_m / 1000
    loss_db = 102.45 + 20 * math.log10(ghz) + 2 * decibels(horizon_km.sum(axis=0))  # (47)
    loss_db += 45.375 - 137 * ghz + 92.5 * ghz**2 if ghz < 0.5 else 0
    shield_mrad = np.maximum(path.horizon_mrad - 0.1 * horizon_km, 0)
    ends_db = 2 * decibels(1 + 0.361 * shield_mrad * np.sqrt(ghz * horizon_km)) + 0.264 * ghz ** (1 / 3) * shield_mrad
    couples = (zones.sea_share >= 0.75) & (zones.coast_km <= np.minimum(horizon_km, 5))
    if couples.any():  # (49)
        altitude_m = profiles.elevation_m + np.stack(
            [profiles.tx_height_m, profiles.rx_ground_m + profiles.rx_height_m]
        )
        ends_db -= couples * 3 * np.exp(-0.25 * zones.coast_km**2) * (1 + np.tanh(0.07 * (50 - altitude_m)))
    angle_mrad = 1000 * length_km / radius_km + (path.horizon_mrad - shield_mrad).sum(axis=0)  # (52)
    loss_db += ends_db.sum(axis=0) + 5e-5 * radius_km * ghz ** (1 / 3) * angle_mrad  # (48, 50, 51)

    # Equations 54 to 56 as logarithms, since in mountains the product is too small for single precision.
    alpha = np.maximum(-0.6 - 3.5e-9 * length_km**3.1 * inland, -3.4)
    spread = 500 / radius_km * np.square(length_km / np.sqrt(path.ducting_height_m).sum(axis=0))
    between_km = np.clip(length_km - horizon_km.sum(axis=0), 0, 40)
    log_mu = np.minimum(alpha * np.log(spread), 0) - 4.6e-5 * np.maximum(path.roughness_m - 10, 0) * (
        43 + 6 * between_km
    )
    lg_beta = (np.log(beta0) + log_mu) / math.log(10)
    decay = (9.51 - 4.8 * lg_beta + 0.198 * lg_beta**2) * 1e-6 * length_km**1.13
    gamma = 1.076 / (2.0058 - lg_beta) ** 1.012 * np.exp(-decay)  # (53a)
    lg_ratio = math.log10(given.time_percent) - lg_beta
    return loss_db - 12 + (1.2 + 3.7e-3 * length_km) * lg_ratio + 12 * np.exp(math.log(10) * gamma * lg_ratio)  # (53)


def _soft_maximum(one_db: Array, other_db: Array, scale_db: float) -> Array:
    """The scale times the logarithm of the sum of exp(value / scale), which can't overflow in this form."""
    apart = np.minimum(np.abs(one_db - other_db) / scale_db, 30)
    return np.maximum(one_db, other_db) + scale_db * np.log(1 + np.exp(-apart))


def _deviate(percent: Array) -> Array:
    """The standard's approximation of the normal deviate that is exceeded this often, up to 50% (Attachment 2)."""
    t = np.sqrt(-2 * np.log(percent / 100))
    return t - ((0.010328 * t + 0.802853) * t + 2.515516698) / (((0.001308 * t + 0.189269) * t + 1.432788) * t + 1)
