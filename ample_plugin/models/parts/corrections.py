"""The parts that adjust the others: the floors under their sum, and a measured site's offset."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..traits import Trait
from .part import Part, total_db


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
class SiteOffset(Part):
    offset_db: float = 0.0

    title = "This site's measured offset"
    traits = Trait.CORRECTION

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        return np.float32(self.offset_db)
