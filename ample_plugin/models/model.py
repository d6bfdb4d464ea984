"""A model: a list of parts, whose decibels add up."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from ..base.lazy import lazy
from ..geo.crs import ground_offset_m
from ..paths.needs import Needs
from .equipment import Equipment
from .parameters import PATH_LOSS
from .parts.corrections import NlosFloor
from .parts.part import Part, Range
from .traits import Trait
from .variation import Variation

# What a model may state a range of: the name and the unit of each.
RANGED = {
    "distance_m": ("distance", "m"),
    "frequency_mhz": ("frequency", "MHz"),
    "tx_height_m": ("mast height", "m"),
    "rx_height_m": ("receiver height", "m"),
    "tx_altitude_m": ("mast altitude", "m"),
    "rx_altitude_m": ("receiver altitude", "m"),
}
_SAME_TOWN_M, _SAME_BUILDING_M = 30_000, 1000


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    family: str
    description: str = ""
    source: str = ""
    cautions: tuple[str, ...] = ()  # shown on every run
    parts: tuple[Part, ...] = ()  # a measured site has further ones of its own, in `equipment`
    ranges: dict[str, Range] = field(default_factory=dict)  # by the keys of `RANGED`
    # Keys: tx_height_m, rx_height_m, frequency_mhz, radius_m.
    defaults: dict[str, float] = field(default_factory=dict)
    default_heights_m: dict[str, float] = field(default_factory=dict)
    split_field: str | None = None
    fitted_with: tuple[str, ...] = ()  # the maps that its calibration had: regions, terrain
    equipment: Equipment = field(default_factory=Equipment, metadata={"key": "radios"})
    variation: dict[str, Variation] = field(default_factory=dict)  # by condition: los, nlos
    validation: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """A model holds only where all of its parts do."""
        ranges = dict(self.ranges)
        for quantity, (lowest, highest) in (item for part in self.parts for item in part.ranges.items()):
            stated = ranges.get(quantity, (lowest, highest))
            ranges[quantity] = max(lowest, stated[0]), min(highest, stated[1])
        object.__setattr__(self, "ranges", ranges)

    @lazy
    def needs(self) -> Needs:
        return Needs.of_all(part.needs for part in self.parts)

    @lazy
    def traits(self) -> Trait:
        """Those that any of its parts has."""
        return reduce(or_, (part.traits for part in self.parts), Trait.NONE)

    @lazy
    def parameters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(part.parameter for part in self.parts))

    @lazy
    def groups(self) -> list[str]:
        return sorted({part.group for part in self.parts if part.group is not None})

    def parts_of(self, parameter: str, group: str | None = None) -> tuple[Part, ...]:
        return tuple(part for part in self.parts if part.parameter == parameter and part.group in (group, None))

    def cases(self, parameter: str, los: bool) -> list[list[Part]]:
        """For each group, the parts that hold. None do where the parameter doesn't exist, as the K-factor in NLOS."""
        groups: list[Any] = self.groups or [None]
        return [[part for part in self.parts_of(parameter, group) if part.holds(los)] for group in groups]

    def has_sigma(self, parameter: str, los: bool) -> bool:
        return all(any(part.sigma_db for part in parts) for parts in self.cases(parameter, los))

    def farthest_m(self, parameter: str, los: bool, group: str | None = None) -> float:
        """The end of the distance range in one condition."""
        own = (part.distance_m for part in self.parts_of(parameter, group) if part.holds(los))
        return min((span_m[1] for span_m in (*own, self.ranges.get("distance_m")) if span_m), default=math.inf)

    def is_calibrated_far_from(self, lon_deg: float, lat_deg: float) -> bool:
        """Whether a place is in another town than every measured site, or indoors, in another building."""
        if not self.equipment.sites:
            return False
        lons_deg, lats_deg = np.array([(site.lon_deg, site.lat_deg) for site in self.equipment.sites.values()]).T
        nearest_m = np.hypot(*ground_offset_m(lons_deg, lats_deg, lon_deg, lat_deg)).min()
        same_place_m = _SAME_BUILDING_M if Trait.INDOOR in self.traits else _SAME_TOWN_M
        return bool(nearest_m > max(same_place_m, self.ranges.get("distance_m", (0, 0))[1]))

    def with_nlos_floor(self) -> Model:
        groups: list[Any] = self.groups or [None]
        floors = [NlosFloor(PATH_LOSS, "nlos", group, under=self.parts_of(PATH_LOSS, group)) for group in groups]
        return replace(self, parts=(*self.parts, *floors)) if PATH_LOSS in self.parameters else self
