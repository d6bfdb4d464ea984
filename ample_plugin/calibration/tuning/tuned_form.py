"""The base preset as a form to fit: its coefficients are the priors, and it gets an offset and a slope."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, group_rows
from ...measurements.traces import Traces
from ...models.parts.part import Coefficient, Part
from ...models.traits import Trait
from ..fitting import Fitter
from ..linear.design import Prior
from ..linear.form import Column, LinearForm
from ..samples import Samples
from .anchored import anchored_fitter

_OFFSET = Prior(("offset",), 0, 15, shrunk=True, apart_sd=6)
_SLOPE_SD, _APART_SLOPE_SD, _FREQUENCY_SD = 1.0, 0.7, 0.7  # as exponents: 1 is 10 dB a decade
_BAND_RATIO = 1.25
_MOST_SLOPE_TAKEN = 0.9  # the share of the base's least slope that a fit may take off


@dataclass(frozen=True)
class TunedForm:
    slope_term: str
    frequency_terms: tuple[str, ...]  # none for a survey of one band

    @classmethod
    def of(cls, traces: Traces) -> TunedForm:
        """Each added exponent turns about the survey's median, and stops at the ends of its range."""

        def term(name: str, values: Array) -> str:
            return f"{name}:" + ":".join(f"{value:.4g}" for value in np.percentile(values, [0, 100, 50]))

        has_bands = traces.frequency_mhz.max() > _BAND_RATIO * traces.frequency_mhz.min()
        return cls(
            term("added_slope", traces.distance_3d_m), (term("added_frequency", traces.frequency_mhz),) * int(has_bands)
        )

    @property
    def terms(self) -> Sequence[str]:
        return [*_OFFSET.terms, self.slope_term, *self.frequency_terms]

    def fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Fitter:
        base, has_groups = samples.presets.base, any(key.group for key in samples.branch_keys)
        fixed_db, given, weights = base.sum_db.astype(float), {}, []
        for (part, name), values in base.components.items():
            tunable, key = part.tunable[name], _key(base.parts.index(part), name)
            fixed_db -= tunable.value * values
            given[key] = Column(tunable.label, values)
            apart_sd = tunable.prior_sd * has_groups
            weights.append(Prior((key,), tunable.value, tunable.prior_sd, shrunk=True, apart_sd=apart_sd, least=0))
        least = -_MOST_SLOPE_TAKEN * _least_exponent(samples, fixed_db)
        priors = [
            _OFFSET,
            Prior((self.slope_term,), 0, _SLOPE_SD, shrunk=True, apart_sd=_APART_SLOPE_SD, least=least),
            *(Prior((term,), 0, _FREQUENCY_SD, shrunk=True, apart_sd=0) for term in self.frequency_terms),
            *weights,
        ]

        def base_parts(branches: list[dict[str, Coefficient]]) -> list[Sequence[Part]]:
            if has_groups:
                return [_retuned(base.parts, coefficients) for coefficients in branches]
            return [_retuned(base.parts, branches[0])] * len(branches)

        form = LinearForm(priors, given=given).with_steep_loss(samples.traces)
        return anchored_fitter(form, samples, columns, fixed_db, base_parts)


def _key(index: int, name: str) -> str:
    return f"{name} of part {index}"


def _retuned(parts: Sequence[Part], coefficients: Mapping[str, Coefficient]) -> list[Part]:
    """A coefficient that the survey couldn't tune is marked as held."""
    retuned = []
    for index, part in enumerate(parts):
        own = {
            name: coefficients.get(_key(index, name), Coefficient(each.value, held=True))
            for name, each in part.tunable.items()
        }
        sigma_db = part.new_site_sigma_db or part.sigma_db
        retuned.append(replace(part.retuned(own), sigma_db=sigma_db, new_site_sigma_db=None, distance_m=None))
    return retuned


def _least_exponent(samples: Samples, fixed_db: Array) -> float:
    """How fast the base's fixed loss is sure to grow with distance: at most as free space does, on a clear link."""
    traces, exponents = samples.traces, [2.0]
    if any(Trait.CLASS_EXPONENT in part.traits for part in samples.presets.base.parts):
        return 0.0  # all of its growth is in coefficients that are tuned
    for rows in group_rows(traces.los).values():
        distance_db = 10 * np.log10(traces.distance_3d_m[rows], dtype=float)
        if np.ptp(distance_db) > 1:
            exponents.append(2 + np.polyfit(distance_db, (fixed_db - traces.free_space_db)[rows], 1)[0])
    return max(min(exponents), 0)
