"""What a model can predict. Each parameter is named as its band."""

from __future__ import annotations

PATH_LOSS = "path_loss_db"
K_FACTOR = "k_factor_db"  # exists in line of sight only
# Parts add up in dB, which for these is 10 log10 of the unit.
SPREAD_UNITS = {"delay_spread_ns": "ns", "asa_deg": "degrees", "zsa_deg": "degrees"}
PARAMETERS = (PATH_LOSS, K_FACTOR, *SPREAD_UNITS)
# Those of arrivals from all sides alike, where TR 38.901 cuts them off too.
MAX_SPREAD_DEG = {"asa_deg": 104.0, "zsa_deg": 52.0}
