"""Longley-Rice (ITM) as a part: the whole basic transmission loss, over the bare ground."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, decibels
from ...base.lazy import memoised
from ...base.log import Kind, Message
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...paths.profiles import terrain_profiles
from ...paths.profiles.swept import MAX_NODE_SPACING_M
from ...paths.profiles.terrain import TerrainProfiles
from ...sites.site import Transmitter
from ..formulas.itm.attenuation import REGIONS, Attenuation, Radio, reference_attenuation
from ..formulas.itm.geometry import Geometry, geometry_of
from ..formulas.itm.variability import CLIMATES, quantile_db
from ..settings import setting, settings_problem
from ..traits import Trait
from .part import Part, Range, Share

_SHORTEST_M = 1000.0
_MAX_ANGLE = 0.2


class Result(NamedTuple):
    path: Geometry
    reference: Attenuation
    free_space_db: Array
    loss_db: Array


@dataclass(frozen=True, eq=False)
class LongleyRice(Part):
    time_percent: float = setting(50.0)
    location_percent: float = setting(50.0)
    situation_percent: float = setting(50.0)
    polarisation: str = setting("vertical")
    climate: str = setting("continental-temperate")
    n0: float = setting(301.0)
    permittivity: float = setting(15.0)
    conductivity_s_m: float = setting(0.005)

    title = "Longley-Rice"
    needs = Needs(profile_spacing_m=MAX_NODE_SPACING_M)
    traits = Trait.OUTDOOR | Trait.DISTANCE | Trait.SURROUNDINGS

    @property
    def ranges(self) -> Mapping[str, Range]:
        heights_m = {"tx_height_m": (0.5, 3000), "rx_height_m": (0.5, 3000)}
        return {"frequency_mhz": (20, 20_000), "distance_m": (_SHORTEST_M, 2_000_000), **heights_m}

    @property
    def problem(self) -> str | None:
        return settings_problem(self) or super().problem

    def over(self, profiles: TerrainProfiles, frequency_mhz: float) -> Result:
        path = geometry_of(profiles, self.n0)
        radio = Radio.of(frequency_mhz, self.polarisation == "vertical", self.permittivity, self.conductivity_s_m)
        reference = reference_attenuation(path, radio)
        percents = self.time_percent, self.location_percent, self.situation_percent
        over_db = quantile_db(reference.loss_db, path, radio.wave_number, CLIMATES[self.climate], percents)
        # The model takes the horizontal distance. Short of its range, that would put a peak under the mast.
        slant = 1 + np.square(profiles.slope) * (path.length_m < _SHORTEST_M)
        free_db = decibels(np.square(path.length_m) * slant) + (20 * math.log10(frequency_mhz) - 27.55)
        return Result(path, reference, free_db, free_db + over_db)

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        return _result(paths, self, tx).loss_db.astype(np.float32)

    def explain(self, link: Paths, tx: Transmitter) -> list[Share]:
        _, reference, free_db, loss_db = _result(link, self, tx)
        percents = f"{self.time_percent:g}% of the time, {self.location_percent:g}% of the locations"
        return [
            Share("Free space", float(free_db[0])),
            Share(f"Reference attenuation ({REGIONS[reference.region[0]]} range)", float(reference.loss_db[0])),
            Share(
                f"Climate and variability, for {percents} and {self.situation_percent:g}% confidence",
                float(loss_db[0] - free_db[0] - reference.loss_db[0]),
            ),
        ]

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        """The model's own warnings."""
        path, reference = _result(paths, self, tx)[:2]
        ratio = path.horizon_m / path.smooth_horizon_m
        is_steep = (np.abs(path.horizon_angle) > _MAX_ANGLE).any(axis=0)
        is_steep |= np.abs(path.effective_height_m[0] - path.effective_height_m[1]) > _MAX_ANGLE * path.length_m
        is_marginal = ((path.height_m < 1) | (path.height_m > 1000)).any(axis=0) | (
            not 40 <= tx.frequency_mhz <= 10_000
        )
        flags = {
            "have a horizon or a ray steeper than 11.5°, which Longley-Rice marks as probably invalid.": is_steep,
            "have a horizon under a tenth or over three times as far as on a smooth earth, which Longley-Rice marks "
            "as probably invalid.": ((ratio < 0.1) | (ratio > 3)).any(axis=0),
            "have a surface refractivity outside Longley-Rice's range of 250 to 400 N-units. It is N0, reduced for the "
            "height of the ground.": (path.refractivity < 250) | (path.refractivity > 400),
            "are near the limits of Longley-Rice, which advises caution outside 40 to 10,000 MHz and antenna heights "
            "of 1 to 1,000 m.": is_marginal,
            "have no value in Longley-Rice, since a horizon is too near for this frequency and ground. They get the "
            "value at the edge of its domain.": reference.is_undefined,
        }
        return {Message(Kind.EXTRAPOLATED, text): found for text, found in flags.items()}


@memoised
def _result(paths: Paths, part: LongleyRice, tx: Transmitter) -> Result:
    return part.over(terrain_profiles(paths, False), tx.frequency_mhz)


PARTS = {"itm": LongleyRice}
