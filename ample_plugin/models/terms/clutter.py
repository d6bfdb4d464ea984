"""The terms of AMPLE 3D for buildings and trees. All are bounded, and all are 0 with no region map."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ...base.arrays import Array, levelled
from ...base.lazy import memoised
from ...base.log import Kind, Message
from ...paths.clutter import clutter_of
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...paths.surroundings import BUILDINGS_RADIUS_M, MARGIN_RADII, building_density
from ...regions import classes
from ...sites.site import Transmitter
from ..traits import Trait
from .term import Term

# Where each term reaches half its limit.
_SHADOW_M, SHADOW_EDGE_M, _FAR_M, _ROWS, _INDOOR_M, _FOLIAGE_M = 5.0, 2.0, 300.0, 2.0, 10.0, 30.0
_REFERENCE_MHZ = 2000.0
_FOLIAGE_FREQUENCY_POWER = 0.284  # Weissberger's


def clutter_stand_in(class_name: str) -> Message | None:
    """For a part with the trait `CLUTTER`."""
    if class_name in classes.CODES:
        return None
    text = "'building' stands in for it where it has a height, and 'open' elsewhere."
    return Message(Kind.ASSUMED, f"{text} If it is trees, make it 'foliage'.")


def on_map(compute: Callable[..., Array]) -> Callable[..., Array]:
    @wraps(compute)
    def term(paths: Paths, tx: Transmitter, *arguments: Any) -> Array:
        return 0.0 if paths.scene.codes is None else compute(paths, tx, *arguments)

    return term


@memoised
def _shadow(paths: Paths, half_m: float) -> Array:
    """A forced LOS has none, and a forced NLOS is at least `_SHADOW_M` deep in it."""
    if paths.mast.los:
        return np.zeros(len(paths), np.float32)
    depth_m = clutter_of(paths).shadow_m
    return levelled(depth_m if paths.mast.los is None else np.maximum(depth_m, np.float32(_SHADOW_M)), half_m)


def in_shadow(paths: Paths) -> Array:
    """From 0 in line of sight, to nearly 1 a few metres into the shadow of buildings."""
    return _shadow(paths, SHADOW_EDGE_M)


@on_map
def _building_shadow(paths: Paths, tx: Transmitter) -> Array:
    return _shadow(paths, _SHADOW_M)


@on_map
def _building_shadow_far(paths: Paths, tx: Transmitter) -> Array:
    return _shadow(paths, _SHADOW_M) * levelled(paths.distance_m, _FAR_M)


@on_map
def _building_shadow_frequency(paths: Paths, tx: Transmitter) -> Array:
    return _shadow(paths, _SHADOW_M) * np.float32(math.log10(tx.frequency_mhz / _REFERENCE_MHZ))


@on_map
def _building_rows(paths: Paths, tx: Transmitter) -> Array:
    return in_shadow(paths) * levelled(clutter_of(paths).building_rows, _ROWS)


@on_map
def _building_share(paths: Paths, tx: Transmitter) -> Array:
    """It doesn't ask whether the ray clears the roofs, so it still works where the map's heights are wrong."""
    clutter = clutter_of(paths)
    return clutter.building_share * np.minimum(clutter.below_roofs_m, 1)


@on_map
def _building_density(paths: Paths, tx: Transmitter) -> Array:
    density = paths.scene.derived(building_density, paths.mast.cell_sides_m).ravel().take(paths.cell, mode="clip")
    return in_shadow(paths) * density * np.float32(1 / 255)


@on_map
def _indoor(paths: Paths, tx: Transmitter) -> Array:
    return levelled(clutter_of(paths).indoor_m, _INDOOR_M)


@on_map
def _foliage_depth(paths: Paths, tx: Transmitter) -> Array:
    if paths.scene.canopy_m is None:
        return 0.0
    scale = np.float32((tx.frequency_mhz / _REFERENCE_MHZ) ** _FOLIAGE_FREQUENCY_POWER)
    return levelled(clutter_of(paths).foliage_m, _FOLIAGE_M) * scale


@on_map
def _class_share(paths: Paths, tx: Transmitter, name: str) -> Array:
    if not paths.scene.class_cells[name]:
        return 0.0
    return clutter_of(paths).class_share([code for code, known in paths.scene.names.items() if known == name])


CLUTTER = Trait.SURROUNDINGS | Trait.OUTDOOR | Trait.CLUTTER
_SHADOW = CLUTTER | Trait.ZERO_IN_LOS
_AROUND = Needs(margin_m=MARGIN_RADII * BUILDINGS_RADIUS_M)

TERMS = {
    "building_shadow": Term(_building_shadow, "Shadow of buildings (dB)", _SHADOW),
    "building_shadow_far": Term(_building_shadow_far, "Shadow of buildings, far from the mast (dB)", _SHADOW),
    "building_shadow_frequency": Term(
        _building_shadow_frequency, "Shadow of buildings, per decade of frequency (dB)", _SHADOW
    ),
    "building_rows": Term(_building_rows, "Rows of buildings before the receiver (dB)", _SHADOW),
    "building_share": Term(_building_share, "Path over buildings (dB)", CLUTTER),
    "building_density": Term(_building_density, "Buildings around the receiver (dB)", _SHADOW, needs=_AROUND),
    "indoor": Term(_indoor, "Depth inside a building (dB)", _SHADOW | Trait.ENTRY_LOSS),
    "foliage_depth": Term(_foliage_depth, "Depth of foliage (dB at 2 GHz)", CLUTTER),
    "class_share": Term(_class_share, "Path over {0} (dB)", Trait.SURROUNDINGS | Trait.CLASS_SHARE, (str,)),
}
