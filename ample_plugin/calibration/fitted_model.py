"""From a fit's unknowns to a model that can be saved."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..measurements.traces import Traces
from ..models.equipment import Equipment, MeasuredSite, pointing_deg
from ..models.model import PATH_LOSS, Branch, Coefficient, Model, Range
from ..models.terms import parse_term
from ..paths.scene import DEFAULT_HEIGHTS_M
from .linear.design import Design
from .linear.fit import Fit
from .linear.standard_errors import spatial_covariance

_BAND_EDGE = 0.05  # a fit holds for its carriers' neighbours too


def coefficients(design: Design, fitted: Fit) -> list[dict[str, Coefficient]]:
    """By branch. A standard error is the larger of two: by errors shared within blocks, and by their correlation."""
    count = design.sites.start
    free, result = fitted.free[:count], []
    covariances = [
        matrix[: free.sum(), : free.sum()] for matrix in (fitted.covariance, spatial_covariance(design, fitted))
    ]
    is_base = np.arange(count) < design.pattern
    for matrix in design.to_coefficients:
        found = {}
        for term, uses in zip(design.terms, matrix):
            own = np.flatnonzero(uses * is_base)[-1]
            # Held if its own unknown is, and no difference from the first branch was fitted for it either.
            held = not any(free[i] for i in np.flatnonzero(uses) if design.priors[i].terms == design.priors[own].terms)
            error = max(np.sqrt(abs(uses[free] @ covariance @ uses[free])) for covariance in covariances)
            value = float(f"{uses @ fitted.unknowns[:count]:.6g}")
            is_fixed = design.priors[own].sd == 0
            found[term] = Coefficient(value, None if held else float(f"{error:.3g}"), held and not is_fixed)
        result.append(found)
    return result


def make_model(
    design: Design,
    fitted: Fit,
    family: str,
    title: str,
    sigmas_db: list[tuple[float, float]],
    validation: dict[str, Any],
) -> Model:
    """`sigmas_db` has, for each branch, the spread at a measured site and at a new one."""
    samples, traces = design.samples, design.samples.traces
    survey, branches = traces.survey, []
    for index, (key, found) in enumerate(zip(samples.branch_keys, coefficients(design, fitted))):
        distance_m = _span(traces.distance_m[samples.branch == index])
        sigma_db, new_site_sigma_db = (round(sigma_db, 2) for sigma_db in sigmas_db[index])
        branches.append(Branch(key.condition, found, sigma_db, new_site_sigma_db, distance_m, key.group))
    middle = {"tx_height_m": traces.tx_height_m, "rx_height_m": survey.receivers.height_m}
    defaults = {name: round(float(np.median(values)), 2) for name, values in middle.items()}
    if np.ptp(traces.frequency_mhz) <= _BAND_EDGE * traces.frequency_mhz.min():
        defaults["frequency_mhz"] = float(np.median(traces.frequency_mhz))
    return Model(
        name=f"calibrated {family}",
        family=family,
        description=f"Family: {title}. Calibrated on {len(survey):,} samples of '{survey.name}'.",
        parameters={survey.parameter: tuple(branches)},
        ranges=_ranges(traces, any(parse_term(term)[0].needs_elevation for term in design.terms)),
        defaults=defaults,
        default_heights_m={**DEFAULT_HEIGHTS_M, **traces.maps.default_heights_m} if traces.maps.regions else {},
        split_field=survey.split_field,
        fitted_with=tuple(name for name in ("regions", "terrain") if getattr(traces.maps, name)),
        radios=_radios(design, fitted),
        validation={survey.parameter: validation},
    )


def _radios(design: Design, fitted: Fit) -> Equipment:
    samples, survey = design.samples, design.samples.traces.survey
    sites = {}
    for site, known, offset_db in zip(survey.sites, samples.power_known, fitted.unknowns[design.sites]):
        offsets_db = {survey.parameter: round(float(offset_db), 3)} if known else {}
        power_dbm = None if known else round(float(fitted.unknowns[design.power] - offset_db), 3)
        sites[site.id] = MeasuredSite(
            site.lon_deg, site.lat_deg, site.height_m, site.frequency_mhz, offsets_db, power_dbm, pointing_deg(site)
        )
    scale = round(float(fitted.unknowns[design.pattern]), 4)
    has_pattern = samples.attenuation_db.any() and survey.parameter == PATH_LOSS
    in_values = bool(has_pattern and survey.kind == "path-loss" and scale)
    devices_db = dict(zip(samples.devices, np.round(-fitted.unknowns[design.devices], 3).tolist()))
    return Equipment(
        absolute=bool(samples.power_known.any()),
        level_kind="rsrp" if survey.kind == "rsrp" else "level",
        # Path loss that had the pattern taken out says nothing against it.
        pattern_scale=scale if in_values or (has_pattern and survey.kind != "path-loss") else 1.0,
        pattern_in_path_loss=in_values,
        sites=sites,
        device_offsets_db=devices_db if len(devices_db) > 1 else {},
    )


def _ranges(traces: Traces, altitudes: bool) -> dict[str, Range]:
    rx_height_m, frequency_mhz = traces.survey.receivers.height_m, traces.frequency_mhz
    spans = {
        "distance_m": traces.distance_m,
        "frequency_mhz": np.array([frequency_mhz.min() * (1 - _BAND_EDGE), frequency_mhz.max() * (1 + _BAND_EDGE)]),
        "tx_height_m": traces.tx_height_m,
        "rx_height_m": rx_height_m,
    }
    if altitudes:
        spans["tx_altitude_m"] = traces.tx_elevation_m + traces.tx_height_m
        spans["rx_altitude_m"] = traces.rx_elevation_m + rx_height_m
    return {name: _span(values) for name, values in spans.items()}


def _span(values: Array) -> Range:
    return float(f"{values.min():.4g}"), float(f"{values.max():.4g}")
