"""What a calibration has learned about the equipment that was measured, apart from the propagation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ..base.errors import AmpleError
from ..base.names import did_you_mean
from ..geo.crs import ground_offset_m
from ..sites.rules import CURRENT_RULES, RULES, Rules
from ..sites.site import Site
from .parameters import PATH_LOSS
from .parts.corrections import SiteOffset
from .parts.kriged import Correction, KrigedCorrection
from .parts.part import Part, Range

LEVEL_KINDS = ("level", "rsrp")
_SAME_PLACE_M = 2.0
_SAME_HEIGHT_M = 0.5
SAME_FREQUENCY_SHARE = 0.05


def carrier_id(site_id: str, frequency_mhz: float) -> str:
    """The name of a site on one of the several frequencies that it was measured on."""
    return f"{site_id}@{frequency_mhz:g}"


def pointing_deg(site: Site) -> tuple[float, ...]:
    return tuple(float(angle or 0) for angle in (site.azimuth_deg, site.electrical_tilt_deg, site.mechanical_tilt_deg))


@dataclass(frozen=True)
class MeasuredSite:
    lon_deg: float
    lat_deg: float
    height_m: float
    frequency_mhz: float
    offsets_db: dict[str, float] = field(default_factory=dict)  # by parameter, added while the site is unchanged
    fitted_power_dbm: float | None = None  # in place of the radiated power, where that was unknown
    pointing_deg: tuple[float, ...] = (0.0, 0.0, 0.0)  # the azimuth, and the electrical and mechanical tilts
    correction: Correction | None = None  # of the path loss, by kriging

    def parts(self, rx_height_m: Range) -> list[Part]:
        """What the model adds for this site alone. `rx_height_m` is the range of the measurements."""
        offsets: list[Part] = [SiteOffset(name, offset_db=offset_db) for name, offset_db in self.offsets_db.items()]
        return (
            [KrigedCorrection(grid=self.correction, rx_height_m=rx_height_m), *offsets] if self.correction else offsets
        )

    def is_unchanged(self, site: Site) -> bool:
        return (
            math.hypot(*ground_offset_m(site.lon_deg, site.lat_deg, self.lon_deg, self.lat_deg)) <= _SAME_PLACE_M
            and abs(site.height_m - self.height_m) <= _SAME_HEIGHT_M
            and self.is_on_frequency(site)
            and all(abs((now - then + 180) % 360 - 180) < 1 for now, then in zip(pointing_deg(site), self.pointing_deg))
        )

    def is_on_frequency(self, site: Site) -> bool:
        return abs(site.frequency_mhz / self.frequency_mhz - 1) <= SAME_FREQUENCY_SHARE


@dataclass(frozen=True)
class Equipment:
    absolute: bool = True  # False if no power was known, so that only a fitted power less the path loss means anything
    level_kind: str = "level"  # what a fitted power gives
    pattern_scale: float = 1.0  # the share of an antenna pattern's attenuation that survives scattering
    pattern_in_path_loss: bool = False  # the measured path loss still held the pattern, which the fit took out
    steep_loss_db: float = 0.0  # of an antenna with no vertical pattern, straight down; it counts in levels only
    sites: dict[str, MeasuredSite] = field(default_factory=dict)
    device_offsets_db: dict[str, float] = field(default_factory=dict)  # how much stronger than average each reads
    antenna_rules: int = 1  # the version of those that the sites were fitted under

    @property
    def rules(self) -> Rules:
        """A model with no measured site, such as a preset, has no levels of its own to keep."""
        return RULES[self.antenna_rules] if self.sites else CURRENT_RULES

    @property
    def fitted_powers_dbm(self) -> dict[str, float]:
        return {name: site.fitted_power_dbm for name, site in self.sites.items() if site.fitted_power_dbm is not None}

    def name_of(self, site: Site) -> str:
        """The site's id, or its carrier's if it was measured on several."""
        if site.id in self.sites and self.sites[site.id].is_unchanged(site):
            return site.id
        carriers = (name for name in self.sites if name.startswith(f"{site.id}@"))
        return next((name for name in carriers if self.sites[name].is_on_frequency(site)), site.id)

    def measured(self, site: Site) -> MeasuredSite | None:
        """The site's record, unless it is new or has been moved."""
        record = self.sites.get(self.name_of(site))
        return record if record and record.is_unchanged(site) else None

    def radio_of(self, site: Site) -> str:
        """The measured site that `same_radio_as` names, or else the site's own name."""
        if not (site.same_radio_as and self.sites):
            return self.name_of(site)
        name = self.name_of(replace(site, id=site.same_radio_as))
        if name not in self.sites:
            raise AmpleError(
                f"same_radio_as of {site.label} is '{site.same_radio_as}', which the model has not measured. "
                + did_you_mean(name, self.sites, f"Use one of: {', '.join(list(self.sites)[:12])}.")
            )
        return name

    def own_parts(self, site: Site, rx_height_m: Range) -> list[Part]:
        """What the model adds for this site alone. A new site takes only the offset of the radio that it names."""
        if measured := self.measured(site):
            return measured.parts(rx_height_m)
        radio = self.sites.get(self.radio_of(site)) if site.same_radio_as else None
        offset_db = radio.offsets_db.get(PATH_LOSS) if radio else None
        return [] if offset_db is None else [SiteOffset(PATH_LOSS, offset_db=offset_db)]
