"""Published formulas as terms. A preset gives one of them the weight 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...paths.paths import Paths, log_distance_db
from ...sites.site import Site
from ..formulas import macrocell, tr38901
from .distance import free_space_db
from .term import Term, one_of, positive

_CONDITION = one_of("los", "nlos")


def _macrocell(formula: Callable[..., Array], nearest_m: float = 1000) -> Callable[..., Array]:
    """Short of its range such a formula runs on down to negative losses, so there it stops at free space."""

    def compute(paths: Paths, site: Site, *variant: Any) -> Array:
        link = site.frequency_mhz, site.height_m, paths.rx_height_m, *variant
        # A floor no higher than the loss at the start of the range changes nothing within it, and leaves no step.
        start_db = formula(np.full(np.shape(paths.rx_height_m), nearest_m, np.float32), *link)
        return np.maximum(formula(paths.distance_m, *link), np.minimum(free_space_db(paths, site), start_db))

    return compute


def _urban(formula: Callable[..., Array]) -> Callable[..., Array]:
    def compute(paths: Paths, site: Site, condition: str) -> Array:
        return formula(paths.distance_3d_m, site.frequency_mhz, site.height_m, paths.rx_height_m, condition == "los")

    return compute


def _rma_db(paths: Paths, site: Site, condition: str, *sizes_m: float) -> Array:
    heights_m = site.height_m, paths.rx_height_m
    return tr38901.rma_db(
        paths.distance_m, paths.distance_3d_m, site.frequency_mhz, *heights_m, condition == "los", *sizes_m
    )


def _beyond_rma_breakpoint(paths: Paths, site: Site) -> Array:
    breakpoint_m = tr38901.rma_breakpoint_m(site.frequency_mhz, site.height_m, paths.rx_height_m)
    return (paths.distance_m > breakpoint_m).astype(np.float32)


def _weighted_distance_db(paths: Paths, site: Site, weight: float, reference_mhz: float) -> Array:
    return log_distance_db(paths.distance_3d_m) * np.float32(1 + weight * (site.frequency_mhz / reference_mhz - 1))


TERMS = {
    "hata": Term(_macrocell(macrocell.hata_db), "Okumura-Hata, {0}", (one_of(*macrocell.HATA_AREAS),)),
    "cost231": Term(_macrocell(macrocell.cost231_db), "COST-231 Hata, {0}", (one_of(*macrocell.COST231_AREAS),)),
    "sui": Term(_macrocell(macrocell.sui_db, 100), "SUI, terrain {0}", (one_of(*macrocell.SUI_TERRAINS),)),
    "ecc33": Term(_macrocell(macrocell.ecc33_db), "ECC-33, {0} city", (one_of(*macrocell.ECC33_CITIES),)),
    "ericsson": Term(_macrocell(macrocell.ericsson_db), "Ericsson 9999, a0 {0:g}, a1 {1:g}", (positive, positive)),
    "tr38901_uma": Term(_urban(tr38901.uma_db), "TR 38.901 UMa, {0}", (_CONDITION,)),
    "tr38901_umi": Term(_urban(tr38901.umi_db), "TR 38.901 UMi, {0}", (_CONDITION,)),
    "tr38901_inh": Term(
        lambda paths, site, condition: tr38901.inh_db(paths.distance_3d_m, site.frequency_mhz, condition == "los"),
        "TR 38.901 InH, {0}",
        (_CONDITION,),
    ),
    "tr38901_rma": Term(
        _rma_db, "TR 38.901 RMa, {0}, buildings {1:g} m high, streets {2:g} m wide", (_CONDITION, positive, positive)
    ),
    "beyond_rma_breakpoint": Term(_beyond_rma_breakpoint, "Beyond the RMa breakpoint (dB)"),
    "log_distance_3d_by_frequency": Term(
        _weighted_distance_db, "Distance exponent (slant) at {1:g} MHz, frequency weight {0:g}", (positive, positive)
    ),
    # TR 38.901 holds its large-scale parameters constant below some frequency.
    "log_frequency_from": Term(
        lambda paths, site, floor_mhz: 10 * math.log10(max(site.frequency_mhz, floor_mhz) / 1000),
        "Frequency exponent from {0:g} MHz",
        (positive,),
    ),
    "log_1_plus_frequency_from": Term(
        lambda paths, site, floor_mhz: 10 * math.log10(1 + max(site.frequency_mhz, floor_mhz) / 1000),
        "Exponent of 1 + GHz from {0:g} MHz",
        (positive,),
    ),
}
