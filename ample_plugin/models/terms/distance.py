"""Terms that need no map: distance, frequency and antenna heights."""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array, decibels
from ...paths.paths import Paths, log_distance_db
from ...sites.site import Site
from .term import Term, positive

SPEED_OF_LIGHT_M_S = 299_792_458.0


def free_space_1m_db(frequency_mhz: float) -> float:
    """ITU-R P.525."""
    return 20 * math.log10(4 * math.pi * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S)


def free_space_db(paths: Paths, site: Site) -> Array:
    return decibels(paths.distance_3d_m) * np.float32(2) + np.float32(free_space_1m_db(site.frequency_mhz))


def _within(paths: Paths, site: Site, from_m: float, to_m: float) -> Array:
    return ((paths.distance_m >= from_m) & (paths.distance_m < to_m)).astype(np.float32)


def _clamped_db(height_m: Array, lowest_m: float, highest_m: float) -> Array:
    return np.float32(10) * np.log10(np.clip(height_m, lowest_m, highest_m), dtype=np.float32)


def _tx_altitude_db(paths: Paths, site: Site, *limits_m: float) -> Array:
    elevation_m = math.nan if paths.mast.elevation_m is None else paths.mast.elevation_m
    return _clamped_db(elevation_m + site.height_m, *limits_m)


_RANGE = positive, positive

TERMS = {
    "intercept": Term(lambda paths, site: 1.0, "Constant (dB)"),
    "log_distance": Term(lambda paths, site: paths.log_distance_db, "Distance exponent"),
    "log_distance_3d": Term(lambda paths, site: log_distance_db(paths.distance_3d_m), "Distance exponent (slant)"),
    "log_frequency": Term(lambda paths, site: 10 * math.log10(site.frequency_mhz / 1000), "Frequency exponent"),
    "free_space": Term(free_space_db, "Free-space loss"),
    "free_space_1m": Term(lambda paths, site: free_space_1m_db(site.frequency_mhz), "Free-space loss at 1 m"),
    "intercept_within": Term(_within, "Constant from {0:g} m (dB)", _RANGE),
    "log_distance_within": Term(
        lambda paths, site, *limits_m: _within(paths, site, *limits_m) * paths.log_distance_db,
        "Distance exponent from {0:g} m",
        _RANGE,
    ),
    # Heights are clamped to those of the fit, outside which these terms run wild.
    "log_tx_height": Term(
        lambda paths, site, *limits_m: _clamped_db(site.height_m, *limits_m), "Mast height exponent", _RANGE
    ),
    "log_rx_height": Term(
        lambda paths, site, *limits_m: _clamped_db(paths.rx_height_m, *limits_m), "Device height exponent", _RANGE
    ),
    "log_tx_altitude": Term(_tx_altitude_db, "Mast altitude exponent", _RANGE, needs_elevation=True),
    "log_rx_altitude": Term(
        lambda paths, site, *limits_m: _clamped_db(paths.rx_elevation_m + paths.rx_height_m, *limits_m),
        "Device altitude exponent",
        _RANGE,
        needs_elevation=True,
    ),
}
