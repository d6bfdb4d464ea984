"""One fixed link's fade margin, and the share of a year for which that is enough."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...base.log import Log
from ...models.formulas import multipath, rain
from ...prediction.clearance import CLEAR_RADII
from ...prediction.profile import Profile
from .climate import Climate

_TILTS_DEG = {"vertical": 90.0, "horizontal": 0.0}
_RAIN_FROM_GHZ, _RAIN_TO_KM = 1.0, 60.0
_RAIN_MATTERS_FROM_GHZ = 5.0
_MULTIPATH_MATTERS_FROM_KM = 5.0


class Outage(NamedTuple):
    """In percent of an average year, but for the worst month. Rain is NaN where it is left out."""

    multipath_percent: float
    worst_month_percent: float
    rain_percent: float = math.nan
    rain_fade_db: float = math.nan  # exceeded for 0.01% of a year

    @property
    def total_percent(self) -> float:
        """The two seldom come together, so they add up."""
        return min(self.multipath_percent + (0 if math.isnan(self.rain_percent) else self.rain_percent), 100)

    @property
    def is_bound(self) -> bool:
        """Whether rain takes less than this, by an amount that the method can't tell."""
        return self.rain_percent == rain.PERCENT_RANGE[0]


@dataclass(frozen=True)
class Design:
    profile: Profile
    climate: Climate
    polarisation: str
    sensitivity_dbm: float  # NaN if it is not given
    gas_db: float
    level_dbm: float
    outage: Outage | None  # None without a positive margin and a line of sight

    @property
    def margin_db(self) -> float:
        return self.level_dbm - self.sensitivity_dbm

    @property
    def availability_percent(self) -> float:
        if self.outage is None:
            return 0.0 if self.margin_db <= 0 else math.nan
        return 100 - self.outage.total_percent


def design_link(
    profile: Profile, log: Log, climate: Climate, sensitivity_dbm: float | None = None, polarisation: str = "vertical"
) -> Design:
    section, frequency_mhz = profile.section, profile.site.frequency_mhz
    climate.say_gases(frequency_mhz, log)
    gas_db = climate.gas_db_m(frequency_mhz) * profile.slant_m
    level_dbm, outage = profile.level_dbm - gas_db, None
    if sensitivity_dbm is None:
        sensitivity_dbm = math.nan
        if climate.rain_rate_mm_h is not None:
            log.ignored("The rain rate is not used: availability needs the receiver's sensitivity (SENSITIVITY_DBM).")
    elif math.isnan(level_dbm):
        log.ignored("The sensitivity is not used: a margin needs the transmitter's power (POWER_DBM).")
    elif level_dbm > sensitivity_dbm and (section.clearance.least_m < 0 or profile.is_indoors):
        log.caution("There is no availability, since ITU-R P.530 holds only outdoors and for a ray that is clear.")
    elif level_dbm > sensitivity_dbm:
        if section.clearance.radii < CLEAR_RADII:
            log.caution(
                "The availability is optimistic: ITU-R P.530 takes the Fresnel zone to be clear. "
                "Raise an antenna to the height needed."
            )
        margin_db = level_dbm - sensitivity_dbm
        outage = Outage(
            *_multipath(profile, margin_db, climate, log), *_rain(profile, margin_db, climate, polarisation, log)
        )
    return Design(profile, climate, polarisation, sensitivity_dbm, gas_db, level_dbm, outage)


def _multipath(profile: Profile, margin_db: float, climate: Climate, log: Log) -> tuple[float, float]:
    distance_km, frequency_ghz = profile.distance_m / 1000, profile.site.frequency_mhz / 1000
    tx, rx = profile.ends
    altitudes_m = tx.altitude_m, rx.altitude_m
    p0 = multipath.occurrence_percent(distance_km, frequency_ghz, altitudes_m, climate.dn1, climate.terrain_roughness_m)
    is_inside = 15 / distance_km <= frequency_ghz <= multipath.MAX_FREQUENCY_GHZ
    if p0 > multipath.MAX_OCCURRENCE_PERCENT or (distance_km > _MULTIPATH_MATTERS_FROM_KM and not is_inside):
        log.extrapolated("The link lies outside the range of ITU-R P.530's multipath method, which is extrapolated.")
    year_db = multipath.year_factor_db(distance_km, altitudes_m, (tx.lat_deg + rx.lat_deg) / 2)
    return multipath.fade_percent(margin_db, p0, year_db), multipath.fade_percent(margin_db, p0)


def _rain(profile: Profile, margin_db: float, climate: Climate, polarisation: str, log: Log) -> tuple[float, float]:
    distance_km, frequency_ghz = profile.slant_m / 1000, profile.site.frequency_mhz / 1000
    if climate.rain_rate_mm_h is None:
        say = log.caution if frequency_ghz >= _RAIN_MATTERS_FROM_GHZ else log.info
        say("Rain is left out of the availability, since no rain rate is given (RAIN_RATE_MM_H).")
        return math.nan, math.nan
    if frequency_ghz < _RAIN_FROM_GHZ or not climate.rain_rate_mm_h:
        return 0.0, 0.0
    angles_deg = _TILTS_DEG[polarisation], profile.ends[0].elevation_deg
    fading = rain.rain_fading(distance_km, frequency_ghz, climate.rain_rate_mm_h, *angles_deg)
    percent = fading.percent(margin_db)
    if percent > rain.PERCENT_RANGE[1] or distance_km > _RAIN_TO_KM:
        log.extrapolated(
            f"ITU-R P.530's rain method holds up to {_RAIN_TO_KM:g} km and an outage of {rain.PERCENT_RANGE[1]:g}%, "
            "and is extrapolated here."
        )
    return percent, fading.fade_db(0.01)
