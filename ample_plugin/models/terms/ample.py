"""The terms of AMPLE as published (Zhou et al., doi:10.1109/TVT.2024.3471655)."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from ...base.arrays import Array
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...regions import classes
from ...sites.site import Transmitter
from ..traits import Trait
from .term import Term

# The most alike classes, to try in turn where a model has no exponent for one.
_ALIKE = {
    "open": ("floor",),
    "building": ("built-up", "wall"),
    "built-up": ("building", "wall"),
    "corridor": ("floor",),
    "wall": ("light-wall", "building"),
    "door": ("light-wall", "wall", "building"),
    "light-wall": ("door", "wall", "building"),
    "glass": ("light-wall", "door", "wall", "building"),
}


def stand_in(name: str, known: Collection[str], stated: Mapping[str, str]) -> str:
    """The class of the model whose exponent a class of the map takes."""
    choices = name, stated.get(name, name), *_ALIKE.get(name, ()), "open", "floor", *known
    return next(choice for choice in choices if choice in known)


def exponent_table(names: Mapping[int, str], exponents: Mapping[str, float], stated: Mapping[str, str]) -> Array:
    """Exponents by class code. Cells with no data count as open."""
    table = np.full(256, exponents[stand_in("open", exponents, stated)], np.float32)
    for code, name in names.items():
        table[code] = exponents[stand_in(name, exponents, stated)]
    return table


def exponent_term(class_name: str) -> str:
    return f"exponent:{class_name}"


def _walls(paths: Paths, tx: Transmitter) -> Array:
    return paths.boundaries((classes.BUILDING,))


def _class_distance_db(paths: Paths, tx: Transmitter, name: str) -> Array:
    """D_m of one class."""
    table = np.zeros(256, np.float32)
    table[[code for code, known in {classes.NO_DATA: "open", **paths.scene.names}.items() if known == name]] = 1
    return paths.class_sum_db(table)


_NEEDS = Needs(regions=True)

TERMS = {
    "exponent": Term(_class_distance_db, "Exponent in {0}", Trait.SURROUNDINGS | Trait.CLASS_EXPONENT, (str,), _NEEDS),
    "walls": Term(_walls, "Loss per wall (dB)", Trait.SURROUNDINGS | Trait.OUTDOOR, needs=_NEEDS),
}
