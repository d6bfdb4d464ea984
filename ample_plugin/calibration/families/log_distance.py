"""The families that need no map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...measurements.traces import Traces
from ...models.terms.distance import free_space_1m_db
from ...paths.scene import MAX_DISTANCE_M
from ..linear.bounds import LEAST_EXPONENT
from ..linear.design import FLAT_SD_DB, Prior
from ..linear.form import LinearForm
from .family import Family

INTERCEPT = Prior(("intercept",), free_space_1m_db(1000), FLAT_SD_DB, shrunk=True)
DISTANCE = Prior(("log_distance",), 3.0, 1.5, bounds=(LEAST_EXPONENT, 7), least=LEAST_EXPONENT)
FREQUENCY = Prior(("log_frequency",), 2.0, 1.25, bounds=(0.3, 4))  # free space's
_SLANT_DISTANCE = replace(DISTANCE, terms=("log_distance_3d",))
_MOST_INTERVALS = 10  # the best number in the paper of El Khaled et al.
_MOST_AUTO_INTERVALS = 4  # each costs a validation, and many follow the route rather than the distance
_FEWEST_INTERVAL_PLACES = 8


def _heights(kind: str, tx_m: Array, rx_m: Array) -> list[LinearForm]:
    def clamped(end: str, heights_m: Array) -> tuple[str]:
        return (f"log_{end}_{kind}:{max(heights_m.min(), 0.1):.5g}:{max(heights_m.max(), 0.1):.5g}",)

    # Where the data can't tell: Hata's 13.8 dB per decade of mast height, and 10 dB for the device's.
    tx_mean, rx_mean = (-1.38, -1.0) if kind == "height" else (0.0, 0.0)
    spread = 1.0 if kind == "height" else 5.0  # altitudes differ by small ratios, so their exponents are large
    tx = Prior(clamped("tx", tx_m), tx_mean, 0.7, bounds=(-4, 0.5), most=0)
    rx = Prior(clamped("rx", rx_m), rx_mean, spread, bounds=(-4 * spread, 1), most=0)
    return [LinearForm([INTERCEPT, DISTANCE, FREQUENCY, tx, rx])]


def _edges_m(traces: Traces, most_intervals: int) -> list[list[float]]:
    """Ways to cut the distances into intervals with equal numbers of places."""
    places_m = np.unique(np.round(np.log(traces.distance_m), 2))
    forms = []
    for count in range(2, most_intervals + 1):
        inner_m = [float(f"{edge:.2g}") for edge in np.quantile(traces.distance_m, np.arange(1, count) / count)]
        edges_m = sorted({1.0, *inner_m, 10 * MAX_DISTANCE_M})
        if len(edges_m) > count and np.histogram(places_m, np.log(edges_m))[0].min() >= _FEWEST_INTERVAL_PLACES:
            forms.append(edges_m)
    return forms or [[1.0, 10 * MAX_DISTANCE_M]]


def _joined_lines(edges_m: list[float]) -> LinearForm:
    """Lines that meet at the edges, so that the loss has no step down."""
    spans = (f"log_distance_between:{start:.0f}:{end:.0f}" for start, end in zip(edges_m, edges_m[1:]))
    return LinearForm([INTERCEPT, *(replace(DISTANCE, terms=(term,), sd=2.0) for term in spans), FREQUENCY])


def _lines(edges_m: list[float]) -> LinearForm:
    """An interval whose own line the data can't fix follows the first's slope."""
    spans = [f"{start:.0f}:{end:.0f}" for start, end in zip(edges_m, edges_m[1:])]
    constants, slopes = (tuple(f"{term}_within:{span}" for span in spans) for term in ("intercept", "log_distance"))
    priors = [replace(INTERCEPT, terms=constants), replace(DISTANCE, terms=slopes), FREQUENCY]
    priors += [Prior((term,), 0, FLAT_SD_DB, shrunk=True) for term in constants[1:]]
    return LinearForm(priors + [Prior((term,), 0, 2.0, bounds=(-5, 5)) for term in slopes[1:]])


def _lacks_elevations(traces: Traces) -> str | None:
    if np.isnan(traces.tx_elevation_m).any() or np.isnan(traces.rx_elevation_m).any():
        return "ground elevations: a DEM (TERRAIN), or a ground_elevation_m for every site and row"
    return None


FAMILIES = {
    "ld": Family("log-distance", lambda traces: [LinearForm([INTERCEPT, DISTANCE, FREQUENCY])]),
    "ci": Family("close-in", lambda traces: [LinearForm([Prior(("free_space_1m",), 1, 0), _SLANT_DISTANCE])]),
    "abg": Family("alpha-beta-gamma", lambda traces: [LinearForm([INTERCEPT, _SLANT_DISTANCE, FREQUENCY])]),
    "mild": Family(
        "log-distance in several intervals",
        lambda traces: [*map(_lines, _edges_m(traces, _MOST_INTERVALS))],
        preference=-0.01,
        sound_forms=lambda traces: [*map(_joined_lines, _edges_m(traces, _MOST_AUTO_INTERVALS))],
    ),
    "ldh": Family(
        "log-distance with antenna heights",
        lambda traces: _heights("height", traces.tx_height_m, traces.survey.receivers.height_m),
        in_auto=lambda traces: bool(np.ptp(traces.tx_height_m) or np.ptp(traces.survey.receivers.height_m) > 0.01),
    ),
    "ldhe": Family(
        "log-distance with heights above sea level",
        lambda traces: _heights(
            "altitude",
            traces.tx_elevation_m + traces.tx_height_m,
            traces.rx_elevation_m + traces.survey.receivers.height_m,
        ),
        _lacks_elevations,
        in_auto=lambda traces: traces.maps.terrain is not None,  # without a DEM, it could draw no heatmap
        preference=-0.02,
        needs_elevation=True,
    ),
}
