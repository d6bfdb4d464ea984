"""Outdoor-to-indoor loss, to add to the outdoor path loss (3GPP TR 38.901 V16.1, section 7.4.3; 0.5-100 GHz)."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...base.arrays import Array

INDOOR_LOSS_DB_PER_M = 0.5
# The mean of the smaller of two uniform draws on 0-25 m, which is how the standard places an indoor user.
MEAN_INDOOR_DISTANCE_M = 25 / 3


class Facade(NamedTuple):
    window_share: float  # the rest is concrete
    glass_db: float
    glass_db_per_ghz: float
    sigma_db: float  # the spread between buildings


FACADES = {
    "low-loss": Facade(0.3, 2.0, 0.2, 4.4),  # plain glass
    "high-loss": Facade(0.7, 23.0, 0.3, 6.5),  # coated, heat-reflecting glass
    "high-loss-v19": Facade(0.7, 25.4, 0.11, 6.5),  # as revised in V19.2
}


def entry_loss_db(frequency_mhz: float, facade: str, indoor_distance_m: Array = MEAN_INDOOR_DISTANCE_M) -> Array:
    """The median loss through one of the `FACADES`, and on to a receiver that far behind it."""
    window_share, glass_db, glass_db_per_ghz, _ = FACADES[facade]
    frequency_ghz = frequency_mhz / 1000
    through_glass = window_share * 10 ** (-(glass_db + glass_db_per_ghz * frequency_ghz) / 10)
    through_concrete = (1 - window_share) * 10 ** (-(5 + 4 * frequency_ghz) / 10)
    return 5 - 10 * math.log10(through_glass + through_concrete) + INDOOR_LOSS_DB_PER_M * indoor_distance_m


# Table 7.4.3-1, in dB and dB per GHz: concrete, wood and plain glass. Wood stands in for plasterboard, which it lacks.
_PARTITIONS = {"wall": (5.0, 4.0), "light-wall": (4.85, 0.12), "door": (4.85, 0.12), "glass": (2.0, 0.2)}


def partition_loss_db(material: str, frequency_mhz: float) -> float:
    """Through one wall, door or window, met head on."""
    loss_db, loss_db_per_ghz = _PARTITIONS[material]
    return round(loss_db + loss_db_per_ghz * frequency_mhz / 1000, 1)
