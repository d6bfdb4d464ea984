"""Calibration of the large-scale parameters: each in turn, into one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...base.log import Log
from ...base.optional import require
from ...measurements.survey import Survey
from ...measurements.traces import trace_survey
from ...models.equipment import MeasuredSite
from ...models.model import Model
from ...models.parameters import K_FACTOR
from ...models.parts.part import Part
from ...models.parts.weighted_sum import WeightedSum
from ...models.traits import Trait
from ...paths.scene import Maps
from ..calibrate import AUTO, calibrate_traces
from ..families.lsp import LSP_FAMILIES, SHRUNK
from ..result import BASELINE, Calibration
from ..validation import TooFewPlaces
from .residual_variation import residual_variation

FAMILY_CHOICES = (AUTO, *LSP_FAMILIES)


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
            if survey.parameter != K_FACTOR or len(surveys) == 1:
                raise
            log.ignored(f"Only {traces.los.sum():,} samples are in line of sight: too few to fit the K-factor.")
    results = [replace(result, model=_without_idle_terms(result.model)) for result in results]
    return _merged(results), results


def _without_idle_terms(model: Model) -> Model:
    def pruned(part: Part) -> Part:
        if not (isinstance(part, WeightedSum) and part.condition == "los"):
            return part
        idle = part.terms_with(Trait.ZERO_IN_LOS)
        return replace(part, coefficients={name: each for name, each in part.coefficients.items() if name not in idle})

    return replace(model, parts=tuple(map(pruned, model.parts)))


def _merged(results: Sequence[Calibration]) -> Model:
    models, first = [result.model for result in results], results[0]
    sites: dict[str, MeasuredSite] = {}
    for name, site in (item for model in models for item in model.equipment.sites.items()):
        sites[name] = replace(site, offsets_db={**sites.get(name, site).offsets_db, **site.offsets_db})
    ranges = {}
    for name in first.model.ranges:
        ends = [end for model in models for end in model.ranges.get(name, ())]
        ranges[name] = min(ends), max(ends)
    survey = first.traces.survey
    merged = replace(
        first.model,
        description=f"Family: {first.score.title}. Calibrated on the links of '{survey.name}'.",
        parts=tuple(part for model in models for part in model.parts),
        ranges=ranges,
        equipment=replace(first.model.equipment, sites=sites),
        variation=residual_variation(results),
        validation={name: figures for model in models for name, figures in model.validation.items()},
    )
    return merged.with_nlos_floor() if first.family.nlos_floor else merged
