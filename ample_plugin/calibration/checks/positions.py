"""Finding masts whose recorded position contradicts their measurements."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.log import Log
from ...geo.crs import WGS84, transform
from ...measurements.survey import numbered
from ...sites.antenna import antenna_of
from ..samples import USUAL_PATTERN_SCALE, Samples
from .levels import FAR_DB

_FEWEST_SAMPLES, _MOST_SAMPLES = 40, 400
_SIDE_NODES, _ROUNDS = 15, 3
_EXPONENTS, _USUAL_EXPONENT = (1.5, 5.0), 3.5
_LEAST_GAIN = 0.15  # the share of the RMSE that moving must remove
_LEAST_GAIN_WITH_LEVEL = 0.04  # the same, where moving also explains a level that is far out
# Shadows are patches of up to a few hundred metres, so a smaller survey may have a bright middle by chance.
_LEAST_REACH_M = 250.0
# In parts of real surveys, shadows and tilted beams alone put the brightest place up to 1.7 km from the mast.
_LEAST_MOVE_M, _LEAST_MOVE_WITH_LEVEL_M = 1800.0, 500.0
_TELLING_DB = 10.0  # how much nearer to the expected level a move must bring the mast, for the level to count


class WrongPosition(NamedTuple):
    site_ids: list[str]  # on one mast
    lon_deg: float  # where its measurements fit best
    lat_deg: float
    moved_m: float
    recorded_rmse_db: float
    fitted_rmse_db: float


def wrong_positions(samples: Samples, measured_db: Array) -> list[WrongPosition]:
    """The masts whose signal spreads from a place far from their record. `measured_db` is free of the pattern.

    Each place is judged by a line against log-distance, with a constant for each site and device.
    """
    traces, survey = samples.traces, samples.traces.survey
    masts = group_rows(np.where(survey.censored, -1, traces.mast))
    masts.pop(-1, None)
    over_db = measured_db - samples.presets.expected_db
    excess_db = {mast: np.median(over_db[rows]) for mast, rows in masts.items()}
    # Where no power is known, the other masts show the usual level.
    usual_db = 0 if samples.power_known.any() else np.median(list(excess_db.values()))
    judged = ((mast, rows) for mast, rows in masts.items() if len(rows) >= _FEWEST_SAMPLES)
    found = (_wrong_position(samples, rows, measured_db, excess_db[mast] - usual_db) for mast, rows in judged)
    return [each for each in found if each]


def _wrong_position(samples: Samples, rows: Array, measured_db: Array, excess_db: float) -> WrongPosition | None:
    traces, survey = samples.traces, samples.traces.survey
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_SAMPLES]
    places_m = traces.east_m[rows] + 1j * traces.north_m[rows]
    middle_m = np.median(places_m.real) + 1j * np.median(places_m.imag)
    reach_m = float(np.percentile(np.abs(places_m - middle_m), 90))
    distance_db = 10 * np.log10(traces.distance_3d_m[rows], dtype=float)
    grows = np.cov(distance_db, measured_db[rows])[0, 1] > _EXPONENTS[0] * np.var(distance_db)
    if reach_m < _LEAST_REACH_M or (abs(middle_m) < reach_m and grows):
        return None
    best_m, error_db = _search(samples, rows, places_m, middle_m, 1.5 * reach_m)
    # Hills may make a far slope the brightest place, so the record stands if it fits with them or without.
    hills_db = samples.presets.expected_db[rows] - traces.free_space_db[rows]
    recorded_db = min(_errors_db(samples, rows, places_m, np.zeros(1), known)[0] for known in (0, hills_db))
    link_m, recorded_link_m = (np.median(np.abs(places_m - mast_m)) for mast_m in (best_m, 0))
    left_db = excess_db - 10 * _USUAL_EXPONENT * np.log10(link_m / recorded_link_m)
    explained_db = abs(excess_db) - abs(left_db)
    gain = _LEAST_GAIN_WITH_LEVEL if explained_db > _TELLING_DB and abs(excess_db) > FAR_DB else _LEAST_GAIN
    least_move_m = _LEAST_MOVE_WITH_LEVEL_M if explained_db > _TELLING_DB else _LEAST_MOVE_M
    if abs(best_m) < max(link_m / 2, least_move_m) or error_db >= (1 - gain) * recorded_db:
        return None
    # From the nearest sample, since the grid's north is not the true one over a long move.
    near = np.argmin(np.abs(places_m - best_m))
    step_m = best_m - places_m[near]
    place_m = survey.x_m[rows[near]] + step_m.real, survey.y_m[rows[near]] + step_m.imag
    lon_deg, lat_deg = map(float, transform(*place_m, survey.crs, WGS84))
    site_ids = [survey.sites[index].id for index in np.unique(survey.site[rows])]
    return WrongPosition(site_ids, lon_deg, lat_deg, float(abs(best_m)), recorded_db, error_db)


def _search(samples: Samples, rows: Array, places_m: Array, best_m: complex, reach_m: float) -> tuple[complex, float]:
    """The best place for the mast and its RMSE, on ever finer grids. Places are east + i north of the record."""
    for _ in range(_ROUNDS):
        steps_m = np.linspace(-reach_m, reach_m, _SIDE_NODES)
        nodes_m = (best_m + steps_m + 1j * steps_m[:, None]).ravel()
        errors_db = _errors_db(samples, rows, places_m, nodes_m)
        best_m, reach_m = nodes_m[np.argmin(errors_db)], 1.5 * (steps_m[1] - steps_m[0])
    return best_m, float(errors_db.min())


def _errors_db(samples: Samples, rows: Array, places_m: Array, masts_m: Array, known_db: Array = 0) -> Array:
    """The RMSE for the mast at each of these places, with its antennas' patterns or without, whichever is less."""
    survey, links_m = samples.traces.survey, places_m - masts_m[:, None]
    distance_m, height_m = np.abs(links_m), np.maximum(samples.traces.tx_height_m[rows], 1)
    pattern_db = np.zeros(links_m.shape)
    for index, own in group_rows(survey.site[rows]).items():
        angles = np.arctan2(links_m.real[:, own], links_m.imag[:, own]), np.arctan2(height_m[own], distance_m[:, own])
        pattern_db[:, own] = antenna_of(survey.sites[index], Log()).attenuation_db(*np.degrees(angles))
    group = numbered(survey.site[rows], samples.device[rows])
    members = np.eye(group.max() + 1)[group]

    def centred(values: Array) -> Array:
        return values - (values @ members / members.sum(axis=0)) @ members.T

    distance_db, errors_db = centred(10 * np.log10(np.hypot(distance_m, height_m))), []
    for scale in (0, USUAL_PATTERN_SCALE):
        loss_db = centred(samples.loss_db[rows] - known_db - scale * pattern_db)
        exponent = np.sum(loss_db * distance_db, axis=1) / np.maximum(np.sum(distance_db**2, axis=1), 1e-9)
        errors_db.append(np.std(loss_db - np.clip(exponent, *_EXPONENTS)[:, None] * distance_db, axis=1))
    return np.min(errors_db, axis=0)
