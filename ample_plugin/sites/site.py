"""One antenna on a mast."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..base.errors import AmpleError

FREQUENCY_RANGE_MHZ = (30.0, 100_000.0)
MAX_HEIGHT_M = 2000.0
OMNI = "omni"  # in place of an antenna file: no horizontal pattern, whatever the azimuth
# Wide enough for any real radio: these catch a wrong unit or a placeholder such as -999.
LIMITS = {
    "power_dbm": (-60, 100),
    "eirp_dbm": (-60, 110),
    "rs_power_dbm": (-60, 60),
    "gain_dbi": (-30, 70),
    "loss_db": (0, 60),
    "bandwidth_mhz": (0.001, 10_000),
    "scs_khz": (1, 960),
    "azimuth_deg": (-360, 360),
    "electrical_tilt_deg": (-90, 90),
    "mechanical_tilt_deg": (-90, 90),
    "horizontal_beamwidth_deg": (0.1, 360),
    "vertical_beamwidth_deg": (0.1, 360),
    "ground_elevation_m": (-500, 9000),
}


class Transmitter(NamedTuple):
    """All that a model may know of a site, so that the sectors of a mast share their path loss."""

    height_m: float
    frequency_mhz: float


@dataclass(frozen=True)
class Site:
    """The fields are those of a sites layer. None is unknown."""

    id: str
    lon_deg: float
    lat_deg: float
    height_m: float
    frequency_mhz: float
    power_dbm: float | None = None
    gain_dbi: float | None = None
    eirp_dbm: float | None = None
    loss_db: float | None = None
    rs_power_dbm: float | None = None
    bandwidth_mhz: float | None = None
    scs_khz: float | None = None
    pci: int | None = None
    azimuth_deg: float | None = None
    electrical_tilt_deg: float | None = None
    mechanical_tilt_deg: float | None = None
    horizontal_beamwidth_deg: float | None = None
    vertical_beamwidth_deg: float | None = None
    antenna: str | None = None
    ground_elevation_m: float | None = None
    same_radio_as: str | None = None
    mirror_pattern: bool = False  # the antenna file's horizontal angles run anticlockwise
    attributes: dict[str, Any] = field(default_factory=dict, compare=False)  # the feature's own, by field name

    def __post_init__(self) -> None:
        lowest_mhz, highest_mhz = FREQUENCY_RANGE_MHZ
        if not lowest_mhz <= self.frequency_mhz <= highest_mhz:
            hint = (
                f"If you meant GHz, give {1000 * self.frequency_mhz:g}." if 0 < self.frequency_mhz < lowest_mhz else ""
            )
            raise AmpleError(
                f"The frequency of {self.label} is {self.frequency_mhz:g} MHz, outside {lowest_mhz:g}-{highest_mhz:g} "
                f"MHz. {hint or 'Give it in MHz.'}"
            )
        if not 0 < self.height_m <= MAX_HEIGHT_M:
            raise AmpleError(
                f"The height of {self.label} is {self.height_m:g} m. Give the antenna's height above the ground, "
                f"over 0 and up to {MAX_HEIGHT_M:g} m."
            )
        if not (abs(self.lat_deg) <= 90 and abs(self.lon_deg) <= 360):
            raise AmpleError(f"The position of {self.label} is not on the earth. Check its coordinates and their CRS.")
        for name, (lowest, highest) in LIMITS.items():
            value = getattr(self, name)
            if value is not None and not lowest <= value <= highest:
                raise AmpleError(
                    f"The {name} of {self.label} is {value:g}. Give a value from {lowest:g} to {highest:g}, or leave "
                    "it empty if it is unknown."
                )

    @property
    def transmitter(self) -> Transmitter:
        return Transmitter(self.height_m, self.frequency_mhz)

    @property
    def label(self) -> str:
        """For messages. A transmitter that was typed in has no id."""
        return f"site '{self.id}'" if self.id else "the transmitter"
