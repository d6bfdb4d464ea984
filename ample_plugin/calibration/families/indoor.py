"""The families for one floor of a building."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...measurements.traces import Traces
from ...models.formulas.entry_loss import partition_loss_db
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


def _material_priors(traces: Traces) -> list[Prior]:
    """A material that too few paths cross keeps the preset's loss."""
    carriers_mhz = np.unique(traces.frequency_mhz)
    bands = np.split(carriers_mhz, np.flatnonzero(carriers_mhz[1:] > BAND_RATIO * carriers_mhz[:-1]) + 1)
    between_mhz = (round(math.sqrt(lower[-1] * upper[0])) for lower, upper in zip(bands, bands[1:]))
    edges_mhz = [_LOWEST_MHZ, *between_mhz, _HIGHEST_MHZ]
    priors = []
    for band, from_mhz, to_mhz in zip(bands, edges_mhz, edges_mhz[1:]):
        for name in MATERIAL_NAMES:
            term = f"crossings_within:{name}:{from_mhz}:{to_mhz}" if len(bands) > 1 else f"crossings:{name}"
            usual_db = partition_loss_db(name, float(np.median(band)))
            priors.append(Prior((term,), usual_db, max(usual_db / 2, 3), apart_sd=0, bounds=(0, math.inf)))
    return priors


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
}
