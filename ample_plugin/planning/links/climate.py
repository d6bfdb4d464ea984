"""What the air does to a link."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from ...base.log import Log
from ...models.formulas.gases import gas_db_km

GASES_FROM_MHZ = 10_000.0  # as ITU-R P.530 advises; below it they take under 0.015 dB/km
_ZERO_CELSIUS_K = 273.15


class Climate(NamedTuple):
    temperature_c: float = 15.0  # this and the vapour are those of the reference atmosphere
    vapour_g_m3: float = 7.5
    rain_rate_mm_h: float | None = None  # exceeded for 0.01% of a year
    dn1: float = -300.0  # N-units/km: the refractivity gradient of the lowest 65 m, not exceeded for 1% of a year
    terrain_roughness_m: float = 20.0  # the standard deviation of the terrain's height in a square of 110 km

    def gas_db_m(self, frequency_mhz: float) -> float:
        """At sea level, where it is greatest."""
        if frequency_mhz < GASES_FROM_MHZ:
            return 0.0
        return _gas_db_km(frequency_mhz / 1000, self.temperature_c + _ZERO_CELSIUS_K, self.vapour_g_m3) / 1000

    def say_gases(self, frequency_mhz: float, log: Log) -> None:
        if gas_db_m := self.gas_db_m(frequency_mhz):
            log.info(
                f"At {frequency_mhz / 1000:g} GHz, oxygen and water vapour take {1000 * gas_db_m:.3g} dB/km (ITU-R "
                f"P.676, at sea level, {self.temperature_c:g} °C and {self.vapour_g_m3:g} g/m³). Levels and margins "
                "include that, and the path loss does not."
            )


_gas_db_km = lru_cache(maxsize=256)(gas_db_km)
