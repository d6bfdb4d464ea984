"""Diffraction by edges, terrain and the round earth: ITU-R P.526, as P.452 and P.1812 use it.

Losses are over free space, for the median atmosphere, vertical polarisation and land. Arrays keep their precision.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ...paths.horizons import Horizons
from ...paths.rays import EARTH_RADIUS_M
from .spherical_earth import SmoothPath, wavelength_m

_DB = 10 / math.log(10)  # NumPy's natural logarithm is the fast one
_CLEAR_V = -0.78


def knife_edge_db(v: Array) -> Array:
    """J(v), for an edge that reaches v / sqrt(2) Fresnel radii above the ray."""
    shifted = np.maximum(v, _CLEAR_V) - 0.1
    return (6.9 + 2 * _DB * np.log(np.sqrt(shifted * shifted + 1) + shifted)) * (v > _CLEAR_V)


def bullington_db(tx_angle: Array, rx_angle: Array, intrusion: Array, distance_m: Array, frequency_mhz: float) -> Array:
    """One edge where the two horizons meet, or the worst one of a clear path. See `Horizons` for the arguments."""
    blocked = np.sqrt(np.maximum(tx_angle, 0) * np.maximum(rx_angle, 0))
    v = np.where(tx_angle > 0, blocked, intrusion) * np.sqrt(distance_m * (2 / wavelength_m(frequency_mhz)))
    return real_edge_db(v, distance_m)


def real_edge_db(v: Array, distance_m: Array) -> Array:
    """A knife edge's loss, with Bullington's allowance for an obstacle that is neither sharp nor alone."""
    edge_db = knife_edge_db(v)
    return edge_db + (1 - np.exp(edge_db * (-1 / 6))) * (10 + 2e-5 * distance_m)


def delta_bullington_db(ground: Horizons, frequency_mhz: float) -> Array:
    """Bullington's loss over the terrain, plus what it misses of the loss over a smooth earth."""
    distance_m = ground.distance_m
    loss_db = bullington_db(ground.tx_angle, ground.rx_angle, ground.intrusion, distance_m, frequency_mhz)
    smooth = distance_m, *_effective_heights_m(ground), frequency_mhz
    loss_db += np.maximum(spherical_earth_db(*smooth) - _smooth_bullington_db(*smooth, ground.rx_gap_m), 0)
    return loss_db


def smooth_earth_db(distance_m: Array, tx_height_m: Array, rx_height_m: Array, frequency_mhz: float) -> Array:
    """Delta-Bullington where the ground is flat."""
    path = distance_m, tx_height_m, rx_height_m, frequency_mhz
    return np.maximum(spherical_earth_db(*path), _smooth_bullington_db(*path, 0.0))


def troposcatter_db(angle: Array, frequency_mhz: float) -> Array:
    """The median of ITU-R P.452, section 4.3, for N0 = 325 and low gains. `angle` is between the horizons."""
    ghz = frequency_mhz / 1000
    return 573 * angle + (190 - 92.4 - 0.15 * 325 + 5 * math.log10(ghz) - 2.5 * math.log10(ghz / 2) ** 2)


def spherical_earth_db(distance_m: Array, tx_height_m: Array, rx_height_m: Array, frequency_mhz: float) -> Array:
    return SmoothPath(distance_m, tx_height_m, rx_height_m, EARTH_RADIUS_M).loss_db(frequency_mhz)


def _smooth_bullington_db(
    distance_m: Array, tx_height_m: Array, rx_height_m: Array, frequency_mhz: float, rx_gap_m: Array
) -> Array:
    """Bullington's loss over a sphere, which has no edge within `rx_gap_m` of the receiver."""
    half_arc, tilt = distance_m / (2 * EARTH_RADIUS_M), (tx_height_m - rx_height_m) / distance_m
    tx_dip, rx_dip = np.sqrt(tx_height_m * (2 / EARTH_RADIUS_M)), np.sqrt(rx_height_m * (2 / EARTH_RADIUS_M))
    beyond_horizon = 2 * half_arc > tx_dip + rx_dip
    tx_angle, rx_angle = (half_arc + tilt - tx_dip) * beyond_horizon, half_arc - tilt - rx_dip
    # The edge that intrudes most has x / (d - x) = (tx height + bulge) / (rx height + bulge).
    drop_m, ratio = half_arc * distance_m, np.sqrt(tx_height_m / rx_height_m)
    for _ in range(3):
        bulge_m = drop_m * ratio / np.square(1 + ratio)
        ratio = (tx_height_m + bulge_m) / (rx_height_m + bulge_m)
    ratio = np.clip(distance_m / np.maximum(rx_gap_m, 1e-3) - 1, 1e-6, ratio)
    root = np.sqrt(ratio)
    intrusion = half_arc * root / (1 + ratio) - (tx_height_m / root + rx_height_m * root) / distance_m
    return bullington_db(tx_angle, rx_angle, intrusion, distance_m, frequency_mhz)


def _effective_heights_m(ground: Horizons) -> tuple[Array, Array]:
    """Of the antennas over the smooth surface, which an obstacle lowers and which is never above the ground."""
    tx_angle, rx_angle = np.maximum(ground.flat_tx_angle, 1e-12), np.maximum(ground.flat_rx_angle, 1e-12)
    per_angle_m = np.maximum(ground.flat_obstacle_m, 0) / (tx_angle + rx_angle)
    tx_surface_m = np.minimum(ground.tx_fitted_m - per_angle_m * tx_angle, 0)
    rx_surface_m = np.minimum(ground.rx_fitted_m - per_angle_m * rx_angle, ground.rx_ground_m)
    return ground.tx_antenna_m - tx_surface_m, np.maximum(ground.rx_antenna_m - rx_surface_m, 1e-3)
