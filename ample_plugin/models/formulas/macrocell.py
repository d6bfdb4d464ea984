"""The classic empirical macrocell formulas: median path loss, exactly as published.

The distance is horizontal, and a float32 one gives a float32 loss. The mast's height and the frequency are single
numbers; the receiver's height is one, or one per distance. Ranges are checked by the caller, from the preset.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ..terms.distance import free_space_1m_db
from .lines import line_db

HATA_AREAS = ("urban", "urban-large", "suburban", "open")
COST231_AREAS = ("urban", "metropolitan")
ECC33_CITIES = ("medium", "large")
# p, q and r of the exponent p - q h + r / h, and the dB gained per decade of receiver height.
SUI_TERRAINS = {"a": (4.6, 0.0075, 12.6, 10.8), "b": (4.0, 0.0065, 17.1, 10.8), "c": (3.6, 0.005, 20.0, 20.0)}


def hata_db(distance_m: Array, frequency_mhz: float, tx_height_m: float, rx_height_m: Array, area: str) -> Array:
    """Okumura-Hata (Hata, IEEE Trans. Veh. Technol. 29(3), 1980). 'urban' is a small or medium city."""
    lg_f = math.log10(frequency_mhz)
    if area != "urban-large":
        rx_gain_db = _medium_city_gain_db(lg_f, rx_height_m)
    elif frequency_mhz <= 200:  # Hata gives no formula from 200 to 400 MHz
        rx_gain_db = 8.29 * np.log10(1.54 * rx_height_m) ** 2 - 1.1
    else:
        rx_gain_db = 3.2 * np.log10(11.75 * rx_height_m) ** 2 - 4.97
    relief_db = {
        "urban": 0,
        "urban-large": 0,
        "suburban": 2 * math.log10(frequency_mhz / 28) ** 2 + 5.4,
        "open": 4.78 * lg_f**2 - 18.33 * lg_f + 40.94,
    }[area]
    return _hata_line_db(distance_m, tx_height_m, 69.55 + 26.16 * lg_f - relief_db - rx_gain_db)


def cost231_db(distance_m: Array, frequency_mhz: float, tx_height_m: float, rx_height_m: Array, area: str) -> Array:
    """COST 231's extension of Hata to 2 GHz. Both areas take the medium city's gain for receiver height."""
    lg_f = math.log10(frequency_mhz)
    centre_db = {"urban": 0, "metropolitan": 3}[area]
    constant_db = 46.3 + 33.9 * lg_f + centre_db - _medium_city_gain_db(lg_f, rx_height_m)
    return _hata_line_db(distance_m, tx_height_m, constant_db)


def sui_db(distance_m: Array, frequency_mhz: float, tx_height_m: float, rx_height_m: Array, terrain: str) -> Array:
    """SUI (Erceg et al., IEEE 802.16), without its shadowing margin."""
    p, q, r, rx_gain_per_decade_db = SUI_TERRAINS[terrain]
    at_100m_db = free_space_1m_db(frequency_mhz) + 40 + 6 * math.log10(frequency_mhz / 2000)
    at_100m_db -= rx_gain_per_decade_db * np.log10(rx_height_m / 2)
    return line_db(np.log10(distance_m) - 2, at_100m_db, 10 * (p - q * tx_height_m + r / tx_height_m))


def ecc33_db(distance_m: Array, frequency_mhz: float, tx_height_m: float, rx_height_m: Array, city: str) -> Array:
    """ECC Report 33."""
    lg_km, lg_f, lg_tx = np.log10(distance_m) - 3, math.log10(frequency_mhz / 1000), math.log10(tx_height_m / 200)
    rx_gain_db = {
        "medium": (42.57 + 13.7 * lg_f) * (np.log10(rx_height_m) - 0.585),
        "large": 0.759 * rx_height_m - 1.862,
    }[city]
    at_1km_db = 92.4 + 20.41 + (20 + 7.894) * lg_f + 9.56 * lg_f**2 - 13.958 * lg_tx - rx_gain_db
    return line_db(lg_km, at_1km_db, 20 + 9.83 - 5.8 * lg_tx * lg_km)


def ericsson_db(
    distance_m: Array,
    frequency_mhz: float,
    tx_height_m: float,
    rx_height_m: Array,
    a0_db: float = 36.2,
    a1_db: float = 30.2,
) -> Array:
    """Ericsson 9999. The mast's coefficient is -12: with the often printed +12, a higher mast would lose more."""
    lg_f, lg_tx = math.log10(frequency_mhz), math.log10(tx_height_m)
    at_1km_db = a0_db - 12 * lg_tx + 44.49 * lg_f - 4.78 * lg_f**2 - 3.2 * np.log10(11.75 * rx_height_m) ** 2
    return line_db(np.log10(distance_m) - 3, at_1km_db, a1_db + 0.1 * lg_tx)


def _medium_city_gain_db(lg_f: float, rx_height_m: Array) -> Array:
    return (1.1 * lg_f - 0.7) * rx_height_m - (1.56 * lg_f - 0.8)


def _hata_line_db(distance_m: Array, tx_height_m: float, constant_db: Array) -> Array:
    lg_tx = math.log10(tx_height_m)
    return line_db(np.log10(distance_m) - 3, constant_db - 13.82 * lg_tx, 44.9 - 6.55 * lg_tx)
