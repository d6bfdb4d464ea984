"""AMPLE as published: an exponent for each class, a loss per wall, and a frequency term."""

from __future__ import annotations

from dataclasses import replace

from ...measurements.traces import Traces
from ...models.terms.ample import exponent_term
from ...regions import classes
from ..linear.design import Prior
from ..linear.form import LinearForm
from .family import Family, lacks_regions
from .log_distance import DISTANCE, FREQUENCY, INTERCEPT

_OUTDOOR = ("open", "building", "foliage", "water")
_INDOOR = ("floor", "corridor", "wall", "door")


def class_priors(traces: Traces, common: Prior, sd: float) -> list[Prior]:
    """A common exponent, which the most crossed class takes, and each other class's difference from it."""
    names = dict.fromkeys([*(_INDOOR if traces.is_floor_plan else _OUTDOOR), *traces.class_db])
    main = max(traces.class_db, key=lambda name: traces.class_db[name].sum())
    # A wall is so thin that its D_m is tiny, and its exponent large.
    thin = {classes.NAMES[code] for code in classes.PARTITIONS}
    return [
        replace(common, terms=tuple(map(exponent_term, names))),
        *(Prior((exponent_term(n),), 0, sd * (30 if n in thin else 1), shrunk=True) for n in names if n != main),
    ]


def _forms(traces: Traces) -> list[LinearForm]:
    walls = [] if traces.is_floor_plan else [Prior(("walls",), 0.2, 1.5, bounds=(-1, 15), least=0)]
    return [LinearForm([INTERCEPT, *class_priors(traces, DISTANCE, 1.0), *walls, FREQUENCY])]


FAMILIES = {"ample": Family("AMPLE", _forms, lacks_regions)}
