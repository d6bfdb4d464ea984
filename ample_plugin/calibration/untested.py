"""Recording what a survey covered, so that the model's spread can grow beyond it."""

from __future__ import annotations

import numpy as np

from ..base.optional import require
from ..geo.crs import ground_offset_m
from ..measurements.survey import Survey
from ..models.parts.surveyed import Footprint, Surveyed
from .samples import Samples

# Held-out blocks test gaps of up to half a block, and say nothing of one of several blocks.
_TESTED_BLOCKS, _UNTESTED_BLOCKS = 0.5, 2.5
_MOST_SIDE_NODES = 96


def surveyed_part(samples: Samples, offset_db: float) -> Surveyed:
    traces, survey, base = samples.traces, samples.traces.survey, samples.presets.base
    spans = {key: (_rounded(values.min()), _rounded(values.max())) for key, values in traces.surveyed.items()}
    # A base that states no spread, such as free space, leaves the new-site one.
    variance_db2, base_sigma_db = np.nan_to_num(base.sigma_db) ** 2, {}
    for condition, rows in (("los", traces.los), ("nlos", ~traces.los)):
        base_sigma_db[condition] = round(float(np.sqrt(variance_db2[rows if rows.any() else ~rows].mean())), 2)
    return Surveyed(footprint=_footprint(survey), spans=spans, base_sigma_db=base_sigma_db, offset_db=offset_db)


def _footprint(survey: Survey) -> Footprint:
    receivers = survey.receivers
    lon_deg, lat_deg = float(receivers.lon_deg[0]), float(receivers.lat_deg[0])
    places_m = np.column_stack(ground_offset_m(receivers.lon_deg, receivers.lat_deg, lon_deg, lat_deg))
    extent_m = np.ptp(places_m, axis=0).max()
    block_m = max(survey.block_m, 2 * extent_m / _MOST_SIDE_NODES)
    spacing_m, rim = float(f"{block_m / 2:.3g}"), int(2 * _UNTESTED_BLOCKS) + 1
    nodes = np.rint(places_m / spacing_m).astype(int)
    first = nodes.min(axis=0) - rim
    is_empty = np.ones((nodes.max(axis=0) + rim + 1 - first)[::-1], bool)
    is_empty[tuple((nodes - first).T[::-1])] = False
    gap_blocks = require("scipy.ndimage", "Calibration").distance_transform_edt(is_empty) / 2
    untested = np.clip((gap_blocks - _TESTED_BLOCKS) / (_UNTESTED_BLOCKS - _TESTED_BLOCKS), 0, 1)
    west_m, south_m = (first * spacing_m).tolist()
    return Footprint.of(round(lon_deg, 7), round(lat_deg, 7), west_m, south_m, spacing_m, untested)


def _rounded(value: float) -> float:
    return float(f"{max(value, 0.01):.4g}")
