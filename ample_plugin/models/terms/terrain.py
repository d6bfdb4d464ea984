"""Loss over the bare ground. What stands on it has terms of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...paths.horizons import MAX_NODE_SPACING_M, over_ground
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..formulas.diffraction import delta_bullington_db, smooth_earth_db
from ..traits import Trait
from .term import Term

_ROWS_PER_DB = 100  # of the table of losses over flat ground, by 10 log10 of the distance
_TABLE_DB = 55


@memoised
def terrain_db(paths: Paths, frequency_mhz: float) -> Array:
    """Delta-Bullington."""
    if paths.scene.ground_m is not None:
        return over_ground(paths, lambda ground: delta_bullington_db(ground, frequency_mhz))
    return np.asarray(without_dem_db(paths, smooth_earth_db, frequency_mhz), np.float32)


def without_dem_db(paths: Paths, loss_db: Callable[..., Array], frequency_mhz: float) -> Array:
    """The earth is smooth, and the higher end stands on a rise of its own. `loss_db` is called as `smooth_earth_db`."""
    if paths.spacing_cells:
        row = (paths.log_distance_db * np.float32(_ROWS_PER_DB)).astype(np.intp)
        return _flat_table_db(loss_db, paths.tx_height_m, float(paths.rx_height_m), frequency_mhz).take(
            row, mode="clip"
        )
    rise_m = paths.rx_ground_m + np.zeros(len(paths))
    heights_m = paths.tx_height_m + np.maximum(-rise_m, 0), paths.rx_height_m + np.maximum(rise_m, 0)
    return loss_db(paths.distance_m, *heights_m, frequency_mhz)


@lru_cache(maxsize=64)
def _flat_table_db(
    loss_db: Callable[..., Array], tx_height_m: float, rx_height_m: float, frequency_mhz: float
) -> Array:
    distance_m = 10 ** ((np.arange(_TABLE_DB * _ROWS_PER_DB) + 0.5) / (10 * _ROWS_PER_DB))
    return loss_db(distance_m, tx_height_m, rx_height_m, frequency_mhz).astype(np.float32)


def _terrain_diffraction(paths: Paths, tx: Transmitter) -> Array:
    return terrain_db(paths, tx.frequency_mhz)


_TO_NEXT_NODE = Needs(margin_m=1.05 * MAX_NODE_SPACING_M)

TERMS = {
    "terrain_diffraction": Term(_terrain_diffraction, "Terrain diffraction", Trait.SURROUNDINGS, needs=_TO_NEXT_NODE)
}
