"""What an address needs to be served, the answers that it can get, and their order."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...paths.links import Receivers
from ...paths.scene import MAX_DISTANCE_M
from ...prediction.clearance import CLEAR_RADII, STANDARD_K
from ...sites.site import MAX_HEIGHT_M
from .climate import Climate

POLE_STEP_M = 0.1
_MOST_MARGIN_DB = 400.0
_FIELDS = "site", "verdict", "pole_m", "safe_pole_m", "margin_db", "roof_m", "needed_m", "height_m", "clearance_m"


class Verdict(IntEnum):
    """From the worst to the best."""

    NO_PLACE = 0
    OFF_THE_MAPS = 1
    OUT_OF_RANGE = 2
    TOO_WEAK = 3
    BLOCKED = 4
    UNLIKELY = 5  # blocked as mapped, but perhaps not in truth
    LIKELY = 6  # and the other way round
    YES = 7

    @property
    def answer(self) -> str:
        return ("off the maps", "off the maps", "no", "no", "no", "survey needed", "survey needed", "yes")[self]

    @property
    def reason(self) -> str:
        reasons = "no position", "no map data", "out of range", "too weak", "blocked"
        return (*reasons, "blocked by assumed heights", "clear by assumed heights", "clear")[self]


class Install(NamedTuple):
    """A pole's length is the antenna's height above the roof."""

    threshold_dbm: float
    above_roof_m: float = 1.0
    max_pole_m: float = 5.0
    clear_radii: float = CLEAR_RADII
    height_error: float = 0.5  # the share by which an assumed height may be wrong
    ground_roof_m: float = 0.0  # stands for the roof where the map has no building
    unmapped_roof_m: float = 0.0  # how much higher that roof may be, where the map could have missed it
    radius_m: float = MAX_DISTANCE_M
    k_factor: float = STANDARD_K
    climate: Climate = Climate()


class Ranking:
    """The best two structures so far: by the verdict, then by the pole, then by the margin."""

    def __init__(self, addresses: Receivers) -> None:
        names = *_FIELDS, "radii", "rise_m", "place"
        self.best, self.second = ({name: np.full(len(addresses), np.nan) for name in names} for _ in range(2))
        self.best["score"], self.second["score"] = np.full((2, len(addresses)), -np.inf)
        self.best["verdict"][:] = np.where(np.isnan(addresses.lon_deg), Verdict.NO_PLACE, Verdict.OUT_OF_RANGE)

    @staticmethod
    def score(verdict: Array, pole_m: Array, margin_db: Array) -> Array:
        steps = np.rint(np.minimum(pole_m, MAX_HEIGHT_M) / POLE_STEP_M) * (verdict > Verdict.TOO_WEAK)
        return verdict * 1e9 - steps * 1e3 + np.clip(margin_db, -_MOST_MARGIN_DB, _MOST_MARGIN_DB)

    def mark_off_the_maps(self, rows: Array) -> None:
        self.best["verdict"][rows[np.isnan(self.best["site"][rows])]] = Verdict.OFF_THE_MAPS

    def add(self, rows: Array, found: dict[str, Array]) -> None:
        wins, is_elsewhere = found["score"] > self.best["score"][rows], found["place"] != self.best["place"][rows]
        follows = ~wins & is_elsewhere & (found["score"] > self.second["score"][rows])
        moved = rows[wins & is_elsewhere & np.isfinite(self.best["score"][rows])]
        for name, best in self.best.items():
            self.second[name][moved] = best[moved]
            self.second[name][rows[follows]], best[rows[wins]] = found[name][follows], found[name][wins]
