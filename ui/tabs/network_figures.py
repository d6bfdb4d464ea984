"""The few figures that the tab Network shows of each of its runs."""

from __future__ import annotations

from typing import NamedTuple

from ...processing_provider.frame.parameters import tr
from ..runs.jobs import AlgorithmJob

_LEAST_KM2 = 0.1  # less, such as a floor, reads better in m²


class Figures(NamedTuple):
    heading: str
    figures: list[tuple[str, str]]  # each with its caption
    remark: str


def coverage_figures(job: AlgorithmJob) -> Figures:
    found = job.results
    km2 = found["COVERED_KM2"]
    area = (f"{1e6 * km2:,.0f}", "m²") if km2 < _LEAST_KM2 else (f"{float(f'{km2:.3g}'):,g}", "km²")
    figures = [(f"{found['COVERED_PERCENT']:.1f}%", _area_caption(job)), area]
    if isinstance(found.get("COVERED_DEMAND_PERCENT"), float):
        figures.append((f"{found['COVERED_DEMAND_PERCENT']:.1f}%", tr("of the demand")))
    shares = [found.get(name) for name in ("COVERED_OUTDOOR_PERCENT", "COVERED_INDOOR_PERCENT")]
    is_split = all(isinstance(share, float) for share in shares)
    remark = tr("{0:.1f}% outdoors, and {1:.1f}% indoors.").format(*shares) if is_split else ""
    return Figures(tr("Covered at {0}").format(found["CRITERION"]), figures, remark)


def selection_figures(job: AlgorithmJob) -> Figures:
    found = job.results
    figures = [*_before_and_after(job), (str(found["SELECTED_COUNT"]), tr("new masts"))]
    return Figures(tr("Covered share {0}").format(_goal_caption(job)), figures, _plan_remark())


def optimisation_figures(job: AlgorithmJob) -> Figures:
    found = job.results
    figures = [*_before_and_after(job), (str(found["CHANGE_COUNT"]), tr("changed"))]
    remark = _plan_remark() if found["CHANGE_COUNT"] else tr("No change within these limits covers more.")
    return Figures(tr("Covered share {0}").format(_goal_caption(job)), figures, remark)


def _before_and_after(job: AlgorithmJob) -> list[tuple[str, str]]:
    captions = {"BEFORE_PERCENT": tr("before"), "COVERED_PERCENT": tr("after")}
    return [(f"{job.results[name]:.1f}%", caption) for name, caption in captions.items()]


def _plan_remark() -> str:
    return tr("Run Coverage to map this plan.")


def _area_caption(job: AlgorithmJob) -> str:
    return tr("of the chosen area") if "EXTENT" in job.inputs else tr("of the area in reach")


def _goal_caption(job: AlgorithmJob) -> str:
    return tr("of the demand") if "DEMAND" in job.inputs else _area_caption(job)
