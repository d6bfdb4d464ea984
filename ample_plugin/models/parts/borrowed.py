"""What a calibrated model takes from the preset `general`, because its survey could not show it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..traits import Trait
from .general import General
from .part import Part, Range, Share

LENDER = "general"
BORROWED = ("tx_height_m", "rx_height_m", "frequency_mhz")


@dataclass(frozen=True, eq=False)
class Borrowed(Part):
    """How the loss of `source` changes as the heights and the frequency leave `own`, and its loss from hills.

    The change is that at one distance, as in Hata's formula. One that grew with distance could outweigh a shallow
    fitted slope, and make the loss fall.
    """

    source: General = field(default_factory=General)
    at_distance_m: float = 1000.0
    own: dict[str, Range] = field(default_factory=dict)  # by `BORROWED`: the values that the other parts stand for
    hills: bool = False
    highest_rx_m: float | None = None  # of a survey on a region map

    traits = Trait.DISTANCE

    @lazy
    def needs(self) -> Needs:  # type: ignore[override]
        return self.source.needs if self.hills or self.highest_rx_m else Needs()

    def change_db(self, tx: Transmitter, rx_height_m: Array) -> Array:
        link = dict(zip(BORROWED, (tx.height_m, rx_height_m, tx.frequency_mhz)))
        nearest = (np.clip(value, *self.own[key]) if key in self.own else value for key, value in link.items())
        now_db, then_db = (self.source.uniform_db(self.at_distance_m, *each) for each in (link.values(), nearest))
        return np.float32(now_db - then_db)

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        change_db = self._change_on_map_db(paths, tx)
        return change_db + self.source.hills_db(paths, tx) if self.hills else change_db

    def explain(self, link: Paths, tx: Transmitter) -> list[Share]:
        added_db = {"Other heights or frequency than surveyed": self._change_on_map_db(link, tx)}
        if self.hills and link.scene.ground_m is not None:
            added_db["Hills"] = self.source.hills_db(link, tx)
        return [Share(f"{label}, from '{LENDER}'", float(np.ravel(each)[0])) for label, each in added_db.items()]

    @property
    def borrows(self) -> Mapping[str, str]:
        return dict.fromkeys(self.own, LENDER)

    @property
    def problem(self) -> str | None:
        if self.at_distance_m <= 0 or any(key not in BORROWED or span[1] <= 0 for key, span in self.own.items()):
            return "has an unknown key in 'own', or a value that is not above 0"
        if self.highest_rx_m is not None and self.highest_rx_m <= 0:
            return "has a highest_rx_m that is not above 0"
        return self.source.problem or super().problem

    def _change_on_map_db(self, paths: Paths, tx: Transmitter) -> Array:
        """A receiver above those of the survey gains by leaving the clutter only as far as the map shows it does."""
        change_db, highest_m = self.change_db(tx, paths.rx_height_m), self.highest_rx_m
        if highest_m is None or paths.scene.codes is None or np.max(paths.rx_height_m) <= highest_m:
            return change_db
        street_db = self.source.uniform_db(self.at_distance_m, tx.height_m, highest_m, tx.frequency_mhz)
        most_gain_db = np.maximum(street_db - self.source.shadow_db(paths, tx), 0)
        least_db = self.change_db(tx, np.minimum(paths.rx_height_m, highest_m)) - most_gain_db
        return np.maximum(change_db, least_db).astype(np.float32)


PARTS = {"borrowed": Borrowed}
