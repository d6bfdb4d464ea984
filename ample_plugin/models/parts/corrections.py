"""The parts that adjust the others: the floors under their sum, and a measured site's offset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..parameters import PATH_LOSS
from ..terms import term_values
from ..traits import Trait
from .part import Part, median_db, total_db


@dataclass(frozen=True, eq=False)
class Floor(Part):
    """What it takes to raise the sum of other parts to some least loss."""

    under: tuple[Part, ...] = ()


@dataclass(frozen=True, eq=False)
class NlosFloor(Floor):
    """A blocked path gets no less loss than it would if it were clear."""

    title = "Raised to the loss in line of sight"
    traits = Trait.CORRECTION | Trait.ZERO_IN_LOS

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        clear_db, blocked_db = (total_db([p for p in self.under if p.holds(los)], paths, tx) for los in (True, False))
        return np.maximum(clear_db - blocked_db, 0)


@dataclass(frozen=True, eq=False)
class FreeSpaceFloor(Floor):
    """An offset that was fitted in the streets must not take a high, clear link under free space."""

    over_db: float = 0.0  # how far the floor lies above free space

    title = "Raised to the least loss that a clear link has"
    traits = Trait.CORRECTION

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        least_db = term_values(paths, tx, "free_space") + np.float32(self.over_db)
        return np.maximum(least_db - median_db(paths, self.under, tx), 0)


def with_free_space_floors(parts: Sequence[Part], over_db: float) -> tuple[Part, ...]:
    """These parts, and a floor under the path loss of each group."""
    losses = [part for part in parts if part.parameter == PATH_LOSS]
    groups: list[str | None] = [*sorted({part.group for part in losses if part.group is not None})] or [None]
    under = {group: tuple(part for part in losses if part.group in (group, None)) for group in groups}
    return (*parts, *(FreeSpaceFloor(group=group, under=own, over_db=over_db) for group, own in under.items()))


@dataclass(frozen=True, eq=False)
class SiteOffset(Part):
    offset_db: float = 0.0

    title = "This site's measured offset"
    traits = Trait.CORRECTION

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        return np.float32(self.offset_db)
