"""What may change on each antenna, and the site that each setting gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import AmpleError
from ...base.log import Log
from ...prediction.findings import Findings
from ...sites.site import LIMITS, OMNI, Site
from ..sectors import Sector, make_sector
from ..tile import Study

AUTO, ELECTRICAL, MECHANICAL, NO_TILT = TILTS = ("auto", "electrical", "mechanical", "none")
_POWERS = ("power_dbm", "eirp_dbm", "rs_power_dbm")
_TILT_STEP_DEG, _TURN_STEP_DEG, _POWER_STEP_DB = 1, 5, 1
_MAX_STEPS = 6  # each way; a wider range takes longer steps


@dataclass(frozen=True)
class Limits:
    tilt: str = AUTO
    min_tilt_deg: float = 0.0
    max_tilt_deg: float = 12.0
    max_turn_deg: float = 20.0
    max_power_down_db: float = 0.0
    max_power_up_db: float = 0.0
    max_changes: int | None = None  # antennas
    time_limit_s: float = 300.0
    fixed_ids: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if self.min_tilt_deg > self.max_tilt_deg:
            raise AmpleError(
                f"MIN_TILT_DEG ({self.min_tilt_deg:g}) is above MAX_TILT_DEG ({self.max_tilt_deg:g}). Swap them."
            )


class Setting(NamedTuple):
    """With no arguments, the antenna as it is."""

    tilt_deg: float | None = None
    turn_deg: float = 0.0
    boost_db: float = 0.0


class Freedom:
    """One antenna's `choices`: for each field of `Setting`, the values that it may take."""

    def __init__(self, given: Sector, study: Study, limits: Limits) -> None:
        self.given, self._study, site = given, study, given.site
        is_mechanical = site.electrical_tilt_deg is None and site.mechanical_tilt_deg is not None
        kind = (MECHANICAL if is_mechanical else ELECTRICAL) if limits.tilt == AUTO else limits.tilt
        self.tilt_field = f"{MECHANICAL if kind == MECHANICAL else ELECTRICAL}_tilt_deg"
        self.choices: dict[str, list[Any]] = {name: [kept] for name, kept in Setting()._asdict().items()}
        if site.id in limits.fixed_ids:
            return
        if not given.predictor.antenna.is_omni and kind != NO_TILT:
            whole_deg = np.arange(math.ceil(limits.min_tilt_deg), limits.max_tilt_deg, _TILT_STEP_DEG)
            tilts_deg = {limits.min_tilt_deg, limits.max_tilt_deg, *map(float, whole_deg)} - {self.given_tilt_deg}
            if site.antenna not in (None, OMNI):  # there, 0 stands for the file's own tilt
                tilts_deg.discard(0)
            self.choices["tilt_deg"] += sorted(tilts_deg)
        if not given.predictor.antenna.is_omni and site.azimuth_deg is not None and site.antenna != OMNI:
            turns_deg = _steps(limits.max_turn_deg, _TURN_STEP_DEG)
            self.choices["turn_deg"] += [sign * turn_deg for turn_deg in turns_deg for sign in (1, -1)]
        down_db, up_db = (_steps(most, _POWER_STEP_DB) for most in (limits.max_power_down_db, limits.max_power_up_db))
        self.choices["boost_db"] += filter(self._has_effect, [*(-step_db for step_db in down_db), *up_db])

    @property
    def given_tilt_deg(self) -> float | None:
        return getattr(self.given.site, self.tilt_field)  # type: ignore[no-any-return]

    @property
    def is_free(self) -> bool:
        return any(values[1:] for values in self.choices.values())

    def site(self, setting: Setting) -> Site:
        site = self.given.site
        values: dict[str, Any] = {name: power_dbm + setting.boost_db for name, power_dbm in self._powers().items()}
        if setting.tilt_deg is not None:
            values[self.tilt_field] = setting.tilt_deg
        if setting.turn_deg and site.azimuth_deg is not None:
            values["azimuth_deg"] = round((site.azimuth_deg + setting.turn_deg) % 360, 6)
        if self.given.predictor.measured and (setting.tilt_deg is not None or setting.turn_deg):
            # It is no longer as it was measured. Without this, shedding a weak radio's offset would pass for a gain.
            values["same_radio_as"] = site.same_radio_as or site.id
        return replace(site, **values)

    def sector(self, setting: Setting) -> Sector:
        if setting == Setting():
            return self.given
        return make_sector(self.given.code, self.site(setting), *self._study[:2], Findings(), Log())

    def unmeasured(self) -> Sector | None:
        """For a site that the model was calibrated on, one that is pointed otherwise, whose path loss differs."""
        return self.sector(Setting(((self.given_tilt_deg or 0) + 2) % 80)) if self.given.predictor.measured else None

    def _powers(self) -> dict[str, float]:
        return {name: power for name in _POWERS if (power := getattr(self.given.site, name)) is not None}

    def _has_effect(self, boost_db: float) -> bool:
        """A site's power has none in the uplink, or where the model has fitted one in its place."""
        if not all(LIMITS[name][0] <= own + boost_db <= LIMITS[name][1] for name, own in self._powers().items()):
            return False
        return abs(self.sector(Setting(boost_db=boost_db)).budget_dbm - self.given.budget_dbm) > 1e-6


def _steps(most: float, step: float) -> list[float]:
    step *= max(math.ceil(most / step / _MAX_STEPS), 1)
    return [float(min(step * count, most)) for count in range(1, math.ceil(most / step) + 1)]
