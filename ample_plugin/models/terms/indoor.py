"""The terms for one floor of a building."""

from __future__ import annotations

from ...base.arrays import Array
from ...paths.partitions import MATERIALS, crossings
from ...paths.paths import Paths
from ...regions import classes
from ...sites.site import Site
from .clutter import levelled
from .term import Term, one_of, positive

MATERIAL_NAMES = tuple(classes.NAMES[code] for code in reversed(MATERIALS))
_MATERIAL = one_of(*MATERIAL_NAMES)


def _crossings(paths: Paths, site: Site, material: str) -> Array:
    return crossings(paths, (classes.CODES[material],)) if paths.scene.counts["class", material] else 0.0


def _crossings_within(paths: Paths, site: Site, material: str, from_mhz: float, to_mhz: float) -> Array:
    return _crossings(paths, site, material) if from_mhz <= site.frequency_mhz < to_mhz else 0.0


def _partitions(paths: Paths, site: Site, half: float) -> Array:
    """Each further wall matters less, since more of the signal goes round by doors and corridors."""
    return levelled(crossings(paths), half)


TERMS = {
    "crossings": Term(_crossings, "Loss per {0} (dB)", (_MATERIAL,), needs_regions=True),
    "crossings_within": Term(
        _crossings_within, "Loss per {0} from {1:g} MHz (dB)", (_MATERIAL, positive, positive), needs_regions=True
    ),
    "partitions": Term(_partitions, "Walls and doors passed, half at {0:g} (dB)", (positive,), needs_regions=True),
}
