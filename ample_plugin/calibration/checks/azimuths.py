"""Finding sectors whose recorded azimuth contradicts their measurements."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.log import Log
from ...sites.antenna import antenna_of
from ..samples import USUAL_PATTERN_SCALE, Samples

_FEWEST_SAMPLES, _MOST_SAMPLES = 50, 5000
_TURNS_DEG = np.arange(-180, 180, 5)
_LEAST_TURN_DEG = 40
_LEAST_GAIN = 0.15  # the share of the RMSE that turning must remove


class WrongAzimuth(NamedTuple):
    site_id: str
    recorded_deg: float
    fitted_deg: float
    recorded_rmse_db: float
    fitted_rmse_db: float


def wrong_azimuths(samples: Samples, antenna_loss_db: Array) -> list[WrongAzimuth]:
    """`antenna_loss_db` is each sample's loss less the model's, so the pattern is still in it.

    A sector is named only if, turned, its pattern also fits better than none: else the data just lacks a pattern.
    """
    traces, found = samples.traces, []
    bearing_deg = traces.bearing_deg
    for index, rows in group_rows(np.where(traces.survey.censored, -1, traces.survey.site)).items():
        site = traces.survey.sites[index]
        if index < 0 or site.azimuth_deg is None or len(rows) < _FEWEST_SAMPLES:
            continue
        rows = rows[:: len(rows) // _MOST_SAMPLES + 1]
        turned_deg = bearing_deg[rows] - _TURNS_DEG[:, None]
        pattern_db = USUAL_PATTERN_SCALE * antenna_of(site, Log()).attenuation_db(
            turned_deg, traces.depression_deg[rows]
        )
        errors_db = np.std(antenna_loss_db[rows] - pattern_db, axis=1)
        best, recorded_db = int(np.argmin(errors_db)), float(errors_db[_TURNS_DEG == 0][0])
        beats = min((1 - _LEAST_GAIN) * recorded_db, (1 - _LEAST_GAIN / 3) * np.std(antenna_loss_db[rows]))
        if abs(_TURNS_DEG[best]) >= _LEAST_TURN_DEG and errors_db[best] < beats:
            fitted_deg = float((site.azimuth_deg + _TURNS_DEG[best]) % 360)
            found.append(WrongAzimuth(site.id, site.azimuth_deg, fitted_deg, recorded_db, float(errors_db[best])))
    return found
