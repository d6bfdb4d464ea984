"""From a fit to a model that can be saved."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..measurements.traces import Traces
from ..models.equipment import Equipment, MeasuredSite, pointing_deg
from ..models.model import Model
from ..models.parameters import PATH_LOSS
from ..models.parts.corrections import with_free_space_floors
from ..models.parts.part import Part, Range
from ..models.parts.weighted_sum import WeightedSum
from ..paths.scene import DEFAULT_HEIGHTS_M
from ..sites.rules import RULES_VERSION
from .fitting import Fit
from .result import Score
from .untested import surveyed_part

_BAND_EDGE = 0.05  # a fit holds for its carriers' neighbours too


def make_model(fit: Fit, score: Score, sigmas_db: list[tuple[float, float]], validation: dict[str, Any]) -> Model:
    """`sigmas_db` has, for each branch, the spread at a measured site and at a new one."""
    traces, survey = fit.samples.traces, fit.samples.traces.survey
    parts = _parts(fit, sigmas_db)
    middle = {"tx_height_m": traces.tx_height_m, "rx_height_m": survey.receivers.height_m}
    defaults = {name: round(float(np.median(values)), 2) for name, values in middle.items()}
    if np.ptp(traces.frequency_mhz) <= _BAND_EDGE * traces.frequency_mhz.min():
        defaults["frequency_mhz"] = float(np.median(traces.frequency_mhz))
    return Model(
        name=f"calibrated {score.family}",
        family=score.family,
        description=f"Family: {score.title}. Calibrated on {len(survey):,} samples of '{survey.name}'.",
        parts=parts,
        ranges=_ranges(traces, any(part.needs.elevation for part in parts)),
        defaults=defaults,
        default_heights_m={**DEFAULT_HEIGHTS_M, **traces.maps.default_heights_m} if traces.maps.regions else {},
        split_field=survey.split_field,
        fitted_with=tuple(name for name in ("regions", "terrain") if getattr(traces.maps, name)),
        equipment=_equipment(fit),
        validation={survey.parameter: validation},
    )


def _parts(fit: Fit, sigmas_db: list[tuple[float, float]]) -> tuple[Part, ...]:
    samples, traces, by_branch = fit.samples, fit.samples.traces, fit.parts()
    shared = [part for part in by_branch[0][1:] if all(part in own for own in by_branch)]
    parts: list[Part] = []
    for index, (key, (first, *others)) in enumerate(zip(samples.branch_keys, by_branch)):
        sigma_db, new_site_sigma_db = (round(sigma_db, 2) for sigma_db in sigmas_db[index])
        distance_m = _span(traces.distance_m[samples.branch == index])
        first = replace(first, sigma_db=sigma_db, new_site_sigma_db=new_site_sigma_db, distance_m=distance_m)
        for part in (first, *(part for part in others if part not in shared)):
            if "any" in (part.condition, key.condition) or part.condition == key.condition:
                condition = part.condition if key.condition == "any" else key.condition
                parts.append(replace(part, parameter=traces.survey.parameter, condition=condition, group=key.group))
    parts += [*shared, *([surveyed_part(samples, _clear_offset_db(parts))] if samples.presets else [])]
    return tuple(parts) if fit.floor_db is None else with_free_space_floors(parts, fit.floor_db)


def _clear_offset_db(parts: list[Part]) -> float:
    sums = (part.coefficients for part in parts if isinstance(part, WeightedSum) and part.holds(True))
    return round(max((each["offset"].value for each in sums if "offset" in each), default=0.0), 2)


def _equipment(fit: Fit) -> Equipment:
    samples, survey = fit.samples, fit.samples.traces.survey
    sites = {}
    for site, known, offset_db in zip(survey.sites, samples.power_known, fit.site_offsets_db):
        offsets_db = {survey.parameter: round(float(offset_db), 3)} if known else {}
        power_dbm = None if known else round(float(fit.power_dbm - offset_db), 3)
        sites[site.id] = MeasuredSite(
            site.lon_deg, site.lat_deg, site.height_m, site.frequency_mhz, offsets_db, power_dbm, pointing_deg(site)
        )
    scale = round(float(fit.pattern_scale), 4)
    has_pattern = samples.attenuation_db.any() and survey.parameter == PATH_LOSS
    in_values = bool(has_pattern and survey.kind == "path-loss" and scale)
    devices_db = dict(zip(samples.devices, np.round(-fit.device_offsets_db, 3).tolist()))
    return Equipment(
        absolute=bool(samples.power_known.any()),
        level_kind="rsrp" if survey.kind == "rsrp" else "level",
        # Path loss that had the pattern taken out says nothing against it.
        pattern_scale=scale if in_values or (has_pattern and survey.kind != "path-loss") else 1.0,
        pattern_in_path_loss=in_values,
        steep_loss_db=round(fit.steep_loss_db, 2),
        sites=sites,
        antenna_rules=RULES_VERSION,
        device_offsets_db=devices_db if len(devices_db) > 1 else {},
    )


def _ranges(traces: Traces, altitudes: bool) -> dict[str, Range]:
    rx_height_m, frequency_mhz = traces.survey.receivers.height_m, traces.frequency_mhz
    spans = {
        **traces.surveyed,
        "frequency_mhz": np.array([frequency_mhz.min() * (1 - _BAND_EDGE), frequency_mhz.max() * (1 + _BAND_EDGE)]),
    }
    if altitudes:
        spans["tx_altitude_m"] = traces.tx_elevation_m + traces.tx_height_m
        spans["rx_altitude_m"] = traces.rx_elevation_m + rx_height_m
    return {name: _span(values) for name, values in spans.items()}


def _span(values: Array) -> Range:
    return float(f"{values.min():.4g}"), float(f"{values.max():.4g}")
