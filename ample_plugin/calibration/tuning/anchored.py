"""A linear fit beside parts that come from a preset, with free space as its floor."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...models.parts.part import Coefficient, Part
from ..fitting import Fit, Fitter
from ..linear.design import Prior
from ..linear.form import Column, LinearFit, LinearForm
from ..samples import Samples

_FIXED = "fixed loss"
_FLOORS_TRIED = 25
_TELLING_VARIANCES = 4.0  # a lower floor must cut the squared errors by this many variances of an independent sample
# From each branch's coefficients, the further parts of each branch.
PresetParts = Callable[[list[dict[str, Coefficient]]], list[Sequence[Part]]]


def anchored_fitter(
    form: LinearForm, samples: Samples, columns: Mapping[str, Array], fixed_db: Array, preset_parts: PresetParts
) -> Fitter:
    """`fixed_db` is the loss of the preset's parts, less that of their coefficients which `form` fits."""
    priors, given = [*form.priors, Prior((_FIXED,), 1, 0)], {**form.given, _FIXED: Column("", fixed_db)}
    fitter = replace(form, priors=priors, given=given, is_bounded=True).fitter(samples, columns)

    def fit(rows: Array) -> Fit:
        found = fitter(rows)
        return _AnchoredFit(**vars(found), least_db=_least_db(found, rows), preset_parts=preset_parts)

    return fit


@dataclass(frozen=True)
class _AnchoredFit(LinearFit):
    least_db: float  # over free space
    preset_parts: PresetParts

    @property
    def floor_db(self) -> float:
        return self.least_db

    def propagation_db(self, rows: Array) -> Array:
        return np.maximum(super().propagation_db(rows), self.samples.traces.free_space_db[rows] + self.least_db)

    def parts(self) -> list[Sequence[Part]]:
        return [[*own, *more] for own, more in zip(super().parts(), self.preset_parts(self.coefficients))]


def _least_db(fit: LinearFit, rows: Array) -> float:
    """The floor lies at free space, and lower only as far as the samples under it bear that out.

    With no known power, free space is where the survey's mean loss would be the expected one. That is too rough to
    overrule any sample.
    """
    samples, survey = fit.samples, fit.samples.traces.survey
    fitted_db = fit.propagation_db(rows)
    excess_db = fitted_db - samples.traces.free_space_db[rows]
    if not samples.power_known[survey.site[rows]].any():
        return round(float(min(np.mean(fitted_db - samples.presets.expected_db[rows]), excess_db.min())), 2)
    under = (excess_db < 0) & ~survey.censored[rows]
    if not under.any():
        return 0.0
    rows, excess_db = rows[under], excess_db[under]
    error_db, floors_db = samples.loss_db[rows] - fit.loss_db(rows), np.linspace(0, excess_db.min(), _FLOORS_TRIED)
    squares = np.array([survey.weight[rows] @ (error_db - np.maximum(db - excess_db, 0)) ** 2 for db in floors_db])
    bearable = squares <= squares.min() + _TELLING_VARIANCES * fit.posterior.noise_variance
    return round(float(floors_db[np.argmax(bearable)]), 2)
