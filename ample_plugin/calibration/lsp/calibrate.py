"""Calibration of the large-scale parameters: each in turn, into one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...base.log import Log
from ...base.optional import require
from ...measurements.survey import Survey
from ...measurements.traces import Traces, trace_survey
from ...models.equipment import MeasuredSite
from ...models.model import Model
from ...models.parameters import K_FACTOR
from ...paths.scene import Maps
from ..calibrate import AUTO, calibrate_traces
from ..families.lsp import DEFAULT, lsp_families
from ..result import BASELINE, Calibration
from ..samples import check_counts, make_samples
from ..validation import TooFewPlaces, with_workable_blocks
from .prior import beside_standard, settle_scenario, with_standard_k_factor
from .residual_variation import residual_variation

FAMILY_CHOICES = (AUTO, *lsp_families())


def calibrate_lsp(
    surveys: Sequence[Survey], maps: Maps, log: Log, family: str = AUTO, scenario: str | None = None
) -> tuple[Model, list[Calibration]]:
    """`AUTO` is the default family, with the others scored beside it. To pick among them would flatter its errors."""
    require("scipy.sparse", "Calibration")
    for survey in surveys:
        check_counts(survey)
    chosen, prior, results, unfitted = DEFAULT if family == AUTO else family, None, [], False
    if scenario and chosen != DEFAULT:
        log.ignored(f"The family '{family}' doesn't start from 3GPP, so SCENARIO is not used. Clear it, or use 'auto'.")
    for done, survey in enumerate(surveys):
        part = log.part(done / len(surveys), (done + 1) / len(surveys))
        traces = trace_survey(survey, maps, part.part(0, 0.1))
        if chosen == DEFAULT and prior is None:
            prior = settle_scenario(traces, scenario, part.part(0.1, 0.1))
        rivals = {
            name: each for name, each in lsp_families(prior).items() if family in (AUTO, name) or name == BASELINE
        }
        try:
            # The default family always tells LOS from NLOS, so no message may say that one sum serves both.
            split_los = not prior or _has_both_conditions(traces)
            result = calibrate_traces(traces, part.part(0.1, 0.95), chosen, split_los, rivals=rivals)
        except TooFewPlaces:
            if survey.parameter != K_FACTOR or len(surveys) == 1:
                raise
            unfitted, outcome = True, "It keeps 3GPP's value." if prior else "The model has none."
            log.ignored(
                f"Only {traces.los.sum():,} samples are in line of sight: too few to fit the K-factor. {outcome} "
                "Add links in line of sight."
            )
            continue
        results.append(beside_standard(result, prior, part.part(0.95, 1)) if prior else result)
    model = _merged(results)
    return with_standard_k_factor(model, prior) if prior and unfitted else model, results


def _has_both_conditions(traces: Traces) -> bool:
    keys = make_samples(with_workable_blocks(traces), True, Log()).branch_keys
    return all(key.condition != "any" for key in keys)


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
    start = f" It starts from '{first.base}'." * bool(first.base)
    merged = replace(
        first.model,
        description=f"Family: {first.score.title}. Calibrated on the links of '{survey.name}'.{start}",
        parts=tuple(part for model in models for part in model.parts),
        ranges=ranges,
        equipment=replace(first.model.equipment, sites=sites),
        variation=residual_variation(results),
        validation={name: figures for model in models for name, figures in model.validation.items()},
    )
    return merged.with_nlos_floor() if first.family.nlos_floor else merged
