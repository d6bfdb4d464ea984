"""A family's form, with the effects that a survey can't identify taken from `general`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, group_rows
from ...measurements.survey import numbered
from ...models.parts.borrowed import BORROWED, Borrowed
from ...models.terms import parse_term
from ..fitting import Fitter
from ..linear.form import LinearForm
from ..samples import Samples
from .anchored import anchored_fitter

_CELL_EDGE_PERCENTILE = 90  # of the links' lengths: where a change of height matters to a plan


@dataclass(frozen=True)
class BorrowingForm:
    form: LinearForm

    @property
    def terms(self) -> Sequence[str]:
        return self.form.terms

    def fitter(self, samples: Samples, columns: Mapping[str, Array]) -> Fitter:
        survey, hills = samples.traces.survey, not self.form.has_terrain
        fitted = {term.clamps for term in map(parse_term, self.terms)}
        parts = [_borrowed(samples, key.condition, fitted, hills) for key in samples.branch_keys]
        fixed_db = samples.presets.hills_db * float(hills)
        alike = numbered(samples.traces.tx_height_m, samples.traces.frequency_mhz, samples.branch)
        for rows in group_rows(alike).values():
            site, branch = survey.site[rows[0]], samples.branch[rows[0]]
            fixed_db[rows] += parts[branch].change_db(survey.sites[site].transmitter, survey.receivers.height_m[rows])
        priors = [replace(prior, mean=0) if prior.is_borrowed else prior for prior in self.form.priors]
        form = replace(self.form, priors=priors).with_steep_loss(samples.traces)
        return anchored_fitter(form, samples, columns, fixed_db, lambda _: [[part] for part in parts])


def _borrowed(samples: Samples, condition: str, fitted: set[str], hills: bool) -> Borrowed:
    """The form stands for the survey's medians, and for the whole range of a height that it has `fitted`."""
    traces, general = samples.traces, samples.presets.general
    assert general is not None
    own = {}
    for key in BORROWED:
        lowest, middle, highest = map(_rounded, np.percentile(traces.surveyed[key], [0, 50, 100]))
        if condition != "los":
            own[key] = (lowest, highest) if key in fitted else (middle, middle)
        elif key != "frequency_mhz":  # a path that stays clear meets no clutter from a lower mast, or in another band
            own[key] = 0.0, highest
    edge_m = _rounded(np.percentile(traces.distance_m, _CELL_EDGE_PERCENTILE))
    highest_rx_m = _rounded(traces.surveyed["rx_height_m"].max()) if traces.maps.regions else None
    return Borrowed(source=general, at_distance_m=edge_m, own=own, hills=hills, highest_rx_m=highest_rx_m)


def _rounded(value: float) -> float:
    return round(max(float(value), 0.01), 2)
