"""A model with its maps and its receiver: all that a prediction needs but the sites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..base.errors import AmpleError
from ..base.log import GRAVE, MINOR, STANDING, Log
from ..geo.dem import Dem
from ..models.model import Model
from ..models.settings import quantile_text, settings_of, settings_text, with_settings
from ..models.traits import Trait
from ..paths.scene import MAX_DISTANCE_M, Maps
from ..regions.region_map import RegionMap

CONDITION_CHOICES = ("auto", "los", "nlos")
DEFAULT_RX_HEIGHT_M = 1.5
_TOWNS = {"suburban": "suburb", "urban": "town"}


@dataclass(frozen=True)
class Setup:
    model: Model
    maps: Maps
    rx_height_m: float
    los: bool | None = None  # forced for every path; None traces it
    group: str | None = None  # the value of the model's split field; None takes each site's own
    level_kind: str = "level"
    reference_power_dbm: float | None = None  # the radiated power of the measured sites, where the fit lacked it
    rx_gain_dbi: float = 0.0

    @property
    def range_m(self) -> float:
        """How far to predict unless told otherwise."""
        fitted_m = self.model.ranges.get("distance_m", (0.0, 1000.0))[1]
        return min(self.model.defaults.get("radius_m", fitted_m), MAX_DISTANCE_M)


def make_setup(
    model: Model,
    log: Log,
    regions: RegionMap | None = None,
    terrain: Dem | None = None,
    rx_height_m: float | None = None,
    condition: str = "auto",
    group: str | None = None,
    level_kind: str | None = None,
    reference_power_dbm: float | None = None,
    rx_gain_dbi: float = 0.0,
    settings: Mapping[str, Any] | None = None,
) -> Setup:
    """Check that the model can run on these maps, fill in its defaults, and say what was assumed."""
    if regions is None and model.needs.regions:
        raise AmpleError(
            f"The model '{model.name}' needs a region map (REGIONS). Make one with a 'Regions from ...' algorithm."
        )
    if group is not None and group not in model.groups:
        advice = (
            f"Use one of: {', '.join(model.groups)}." if model.groups else "Leave it empty: the model has no split."
        )
        raise AmpleError(f"The model '{model.name}' has no group '{group}' (SPLIT_VALUE). {advice}")
    if reference_power_dbm is not None and model.equipment.absolute:
        log.ignored(f"The reference power is not used: the model '{model.name}' gives absolute path loss without it.")
        reference_power_dbm = None
    log.info(f"Model: {model.name}. {model.description}".strip())
    model = with_settings(model, settings or {}, log, regions is not None)
    if text := settings_text(model, regions is not None):
        log.info(text)
    if text := quantile_text(model):
        log.info(f"The loss is not the median, but the one that is not exceeded for {text}.")
    for index, caution in enumerate(model.cautions):  # the first is the one that matters most
        log.caution(caution, STANDING if index == 0 or model.equipment.sites else MINOR)
    for name, given in (("regions", regions), ("terrain", terrain)):
        if model.equipment.sites and (name in model.fitted_with) != (given is not None):
            log.caution(
                f"The model was calibrated {'without' if given else 'with'} {name.upper()}, and now runs "
                f"{'with' if given else 'without'} it. Its stated errors hold for maps like those of its calibration. "
                f"{'Clear' if given else 'Give'} it, or calibrate again."
            )
    # A surface model shows the buildings and the trees, and gets a warning of its own.
    shows_clutter = regions is not None or (terrain is not None and terrain.includes_clutter)
    reads_profiles = model.needs.profile_spacing_m is not None
    if not model.equipment.sites and (reads_profiles or Trait.OPEN_COUNTRY in model.traits):
        if terrain is None and (regions is not None or Trait.OPEN_COUNTRY not in model.traits):
            log.assumed(
                f"There is no DEM (TERRAIN), so '{model.name}' assumes flat ground, and no hill casts a shadow. "
                "Unless the land is flat, give one. 'Download maps' can fetch it."
            )
        elif regions is None and Trait.OPEN_COUNTRY in model.traits:
            _warn_of_no_regions(model, terrain, log)
    los = {"auto": None, "los": True, "nlos": False}[condition]
    depends_on_los = any(part.condition != "any" for part in model.parts)
    say = log.assumed if depends_on_los else log.info
    if reads_profiles and not depends_on_los:
        if los is not None:
            log.ignored(f"CONDITION changes no loss: '{model.name}' finds the obstacles on each path itself.")
    elif los is False and regions is None and not depends_on_los and "environment" in settings_of(*model.parts):
        log.ignored(
            f"CONDITION=nlos changes no loss: without a region map, '{model.name}' has only the obstacles of the "
            "terrain and of ENVIRONMENT."
        )
    elif los is None and regions is None and terrain is None:
        los = False
        say("With no region map and no terrain to trace, every path counts as NLOS. CONDITION can force LOS.")
    elif los is None and not shows_clutter:
        say("With no region map, line of sight follows the terrain alone: no building blocks it. Give one (REGIONS).")
    if rx_height_m is None:
        rx_height_m = model.defaults.get("rx_height_m", DEFAULT_RX_HEIGHT_M)
    maps = Maps(regions, terrain, model.default_heights_m, model.needs, model.equipment.rules)
    level_kind = level_kind or model.equipment.level_kind
    return Setup(model, maps, rx_height_m, los, group, level_kind, reference_power_dbm, rx_gain_dbi)


def _warn_of_no_regions(model: Model, terrain: Dem | None, log: Log) -> None:
    environment = settings_of(*model.parts).get("environment")
    town, cure = (
        _TOWNS.get(environment or ""),
        "a region map (REGIONS)" + (", or set ENVIRONMENT" if environment else ""),
    )
    if terrain is None and town:
        log.assumed(
            f"There is no map at all, so '{model.name}' assumes flat ground with a typical {town} everywhere. It sees "
            "no hill and no single building. Give it a DEM (TERRAIN) and a region map (REGIONS).",
            GRAVE,
        )
    elif terrain is None:
        log.assumed(
            f"There is no map at all, so '{model.name}' assumes flat, open country. Behind hills, and in towns and "
            f"woods, the true loss is tens of dB higher. Give it a DEM (TERRAIN) and {cure}.",
            GRAVE,
        )
    elif terrain.includes_clutter:
        if town:
            log.suspect(
                f"The terrain is a surface model, which holds the buildings already, and ENVIRONMENT adds a {town} on "
                "top of them. Set it to 'open', or give a region map (REGIONS)."
            )
    elif town:
        log.assumed(
            f"There is no region map (REGIONS), so '{model.name}' assumes a typical {town} everywhere, and sees no "
            "single building. In open country the true loss is lower. Give it a region map."
        )
    else:
        log.assumed(
            f"There is no region map (REGIONS), so '{model.name}' assumes open country. In towns and woods the true "
            f"loss is up to 25 dB higher. Give it {cure}.",
            GRAVE,
        )
