"""Clutter terms for a receiver near the ground, which saved models may name. No preset or family uses them.

They are those of AMPLE 3D where it has them, made to hold in any band and beside the terrain's loss.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...base.arrays import Array, levelled
from ...base.lazy import memoised
from ...paths.clutter import clutter_of
from ...paths.horizons import ground_horizon_slope
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..traits import Trait
from . import term_values
from .clutter import CLUTTER
from .term import Term
from .terrain import terrain_db

# In a hill's shadow the signal comes from above and from the sides, and the terrain's loss already holds the
# receiver's nearness to the ground. Vegetation counts half behind this much of it.
_TERRAIN_DB = 30.0
_TOWN_FREQUENCY_POWER = 0.12  # 7 dB a decade on 25 dB: between Hata's 6 and the 10 of ITU-R P.2108
_REFERENCE_MHZ = 2000.0
_BLOCKED_M = 10.0  # the depth of shadow that counts half
_OPEN_CLUTTER_M = 10.0  # ITU-R P.2108's height for open and rural ground
_RAY_FALL_M = 8.5  # from the top of that clutter to a handset
_OPEN_RUN_M, _TOWN_RUN_M = 150.0, 500.0  # the runs that count half


@memoised
def _beside_terrain(paths: Paths, frequency_mhz: float) -> Array:
    return np.float32(_TERRAIN_DB) / (terrain_db(paths, frequency_mhz) + np.float32(_TERRAIN_DB))


@memoised
def _run_m(paths: Paths) -> Array:
    """How far the ray runs while it falls through the clutter. A higher mast shortens it."""
    fall_m = np.maximum(-paths.rise_m, np.maximum(paths.tx_height_m - paths.rx_height_m, _RAY_FALL_M), dtype=np.float32)
    return paths.distance_m * (np.float32(_RAY_FALL_M) / fall_m)


def _open_ground(paths: Paths, tx: Transmitter) -> Array:
    """The hedges, trees and sheds that no map shows: P.2108's height-gain correction, for a ray that comes in low."""
    per_decade_db = max(21.8 + 6.2 * math.log10(tx.frequency_mhz / 1000), 0)
    height_db = per_decade_db * np.log10(_OPEN_CLUTTER_M / np.clip(paths.rx_height_m, 1, _OPEN_CLUTTER_M))
    loss_db = levelled(np.square(_run_m(paths)), _OPEN_RUN_M**2)
    loss_db *= np.asarray(height_db, np.float32)
    loss_db *= _beside_terrain(paths, tx.frequency_mhz)
    loss_db *= 1 - np.minimum(term_values(paths, tx, "class_share:water"), np.float32(1))
    return loss_db


def _blocked(paths: Paths) -> Array:
    """Toward 1 where roofs hide the antenna, however far off they are. A hill alone doesn't count."""
    depth_m = paths.horizon_slope - np.maximum(paths.slope, ground_horizon_slope(paths))
    depth_m *= paths.distance_m
    np.maximum(depth_m, clutter_of(paths).shadow_m, out=depth_m)
    if paths.mast.los is not None:
        depth_m = np.zeros_like(depth_m) if paths.mast.los else np.maximum(depth_m, np.float32(_BLOCKED_M))
    return levelled(depth_m, _BLOCKED_M)


def _town(quantity: Callable[[Paths, Transmitter], Array], label: str) -> Term:
    def compute(paths: Paths, tx: Transmitter) -> Array:
        if paths.scene.codes is None:
            return 0.0
        scale = np.float32((tx.frequency_mhz / _REFERENCE_MHZ) ** _TOWN_FREQUENCY_POWER)
        return np.maximum(quantity(paths, tx), 0) * scale

    return Term(compute, label, CLUTTER)


def _forest(paths: Paths, tx: Transmitter) -> Array:
    if paths.scene.canopy_m is None:
        return 0.0
    return np.maximum(term_values(paths, tx, "foliage_depth"), 0) * _beside_terrain(paths, tx.frequency_mhz)


TERMS = {
    "open_ground": Term(_open_ground, "Low clutter that no map shows", CLUTTER | Trait.OPEN_COUNTRY),
    "town_shadow": _town(lambda paths, tx: _blocked(paths), "Roofs in the way"),
    "town_rows": _town(lambda paths, tx: term_values(paths, tx, "building_rows"), "Rows of buildings"),
    "town_share": _town(lambda paths, tx: term_values(paths, tx, "building_share"), "Path over buildings"),
    "town_grazing": _town(
        lambda paths, tx: term_values(paths, tx, "building_shadow") * levelled(_run_m(paths), _TOWN_RUN_M),
        "A ray that grazes many roofs",
    ),
    "forest_depth": Term(_forest, "Trees before the receiver", CLUTTER),
}
