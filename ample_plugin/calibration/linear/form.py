"""A weighted sum of terms as a form to fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...models.parts.part import Coefficient, Part
from ...models.parts.weighted_sum import WeightedSum
from ...models.terms import parse_term
from ...models.traits import Trait
from ..fitting import Fit, Fitter
from ..samples import Samples
from .design import Design, Prior
from .least_squares import Posterior, least_squares
from .standard_errors import spatial_covariance


@dataclass(frozen=True)
class LinearForm:
    priors: Sequence[Prior]
    solve: Callable[[Design, Array], Posterior] = least_squares

    @property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(term for prior in self.priors for term in prior.terms))

    def fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Fitter:
        design = Design(samples, self.priors, {term: columns[term] for term in self.terms})

        def fit(rows: Array) -> Fit:
            found = self.solve(design, rows)
            equipment = (found.unknowns[at] for at in (design.pattern, design.power, design.sites, design.devices))
            return _LinearFit(samples, found.sigma_db, *equipment, design, found)  # type: ignore[call-arg]

        return fit


@dataclass(frozen=True)
class _LinearFit(Fit):
    design: Design
    posterior: Posterior

    def propagation_db(self, rows: Array) -> Array:
        unknowns, design = self.posterior.unknowns.copy(), self.design
        unknowns[[design.pattern, design.power]] = unknowns[design.sites.start :] = 0
        return design.predict(unknowns, rows)

    def parts(self) -> list[Sequence[Part]]:
        return [[WeightedSum(coefficients=coefficients)] for coefficients in self._coefficients]

    def assumptions(self) -> list[str]:
        held = [parse_term(term) for term in self.design.terms if all(own[term].held for own in self._coefficients)]
        if not self.samples.power_known.any():  # the fitted powers take the constant's place, which is said apart
            held = [term for term in held if Trait.INTERCEPT not in term.traits]
        labels = "; ".join(term.label[:1].lower() + term.label[1:] for term in held)
        said = [f"The data can't fix these, so they are held at assumed values: {labels}."] if held else []
        if self.samples.attenuation_db.any() and not self.posterior.free[self.design.pattern] and self.pattern_scale:
            said.append(
                f"The data can't fix how much of the antennas' pattern survives scattering, so "
                f"{self.pattern_scale:.0%} is assumed. Measure in more directions from the mast."
            )
        return said

    @lazy
    def _coefficients(self) -> list[dict[str, Coefficient]]:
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
