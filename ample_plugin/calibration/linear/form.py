"""A weighted sum of terms as a form to fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...measurements.traces import Traces
from ...models.parts.part import Coefficient, Part
from ...models.parts.weighted_sum import WeightedSum
from ...models.terms import parse_term
from ...models.traits import Trait
from ..fitting import Fit
from ..samples import Samples
from .bounds import bounded, with_least_exponent
from .design import STEEP, Design, Prior
from .least_squares import Posterior, least_squares
from .standard_errors import spatial_covariance

# Below its beam a panel loses some 20 dB. An omni may have so wide a beam that it loses next to nothing.
_PANEL_STEEP = Prior((STEEP,), 15, 25, shrunk=True, apart_sd=0, least=0)
_OMNI_STEEP = replace(_PANEL_STEEP, mean=0, sd=10)


class Column(NamedTuple):
    """A quantity to fit that is no term, and so is left out of the fitted sum."""

    label: str
    values: Array


@dataclass(frozen=True)
class LinearForm:
    priors: Sequence[Prior]
    given: Mapping[str, Column] = field(default_factory=dict)
    is_bounded: bool = False  # by the priors' `least` and `most`
    has_terrain: bool = False  # a term of its own for the loss behind hills

    @property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(term for prior in self.priors for term in prior.terms if term not in self.given))

    def with_steep_loss(self, traces: Traces) -> LinearForm:
        """Levels hold the antenna's vertical pattern, which must be fitted where it isn't known."""
        if STEEP in self.given or traces.survey.kind == "path-loss" or not (steepness := traces.steepness()).any():
            return self
        has_panels = any(site.azimuth_deg is not None for site in traces.survey.sites)
        given = {**self.given, STEEP: Column("Antenna loss straight down (dB)", steepness)}
        return replace(self, priors=[*self.priors, _PANEL_STEEP if has_panels else _OMNI_STEEP], given=given)

    def fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Callable[[Array], LinearFit]:
        least = samples.presets.least_exponent if samples.presets else None
        if least is None:
            return self._fitter(samples, columns)
        priors = with_least_exponent(self.priors, least, self.is_bounded)
        return replace(self, priors=priors, is_bounded=True)._fitter(samples, columns)

    def _fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Callable[[Array], LinearFit]:
        given = {name: column.values for name, column in self.given.items()}
        design = Design(samples, self.priors, {**{term: columns[term] for term in self.terms}, **given})

        def fit(rows: Array) -> LinearFit:
            found = bounded(design, rows) if self.is_bounded else least_squares(design, rows)
            equipment = (found.unknowns[at] for at in (design.pattern, design.power, design.sites, design.devices))
            return LinearFit(samples, found.sigma_db, *equipment, self, design, found)  # type: ignore[call-arg]

        return fit


@dataclass(frozen=True)
class LinearFit(Fit):
    form: LinearForm
    design: Design
    posterior: Posterior

    @property
    def steep_loss_db(self) -> float:
        own = (value for prior, value in zip(self.form.priors, self.posterior.unknowns) if prior.terms == (STEEP,))
        return float(next(own, 0))

    def propagation_db(self, rows: Array) -> Array:
        unknowns, design = self.posterior.unknowns.copy(), self.design
        unknowns[[design.pattern, design.power]] = unknowns[design.sites.start :] = 0
        return design.predict(unknowns, rows) - self.steep_loss_db * self.samples.steepness[rows]

    def parts(self) -> list[Sequence[Part]]:
        return [[WeightedSum(coefficients={term: own[term] for term in self.form.terms})] for own in self.coefficients]

    def assumptions(self) -> list[str]:
        labels = {term: parse_term(term).label for term in self.form.terms}
        if not self.samples.power_known.any():  # the fitted powers take the constant's place, which is said apart
            labels = {term: label for term, label in labels.items() if Trait.INTERCEPT not in parse_term(term).traits}
        labels.update({name: column.label for name, column in self.form.given.items()})
        held = [term for term in labels if all(own[term].held for own in self.coefficients)]
        stopped = {
            term
            for prior, value in zip(self.form.priors, self.posterior.unknowns)
            for term in prior.terms
            if self.form.is_bounded and value in (prior.least, prior.most) and value != prior.mean
        }
        said = []
        for lead, terms in (
            ("The data can't determine these, so they keep assumed values", [t for t in held if t not in stopped]),
            (
                "The data would take these past what is physical, so they are held at their bounds",
                [t for t in held if t in stopped and t != STEEP],
            ),
        ):
            names = dict.fromkeys(labels[term][:1].lower() + labels[term][1:] for term in terms)
            said += [f"{lead}: {'; '.join(names)}."] if names else []
        if self.samples.attenuation_db.any() and not self.posterior.free[self.design.pattern] and self.pattern_scale:
            said.append(
                f"The data can't determine how much of the antennas' pattern survives scattering, so "
                f"{self.pattern_scale:.0%} is assumed. Measure in more directions from the mast."
            )
        return said

    @lazy
    def coefficients(self) -> list[dict[str, Coefficient]]:
        """By branch. A standard error is the larger of those by shared blocks and by spatial correlation."""
        design, fitted, count = self.design, self.posterior, self.design.sites.start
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
                held = not any(
                    free[i] for i in np.flatnonzero(uses) if design.priors[i].terms == design.priors[own].terms
                )
                error = max(np.sqrt(abs(uses[free] @ covariance @ uses[free])) for covariance in covariances)
                value = float(f"{uses @ fitted.unknowns[:count]:.6g}")
                is_fixed = design.priors[own].sd == 0
                found[term] = Coefficient(value, None if held else float(f"{error:.3g}"), held and not is_fixed)
            result.append(found)
        return result
