"""A standard's sum for one parameter, with a fitted departure from it, in LOS and in NLOS apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...models.parts.part import Coefficient, Part
from ...models.parts.weighted_sum import WeightedSum
from ..fitting import Fit, Fitter
from ..linear.design import FLAT_SD_DB, Prior
from ..linear.form import Column, LinearForm
from ..samples import Samples
from .departure import Effect, fit_departure

OFFSET, SLOPE, FREQUENCY = "offset", "added_slope", "added_frequency"
# A slope of the expected sign holds this many times beyond the survey's distances, and any other only within them.
# Past that, the standard's own slope holds.
_SLOPE_REACH = 3.0
_FEWEST_LINKS = 5
_SITE_SD_DB = 2.0
_STANDARD = "standard"


@dataclass(frozen=True)
class StandardForm:
    standard: Mapping[bool, WeightedSum]  # by whether the path is clear
    effects: Mapping[bool, Sequence[Effect]]  # the same; the offset comes first

    @property
    def terms(self) -> list[str]:
        fitted = (each.term for own in self.effects.values() for each in own)
        named = [*(term for part in self.standard.values() for term in part.coefficients), *fitted]
        return [term for term in dict.fromkeys(named) if term not in (SLOPE, FREQUENCY)]

    def fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Fitter:
        standard_db = {
            los: sum(each.value * columns[term].astype(float) for term, each in part.coefficients.items())
            for los, part in self.standard.items()
        }
        given = {_STANDARD: Column("", np.where(samples.traces.los, standard_db[True], standard_db.get(False, 0)))}
        # A plain fit finds what belongs to the equipment: an antenna pattern left in the values, and the devices.
        priors = [Prior((_STANDARD,), 1, 0), Prior((OFFSET,), 0, FLAT_SD_DB, shrunk=True)]
        priors.append(Prior(("log_distance_3d",), 0, 2, shrunk=True))
        plain_columns = {OFFSET: columns[OFFSET], "log_distance_3d": 10 * np.log10(samples.traces.distance_3d_m)}
        plain = LinearForm(priors, given=given).fitter(samples, plain_columns)
        return partial(self._fit, samples, columns, standard_db, plain)

    def _fit(
        self,
        samples: Samples,
        columns: Mapping[str, Array],
        standard_db: Mapping[bool, Array],
        plain: Fitter,
        rows: Array,
    ) -> Fit:
        equipment, traces = plain(rows), samples.traces
        value_db = samples.loss_db - equipment.pattern_scale * samples.attenuation_db
        value_db -= equipment.device_offsets_db[samples.device]
        fitted_db, precision = np.zeros((2, len(value_db)))
        parts: list[Sequence[Part]] = []
        for index, key in enumerate(samples.branch_keys):
            own_parts = []
            for los in (los for los, part in self.standard.items() if key.condition in ("any", part.condition)):
                members = (samples.branch == index) & (traces.los == los)
                own = rows[members[rows]]
                added, added_db, precision[own] = _departure(
                    self.effects[los], samples, columns, value_db - standard_db[los], own
                )
                fitted_db[members] = (standard_db[los] + added_db)[members]
                own_parts.append(self.standard[los].retuned(added))
            parts.append(own_parts)
        site, count = traces.survey.site, len(traces.survey.sites)
        sums_db, weights = (np.bincount(site, each, count) for each in (precision * (value_db - fitted_db), precision))
        offsets_db = sums_db / (weights + _SITE_SD_DB**-2)
        own_fields = equipment.pattern_scale, 0.0, offsets_db, equipment.device_offsets_db, fitted_db, parts
        return _StandardFit(samples, equipment.sigma_db, *own_fields)


@dataclass(frozen=True)
class _StandardFit(Fit):
    fitted_db: Array
    by_branch: list[Sequence[Part]]

    def propagation_db(self, rows: Array) -> Array:
        return self.fitted_db[rows]

    def parts(self) -> list[Sequence[Part]]:
        return self.by_branch


def _departure(
    effects: Sequence[Effect], samples: Samples, columns: Mapping[str, Array], excess_db: Array, rows: Array
) -> tuple[dict[str, Coefficient], Array, Array]:
    """The coefficients to add to the standard, what they add for every sample, and the precision of these rows."""
    traces = samples.traces
    added = {each.term: Coefficient(each.assumed, held=True) for each in effects if each.assumed or each.term == OFFSET}
    added_db = sum(each.value * columns[term].astype(float) for term, each in added.items())
    if len(rows) < _FEWEST_LINKS:
        return added, added_db, 0
    quantities = {SLOPE: traces.distance_3d_m, FREQUENCY: traces.frequency_mhz}
    ranged = {name: _ranged(name, values, rows) for name, values in quantities.items()}
    traced = [(each, *(ranged.get(each.term) or (each.term, columns[each.term]))) for each in effects]
    varied, terms, values = zip(traced[0], *(each for each in traced[1:] if np.ptp(each[2][rows]) > 1e-4))
    matrix = np.array(values, float).T
    # From the coefficients of the centred columns to those of the terms.
    uncentre = np.eye(len(terms))
    uncentre[0, 1:] = -matrix[rows, 1:].mean(axis=0)
    links = traces.survey.weight[rows], traces.mast[rows], samples.block[rows]
    found = fit_departure(varied, matrix[rows] @ uncentre, (excess_db - added_db)[rows], *links)
    changes, errors = uncentre @ found.coefficients, np.sqrt(np.diag(uncentre @ found.covariance @ uncentre.T))
    for effect, term, column, change, error in zip(varied, terms, values, changes, errors):
        if effect.term == SLOPE and effect.sign * change > 0:
            term, column = _ranged(SLOPE, traces.distance_3d_m, rows, _SLOPE_REACH)
        if change:
            added[term] = Coefficient(float(f"{effect.assumed + change:.6g}"), float(f"{error:.3g}"))
            added_db += change * column
    return added, added_db, found.precision


def _ranged(name: str, values: Array, rows: Array, reach: float = 1) -> tuple[str, Array]:
    """An added exponent that turns about the median of these rows, and ends `reach` times beyond them."""
    ends = np.percentile(values[rows], [0, 100, 50]) * [1 / reach, reach, 1]
    lowest, highest, middle = (float(f"{each:.4g}") for each in ends)
    return f"{name}:{lowest:g}:{highest:g}:{middle:g}", 10 * np.log10(np.clip(values, lowest, highest) / middle)
