"""Longley-Rice's variability with the time, the location and the situation (section 5)."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from .geometry import Geometry

Curve = tuple[float, float, float, float, float]  # two heights in dB, and three distances in km


class Climate(NamedTuple):
    """Curves of the effective distance. Weak and strong are the deviations below and above the median signal."""

    median: Curve
    weak: Curve
    strong: Curve
    ducting_ratio: float  # of the deviation, beyond the deviate below (Table 5.1)
    ducting_deviate: float
    weak_by_frequency: tuple[float, float, float] = (1, 0, 0)
    strong_by_frequency: tuple[float, float, float] = (1, 0, 0)


CLIMATES = {
    "equatorial": Climate(
        (-9.67, 12.7, 144.9, 190.3, 133.8),
        (2.13, 159.5, 762.2, 123.6, 94.5),
        (2.11, 102.3, 636.9, 134.8, 95.6),
        1.224,
        1.282,
    ),
    "continental-subtropical": Climate(
        (-0.62, 9.19, 228.9, 205.2, 143.6),
        (2.66, 7.67, 100.4, 172.5, 136.4),
        (6.87, 15.53, 138.7, 143.7, 98.6),
        0.801,
        2.161,
        strong_by_frequency=(0.93, 0.31, 2),
    ),
    "maritime-subtropical": Climate(
        (1.26, 15.5, 262.6, 185.2, 99.8),
        (6.11, 6.65, 138.2, 242.2, 178.6),
        (10.08, 9.6, 165.3, 225.7, 129.7),
        1.38,
        1.282,
    ),
    "desert": Climate(
        (-9.21, 9.05, 84.1, 101.1, 98.6),
        (1.98, 13.11, 139.1, 132.7, 193.5),
        (3.68, 159.3, 464.4, 93.1, 94.2),
        1,
        20,
        strong_by_frequency=(0.93, 0.19, 1.79),
    ),
    "continental-temperate": Climate(
        (-0.62, 9.19, 228.9, 205.2, 143.6),
        (2.68, 7.16, 93.7, 186.8, 133.5),
        (4.75, 8.12, 93.2, 135.9, 113.4),
        1.224,
        1.282,
        (0.92, 0.25, 1.77),
        (0.93, 0.31, 2),
    ),
    "maritime-temperate-land": Climate(
        (-0.39, 2.86, 141.7, 315.9, 167.4),
        (6.86, 10.38, 187.8, 169.6, 108.9),
        (8.58, 13.97, 216, 152, 122.7),
        1.518,
        1.282,
    ),
    "maritime-temperate-sea": Climate(
        (3.15, 857.9, 2222, 164.8, 116.3),
        (8.51, 169.8, 609.8, 119.9, 106.6),
        (8.43, 8.19, 136.2, 188.5, 122.9),
        1.518,
        1.282,
    ),
}


def quantile_db(
    reference_db: Array, path: Geometry, wave_number: float, climate: Climate, percents: tuple[float, float, float]
) -> Array:
    """The attenuation that is not exceeded for these percentages of time, locations and situations.

    The three count apart, as in the model's broadcast mode. At 50% of locations that equals its usual point-to-point
    mode, which is the mobile one without location variability.
    """
    time, location, situation = (-NormalDist().inv_cdf(percent / 100) for percent in percents)
    reach_km = np.sqrt(18 * path.effective_height_m).sum(axis=0) + (575.7e3 / wave_number) ** (1 / 3)  # (5.3)
    length_km = path.length_m / 1000
    effective_km = np.where(length_km < reach_km, 130 * length_km / reach_km, 130 + length_km - reach_km)

    is_weak = time < 0
    base, peak, width = climate.weak_by_frequency if is_weak else climate.strong_by_frequency
    factor = base + peak / ((width * math.log(0.133 * wave_number)) ** 2 + 1)
    if time > climate.ducting_deviate:
        time = climate.ducting_deviate + climate.ducting_ratio * (time - climate.ducting_deviate)
    time_db = time * factor * _curve_db(climate.weak if is_weak else climate.strong, effective_km)
    roughness = wave_number * path.irregularity_over_m(path.length_m)
    location_db = location * 10 * roughness / (roughness + 13)  # (5.9)
    variance = np.square(5 + 3 * np.exp(effective_km / -100))  # (5.10)
    variance += time_db**2 / (7.8 + situation**2) + location_db**2 / (24 + situation**2)  # (5.11)
    loss_db = reference_db - _curve_db(climate.median, effective_km) - time_db - location_db
    loss_db -= situation * np.sqrt(variance)
    gain_db = np.minimum(loss_db, 0)  # a signal above that of free space is compressed
    return np.maximum(loss_db, 0) + gain_db * (29 - gain_db) / (29 - 10 * gain_db)


def _curve_db(curve: Curve, distance_km: Array) -> Array:
    base_db, peak_db, rise_km, peak_km, width_km = curve
    rise = np.square(distance_km / rise_km)
    return (base_db + peak_db / (1 + np.square((distance_km - peak_km) / width_km))) * rise / (1 + rise)
