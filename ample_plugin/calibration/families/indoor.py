"""The families for one floor of a building."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

import numpy as np

from ...measurements.traces import Traces
from ...models.formulas.entry_loss import partition_loss_db
from ...models.terms.dominant_path import usual_losses
from ...models.terms.indoor import MATERIAL_NAMES
from ..linear.design import Prior
from ..linear.form import LinearForm
from .family import Family
from .log_distance import DISTANCE, FREQUENCY, INTERCEPT

BAND_RATIO = 1.25  # carriers closer than this share their losses
_LOWEST_MHZ, _HIGHEST_MHZ = 1, 1_000_000
# Corridors guide a clear path, so its exponent may lie far below that of the others.
SLANT_DISTANCE = replace(DISTANCE, terms=("log_distance_3d",), mean=2.0, sd=3.0, apart_sd=6.0)
PARTITIONS = Prior(("partitions:4",), 40, 60, shrunk=True, apart_sd=0)
CORRIDOR = Prior(("class_share:corridor",), 0, 15, shrunk=True)
# LOS and NLOS share every coefficient, and those of obstacles are not negative, so that no wall lowers the loss.
_SHARED = [
    replace(INTERCEPT, apart_sd=0),
    Prior(SLANT_DISTANCE.terms, 1.73, 0.3, shrunk=True, apart_sd=0, least=1.4, most=2),
    replace(FREQUENCY, apart_sd=0),
    Prior(("blocked_distance",), 0.27, 0.3, shrunk=True, apart_sd=0, least=0),
]
# What a building may be made of, in dB at 2.4 GHz. With the preset's come brick, plasterboard, and easier corners.
_TURNS_AND_WALLS_DB = ((17.5, 14.6), (17.5, 7.0), (5.0, 14.6), (5.0, 7.0))
_LIGHT_WALLS_DB = (5.1, 2.0)


def _bands(traces: Traces) -> list[tuple[int, int, float]]:
    """The lower edge, the upper edge and the middle carrier of each measured band, in MHz."""
    carriers_mhz = np.unique(traces.frequency_mhz)
    bands = np.split(carriers_mhz, np.flatnonzero(carriers_mhz[1:] > BAND_RATIO * carriers_mhz[:-1]) + 1)
    between_mhz = (round(math.sqrt(lower[-1] * upper[0])) for lower, upper in zip(bands, bands[1:]))
    edges_mhz = [_LOWEST_MHZ, *between_mhz, _HIGHEST_MHZ]
    return list(zip(edges_mhz, edges_mhz[1:], (float(np.median(band)) for band in bands)))


def _material_priors(traces: Traces) -> list[Prior]:
    """A material that too few paths cross keeps the preset's loss."""
    priors, bands = [], _bands(traces)
    for (from_mhz, to_mhz, middle_mhz), name in product(bands, MATERIAL_NAMES):
        term = f"crossings_within:{name}:{from_mhz}:{to_mhz}" if len(bands) > 1 else f"crossings:{name}"
        usual_db = partition_loss_db(name, middle_mhz)
        priors.append(Prior((term,), usual_db, max(usual_db / 2, 3), apart_sd=0, bounds=(0, math.inf)))
    return priors


def _dominant_path_forms(traces: Traces) -> list[LinearForm]:
    """Which way wins depends on the ratios of the losses, so each set of them is a form. The preset's comes first."""
    bands, forms = _bands(traces), []
    light_walls_db = _LIGHT_WALLS_DB if "light-wall" in traces.class_db else _LIGHT_WALLS_DB[:1]
    names = [f"dominant_path_within:{low}:{high}" for low, high, _ in bands] if len(bands) > 1 else ["dominant_path"]
    for (turn_db, wall_db), light_db in product(_TURNS_AND_WALLS_DB, light_walls_db):
        losses = usual_losses(turn_db, {"wall": wall_db, "light-wall": light_db})
        scales = [Prior((f"{name}:{losses}",), 1, 0.35, shrunk=True, apart_sd=0, least=0) for name in names]
        forms.append(LinearForm([*_SHARED, *scales], is_bounded=True))
    return forms


def _lacks(traces: Traces) -> str | None:
    return None if traces.maps.regions and traces.is_floor_plan else "a floor plan as its region map (REGIONS)"


FAMILIES = {
    "multi-wall": Family(
        "multi-wall, a loss for each wall",
        lambda traces: [LinearForm([INTERCEPT, SLANT_DISTANCE, FREQUENCY, *_material_priors(traces)])],
        _lacks,
    ),
    "ample-indoor": Family(
        "AMPLE indoors, with corridors and fading wall losses",
        lambda traces: [LinearForm([INTERCEPT, SLANT_DISTANCE, FREQUENCY, PARTITIONS, CORRIDOR])],
        _lacks,
    ),
    # A walk test has only the places that hear an access point, and the others' lines go astray beyond those.
    "indoor": Family(
        "indoor dominant path, through the walls or round them",
        _dominant_path_forms,
        _lacks,
        preference=0.03,
        thin_preference=0.22,
    ),
}
