"""A fit whose coefficients stay physical: no loss that falls with distance, and no obstacle that helps."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from .design import Design
from .least_squares import Posterior


def bounded(solve: Callable[[Design, Array], Posterior], design: Design, rows: Array) -> Posterior:
    """The coefficient farthest outside its `least` and `most` is held at that bound, and the rest are fitted again."""
    count, branches = design.pattern, len(design.samples.branch_keys)
    least, most, sd = np.array([(prior.least, prior.most, prior.sd or 1) for prior in design.priors[:count]]).T
    # By branch and prior. The first branch's unknowns are its coefficients, and the others' are differences from them.
    places = np.append(np.arange(count), design.power + 1 + np.arange((branches - 1) * count)).reshape(branches, count)
    held, design = np.zeros(places.shape, bool), copy(design)
    design.priors = list(design.priors)
    while True:
        found = solve(design, rows)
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
