"""The terms for one floor of a building."""

from __future__ import annotations

from ...base.arrays import Array, levelled
from ...paths.needs import Needs
from ...paths.partitions import MATERIALS, crossings
from ...paths.paths import Paths
from ...regions import classes
from ...sites.site import Transmitter
from ..traits import Trait
from .term import Term, one_of, positive

MATERIAL_NAMES = tuple(classes.NAMES[code] for code in reversed(MATERIALS))
_MATERIAL = one_of(*MATERIAL_NAMES)


def _crossings(paths: Paths, tx: Transmitter, material: str) -> Array:
    return crossings(paths, (classes.CODES[material],)) if paths.scene.class_cells[material] else 0.0


def _crossings_within(paths: Paths, tx: Transmitter, material: str, from_mhz: float, to_mhz: float) -> Array:
    return _crossings(paths, tx, material) if from_mhz <= tx.frequency_mhz < to_mhz else 0.0


def _partitions(paths: Paths, tx: Transmitter, half: float) -> Array:
    """Each further wall matters less, since more of the signal goes round by doors and corridors."""
    return levelled(crossings(paths), half)


_WALLS, _NEEDS = Trait.SURROUNDINGS | Trait.INDOOR | Trait.ZERO_IN_LOS, Needs(regions=True)

TERMS = {
    "crossings": Term(_crossings, "Loss per {0} (dB)", _WALLS, (_MATERIAL,), _NEEDS),
    "crossings_within": Term(
        _crossings_within, "Loss per {0} from {1:g} MHz (dB)", _WALLS, (_MATERIAL, positive, positive), _NEEDS
    ),
    "partitions": Term(_partitions, "Walls and doors passed, half at {0:g} (dB)", _WALLS, (positive,), _NEEDS),
}
