"""A fit whose coefficients stay physical: no loss that falls with distance, and no obstacle that helps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...models.terms import parse_term
from ...models.traits import Trait
from .design import Design, Prior
from .least_squares import Posterior, least_squares

LEAST_EXPONENT = 0.5


def with_least_exponent(priors: Sequence[Prior], least: float, is_bounded: bool) -> list[Prior]:
    """For a bounded fit, with this floor in place of `LEAST_EXPONENT`. A form that had no bounds gets no others."""

    def changed(prior: Prior) -> Prior:
        exponents = Trait.DISTANCE_EXPONENT | Trait.CLASS_EXPONENT
        if prior.least == LEAST_EXPONENT and parse_term(prior.terms[0]).traits & exponents:
            return replace(prior, least=least, bounds=(-math.inf, prior.bounds[1]))
        return prior if is_bounded else replace(prior, least=-math.inf, most=math.inf)

    return list(map(changed, priors))


def bounded(design: Design, rows: Array) -> Posterior:
    """The coefficient farthest outside its `least` and `most` is held at that bound, and the rest are fitted again."""
    count, branches = design.pattern, len(design.samples.branch_keys)
    least, most, sd = np.array([(prior.least, prior.most, prior.sd or 1) for prior in design.priors[:count]]).T
    # By branch and prior. The first branch's unknowns are its coefficients, and the others' are differences from them.
    places = np.append(np.arange(count), design.power + 1 + np.arange((branches - 1) * count)).reshape(branches, count)
    held, design = np.zeros(places.shape, bool), copy(design)
    design.priors = list(design.priors)
    while True:
        found = least_squares(design, rows)
        unknowns, first = found.unknowns[places], np.outer(np.arange(branches) > 0, found.unknowns[:count])
        allowed = np.clip(unknowns, least - first, most - first)
        excess = np.where(held, 0, np.abs(unknowns - allowed) / sd)
        if not excess.any():
            found.unknowns[places] = allowed  # a held difference was reckoned from a coefficient that has since moved
            return found
        excess[1:, excess[0] > 0] = 0
        worst = np.unravel_index(np.argmax(excess), excess.shape)
        held[worst], index = True, places[worst]
        design.priors[index] = replace(design.priors[index], mean=allowed[worst], sd=0)
