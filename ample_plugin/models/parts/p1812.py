"""ITU-R P.1812 as a part: the whole basic transmission loss."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.lazy import memoised
from ...base.log import Kind, Message
from ...paths.mast import Mast
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...paths.profiles import terrain_profiles
from ...regions import classes
from ...sites.site import Transmitter
from ..formulas.p1812.loss import Conditions, Losses, location_sigma_db, losses
from ..formulas.p1812.zones import Zones, zones_of
from ..settings import setting, settings_problem
from ..traits import Trait
from .part import Part, Range, Share

_SEA_LEVEL_M = 5.0  # a region map has one class of water, and any that lies higher is a lake or a river
_COAST_M = 100.0
_MAX_LATITUDE_DEG = 80.0
_M_PER_DEG = 111_195.0
_POLAR = Message(Kind.EXTRAPOLATED, f"lie beyond {_MAX_LATITUDE_DEG:g}° of latitude, where P.1812 ends.")
_NO_SPREAD = Message(
    Kind.IGNORED,
    "are at sea or 10 m or more above the clutter. P.1812 has no location variability there, so LOCATION_PERCENT "
    "changes nothing. On land, LOCATION_SIGMA_DB can set one.",
)


@dataclass(frozen=True, eq=False)
class P1812(Part):
    time_percent: float = setting(50.0, (1, 50))
    location_percent: float = setting(50.0, (1, 99))
    location_sigma_db: float | None = setting(None)
    polarisation: str = setting("vertical")
    delta_n: float = setting(45.0)
    n0: float = setting(325.0)

    title = "ITU-R P.1812"
    needs = Needs(profile_spacing_m=0.0)
    traits = Trait.OUTDOOR | Trait.DISTANCE | Trait.SURROUNDINGS | Trait.CLUTTER | Trait.OPEN_COUNTRY

    @property
    def ranges(self) -> Mapping[str, Range]:
        heights_m = {"tx_height_m": (1, 3000), "rx_height_m": (1, 3000)}
        return {"frequency_mhz": (30, 6000), "distance_m": (250, 3_000_000), **heights_m}

    @property
    def problem(self) -> str | None:
        return settings_problem(self) or super().problem

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        sigma_db = 0.0 if self.location_percent == 50 else self._location_sigma_db(paths, tx)
        return _losses(paths, self, tx).at_locations_db(self.location_percent, sigma_db).astype(np.float32)

    def explain(self, link: Paths, tx: Transmitter) -> list[Share]:
        found = _losses(link, self, tx)
        totals_db = {
            "Free space": found.free_space_db,
            "Diffraction by terrain and clutter": found.free_space_db + found.diffraction_db,
            f"Refraction, ducting and scatter, for {self.time_percent:g}% of the time": found.at_locations_db(50, 0),
            f"Variability, for {self.location_percent:g}% of the locations": self.values(link, tx),
        }
        added_db = np.diff([0, *(each[0] for each in totals_db.values())]).tolist()
        return [Share(*pair) for pair in zip(totals_db, added_db)]

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        found = {_POLAR: np.abs(_latitude_deg(paths, 1)) > _MAX_LATITUDE_DEG}
        if self.location_percent != 50 and self.location_sigma_db != 0:
            found[_NO_SPREAD] = self._location_sigma_db(paths, tx) == 0
        return found

    def _location_sigma_db(self, paths: Paths, tx: Transmitter) -> Array:
        sigma_db, rays = self.location_sigma_db, paths.rays
        if sigma_db is None:
            clutter_m = paths.at_receiver(rays.solid_m) + paths.at_receiver(rays.canopy_m)
            sigma_db = location_sigma_db(tx.frequency_mhz, paths.rx_height_m, clutter_m)
        is_sea = _is_sea(paths)
        return sigma_db if is_sea is None else sigma_db * ~paths.at_receiver(is_sea)


@memoised
def _losses(paths: Paths, part: P1812, tx: Transmitter) -> Losses:
    profiles, is_sea = terrain_profiles(paths, True), _is_sea(paths)
    zones = Zones.inland(profiles) if is_sea is None else zones_of(profiles, is_sea, _lies_under(paths, _COAST_M))
    given = Conditions(tx.frequency_mhz, part.time_percent, part.polarisation == "vertical", part.delta_n, part.n0)
    return losses(profiles, zones, _latitude_deg(paths, 0.5), given)


@memoised
def _is_sea(paths: Paths) -> Array:
    """Along the rays; None if the maps show none."""
    rays, scene = paths.rays, paths.scene
    is_sea = None if scene.sea is None else rays.sample(scene.sea)
    if scene.class_cells[classes.NAMES[classes.WATER]]:
        is_low_water = (rays.codes == classes.WATER) & _lies_under(paths, _SEA_LEVEL_M)
        return is_low_water if is_sea is None else is_low_water | is_sea
    return is_sea


def _lies_under(paths: Paths, elevation_m: float) -> Array:
    return paths.rays.ground_m < elevation_m - paths.mast.ground_m


def _latitude_deg(paths: Paths, share: float) -> Array:
    """At a fraction of each path."""
    return paths.north_m * (share / _M_PER_DEG) + _latitude_of(paths.mast)


@memoised
def _latitude_of(mast: Mast) -> float:
    return float(mast.scene.grid.to_lon_lat(mast.column, mast.row)[1])


PARTS = {"itu-p1812": P1812}
