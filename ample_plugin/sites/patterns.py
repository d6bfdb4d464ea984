"""Radiation patterns in the antenna's own frame: degrees clockwise from its front, and down from its horizon."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

SECTOR_BEAMWIDTH_DEG = 65.0
SECTOR_CAP_DB = 25.0
_STEPS_PER_DEG = 10
# Where a cut is tabulated. Both ends are the same direction, so there is no seam.
CUT_ANGLES_DEG = np.arange(-180 * _STEPS_PER_DEG, 180 * _STEPS_PER_DEG + 1) / _STEPS_PER_DEG


@dataclass(frozen=True)
class ParametricPattern:
    """The parabolic pattern of 3GPP TR 38.901, Table 7.3-1. A beamwidth of None means no pattern in that plane."""

    horizontal_beamwidth_deg: float | None = SECTOR_BEAMWIDTH_DEG
    vertical_beamwidth_deg: float | None = None
    electrical_tilt_deg: float = 0.0
    cap_db: float = SECTOR_CAP_DB

    def attenuation_db(self, offset_deg: Array, depression_deg: Array) -> Array:
        if self.horizontal_beamwidth_deg:
            total_db = np.square(offset_deg)
            total_db *= 12 / self.horizontal_beamwidth_deg**2
        else:
            total_db = np.zeros_like(offset_deg)
        if self.vertical_beamwidth_deg:
            total_db += np.square(depression_deg - self.electrical_tilt_deg) * (12 / self.vertical_beamwidth_deg**2)
        return np.minimum(total_db, self.cap_db, out=total_db)


@dataclass(frozen=True, eq=False)
class Cuts:
    """A measured pattern: the sum of two cuts, each in dB below the peak at `CUT_ANGLES_DEG`.

    The sum is capped at the deepest value of either cut, since adding two nulls gives one that no antenna has.
    """

    horizontal_db: Array
    vertical_db: Array

    @classmethod
    def through(cls, horizontal: tuple[Array, Array], vertical: tuple[Array, Array]) -> Cuts:
        """From the angles and attenuations of each cut, in any order and at any spacing."""
        return cls(*(_resampled(*cut) for cut in (horizontal, vertical)))

    @property
    def tilt_deg(self) -> float:
        """The middle of the vertical beam's top, in front."""
        in_front = np.abs(CUT_ANGLES_DEG) <= 90
        angles_deg, cut_db = CUT_ANGLES_DEG[in_front], self.vertical_db[in_front]
        return float(np.median(angles_deg[cut_db <= cut_db.min() + 0.01]))

    def mirrored(self) -> Cuts:
        return Cuts(self.horizontal_db[::-1].copy(), self.vertical_db)

    def lowered(self, tilt_deg: float) -> Cuts:
        return Cuts(self.horizontal_db, _resampled(CUT_ANGLES_DEG[1:] + tilt_deg, self.vertical_db[1:]))

    def attenuation_db(self, offset_deg: Array, depression_deg: Array) -> Array:
        total_db = _look_up(self.horizontal_db, offset_deg)
        total_db += _look_up(self.vertical_db, depression_deg)
        return np.minimum(total_db, float(max(self.horizontal_db.max(), self.vertical_db.max())), out=total_db)


def _resampled(angles_deg: Array, values_db: Array) -> Array:
    cut_db = np.interp(CUT_ANGLES_DEG, angles_deg, values_db, period=360).astype(np.float32)
    cut_db.flags.writeable = False
    return cut_db


def _look_up(cut_db: Array, angle_deg: Array) -> Array:
    """Linear interpolation on an even table, several times as fast as `np.interp`."""
    place = angle_deg + 180
    place *= _STEPS_PER_DEG
    below = np.floor(place)
    place -= below
    with np.errstate(invalid="ignore"):  # NaN has no index, and stays NaN through `place`
        index = below.astype(np.intp)
    place *= np.diff(cut_db, append=cut_db[-1]).take(index, mode="clip")
    place += cut_db.take(index, mode="clip")
    return place
