"""The model families as the Calibrate tab lists them: in plain words, with the likeliest first."""

from __future__ import annotations

from ...ample_plugin.calibration.calibrate import AUTO
from ...ample_plugin.calibration.families import families
from ...processing_provider.frame.parameters import tr

_INDOOR_FIRST = "indoor", "multi-wall", "ample-indoor"
_OUTDOOR_FIRST = "tuned", "ample-3d", "ample", "ld"


def family_title(name: str) -> str:
    """One that is not listed here has its title from the reports."""
    titles = {
        AUTO: tr("Automatic: the best fit"),
        "indoor": tr("Indoor, round corners"),
        "multi-wall": tr("Indoor, a loss per wall"),
        "ample-indoor": tr("Indoor AMPLE"),
        "tuned": tr("Tuned preset"),
        "ample-3d": tr("AMPLE 3D, with heights"),
        "ample": tr("AMPLE, by land class"),
        "ld": tr("Log-distance"),
        "mild": tr("Log-distance, several slopes"),
        "ldh": tr("Log-distance, mast heights"),
        "ldhe": tr("Log-distance, altitudes"),
        "ci": tr("Close-in (CI)"),
        "abg": tr("Alpha-beta-gamma (ABG)"),
    }
    return titles.get(name) or families()[name].title


def family_titles(is_indoors: bool) -> dict[str, str]:
    others = [name for name in (*_OUTDOOR_FIRST, *families()) if name not in _INDOOR_FIRST]
    names = [*_INDOOR_FIRST, *others] if is_indoors else [*others, *_INDOOR_FIRST]
    return {name: family_title(name) for name in (AUTO, *names) if name == AUTO or name in families()}
