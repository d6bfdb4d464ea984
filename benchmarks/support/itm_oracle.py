"""Longley-Rice against itmlogic, an independent port of the model's Fortran, on seeded random paths."""

from __future__ import annotations

import importlib.util
import math
from collections import Counter
from statistics import NormalDist
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.models.formulas.itm.attenuation import REGIONS
from ...ample_plugin.models.parts.longley_rice import LongleyRice, Result
from ...ample_plugin.models.settings import CLIMATES, POLARISATIONS
from ...ample_plugin.paths.profiles.terrain import TerrainProfiles
from .harness import report

_COUNT, _TOLERANCE_DB = 500, 0.1
_BROADCAST = 3
# With the arguments of `their_db` that remove each.
_CAUSES = {
    "within 0.1 dB as it is": (False, False),
    "within it with the receiver's own ground": (True, False),
    "within it with exact ends of the fitted lines too": (True, True),
}


class Case(NamedTuple):
    part: LongleyRice
    frequency_mhz: float
    heights_m: list[float]
    step_m: float
    ground_m: Array


def compare() -> None:
    if not importlib.util.find_spec("itmlogic"):
        print("  skipped in part: itmlogic is not installed")
        return
    rng, regions, causes, worst_db = np.random.default_rng(0), Counter[str](), Counter[str](), 0.0
    for case in (random_case(rng) for _ in range(_COUNT)):
        own = own_result(case)
        regions[REGIONS[own.reference.region[0]]] += 1
        differences_db = {cause: abs(own.loss_db[0] - their_db(case, *mended)) for cause, mended in _CAUSES.items()}
        causes[next((cause for cause, each in differences_db.items() if each <= _TOLERANCE_DB), "unexplained")] += 1
        worst_db = max(worst_db, list(differences_db.values())[-1])
    for name, count in regions.items():
        report(f"itmlogic: paths in the {name} range", count)
    for name, count in causes.most_common():
        report(f"itmlogic: {name}", count)
    report("itmlogic: greatest difference with both mended", worst_db, "dB", at_most=_TOLERANCE_DB)


def random_case(rng: Any) -> Case:
    """From 1 to 500 km, over plains and over mountains."""

    def log_uniform(lowest: float, highest: float) -> float:
        return math.exp(rng.uniform(math.log(lowest), math.log(highest)))

    length_m = log_uniform(1e3, 500e3)
    count = int(np.clip(length_m / rng.uniform(30, 250), 20, 1500))
    walk = np.convolve(rng.normal(size=count + 5), np.ones(5), "valid").cumsum()
    ground_m = (walk - walk.min()) / np.ptp(walk) * log_uniform(1, 100) * (length_m / 1e3) ** 0.5 + rng.uniform(0, 500)
    permittivity, conductivity_s_m = rng.choice([(4, 0.001), (15, 0.005), (25, 0.02), (81, 0.01)]).tolist()
    part = LongleyRice(
        time_percent=rng.uniform(1, 99),
        location_percent=rng.uniform(1, 99),
        situation_percent=rng.uniform(1, 99),
        polarisation=str(rng.choice(POLARISATIONS)),
        climate=str(rng.choice(CLIMATES)),
        n0=rng.uniform(280, 380),
        permittivity=permittivity,
        conductivity_s_m=conductivity_s_m,
    )
    return Case(part, log_uniform(40, 20_000), [log_uniform(5, 300), log_uniform(1, 30)], length_m / count, ground_m)


def own_result(case: Case) -> Result:
    """In single precision, as on a map."""
    points = np.array([case.step_m * np.arange(len(case.ground_m)), case.ground_m], np.float32)
    return case.part.over(TerrainProfiles.single(*points, *case.heights_m), case.frequency_mhz)


def their_db(case: Case, own_ground: bool = False, exact_ends: bool = False) -> float:
    """In line of sight, itmlogic stands the receiver on the last point but one; NTIA's code takes `own_ground`.

    A fitted line ends at nine tenths of the way to the horizon. Where that is exactly on a point, rounding decides
    whether the next one counts, unless `exact_ends`.
    """
    from itmlogic.preparatory_subroutines import qlrpfl
    from itmlogic.preparatory_subroutines.qlrps import qlrps
    from itmlogic.preparatory_subroutines.zlsq1 import zlsq1
    from itmlogic.statistics.avar import avar

    part, count = case.part, len(case.ground_m) - 1
    mean_m = case.ground_m[count // 10 : count - count // 10 + 1].mean()
    ground = part.polarisation == "vertical", part.permittivity, part.conductivity_s_m
    state = dict(zip(("wn", "gme", "ens", "zgnd"), qlrps(case.frequency_mhz, mean_m, part.n0, *ground)))
    state.update(hg=case.heights_m, pfl=[count, case.step_m, *case.ground_m], kwx=0, lvar=5)
    state.update(mdvarx=_BROADCAST, klimx=CLIMATES.index(part.climate) + 1)
    percents = part.time_percent, part.location_percent, part.situation_percent

    def fit(profile: list[float], start_m: float, end_m: float) -> tuple[float, float]:
        tx_m, rx_m = zlsq1(profile, start_m + 1e-4 * exact_ends, end_m - 1e-4 * exact_ends)
        return tx_m, rx_m + (profile[-2] - profile[-1]) * (own_ground and state["dl"][0] == state["dist"])

    with mock.patch.object(qlrpfl, "zlsq1", fit):
        over_db, _ = avar(*(-NormalDist().inv_cdf(each / 100) for each in percents), qlrpfl.qlrpfl(state))
    return over_db + 32.45 + 20 * math.log10(case.frequency_mhz * count * case.step_m / 1000)
