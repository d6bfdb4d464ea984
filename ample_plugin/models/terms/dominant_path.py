"""The indoor dominant path: through the walls on the straight line, or by the way that loses less."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ...paths.detours import walls
from ...paths.detours.turns import Prices
from ...paths.mast import Mast
from ...paths.needs import MastRaster, Needs
from ...paths.partitions import BUMP_M
from ...paths.paths import Paths, log_distance_db
from ...sites.site import Transmitter
from ..formulas.entry_loss import INDOOR_LOSS_DB_PER_M, partition_loss_db
from ..traits import Trait
from .indoor import MATERIAL_NAMES
from .term import Term, positive

REFERENCE_MHZ = 2400.0
_EDGE_DB = 6.0  # of a knife edge that is just grazed
_LATTICE_DB = 2.0  # what the steps between headings may add to a straight line
_MOST_DB = 200.0


@dataclass(frozen=True)
class Losses:
    """At `REFERENCE_MHZ`. In a term they are written `17.5:wall=14.6,light-wall=5.1,door=5.1,glass=2.5`."""

    right_angle_db: float
    walls_db: tuple[tuple[str, float], ...]  # by the name of the class

    @classmethod
    def read(cls, text: str) -> Losses:
        turn, _, rest = text.partition(":")
        pairs = (pair.rpartition("=") for pair in rest.split(","))
        walls_db = {name.strip(): positive(value) for name, _, value in pairs}
        if not walls_db.keys() >= set(MATERIAL_NAMES) or "" in walls_db or max(walls_db.values()) > _MOST_DB:
            raise ValueError(text)
        return cls(positive(turn), tuple(walls_db.items()))

    def __str__(self) -> str:
        return f"{self.right_angle_db:g}:" + ",".join(f"{name}={loss_db:g}" for name, loss_db in self.walls_db)

    @property
    def summary(self) -> str:
        wall_db, light_db = (dict(self.walls_db)[name] for name in ("wall", "light-wall"))
        return f"{wall_db:g} dB a wall, {light_db:g} a light wall and {self.right_angle_db:g} a right angle at 2.4 GHz"

    def walls_at_db(self, frequency_mhz: float) -> dict[str, float]:
        """The map's own materials follow the frequency as those of TR 38.901 do. Other classes keep their loss."""
        found_db = dict(self.walls_db)
        for name in MATERIAL_NAMES:
            found_db[name] *= partition_loss_db(name, frequency_mhz) / partition_loss_db(name, REFERENCE_MHZ)
        return found_db

    def __call__(self, mast: Mast, log: Log, frequency_mhz: float) -> Array:
        # Deep in an edge's shadow, the diffracted power falls as 1 / f.
        turn_db = max(self.right_angle_db + 10 * math.log10(frequency_mhz / REFERENCE_MHZ), self.right_angle_db / 2)
        prices = Prices(turn_db, INDOOR_LOSS_DB_PER_M)
        return walls.cheapest_db(mast, self.walls_at_db(frequency_mhz), prices, log) + np.float32(_EDGE_DB)

    @property
    def raster(self) -> MastRaster:
        return MastRaster(self, walls.RADIUS_M, math.inf, by_frequency=True)


def usual_losses(right_angle_db: float = 17.5, others_db: dict[str, float] | None = None) -> Losses:
    """Those of TR 38.901's materials, and a metal wall, for a class of the user's own."""
    walls_db = {name: partition_loss_db(name, REFERENCE_MHZ) for name in MATERIAL_NAMES}
    return Losses(right_angle_db, tuple({**walls_db, "metal": 40.0, **(others_db or {})}.items()))


def _dominant_db(paths: Paths, tx: Transmitter, losses: Losses) -> Array:
    if paths.mast.los:
        return 0.0
    round_db = paths.on_mast_raster(losses.raster.at(tx.frequency_mhz))
    straight_db = walls.straight_db(paths, losses.walls_at_db(tx.frequency_mhz))
    # The search tries the straight line too. One that is far cheaper than it found runs along the inside of a wall.
    least_db = np.where(np.isfinite(round_db) & (straight_db > 0), round_db - np.float32(_EDGE_DB + _LATTICE_DB), 0)
    return np.clip(straight_db, least_db, round_db)


def _dominant_within_db(paths: Paths, tx: Transmitter, from_mhz: float, to_mhz: float, losses: Losses) -> Array:
    return _dominant_db(paths, tx, losses) if from_mhz <= tx.frequency_mhz < to_mhz else 0.0


def _blocked_distance_db(paths: Paths, tx: Transmitter) -> Array:
    return log_distance_db(paths.distance_3d_m) * ~paths.los


def _needs(*arguments: Losses) -> Needs:
    return Needs(regions=True, margin_m=BUMP_M, mast_rasters=(arguments[-1].raster,))


_WALLS = Trait.SURROUNDINGS | Trait.INDOOR | Trait.ZERO_IN_LOS

TERMS = {
    "dominant_path": Term(_dominant_db, "Dominant path, with {0.summary}", _WALLS, (Losses.read,), needs_of=_needs),
    "dominant_path_within": Term(
        _dominant_within_db,
        "Dominant path from {0:g} MHz, with {2.summary}",
        _WALLS,
        (positive, positive, Losses.read),
        needs_of=_needs,
    ),
    "blocked_distance": Term(_blocked_distance_db, "Added distance exponent out of sight", _WALLS),
}
