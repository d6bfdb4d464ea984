"""Median path loss of 3GPP TR 38.901 V16.1, Table 7.4.1-1.

Distances are arrays, and a float32 one gives a float32 loss. The mast's height and the frequency are single numbers;
the receiver's height is either. Ranges are checked by the caller, from the preset.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from .lines import line_db

# The standard draws this at random in UMa for receivers from 13 m up. A repeatable map keeps it fixed.
_ENVIRONMENT_HEIGHT_M = 1.0
# That of the lowest receiver in range. Nearer the environment height, the breakpoint would collapse onto the mast.
_MIN_EFFECTIVE_HEIGHT_M = 0.5


def uma_db(distance_3d_m: Array, frequency_mhz: float, tx_height_m: float, rx_height_m: Array, los: bool) -> Array:
    """Urban macrocell."""
    lg_d, lg_f = np.log10(distance_3d_m), math.log10(frequency_mhz / 1000)
    clear_db = _two_slopes_db(lg_d, 28 + 20 * lg_f, 22, frequency_mhz, tx_height_m, rx_height_m)
    return (
        clear_db if los else np.maximum(clear_db, line_db(lg_d, 13.54 + 20 * lg_f - 0.6 * (rx_height_m - 1.5), 39.08))
    )


def umi_db(distance_3d_m: Array, frequency_mhz: float, tx_height_m: float, rx_height_m: Array, los: bool) -> Array:
    """Urban microcell in a street canyon."""
    lg_d, lg_f = np.log10(distance_3d_m), math.log10(frequency_mhz / 1000)
    clear_db = _two_slopes_db(lg_d, 32.4 + 20 * lg_f, 21, frequency_mhz, tx_height_m, rx_height_m)
    return (
        clear_db if los else np.maximum(clear_db, line_db(lg_d, 22.4 + 21.3 * lg_f - 0.3 * (rx_height_m - 1.5), 35.3))
    )


def inh_db(distance_3d_m: Array, frequency_mhz: float, los: bool) -> Array:
    """Indoor office."""
    lg_d, lg_f = np.log10(distance_3d_m), math.log10(frequency_mhz / 1000)
    clear_db = line_db(lg_d, 32.4 + 20 * lg_f, 17.3)
    return clear_db if los else np.maximum(clear_db, line_db(lg_d, 17.3 + 24.9 * lg_f, 38.3))


def urban_breakpoint_3d_m(frequency_mhz: float, tx_height_m: float, rx_height_m: Array) -> Array:
    """The slant distance at which the LOS loss of UMa and UMi steepens."""
    tx_m, rx_m = (np.maximum(h - _ENVIRONMENT_HEIGHT_M, _MIN_EFFECTIVE_HEIGHT_M) for h in (tx_height_m, rx_height_m))
    return np.hypot(4 * tx_m * rx_m * frequency_mhz / 300, tx_height_m - rx_height_m)


def rma_breakpoint_m(frequency_mhz: float, tx_height_m: float, rx_height_m: Array) -> Array:
    return 2 * math.pi * tx_height_m * frequency_mhz / 300 * rx_height_m


def rma_db(
    distance_m: Array,
    distance_3d_m: Array,
    frequency_mhz: float,
    tx_height_m: float,
    rx_height_m: Array,
    los: bool,
    building_height_m: float = 5.0,
    street_width_m: float = 20.0,
) -> Array:
    """Rural macrocell."""
    lg_d, lg_f = np.log10(distance_3d_m), math.log10(frequency_mhz / 1000)
    lg_building, lg_tx, roughness = math.log10(building_height_m), math.log10(tx_height_m), building_height_m**1.72
    breakpoint_m = np.asarray(rma_breakpoint_m(frequency_mhz, tx_height_m, rx_height_m), lg_d.dtype)
    near_m = np.where(distance_m <= breakpoint_m, distance_3d_m, breakpoint_m)
    lg_near = np.log10(near_m)
    at_1m_db = 20 * math.log10(40 * math.pi / 3) + 20 * lg_f - min(0.044 * roughness, 14.77)
    clear_db = line_db(lg_near, at_1m_db, 20 + min(0.03 * roughness, 10))
    clear_db += 0.002 * lg_building * near_m + 40 * (lg_d - lg_near)
    if los:
        return clear_db
    at_1km_db = (
        161.04
        - 7.1 * math.log10(street_width_m)
        + 7.5 * lg_building
        - (24.37 - 3.7 * (building_height_m / tx_height_m) ** 2) * lg_tx
        + 20 * lg_f
        - (3.2 * np.log10(11.75 * rx_height_m) ** 2 - 4.97)
    )
    return np.maximum(clear_db, line_db(lg_d - 3, at_1km_db, 43.42 - 3.1 * lg_tx))


def _two_slopes_db(
    lg_d: Array, at_1m_db: float, per_decade_db: float, frequency_mhz: float, tx_height_m: float, rx_height_m: Array
) -> Array:
    """The standard's two lines meet at the breakpoint, beyond which the loss grows by 40 dB a decade."""
    lg_breakpoint = np.log10(urban_breakpoint_3d_m(frequency_mhz, tx_height_m, rx_height_m))
    far_db = line_db(lg_d, at_1m_db - (40 - per_decade_db) * lg_breakpoint, 40)
    return np.maximum(line_db(lg_d, at_1m_db, per_decade_db), far_db)
