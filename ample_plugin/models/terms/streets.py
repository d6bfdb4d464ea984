"""The term for a signal that goes round the buildings, along the streets."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array, levelled
from ...base.log import Kind, Message
from ...paths.clutter import clutter_of
from ...paths.detours.streets import COARSEST_CELL_M, DETOURS, RADIUS_M, detour, is_too_coarse, lasting_shadow_m
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...regions import classes
from ...sites.site import Transmitter
from ..traits import Trait
from .clutter import CLUTTER, SHADOW_EDGE_M, in_shadow
from .term import Term

_FADE_M = 200.0  # before the search's radius
# What the search gives on average behind tall buildings, and the shadow's depth at which it gives half of that.
_USUAL, _HALF_DEPTH_M = 0.7, 6.5
_NO_STREETS = Message(
    Kind.MAP_GAP,
    "lie where the map shows no streets, so the way round the buildings is only estimated from the straight path. Use "
    f"a region map with the buildings' outlines, and cells of at most {COARSEST_CELL_M:g} m.",
)


def street_doubts(paths: Paths) -> dict[Message, Array]:
    return {_NO_STREETS: _lacks_streets(paths)}


def _lacks_streets(paths: Paths) -> Array:
    if is_too_coarse(min(paths.mast.cell_sides_m)):
        return True
    return bool(paths.scene.class_cells["built-up"]) and paths.at_receiver(paths.rays.codes) == classes.BUILT_UP


def _street_detour(paths: Paths, tx: Transmitter) -> Array:
    """Far away, and where the map shows no streets, the depth of the shadow on the straight path stands in for it."""
    if paths.mast.los:
        return 0.0
    values, lasting_m = detour(paths), lasting_shadow_m(paths)
    unseen = np.clip((paths.distance_m - np.float32(RADIUS_M)) * np.float32(1 / _FADE_M) + 1, 0, 1)
    np.maximum(unseen, _lacks_streets(paths), out=unseen)
    if unseen.any():
        # A shadow outlasts its fading only as far as the search found no way round.
        estimate = np.maximum(_usual(clutter_of(paths).shadow_m), np.minimum(_usual(lasting_m), values))
        values += unseen * (estimate - values)
    return np.maximum(in_shadow(paths), levelled(lasting_m, SHADOW_EDGE_M)) * values


def _usual(depth_m: Array) -> Array:
    return np.float32(_USUAL) * levelled(np.square(depth_m), _HALF_DEPTH_M**2)


TERMS = {
    "street_detour": Term(
        _street_detour,
        "Way round the buildings, along the streets (dB)",
        CLUTTER | Trait.ZERO_IN_LOS | Trait.STREETS,
        needs=Needs(regions=True, mast_rasters=(DETOURS,)),
    )
}
