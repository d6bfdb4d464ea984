"""How much of each path lies in P.1812's radio-climatic zones: sea, coastal land and inland (sections 3.3 to 3.6)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....paths.profiles.terrain import TerrainProfiles


class Zones(NamedTuple):
    sea_share: Array
    land_km: Array  # the longest stretch without sea
    inland_km: Array  # the same without coastal land
    coast_km: Array  # for each end, the distance along the path to the sea; 0 on it

    @classmethod
    def inland(cls, profiles: TerrainProfiles) -> Zones:
        length_km = profiles.length_m / 1000
        return cls(np.zeros_like(length_km), length_km, length_km, np.full((2, len(profiles)), 500, length_km.dtype))


def zones_of(profiles: TerrainProfiles, is_sea: Array, is_coast: Array) -> Zones:
    """The flags are shaped as the profiles' ground. Coastal land counts as such only on a path that meets the sea."""
    along, end = profiles.along, profiles.ray * len(profiles.along) + profiles.last
    entry = np.r_[along[:1], (along[:-1] + along[1:]) / 2]  # a point stands for the ground half way to each neighbour
    length, to_km = profiles.length_m / profiles.step_m, profiles.step_m / 1000
    widths = np.diff(entry, append=entry[-1])

    def longest_without(flags: Array) -> tuple[Array, Array]:
        """The longest stretch, and the one that ends at the receiver."""
        start = np.maximum.accumulate(flags * (entry + widths), axis=1)
        final = np.where(flags.take(end), 0, length - start.take(end))
        return np.maximum(np.maximum.accumulate(entry + widths - start, axis=1).take(end - 1), final), final

    sea = np.cumsum(is_sea * widths, axis=1).take(end - 1) + is_sea.take(end) * (length - entry.take(profiles.last))
    (land, rx_coast), inland = longest_without(is_sea), longest_without(is_sea | is_coast)[0]
    coast = np.stack([entry.take(is_sea.argmax(axis=1)).take(profiles.ray), rx_coast])
    at_sea = Zones(np.clip(sea / length, 0, 1), land * to_km, inland * to_km, coast * to_km)
    return Zones(*(np.where(sea > 0, *pair) for pair in zip(at_sea, Zones.inland(profiles))))
