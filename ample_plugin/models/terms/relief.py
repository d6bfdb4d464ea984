"""The terms of AMPLE 3D for how the two ends lie to each other and to the ground. All are bounded."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...paths.surroundings import GROUND_RADIUS_M, MARGIN_RADII, mean_ground_m
from ...sites.antenna import Antenna
from ...sites.site import Transmitter
from ..traits import Trait
from .term import Term

_RISE_M = 10.0  # where `ground_rise` reaches half its limit: about the height of the clutter that it lifts one over
_MOST_HEIGHT_RATIO = 10.0


def steepness(antenna: Antenna, depression_deg: Array) -> Array:
    """The sine of the angle down to the receiver, to stand in for a vertical pattern; 0 for an antenna that has one."""
    if np.ptp(antenna.attenuation_db(antenna.azimuth_deg, np.array([0.0, 45.0]))):
        return np.float32(0)
    return np.sin(np.radians(np.maximum(depression_deg, 0)))


def _depression(paths: Paths, tx: Transmitter) -> Array:
    """The sine of the angle down to the receiver."""
    return np.maximum(-paths.rise_m, 0) / paths.distance_3d_m


@memoised
def _around_m(paths: Paths) -> Array:
    """The mean ground around the receiver, above that at the mast."""
    ground_m = paths.scene.derived(mean_ground_m, paths.mast.cell_sides_m).ravel().take(paths.cell, mode="clip")
    return ground_m - np.float32(paths.mast.ground_m)


def _ground_rise(paths: Paths, tx: Transmitter) -> Array:
    """Toward 1 on a knoll, and toward -1 in a hollow."""
    if paths.scene.ground_m is None:
        return 0.0
    rise_m = paths.rx_ground_m - _around_m(paths)
    return rise_m / (np.abs(rise_m) + np.float32(_RISE_M))


def _effective_height(paths: Paths, tx: Transmitter) -> Array:
    """10 log10 of how many times higher the antenna stands over the receiver's surroundings than over its own foot."""
    if paths.scene.ground_m is None:
        return 0.0
    ratio = 1 - _around_m(paths) * np.float32(1 / paths.tx_height_m)
    return np.log10(np.clip(ratio, 1, _MOST_HEIGHT_RATIO, out=ratio), out=ratio) * np.float32(10)


_AROUND = Needs(margin_m=MARGIN_RADII * GROUND_RADIUS_M)

TERMS = {
    "depression": Term(_depression, "Steep angle down to the receiver (dB)", Trait.SURROUNDINGS),
    "ground_rise": Term(_ground_rise, "Receiver on a rise (dB)", Trait.SURROUNDINGS, needs=_AROUND),
    "effective_height": Term(_effective_height, "Effective mast height exponent", Trait.SURROUNDINGS, needs=_AROUND),
}
