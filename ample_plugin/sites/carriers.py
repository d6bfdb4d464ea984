"""The spectrum that a site uses, and how much of it falls on another's."""

from __future__ import annotations

from typing import NamedTuple

_TOUCHING_MHZ = 0.001  # frequencies stored as float32 are no more exact


class Carrier(NamedTuple):
    frequency_mhz: float
    bandwidth_mhz: float
    measured_mhz: float  # the width that a level refers to: the whole carrier, or one subcarrier for RSRP

    def share_of(self, other: Carrier) -> float:
        """The interference on this carrier, per unit of level on the other. Spectra are flat, with no leakage."""
        reach_mhz = (self.bandwidth_mhz + other.bandwidth_mhz) / 2 - abs(self.frequency_mhz - other.frequency_mhz)
        if reach_mhz < _TOUCHING_MHZ and self.frequency_mhz != other.frequency_mhz:
            return 0.0
        overlap_mhz = min(reach_mhz, self.bandwidth_mhz, other.bandwidth_mhz)
        return overlap_mhz / self.bandwidth_mhz * self.measured_mhz / other.measured_mhz
