"""Calibration of the large-scale parameters: each in turn, into one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...base.log import Log
from ...base.optional import require
from ...measurements.survey import Survey
from ...measurements.traces import trace_survey
from ...models.equipment import MeasuredSite
from ...models.model import Branch, Model
from ...paths.scene import Maps
from ..calibrate import AUTO, calibrate_traces
from ..families.lsp import LSP_FAMILIES, SHRUNK
from ..result import BASELINE, Calibration
from ..validation import TooFewPlaces
from .residual_variation import residual_variation

FAMILY_CHOICES = (AUTO, *LSP_FAMILIES)
_ZERO_IN_SIGHT = ("building_shadow", "building_rows", "building_density", "indoor", "partitions")


def calibrate_lsp(
    surveys: Sequence[Survey], maps: Maps, log: Log, family: str = AUTO
) -> tuple[Model, list[Calibration]]:
    """`AUTO` is the shrunk family, with the others scored beside it. To pick among them would flatter its errors."""
    require("scipy.sparse", "Calibration")
    rivals = {name: each for name, each in LSP_FAMILIES.items() if family in (AUTO, name) or name == BASELINE}
    results = []
    for done, survey in enumerate(surveys):
        part = log.part(done / len(surveys), (done + 1) / len(surveys))
        traces = trace_survey(survey, maps, part.part(0, 0.1))
        try:
            results.append(
                calibrate_traces(traces, part.part(0.1, 1), SHRUNK if family == AUTO else family, rivals=rivals)
            )
        except TooFewPlaces:
            if survey.parameter != "k_factor_db" or len(surveys) == 1:
                raise
            log.ignored(f"Only {traces.los.sum():,} samples are in line of sight: too few to fit the K-factor.")
    results = [replace(result, model=_without_idle_terms(result.model)) for result in results]
    return _merged(results), results


def _without_idle_terms(model: Model) -> Model:
    def pruned(branch: Branch) -> Branch:
        kept = {name: value for name, value in branch.coefficients.items() if not name.startswith(_ZERO_IN_SIGHT)}
        return replace(branch, coefficients=kept) if branch.condition == "los" else branch

    return replace(model, parameters={name: tuple(map(pruned, own)) for name, own in model.parameters.items()})


def _merged(results: Sequence[Calibration]) -> Model:
    models, first = [result.model for result in results], results[0]
    sites: dict[str, MeasuredSite] = {}
    for name, site in (item for model in models if model.radios for item in model.radios.sites.items()):
        sites[name] = replace(site, offsets_db={**sites.get(name, site).offsets_db, **site.offsets_db})
    ranges = {}
    for name in first.model.ranges:
        ends = [end for model in models for end in model.ranges.get(name, ())]
        ranges[name] = min(ends), max(ends)
    survey = first.traces.survey
    return replace(
        first.model,
        description=f"Family: {first.score.title}. Calibrated on the links of '{survey.name}'.",
        parameters={name: branches for model in models for name, branches in model.parameters.items()},
        ranges=ranges,
        # Blocked links are few near a mast, where their steeper line would cross that of the clear ones.
        nlos_at_least_los=first.score.family == SHRUNK,
        radios=first.model.radios and replace(first.model.radios, sites=sites),
        variation=residual_variation(results),
        validation={name: figures for model in models for name, figures in model.validation.items()},
    )
