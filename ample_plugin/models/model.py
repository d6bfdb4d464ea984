"""A model: for each parameter and condition, a weighted sum of terms."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..paths.paths import Paths
from ..sites.site import Site
from .equipment import Equipment
from .terms import parse_term, term_values
from .terms.ample import EXPONENT, exponent_table
from .terms.term import Term
from .variation import Variation

PATH_LOSS = "path_loss_db"
# Named as their bands. Sums are in dB: for a spread, 10 log10 of the nanoseconds or degrees.
PARAMETERS = (PATH_LOSS, "k_factor_db", "delay_spread_ns", "asa_deg", "zsa_deg")
# Those of arrivals from all sides alike, where TR 38.901 cuts them off too.
MAX_SPREAD_DEG = {"asa_deg": 104.0, "zsa_deg": 52.0}
CONDITIONS = ("los", "nlos", "any")
Range = tuple[float, float]


@dataclass(frozen=True)
class Coefficient:
    value: float
    standard_error: float | None = None
    held: bool = False  # the data couldn't fix it, so it is an assumed value


@dataclass(frozen=True)
class Branch:
    """The sum for one condition, and for one value of the model's split field if it has one."""

    condition: str
    coefficients: dict[str, Coefficient]
    sigma_db: float | None = None  # the spread about the sum
    new_site_sigma_db: float | None = None  # the same at a site that was not measured, where that differs
    distance_m: Range | None = None  # where narrower than the model's
    group: str | None = None
    sigma_terms: dict[str, float] = field(default_factory=dict)  # weights of terms that are added to the spread

    @property
    def exponents(self) -> dict[str, float]:
        named = ((*name.partition(":"), coefficient) for name, coefficient in self.coefficients.items())
        return {region: coefficient.value for kind, _, region, coefficient in named if kind == EXPONENT}


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    family: str
    description: str = ""
    source: str = ""
    cautions: tuple[str, ...] = ()  # shown on every run
    parameters: dict[str, tuple[Branch, ...]] = field(default_factory=dict)
    # Keys: distance_m, frequency_mhz, tx_height_m, rx_height_m, tx_altitude_m, rx_altitude_m.
    ranges: dict[str, Range] = field(default_factory=dict)
    # Keys: tx_height_m, rx_height_m, frequency_mhz, radius_m.
    defaults: dict[str, float] = field(default_factory=dict)
    default_heights_m: dict[str, float] = field(default_factory=dict)
    stand_ins: dict[str, str] = field(default_factory=dict)
    nlos_at_least_los: bool = False  # a blocked path gets no less loss than the LOS sum gives it
    split_field: str | None = None
    fitted_with: tuple[str, ...] = ()  # the maps that its calibration had: regions, terrain
    radios: Equipment | None = None
    variation: dict[str, Variation] = field(default_factory=dict)  # by condition: los, nlos
    validation: dict[str, Any] = field(default_factory=dict)

    @property
    def branches(self) -> list[Branch]:
        return [branch for branches in self.parameters.values() for branch in branches]

    @property
    def terms(self) -> list[Term]:
        return [parse_term(name)[0] for branch in self.branches for name in branch.coefficients]

    @property
    def groups(self) -> list[str]:
        return sorted({branch.group for branch in self.branches if branch.group is not None})

    @property
    def classes(self) -> list[str]:
        """The classes that have an exponent of their own."""
        return list(dict.fromkeys(name for branch in self.branches for name in branch.exponents))

    def branch(self, parameter: str, los: bool, group: str | None = None) -> Branch | None:
        """None where the parameter doesn't exist, as the K-factor in NLOS."""
        for branch in self.parameters[parameter]:
            if branch.condition in ("los" if los else "nlos", "any") and branch.group in (group, None):
                return branch
        return None

    def median_db(self, parameter: str, paths: Paths, site: Site, group: str | None = None) -> Array:
        """A new array with the sum of each path's own branch."""
        clear, blocked = (self.branch(parameter, los, group) for los in (True, False))
        floored = self.nlos_at_least_los and parameter == PATH_LOSS
        if clear is blocked or not (floored or paths.los.any()):
            return self.sum_db(blocked, paths, site)
        if paths.los.all():
            return self.sum_db(clear, paths, site)
        total_db, clear_db = self.sum_db(blocked, paths, site), self.sum_db(clear, paths, site)
        np.putmask(total_db, paths.los | (total_db < clear_db) if floored else paths.los, clear_db)
        return total_db

    def sum_db(self, branch: Branch | None, paths: Paths, site: Site) -> Array:
        if branch is None:
            return np.full(len(paths), np.nan, np.float32)
        exponents = branch.exponents
        # All the class terms are one pass over the stretches.
        if exponents:
            total_db = paths.class_sum_db(exponent_table(paths.scene.names, exponents, self.stand_ins))
        else:
            total_db = np.zeros(len(paths), np.float32)
        constant_db = 0.0
        for name, coefficient in branch.coefficients.items():
            if coefficient.value and not name.startswith(f"{EXPONENT}:"):
                values = term_values(paths, site, name)
                if np.ndim(values):
                    total_db += values * np.float32(coefficient.value)
                else:
                    constant_db += coefficient.value * float(values)
        total_db += np.float32(constant_db)
        return total_db
