"""A weighted sum of terms: what AMPLE, the log-distance models and the standard formulas are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...base.log import Kind, Message
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...sites.site import Transmitter
from ..terms import parse_term, term_values
from ..terms.ample import exponent_table, stand_in
from ..terms.clutter import clutter_stand_in
from ..terms.streets import street_doubts
from ..traits import Trait
from .part import Coefficient, Part, Share, Tunable

_PRIOR_SHARE = 0.35  # of a coefficient, as its prior standard deviation


@dataclass(frozen=True, eq=False)
class WeightedSum(Part):
    coefficients: dict[str, Coefficient] = field(default_factory=dict)  # by term
    sigma_terms: dict[str, float] = field(default_factory=dict)  # weights of terms that are added to the spread
    stand_ins: dict[str, str] = field(default_factory=dict)  # the class whose exponent another takes

    @lazy
    def needs(self) -> Needs:  # type: ignore[override]
        return Needs.of_all(parse_term(name).needs for name in (*self.coefficients, *self.sigma_terms))

    @lazy
    def traits(self) -> Trait:  # type: ignore[override]
        each = [parse_term(name).traits for name in self.coefficients]
        return (
            reduce(or_, each)
            if all(Trait.ZERO_IN_LOS in own for own in each)
            else reduce(or_, each) & ~Trait.ZERO_IN_LOS
        )

    def terms_with(self, trait: Trait) -> dict[str, float]:
        return {name: each.value for name, each in self.coefficients.items() if trait in parse_term(name).traits}

    def values(self, paths: Paths, tx: Transmitter) -> Array:
        exponents, constant_db = self.terms_with(Trait.CLASS_EXPONENT), 0.0
        # All the class terms are one pass over the stretches.
        total_db = self._class_sum_db(paths, exponents) if exponents else np.zeros(len(paths), np.float32)
        for name, coefficient in self.coefficients.items():
            if coefficient.value and name not in exponents:
                values = term_values(paths, tx, name)
                if np.ndim(values):
                    total_db += values * np.float32(coefficient.value)
                else:
                    constant_db += coefficient.value * float(values)
        total_db += np.float32(constant_db)
        return total_db

    def explain(self, link: Paths, tx: Transmitter) -> list[Share]:
        shares = []
        for name, coefficient in self.coefficients.items():
            quantity = float(np.ravel(self.component(link, tx, name))[0])
            shares.append(Share(parse_term(name).label, quantity * coefficient.value, quantity, coefficient.value))
        return shares

    @property
    def tunable(self) -> dict[str, Tunable]:
        """The losses that follow the surroundings. Free space and published formulas stay as they are."""
        losses = ((name, value) for name, value in self.terms_with(Trait.SURROUNDINGS).items() if value > 0)
        return {name: Tunable(parse_term(name).label, value, _PRIOR_SHARE * value) for name, value in losses}

    def component(self, paths: Paths, tx: Transmitter, name: str) -> Array:
        exponents = self.terms_with(Trait.CLASS_EXPONENT)
        if name in exponents:  # with the classes that it stands in for
            return self._class_sum_db(paths, {other: float(other == name) for other in exponents})
        return term_values(paths, tx, name)

    def retuned(self, coefficients: Mapping[str, Coefficient]) -> Part:
        return replace(self, coefficients={**self.coefficients, **coefficients})

    def spread_db(self, paths: Paths, tx: Transmitter, is_measured: bool) -> Array:
        constant_db = super().spread_db(paths, tx, is_measured)
        return None if constant_db is None else _added_up(self.sigma_terms, paths, tx, constant_db)

    def entry_loss_db(self, paths: Paths, tx: Transmitter) -> Array:
        return _added_up(self.terms_with(Trait.ENTRY_LOSS), paths, tx)

    def doubts(self, paths: Paths, tx: Transmitter) -> dict[Message, Array]:
        return street_doubts(paths) if any(self.terms_with(Trait.STREETS).values()) else {}

    def stand_in(self, class_name: str) -> Message | None:
        exponents, shares = (_by_class(self.terms_with(trait)) for trait in (Trait.CLASS_EXPONENT, Trait.CLASS_SHARE))
        if exponents and (taken := stand_in(class_name, exponents, self.stand_ins)) != class_name:
            return Message(Kind.NOTE if class_name in self.stand_ins else Kind.ASSUMED, f"'{taken}' stands in for it.")
        return clutter_stand_in(class_name) if Trait.CLUTTER in self.traits and class_name not in shares else None

    @property
    def clamped(self) -> set[str]:
        return {parse_term(name).clamps for name in self.coefficients}

    @property
    def estimates(self) -> dict[str, Coefficient]:
        return {parse_term(name).label: coefficient for name, coefficient in self.coefficients.items()}

    @property
    def problem(self) -> str | None:
        for name in (*self.coefficients, *self.sigma_terms):
            try:
                parse_term(name)
            except ValueError:
                return f"has the term '{name}', which this version doesn't know"
        return super().problem if self.coefficients else "has no coefficients"

    def _class_sum_db(self, paths: Paths, exponents: dict[str, float]) -> Array:
        return paths.class_sum_db(exponent_table(paths.scene.names, _by_class(exponents), self.stand_ins))


def _by_class(weights: dict[str, float]) -> dict[str, float]:
    return {parse_term(name).arguments[0]: weight for name, weight in weights.items()}


def _added_up(weights: dict[str, float], paths: Paths, tx: Transmitter, constant_db: float = 0) -> Array:
    weighted = (np.float32(weight * term_values(paths, tx, name)) for name, weight in weights.items())
    return sum(weighted, np.float32(constant_db))


PARTS = {"sum": WeightedSum}
