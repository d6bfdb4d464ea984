"""How each predicted quantity is drawn. Scales are fixed, so that a colour means the same in every run."""

from __future__ import annotations

from dataclasses import replace

from ..frame.parameters import tr
from .rasters import PLASMA, Steps

_INDOOR_BREAKS = {
    "path_loss_db": (45, 50, 55, 60, 70, 80, 90, 100, 110),
    "level_dbm": (-90, -85, -80, -75, -70, -65, -60, -50, -40),
    "delay_spread_ns": (5, 10, 15, 20, 25, 30, 40, 50, 75, 100),
}


def band_style(name: str, band: int = 1, indoors: bool = False, level_kind: str = "level") -> Steps:
    """Bright is always good for the link: little loss, a strong level, a small spread."""
    rising, level = PLASMA[::-1], "RSRP" if level_kind == "rsrp" else tr("Level")
    styles = {
        "path_loss_db": Steps(tr("Path loss"), (70, 80, 90, 100, 110, 120, 130, 140, 150, 160), "dB"),
        "level_dbm": Steps(level, (-130, -120, -110, -100, -90, -80, -70, -60, -50), "dBm", rising),
        "field_strength_dbuv_m": Steps(
            tr("Field strength"), (10, 20, 30, 40, 48, 54, 60, 66, 74, 88), "dBµV/m", rising
        ),
        "sigma_db": Steps(tr("Uncertainty"), (3, 4, 5, 6, 7, 8, 9, 10, 12), "dB"),
        "k_factor_db": Steps(tr("K-factor"), (-9, -6, -3, 0, 3, 6, 9, 12), "dB", rising),
        "delay_spread_ns": Steps(tr("Delay spread"), (10, 20, 30, 50, 75, 100, 150, 200, 300, 500), "ns"),
        "asa_deg": Steps(tr("Azimuth spread"), (5, 10, 15, 20, 30, 40, 50, 60, 80), "°"),
        "zsa_deg": Steps(tr("Zenith spread"), (1, 2, 3, 4, 6, 8, 12, 16, 24), "°"),
    }
    style = replace(styles[name], band=band)
    return replace(style, breaks=_INDOOR_BREAKS[name]) if indoors and name in _INDOOR_BREAKS else style
