"""Receiver noise, and the sensitivity that follows from it."""

from __future__ import annotations

import math

_THERMAL_DBM_PER_HZ = -174.0
LORA_BANDWIDTH_MHZ = 0.125
MAX_LORA_BANDWIDTH_MHZ = 1.625
# The SNR that a packet needs, by spreading factor (Semtech SX1276 data sheet).
LORA_SNR_DB = {7: -7.5, 8: -10.0, 9: -12.5, 10: -15.0, 11: -17.5, 12: -20.0}


def noise_dbm(bandwidth_mhz: float, noise_figure_db: float) -> float:
    return _THERMAL_DBM_PER_HZ + 10 * math.log10(bandwidth_mhz * 1e6) + noise_figure_db


def lora_sensitivity_dbm(spreading_factor: int, bandwidth_mhz: float, noise_figure_db: float) -> float:
    return noise_dbm(bandwidth_mhz, noise_figure_db) + LORA_SNR_DB[spreading_factor]
