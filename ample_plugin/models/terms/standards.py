"""Published formulas as terms. A preset gives one of them the weight 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...paths.paths import Paths, log_distance_db
from ...sites.site import Transmitter
from ..formulas import macrocell, tr38901
from ..traits import Trait
from .distance import free_space_db
from .term import Term, one_of, positive

_CONDITION, _TWO = one_of("los", "nlos"), (positive, positive)
_OUTDOOR = Trait.DISTANCE | Trait.OUTDOOR


def _macrocell(formula: Callable[..., Array], label: str, *readers: Any, nearest_m: float = 1000) -> Term:
    """Short of its range such a formula runs on down to negative losses, so there it stops at free space."""

    def compute(paths: Paths, tx: Transmitter, *variant: Any) -> Array:
        link = tx.frequency_mhz, tx.height_m, paths.rx_height_m, *variant
        # A floor no higher than the loss at the start of the range changes nothing within it, and leaves no step.
        start_db = formula(np.full(np.shape(paths.rx_height_m), nearest_m, np.float32), *link)
        return np.maximum(formula(paths.distance_m, *link), np.minimum(free_space_db(paths, tx), start_db))

    return Term(compute, label, _OUTDOOR, readers)


def _urban(formula: Callable[..., Array], label: str) -> Term:
    def compute(paths: Paths, tx: Transmitter, condition: str) -> Array:
        return formula(paths.distance_3d_m, tx.frequency_mhz, tx.height_m, paths.rx_height_m, condition == "los")

    return Term(compute, label, _OUTDOOR, (_CONDITION,))


def _inh_db(paths: Paths, tx: Transmitter, condition: str) -> Array:
    return tr38901.inh_db(paths.distance_3d_m, tx.frequency_mhz, condition == "los")


def _rma_db(paths: Paths, tx: Transmitter, condition: str, *sizes_m: float) -> Array:
    heights_m = tx.height_m, paths.rx_height_m
    return tr38901.rma_db(
        paths.distance_m, paths.distance_3d_m, tx.frequency_mhz, *heights_m, condition == "los", *sizes_m
    )


def _beyond_rma_breakpoint(paths: Paths, tx: Transmitter) -> Array:
    breakpoint_m = tr38901.rma_breakpoint_m(tx.frequency_mhz, tx.height_m, paths.rx_height_m)
    return (paths.distance_m > breakpoint_m).astype(np.float32)


def _beyond_urban_breakpoint_db(paths: Paths, tx: Transmitter, farthest_m: float) -> Array:
    breakpoint_m = tr38901.urban_breakpoint_3d_m(tx.frequency_mhz, tx.height_m, paths.rx_height_m)
    ratio = np.minimum(paths.distance_3d_m, farthest_m) / breakpoint_m
    return np.float32(10) * np.log10(np.maximum(ratio, 1), dtype=np.float32)


def _weighted_distance_db(paths: Paths, tx: Transmitter, weight: float, reference_mhz: float) -> Array:
    return log_distance_db(paths.distance_3d_m) * np.float32(1 + weight * (tx.frequency_mhz / reference_mhz - 1))


TERMS = {
    "hata": _macrocell(macrocell.hata_db, "Okumura-Hata, {0}", one_of(*macrocell.HATA_AREAS)),
    "cost231": _macrocell(macrocell.cost231_db, "COST-231 Hata, {0}", one_of(*macrocell.COST231_AREAS)),
    "sui": _macrocell(macrocell.sui_db, "SUI, terrain {0}", one_of(*macrocell.SUI_TERRAINS), nearest_m=100),
    "ecc33": _macrocell(macrocell.ecc33_db, "ECC-33, {0} city", one_of(*macrocell.ECC33_CITIES)),
    "ericsson": _macrocell(macrocell.ericsson_db, "Ericsson 9999, a0 {0:g}, a1 {1:g}", *_TWO),
    "tr38901_uma": _urban(tr38901.uma_db, "TR 38.901 UMa, {0}"),
    "tr38901_umi": _urban(tr38901.umi_db, "TR 38.901 UMi, {0}"),
    "tr38901_inh": Term(_inh_db, "TR 38.901 InH, {0}", Trait.DISTANCE | Trait.INDOOR, (_CONDITION,)),
    "tr38901_rma": Term(
        _rma_db, "TR 38.901 RMa, {0}, buildings {1:g} m high, streets {2:g} m wide", _OUTDOOR, (_CONDITION, *_TWO)
    ),
    "beyond_rma_breakpoint": Term(_beyond_rma_breakpoint, "Beyond the RMa breakpoint (dB)", _OUTDOOR),
    "beyond_urban_breakpoint": Term(
        _beyond_urban_breakpoint_db, "Added distance exponent, from the breakpoint to {0:,.0f} m", _OUTDOOR, (positive,)
    ),
    "log_distance_3d_by_frequency": Term(
        _weighted_distance_db, "Distance exponent (slant) at {1:g} MHz, frequency weight {0:g}", Trait.DISTANCE, _TWO
    ),
    # TR 38.901 holds its large-scale parameters constant below some frequency.
    "log_frequency_from": Term(
        lambda paths, tx, floor_mhz: 10 * math.log10(max(tx.frequency_mhz, floor_mhz) / 1000),
        "Frequency exponent from {0:g} MHz",
        readers=(positive,),
    ),
    "log_1_plus_frequency_from": Term(
        lambda paths, tx, floor_mhz: 10 * math.log10(1 + max(tx.frequency_mhz, floor_mhz) / 1000),
        "Exponent of 1 + GHz from {0:g} MHz",
        readers=(positive,),
    ),
}
