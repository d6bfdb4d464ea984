"""Terms that need no map: distance, frequency and antenna heights."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...base.arrays import Array, decibels
from ...paths.needs import Needs
from ...paths.paths import Paths, log_distance_db
from ...sites.site import Transmitter
from ..traits import Trait
from .term import Term, positive

SPEED_OF_LIGHT_M_S = 299_792_458.0


def free_space_1m_db(frequency_mhz: float) -> float:
    """ITU-R P.525."""
    return 20 * math.log10(4 * math.pi * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S)


def free_space_db(paths: Paths, tx: Transmitter) -> Array:
    return decibels(paths.distance_3d_m) * np.float32(2) + np.float32(free_space_1m_db(tx.frequency_mhz))


def _within(paths: Paths, tx: Transmitter, from_m: float, to_m: float) -> Array:
    return ((paths.distance_m >= from_m) & (paths.distance_m < to_m)).astype(np.float32)


def _log_distance_within(paths: Paths, tx: Transmitter, *limits_m: float) -> Array:
    return _within(paths, tx, *limits_m) * paths.log_distance_db


def _bounded_db(values: Array, lowest: float, highest: float, zero_at: float) -> Array:
    return np.float32(10) * np.log10(np.clip(values, lowest, highest) * np.float32(1 / zero_at), dtype=np.float32)


def _tx_altitude_m(paths: Paths, tx: Transmitter) -> float:
    return (math.nan if paths.mast.elevation_m is None else paths.mast.elevation_m) + tx.height_m


# What the keys of a model's ranges measure, apart from the frequency and the mast's height.
PATH_QUANTITIES: dict[str, Callable[[Paths, Transmitter], Array]] = {
    "distance_m": lambda paths, tx: paths.distance_m,
    "rx_height_m": lambda paths, tx: paths.rx_height_m,
    "tx_altitude_m": _tx_altitude_m,
    "rx_altitude_m": lambda paths, tx: paths.rx_elevation_m + paths.rx_height_m,
}
_RANGE = positive, positive
_EXPONENT = Trait.DISTANCE | Trait.DISTANCE_EXPONENT


def _log_height(quantity: str, label: str, above_sea: bool = False) -> Term:
    """Heights are clamped to those of the fit, outside which these terms run wild."""
    measure = PATH_QUANTITIES.get(quantity, lambda paths, tx: tx.height_m)

    def compute(paths: Paths, tx: Transmitter, *limits_m: float) -> Array:
        return np.float32(10) * np.log10(np.clip(measure(paths, tx), *limits_m), dtype=np.float32)

    return Term(compute, label, Trait.DISTANCE, _RANGE, Needs(elevation=above_sea), quantity)


TERMS = {
    "intercept": Term(lambda paths, tx: 1.0, "Constant (dB)", Trait.INTERCEPT),
    "log_distance": Term(lambda paths, tx: paths.log_distance_db, "Distance exponent", _EXPONENT),
    "log_distance_3d": Term(
        lambda paths, tx: log_distance_db(paths.distance_3d_m), "Distance exponent (slant)", _EXPONENT
    ),
    "log_frequency": Term(lambda paths, tx: 10 * math.log10(tx.frequency_mhz / 1000), "Frequency exponent"),
    "free_space": Term(free_space_db, "Free-space loss", Trait.DISTANCE),
    "free_space_1m": Term(lambda paths, tx: free_space_1m_db(tx.frequency_mhz), "Free-space loss at 1 m"),
    "intercept_within": Term(_within, "Constant from {0:g} m (dB)", Trait.INTERCEPT | Trait.DISTANCE, _RANGE),
    "log_distance_within": Term(_log_distance_within, "Distance exponent from {0:g} m", _EXPONENT, _RANGE),
    "log_distance_between": Term(
        lambda paths, tx, from_m, to_m: _bounded_db(paths.distance_m, from_m, to_m, from_m),
        "Distance exponent from {0:g} m",
        _EXPONENT,
        _RANGE,
    ),
    # What a calibration adds to a preset. The arguments are the ends of the survey's range, and its median.
    "offset": Term(lambda paths, tx: 1.0, "Added offset (dB)", Trait.INTERCEPT),
    "added_slope": Term(
        lambda paths, tx, *surveyed_m: _bounded_db(paths.distance_3d_m, *surveyed_m),
        "Added distance exponent, about {2:,.0f} m",
        Trait.DISTANCE,
        (*_RANGE, positive),
    ),
    "added_frequency": Term(
        lambda paths, tx, *surveyed_mhz: _bounded_db(tx.frequency_mhz, *surveyed_mhz),
        "Added frequency exponent, about {2:g} MHz",
        readers=(*_RANGE, positive),
    ),
    "log_tx_height": _log_height("tx_height_m", "Mast height exponent"),
    "log_rx_height": _log_height("rx_height_m", "Device height exponent"),
    "log_tx_altitude": _log_height("tx_altitude_m", "Mast altitude exponent", above_sea=True),
    "log_rx_altitude": _log_height("rx_altitude_m", "Device altitude exponent", above_sea=True),
}
