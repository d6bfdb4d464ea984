"""AMPLE as published: an exponent for each class, a loss per wall, and a frequency term."""

from __future__ import annotations

from dataclasses import replace

from ...measurements.traces import Traces
from ...models.terms.ample import EXPONENT
from ...regions import classes
from .family import Family, Prior, lacks_regions
from .log_distance import DISTANCE, FREQUENCY, INTERCEPT

_OUTDOOR = ("open", "building", "foliage", "water")
_INDOOR = ("floor", "corridor", "wall", "door")


def is_indoors(traces: Traces) -> bool:
    indoor = {classes.NAMES[code] for code in classes.INDOOR}
    total_db = {name: float(values.sum()) for name, values in traces.class_db.items()}
    return 2 * sum(total_db[name] for name in total_db.keys() & indoor) > sum(total_db.values())


def class_priors(traces: Traces, common: Prior, sd: float) -> list[Prior]:
    """A common exponent, which the most crossed class takes, and each other class's difference from it."""
    names = dict.fromkeys([*(_INDOOR if is_indoors(traces) else _OUTDOOR), *traces.class_db])
    main = max(traces.class_db, key=lambda name: traces.class_db[name].sum())
    # A wall is so thin that its D_m is tiny, and its exponent large.
    thin = {classes.NAMES[code] for code in classes.PARTITIONS}
    return [
        replace(common, terms=tuple(f"{EXPONENT}:{name}" for name in names)),
        *(Prior((f"{EXPONENT}:{n}",), 0, sd * (30 if n in thin else 1), shrunk=True) for n in names if n != main),
    ]


def _forms(traces: Traces) -> list[list[Prior]]:
    walls = [] if is_indoors(traces) else [Prior(("walls",), 0.2, 1.5, bounds=(-1, 15))]
    return [[INTERCEPT, *class_priors(traces, DISTANCE, 1.0), *walls, FREQUENCY]]


FAMILIES = {"ample": Family("AMPLE", _forms, lacks_regions)}
