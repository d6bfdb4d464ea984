"""AMPLE 3D: distance, with terms from heights and terrain, all shrunk so that a small survey gives a sane model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...measurements.traces import Traces
from ...paths.detours.streets import COARSEST_CELL_M, is_too_coarse
from ...regions import classes
from ..linear.design import Prior
from ..linear.form import LinearForm
from .family import Family
from .log_distance import DISTANCE, FREQUENCY, INTERCEPT


def _shrunk(term: str, mean: float, sd: float, least: float = -math.inf) -> Prior:
    """LOS and NLOS share it, since the terms themselves tell them apart."""
    return Prior((term,), mean, sd, shrunk=True, apart_sd=0, least=least)


BY_FREQUENCY = replace(_shrunk("building_shadow_frequency", 3, 3), is_borrowed=True)
# About half of what the ray-traced Munich macrocells give, which lack scattering and so overstate shadows.
BUILDINGS = (
    _shrunk("building_shadow", 4, 6, least=0),
    _shrunk("building_shadow_far", 13, 15, least=0),
    BY_FREQUENCY,
    _shrunk("building_rows", 10, 12, least=0),
    _shrunk("building_share", 4, 12, least=0),
    _shrunk("building_density", 8, 12, least=0),
)
# These two are orders of magnitude: a brick wall and some rooms; and Weissberger's 12 dB for 30 m of trees.
INDOOR = _shrunk("indoor", 10, 5, least=0)
FOLIAGE = _shrunk("foliage_depth", 20, 8, least=0)
# The ray-traced Munich cells give 30 to 60 dB, and the measured campus, with its masts above the roofs, under 10.
STREETS = _shrunk("street_detour", 15, 20, least=0)
_CLASS_SD_DB = 3.0
HILLS = _shrunk("terrain_diffraction", 0.9, 0.25, least=0)
TERRAIN = (
    HILLS,
    # No set with a real DEM backs these two, so they count only as far as the survey shows them.
    _shrunk("ground_rise", 0, 4),
    _shrunk("effective_height", 0, 0.5),
)
# Surveys keep to the roads, so a share of lane would tell where they went, and does worse at a new mast.
_NO_SHARE = {classes.NAMES[code] for code in (classes.OPEN, classes.LANE, *classes.TALL)}


def _forms(traces: Traces, *more: Prior) -> list[LinearForm]:
    priors = [
        replace(INTERCEPT, apart_sd=3),
        _shrunk("log_distance_3d", 3, 1, DISTANCE.least),
        replace(FREQUENCY, apart_sd=0),
    ]
    heights_m = traces.survey.receivers.height_m
    if np.ptp(heights_m) > 0.01:
        term = f"log_rx_height:{max(heights_m.min(), 0.1):.5g}:{max(heights_m.max(), 0.1):.5g}"
        priors.append(Prior((term,), -0.5, 1, apart_sd=0, bounds=(-4, 1), most=0))
    if traces.maps.regions:
        others = (name for name in traces.class_db if name not in _NO_SHARE)
        priors += [*BUILDINGS, INDOOR, FOLIAGE, *(_shrunk(f"class_share:{n}", 0, _CLASS_SD_DB) for n in others)]
    priors += more
    if traces.maps.terrain:
        priors += TERRAIN
    return [LinearForm(priors, is_bounded=True, has_terrain=traces.maps.terrain is not None).with_steep_loss(traces)]


def _lacks(traces: Traces) -> str | None:
    if not traces.is_traced:
        return "a region map (REGIONS) or a DEM (TERRAIN)"
    return "an outdoor map, not a floor plan" if traces.is_floor_plan else None


def _lacks_streets(traces: Traces) -> str | None:
    regions = traces.maps.regions
    if regions is None or "building" not in traces.class_db or is_too_coarse(regions.grid.cell_size_m):
        return f"a region map (REGIONS) with the outlines of buildings, in cells of at most {COARSEST_CELL_M:g} m"
    return _lacks(traces)


def _cautions(traces: Traces) -> tuple[str, ...]:
    indoors = "Values inside buildings are not indoor coverage, unless the model was calibrated on indoor measurements."
    return (indoors,) if "building" in traces.class_db else ()


_AMPLE_3D = Family("AMPLE 3D", _forms, _lacks, preference=0.02, cautions=_cautions)
FAMILIES = {
    "ample-3d": _AMPLE_3D,
    "ample-streets": replace(
        _AMPLE_3D,
        title="AMPLE 3D with streets",
        forms=lambda traces: _forms(traces, STREETS),
        lacks=_lacks_streets,
        extends="ample-3d",
    ),
}
