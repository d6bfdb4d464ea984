"""Fading by rain: its specific attenuation (ITU-R P.838-3), and a link's statistics (ITU-R P.530-17, 2.4.1)."""

from __future__ import annotations

import math
from typing import NamedTuple

PERCENT_RANGE = (0.001, 1.0)  # of a year, in which the statistics hold
_MOST_DISTANCE_FACTOR = 2.5


class _Curve(NamedTuple):
    """A line and some Gaussians, over the logarithm of the frequency."""

    slope: float
    offset: float
    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]

    def at(self, frequency_ghz: float) -> float:
        x, bumps = math.log10(frequency_ghz), zip(self.heights, self.centres, self.widths)
        return self.slope * x + self.offset + sum(a * math.exp(-(((x - b) / c) ** 2)) for a, b, c in bumps)


# fmt: off
# P.838-3, Tables 1 to 4: horizontal, then vertical.
_LOG_K = (
    _Curve(-0.18961, 0.71147, (-5.33980, -0.35351, -0.23789, -0.94158), (-0.10008, 1.26970, 0.86036, 0.64552),
           (1.13098, 0.45400, 0.15354, 0.16817)),
    _Curve(-0.16398, 0.63297, (-3.80595, -3.44965, -0.39902, 0.50167), (0.56934, -0.22911, 0.73042, 1.07319),
           (0.81061, 0.51059, 0.11899, 0.27195)),
)
_ALPHA = (
    _Curve(0.67849, -1.95537, (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
           (1.82442, 0.77564, 0.63773, -0.96230, -3.29980), (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990)),
    _Curve(-0.053739, 0.83433, (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
           (2.33840, 0.95545, 1.14520, 0.791669, 0.791459), (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479)),
)
# fmt: on


def coefficients(frequency_ghz: float, tilt_deg: float, elevation_deg: float = 0.0) -> tuple[float, float]:
    """k and alpha of k R^alpha dB/km, for 1 to 1,000 GHz (equations 2 to 5). A tilt of 90 is vertical polarisation."""
    lean = math.cos(math.radians(elevation_deg)) ** 2 * math.cos(math.radians(2 * tilt_deg))
    weights = [10 ** curve.at(frequency_ghz) * (1 + sign * lean) / 2 for curve, sign in zip(_LOG_K, (1, -1))]
    return sum(weights), sum(weight * curve.at(frequency_ghz) for weight, curve in zip(weights, _ALPHA)) / sum(weights)


class RainFading(NamedTuple):
    """The fade that is exceeded for p% of a year is scale_db p^-(power + bend log10 p)."""

    scale_db: float
    power: float
    bend: float

    def fade_db(self, percent: float) -> float:
        return float(self.scale_db * percent ** -(self.power + self.bend * math.log10(percent)))

    def percent(self, fade_db: float) -> float:
        """It stops at the lower end of `PERCENT_RANGE`, below which the curve turns back."""
        if fade_db >= self.fade_db(PERCENT_RANGE[0]):
            return PERCENT_RANGE[0]
        root = math.sqrt(self.power**2 - 4 * self.bend * math.log10(fade_db / self.scale_db))
        return float(10 ** min((root - self.power) / (2 * self.bend), 2))


def rain_fading(
    distance_km: float, frequency_ghz: float, rate_mm_h: float, tilt_deg: float, elevation_deg: float = 0.0
) -> RainFading:
    """Equations 32 to 35, for links up to 60 km and 100 GHz. The rate is that exceeded for 0.01% of a year."""
    k, alpha = coefficients(frequency_ghz, tilt_deg, elevation_deg)
    divisor = 0.477 * distance_km**0.633 * rate_mm_h ** (0.073 * alpha) * frequency_ghz**0.123
    divisor -= 10.579 * (1 - math.exp(-0.024 * distance_km))
    fade_db = k * rate_mm_h**alpha * distance_km / max(divisor, 1 / _MOST_DISTANCE_FACTOR)
    c0 = 0.12 + 0.4 * max(math.log10(frequency_ghz / 10), 0) ** 0.8
    return RainFading(fade_db * 0.07**c0 * 0.12 ** (1 - c0), 0.546 + 0.309 * c0, 0.043 + 0.096 * c0)
