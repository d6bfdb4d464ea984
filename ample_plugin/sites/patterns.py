"""Radiation patterns in the antenna's own frame: degrees clockwise from its front, and down from its horizon."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from .rules import CURRENT_RULES

SECTOR_BEAMWIDTH_DEG = 65.0
_STEPS_PER_DEG = 10
_TIE_DB = 0.005
_DIRECTIONAL_DB = 6.0  # the least front-to-back ratio that tells how far round the back a direction lies
_FRONT_DEG = (
    60.0  # the rear half of the vertical cut has no say within this of boresight, and its whole say at twice it
)
_SEAM_DEG = 10.0
_CONTRADICTION_DB = 12.0
# Where a cut is tabulated. Both ends are the same direction, so there is no seam.
CUT_ANGLES_DEG = np.arange(-180 * _STEPS_PER_DEG, 180 * _STEPS_PER_DEG + 1) / _STEPS_PER_DEG


@dataclass(frozen=True)
class ParametricPattern:
    """The parabolic pattern of 3GPP TR 38.901, Table 7.3-1. A beamwidth of None means no pattern in that plane."""

    horizontal_beamwidth_deg: float | None = SECTOR_BEAMWIDTH_DEG
    vertical_beamwidth_deg: float | None = None
    electrical_tilt_deg: float = 0.0
    cap_db: float = CURRENT_RULES.sector_cap_db
    side_lobe_db: float = CURRENT_RULES.side_lobe_db  # below the cap, so that sectors still differ under their mast

    def attenuation_db(self, offset_deg: Array, depression_deg: Array) -> Array:
        if self.horizontal_beamwidth_deg:
            total_db = np.square(offset_deg)
            total_db *= 12 / self.horizontal_beamwidth_deg**2
        else:
            total_db = np.zeros_like(offset_deg)
        if self.vertical_beamwidth_deg:
            vertical_db = np.square(depression_deg - self.electrical_tilt_deg) * (12 / self.vertical_beamwidth_deg**2)
            total_db += np.minimum(vertical_db, self.side_lobe_db, out=vertical_db)
        return _capped(total_db, self.cap_db, offset_deg)


@dataclass(frozen=True, eq=False)
class Cuts:
    """A measured pattern, from two cuts in dB below the peak at `CUT_ANGLES_DEG`.

    In front it is their sum, less what both lose where they cross. Toward the back it passes over to the rear half of
    the vertical cut. It is capped at the deepest value of either cut, since adding two nulls gives one that no antenna
    has.
    """

    horizontal_db: Array
    vertical_db: Array
    has_rear: bool = True  # the vertical cut goes all the way round
    is_plain_sum: bool = False

    @classmethod
    def through(cls, horizontal: tuple[Array, Array], vertical: tuple[Array, Array], has_rear: bool = True) -> Cuts:
        """From the angles and attenuations of each cut, in any order and at any spacing."""
        return cls(_resampled(*horizontal), _resampled(*vertical), has_rear)

    @property
    def tilt_deg(self) -> float:
        """The middle of the vertical beam's top, in front."""
        in_front = np.abs(CUT_ANGLES_DEG) <= 90
        angles_deg, cut_db = CUT_ANGLES_DEG[in_front], self.vertical_db[in_front]
        return float(np.median(angles_deg[cut_db <= cut_db.min() + 0.01]))

    def mirrored(self) -> Cuts:
        return replace(self, horizontal_db=self.horizontal_db[::-1].copy())

    def lowered(self, tilt_deg: float) -> Cuts:
        """Electrically, so at the back as in front."""
        before_deg = CUT_ANGLES_DEG - np.where(np.abs(CUT_ANGLES_DEG) <= 90, tilt_deg, -tilt_deg)
        return replace(self, vertical_db=_at(self.vertical_db, before_deg))

    def attenuation_db(self, offset_deg: Array, depression_deg: Array) -> Array:
        around, down = _place(offset_deg), _place(depression_deg)
        total_db = _look_up(self.horizontal_db, *around)
        total_db += _look_up(self.vertical_db, *down)
        if not self.is_plain_sum:
            total_db -= self._shared_db
            if self._rear is not None:
                total_db += _look_up(self._rear[0], *around) * _look_up(self._rear[1], *down)
            np.maximum(total_db, 0, out=total_db)
        return _capped(total_db, float(max(self.horizontal_db.max(), self.vertical_db.max())), offset_deg)

    @lazy
    def _shared_db(self) -> float:
        """Cuts that miss the peak both hold the loss at boresight. Those scaled to their own peaks hold none of it."""
        cuts_db = self.horizontal_db, self.vertical_db
        return float(min(*(_at(cut_db, 0) for cut_db in cuts_db), sum(cut_db.min() for cut_db in cuts_db)))

    @lazy
    def _rear(self) -> tuple[Array, Array] | None:
        """By azimuth, how far round the back it lies, from 0 to 1. By depression, what the back adds to the sum."""
        front_db, back_db = _at(self.horizontal_db, np.array([0, 180]))
        rear_db = _at(self.vertical_db, 180 - CUT_ANGLES_DEG)
        # Some files fill the rear half with a constant, or with a copy of the front.
        lower_db, higher_db = sorted([back_db, rear_db[np.abs(CUT_ANGLES_DEG) <= 90].min()])
        if not self.has_rear or (lower_db < _CONTRADICTION_DB < higher_db - lower_db):
            return None
        share = np.clip(np.abs(CUT_ANGLES_DEG) / _FRONT_DEG - 1, 0, 1)
        if back_db - front_db >= _DIRECTIONAL_DB:
            share *= np.clip((self.horizontal_db - front_db) / (back_db - front_db), 0, 1)
        added_db = rear_db - (back_db + self.vertical_db - self._shared_db)
        # The cuts seldom agree at the back. In its own plane, the horizontal one holds.
        plane_deg = 0.0 if self._shared_db > 0.5 else self.tilt_deg
        added_db -= _at(added_db, plane_deg) * np.maximum(1 - np.abs(CUT_ANGLES_DEG - plane_deg) / _SEAM_DEG, 0)
        return share.astype(np.float32), added_db.astype(np.float32)


def _capped(total_db: Array, cap_db: float, offset_deg: Array) -> Array:
    """The cap is a hair lower in front, so that of sectors at their cap the one that faces a place serves it."""
    limit_db = np.abs(offset_deg)
    limit_db *= _TIE_DB / 180
    limit_db += max(cap_db - _TIE_DB, 0)
    return np.minimum(total_db, limit_db, out=total_db)


def _at(cut_db: Array, angles_deg: Array) -> Array:
    return np.interp((angles_deg + 180) % 360 - 180, CUT_ANGLES_DEG, cut_db).astype(np.float32)


def _resampled(angles_deg: Array, values_db: Array) -> Array:
    cut_db = np.interp(CUT_ANGLES_DEG, angles_deg, values_db, period=360).astype(np.float32)
    cut_db.flags.writeable = False
    return cut_db


def _place(angle_deg: Array) -> tuple[Array, Array]:
    """The index in a cut, and the share of the way to the next."""
    share = angle_deg + 180
    share *= _STEPS_PER_DEG
    below = np.floor(share)
    share -= below
    with np.errstate(invalid="ignore"):  # NaN has no index, and stays NaN through its share
        return below.astype(np.intp), share


def _look_up(cut_db: Array, index: Array, share: Array) -> Array:
    """Linear interpolation on an even table, several times as fast as `np.interp`."""
    value_db = share * np.diff(cut_db, append=cut_db[-1]).take(index, mode="clip")
    value_db += cut_db.take(index, mode="clip")
    return value_db
