"""What links and sweeps measure alike: the layers that stand on the ground, and how far an edge cuts into a ray."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...regions import classes
from ..rays import Rays

SET_BACK_M = np.float32(4)  # no edge counts as nearer to an antenna, so that the map's cell size hardly matters
MAX_BIN_M = 42.0  # of a sweep
NOTHING = np.float32(-1e3)  # as a slope or an intrusion
# Land cover shows no single buildings. This exceeds their share of a town, since the taller ones count most.
_BUILT_UP_SHARE = 0.45


class Obstacles(NamedTuple):
    """One value per path. The areas are those of the side view that lie above the ray."""

    intrusion: Array  # the greatest `intrusion_of` any roof or treetop
    building_m2: Array
    tree_m2: Array


class Layer(NamedTuple):
    """Buildings or trees, along some rays. No sample holds both."""

    standing_m: Array
    cover: Array = None  # the share of a sample that they cover where they stand; None for all of it


def intrusion_of(above_m: Array, at_m: Array, distance_m: Array) -> Array:
    """The diffraction parameter v of an edge so far above the ray, times the root of half the wavelength."""
    spans_m2 = np.abs(distance_m - at_m)
    spans_m2 += SET_BACK_M
    spans_m2 *= at_m + SET_BACK_M
    return above_m * np.sqrt((distance_m + 2 * SET_BACK_M) / spans_m2)


@memoised
def layers_of(rays: Rays) -> dict[str, Layer]:
    """By the field of `Obstacles` that holds their area. Only those that the rays meet."""
    cover = None
    if rays.scene.class_cells["built-up"]:
        cover = 1 - (rays.codes == classes.BUILT_UP) * np.float32(1 - _BUILT_UP_SHARE)
    layers = {"building_m2": Layer(rays.solid_m, cover)}
    if rays.scene.canopy_m is not None:
        layers["tree_m2"] = Layer(rays.canopy_m)
    return {name: layer for name, layer in layers.items() if layer.standing_m.max() > 0}
