"""Settings: the fields of a model's parts that a run may replace, such as the percentage of time.

A part declares one as `name: type = setting(default)`, with a name from `SETTINGS`. The toolbox and the dock make their
controls from that table.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, fields, replace
from typing import Any, NamedTuple

from ..base.errors import AmpleError
from ..base.log import Log
from .model import Model
from .parts.corrections import Floor
from .parts.part import Part, Range


class Setting(NamedTuple):
    """A number within `limits`, or one of `choices`. Its parameter is its name in capitals."""

    title: str
    help: str
    unit: str = ""
    limits: Range = (0, 0)
    choices: tuple[str, ...] = ()
    replaces_regions: bool = False  # it stands in for a region map, and has no effect beside one
    is_quantile: bool = False  # it asks for another value than the median, and doesn't describe the path


ENVIRONMENTS = ("open", "suburban", "urban")
POLARISATIONS = ("vertical", "horizontal")
CLIMATES = (
    "equatorial",
    "continental-subtropical",
    "maritime-subtropical",
    "desert",
    "continental-temperate",
    "maritime-temperate-land",
    "maritime-temperate-sea",
)
_PERCENT = (0.1, 99.9)

SETTINGS = {
    "environment": Setting(
        "Environment",
        "What the surroundings are like where there is no region map.",
        choices=ENVIRONMENTS,
        replaces_regions=True,
    ),
    "time_percent": Setting(
        "Time",
        "For 'itu-p1812' (1 to 50) and 'itm': the loss is not exceeded for this share of the time. Interference "
        "studies take 1 or 10. If empty: 50, the median.",
        "%",
        _PERCENT,
        is_quantile=True,
    ),
    "location_percent": Setting(
        "Locations",
        "For 'itu-p1812' (1 to 99) and 'itm': the loss is not exceeded at this share of the places around each "
        "receiver. If empty: 50, the median.",
        "%",
        _PERCENT,
        is_quantile=True,
    ),
    "situation_percent": Setting(
        "Confidence",
        "For 'itm': the share of like situations in which the result for the time and the locations holds. If empty: "
        "50.",
        "%",
        _PERCENT,
        is_quantile=True,
    ),
    "location_sigma_db": Setting(
        "Location spread",
        "For 'itu-p1812': the standard deviation of the loss among nearby places. Digital broadcasting is planned "
        "with 5.5 dB. If empty: the standard's value for a square of 100 m, about 2 dB.",
        "dB",
        (0, 30),
    ),
    "polarisation": Setting(
        "Polarisation",
        "For 'itu-p1812' and 'itm', and for the rain on a link profile. If empty: vertical.",
        choices=POLARISATIONS,
    ),
    "delta_n": Setting(
        "Refractivity lapse ΔN",
        "For 'itu-p1812': the mean fall of refractivity through the lowest kilometre of air. Read it from the map "
        "DN50 that ITU publishes with P.1812. If empty: 45.",
        "N-units/km",
        (1, 150),
    ),
    "n0": Setting(
        "Refractivity N0",
        "For 'itu-p1812' and 'itm': the surface refractivity at sea level. Read it from the map N050 that ITU "
        "publishes with P.1812. If empty: 325 for 'itu-p1812', and 301 for 'itm'.",
        "N-units",
        (250, 400),
    ),
    "climate": Setting("Radio climate", "For 'itm'. If empty: continental-temperate.", choices=CLIMATES),
    "permittivity": Setting(
        "Ground permittivity",
        "For 'itm', relative to vacuum: 4 for poor ground, 25 for good ground and 81 for water. If empty: 15.",
        limits=(1.1, 100),
    ),
    "conductivity_s_m": Setting(
        "Ground conductivity",
        "For 'itm': 0.001 for poor ground, 0.02 for good ground and 5 for sea water. If empty: 0.005.",
        "S/m",
        (0.001, 10),
    ),
}


def setting(default: Any, limits: Range | None = None) -> Any:
    """A field of a part that a run may replace. `limits` are the part's own, where narrower than the table's."""
    return field(default=default, metadata={"setting": True, "limits": limits})


def settings_of(*parts: Part) -> dict[str, Any]:
    """The settings that these parts take, with their values."""
    return {
        each.name: getattr(part, each.name) for part in parts for each in fields(part) if "setting" in each.metadata
    }


def quantiles_of(model: Model) -> dict[str, float]:
    """The percentages that make its loss another than the median."""
    found = settings_of(*model.parts).items()
    return {name: value for name, value in found if SETTINGS[name].is_quantile and value != 50}


def quantile_text(model: Model) -> str:
    """As in '10% time, 95% locations'. It is empty for the median."""
    return ", ".join(f"{value:g}% {SETTINGS[name].title.lower()}" for name, value in quantiles_of(model).items())


def settings_text(model: Model, has_regions: bool) -> str:
    """A sentence that lists those in effect. It is empty if there are none."""
    listed = [
        f"{name.upper()} {value_text(name, value)}"
        for name, value in settings_of(*model.parts).items()
        if not (has_regions and SETTINGS[name].replaces_regions)
    ]
    return f"Settings: {', '.join(listed)}." if listed else ""


def settings_problem(part: Part) -> str | None:
    """For `Part.problem`: the first setting that the part can't take, as the end of a sentence."""
    for each in (each for each in fields(part) if "setting" in each.metadata):
        value, known = getattr(part, each.name), SETTINGS[each.name]
        lowest, highest = each.metadata["limits"] or known.limits
        if known.choices and value not in known.choices:
            return f"takes one of {', '.join(known.choices)} as its {each.name.upper()}, not '{value}'"
        if not known.choices and value is not None and not lowest <= value <= highest:
            return f"takes a {each.name.upper()} from {lowest:g} to {highest:g}, not {value:g}"
    return None


def with_settings(model: Model, given: Mapping[str, Any], log: Log, has_regions: bool = False) -> Model:
    """The model with these values in each part that takes them. One that has no effect gets a warning."""
    own, used = settings_of(*model.parts), {}
    for name, value in given.items():
        if name not in own:
            log.ignored(f"{name.upper()} is not used: the model '{model.name}' has no such setting.")
        elif has_regions and SETTINGS[name].replaces_regions:
            log.ignored(f"{name.upper()} is not used: the region map shows the surroundings.")
        elif value != own[name]:
            used[name] = value
            if model.equipment.sites and not SETTINGS[name].is_quantile:
                log.caution(
                    f"The model was calibrated with another {name.upper()} ({value_text(name, own[name])}). Its fit "
                    "and its stated errors hold for that one."
                )
    changed: dict[Part, Part] = {}
    for part in model.parts:
        taken = {name: used[name] for name in settings_of(part) if name in used}
        if isinstance(part, Floor):
            taken["under"] = tuple(changed.get(each, each) for each in part.under)
        changed[part] = replace(part, **taken) if taken else part
        if problem := settings_problem(changed[part]):
            raise AmpleError(f"The model '{model.name}' {problem}. Change that value, or choose another model.")
    return replace(model, parts=tuple(changed.values())) if used else model


def value_text(name: str, value: Any) -> str:
    """With its unit. None is a value that the part derives."""
    if value is None or SETTINGS[name].choices:
        return value or "as in the standard"
    return f"{value:g} {SETTINGS[name].unit}".replace(" %", "%").strip()
