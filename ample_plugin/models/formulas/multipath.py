"""Flat fading of a line-of-sight link in clear air (ITU-R P.530-17, 2.3)."""

from __future__ import annotations

import math

MAX_OCCURRENCE_PERCENT = 2000.0  # up to here, the time falls steadily with the depth of the fade
MAX_FREQUENCY_GHZ = 45.0


def occurrence_percent(
    distance_km: float, frequency_ghz: float, altitudes_m: tuple[float, float], dn1: float, roughness_m: float
) -> float:
    """p0, by the method for detailed design (2.3.1). The altitudes are those of the antennas above sea level."""
    geoclimatic = 10 ** (-4.4 - 0.0027 * dn1) * (10 + roughness_m) ** -0.46
    tilt = (1 + _inclination_mrad(distance_km, altitudes_m)) ** -1.03
    return float(geoclimatic * distance_km**3.4 * tilt * frequency_ghz**0.8 * 10 ** (-0.00076 * min(altitudes_m)))


def year_factor_db(distance_km: float, altitudes_m: tuple[float, float], lat_deg: float) -> float:
    """How much rarer a deep fade is over a year than in the worst month (2.3.4)."""
    season = math.copysign(abs(math.cos(math.radians(2 * lat_deg))) ** 0.7, 45 - abs(lat_deg))
    factor_db = 10.5 - 5.6 * math.log10(1.1 + season) - 2.7 * math.log10(distance_km)
    return min(factor_db + 1.7 * math.log10(1 + _inclination_mrad(distance_km, altitudes_m)), 10.8)


def fade_percent(fade_db: float, p0_percent: float, year_db: float = 0.0) -> float:
    """The time for which a fade of any depth is exceeded (2.3.2): in the worst month, or with `year_db` in a year."""
    deep_from_db = 25 + 1.2 * math.log10(p0_percent)

    def deep_percent(depth_db: float) -> float:
        return float(p0_percent * 10 ** (-(depth_db + year_db) / 10))

    def scale_and_shift(depth_db: float) -> tuple[float, float]:
        amplitude = 10 ** (-depth_db / 20)
        return (1 + 0.3 * amplitude) * 10 ** (-0.016 * depth_db), 4.3 * (amplitude + depth_db / 800)

    if fade_db >= deep_from_db:
        return deep_percent(fade_db)
    if deep_percent(deep_from_db) >= 100:
        return 100.0
    q_deep = -20 * math.log10(-math.log1p(-deep_percent(deep_from_db) / 100)) / deep_from_db
    (deep_scale, deep_shift), (scale, shift) = scale_and_shift(deep_from_db), scale_and_shift(fade_db)
    q = 2 + scale * ((q_deep - 2) / deep_scale - deep_shift + shift)
    return -100 * math.expm1(-(10 ** (-q * fade_db / 20)))


def _inclination_mrad(distance_km: float, altitudes_m: tuple[float, float]) -> float:
    return abs(altitudes_m[1] - altitudes_m[0]) / distance_km
