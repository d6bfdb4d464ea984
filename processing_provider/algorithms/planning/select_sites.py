"""`selectsites`: the best few of many candidate masts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.planning.jobs import job_runner
from ....ample_plugin.planning.selection.demand_points import find_demand_points
from ....ample_plugin.planning.selection.selection import (
    Request,
    Selection,
    check_candidates,
    check_request,
    mast_options,
    select_masts,
)
from ....ample_plugin.reports.selection import summary, write_selection_report
from ....ample_plugin.sites.site import Site
from ....ample_plugin.tables.columns import listed
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import model_inputs, site_inputs
from ...inputs import network_inputs as network
from ...inputs.demand_inputs import demand_parameters, read_demand
from .site_layers import marked_ids, write_plan


class SelectSites(Algorithm):
    ID = "selectsites"
    GROUP = "network"
    TITLE = tr("Select sites")
    HELP = tr(
        "Chooses where to build, from a layer of candidates: the best few, or the fewest that reach a target.\n"
        "It covers a demand layer if you give one, and else the area. 'Covered' means what it does in 'Network "
        "coverage'. The antennas of one mast are chosen together, and existing sites are kept.\n"
        "For gateways that must back each other up, ask for two or more servers.\n"
        "The result is a sites layer: run 'Network coverage' on it for the maps and the interference."
    )

    def parameters(self) -> list[Parameter]:
        return [
            site_inputs.limited(
                p.features(
                    "SITES",
                    tr("Candidates"),
                    tr(
                        "A sites layer, such as one from 'Candidate sites'. Those that can't stand on the map are "
                        "left out."
                    ),
                    [p.POINTS],
                    optional=False,
                )
            ),
            *_goal_parameters(),
            *model_inputs.model_parameters(),
            *network.service_parameters(interference=False),
            *network.area_parameters(),
            *demand_parameters(),
            *network.equipment_parameters(),
            *network.cluster_parameters(),
            p.features_output(
                "OUTPUT",
                tr("Selected sites"),
                tr(
                    "The existing and the chosen antennas. ample_status tells them apart, ample_order puts the most "
                    "useful mast first, and ample_covered_percent is the coverage once it is built."
                ),
                p.POINTS,
            ),
            p.report_output(
                tr(
                    "The choice on a map, coverage against the number of masts, and how much better the best choice "
                    "could be."
                )
            ),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("SELECTED_COUNT", tr("New masts")),
            QgsProcessingOutputNumber("COVERED_PERCENT", tr("Covered share of the demand, or of the area (%)")),
            QgsProcessingOutputNumber("BEFORE_PERCENT", tr("Covered share with the existing masts alone (%)")),
            QgsProcessingOutputNumber("GAP_PERCENT", tr("How much better the best choice could be (%)")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        request = Request(*map(inputs.number, ("COUNT", "TARGET_PERCENT", "BUDGET", "MIN_SERVERS", "TIME_LIMIT_S")))
        cost_field, setup = inputs.field("COST_FIELD"), model_inputs.read_setup(inputs, log)
        if request.budget is not None and not cost_field:
            raise AmpleError("A budget (BUDGET) needs the candidates' costs. Set COST_FIELD, or give COUNT instead.")
        sites = network.read_network(inputs, setup, log)
        existing_ids = marked_ids(inputs, sites, "EXISTING_FIELD", "existing")
        if inputs.source("EXISTING") is not None:
            existing = network.read_network(inputs, setup, log, "EXISTING")
            sites, existing_ids = _joined(sites, existing), existing_ids | {site.id for site in existing}
        check_candidates(sites, existing_ids, inputs.field("MAST_FIELD"))
        candidate_ids = [site.id for site in sites if site.id not in existing_ids]
        layout = network.read_layout(inputs, setup, sites, log.part(0, 0.03), candidate_ids)
        options = mast_options(layout, existing_ids, cost_field, inputs.field("MAST_FIELD"), log)
        check_request(request, options)
        demand = read_demand(inputs, log.part(0.03, 0.05))
        with job_runner(inputs.text("SCHEDULER"), setup.maps, log.part(0.05, 0.05)) as runner:
            points = find_demand_points(layout, demand, runner, log.part(0.05, 0.85), inputs.number("TILE_SIZE_CELLS"))
        selection = select_masts(options, points, request, log.part(0.85, 0.95))
        if outputs.wanted("REPORT"):
            name = demand.name if demand else None
            write_selection_report(outputs.path("REPORT"), selection, layout, points, name, bool(cost_field), log)
        _write(inputs, outputs, selection)
        log.info(summary(selection, layout, demand is not None))
        gap = selection.solution.gap
        return {
            "SELECTED_COUNT": len(selection.steps),
            "COVERED_PERCENT": selection.percent,
            "BEFORE_PERCENT": selection.start_percent,
            "GAP_PERCENT": None if gap is None else 100 * gap,
        }


def _goal_parameters() -> list[Parameter]:
    return [
        p.number(
            "COUNT",
            tr("Number of new masts"),
            tr("Choose the best this many, beside the existing ones. With a target, it is the most allowed."),
            limits=(1, 100_000),
            integer=True,
        ),
        p.number(
            "TARGET_PERCENT",
            tr("Coverage target (%)"),
            tr("Choose the fewest masts, or with a cost field the cheapest, that cover this share."),
            limits=(0.01, 100),
        ),
        p.number(
            "MIN_SERVERS",
            tr("Servers needed"),
            tr("A place counts only if this many masts cover it. Sectors of one mast count once."),
            1,
            (1, 10),
            integer=True,
        ),
        site_inputs.limited(
            p.features("EXISTING", tr("Existing sites"), tr("A sites layer that is kept, at no cost."), [p.POINTS])
        ),
        p.field(
            "COST_FIELD",
            tr("Cost field"),
            tr("What each mast costs. Where its antennas differ, the largest value counts."),
            "SITES",
        ),
        *p.advanced(
            p.number("BUDGET", tr("Budget"), tr("The most that the new masts may cost in all."), limits=(0, 1e15)),
            p.field(
                "EXISTING_FIELD",
                tr("Existing-site field"),
                tr("Marks the rows of the candidates' layer that exist already, with 1, true, yes or 'existing'."),
                "SITES",
            ),
            p.field(
                "MAST_FIELD",
                tr("Mast field"),
                tr("Joins antennas that stand apart, as on a roof's corners. Those at one position always join."),
                "SITES",
            ),
            p.number(
                "TIME_LIMIT_S",
                tr("Solver time limit (s)"),
                tr(
                    "The solver can't be cancelled within this time, and with an older SciPy it holds up QGIS's "
                    "window. 0 takes the greedy answer, improved by swaps."
                ),
                20,
                (0, 86_400),
            ),
        ),
    ]


def _joined(candidates: Sequence[Site], existing: Sequence[Site]) -> list[Site]:
    """A site that is in both layers counts once."""
    by_id = {site.id: site for site in existing}
    clashes = [site.id for site in candidates if by_id.get(site.id, site) != site]
    if clashes:
        raise AmpleError(f"A candidate and an existing site share the id {listed(clashes)}. Give each its own.")
    return [*existing, *(site for site in candidates if site.id not in by_id)]


def _write(inputs: Inputs, outputs: Outputs, selection: Selection) -> None:
    masts = [(option, "existing", 0, selection.start_percent) for option in selection.existing]
    masts += [(option, "new", order, percent) for order, (option, percent) in enumerate(selection.steps, 1)]
    rows: list[Any] = [(site, *facts) for option, *facts in masts for site in option.sites]
    kinds = {"ample_status": str, "ample_order": int, "ample_covered_percent": float}
    further = {name: [row[index] for row in rows] for index, name in enumerate(kinds, 1)}
    write_plan(inputs, outputs, tr("Selected sites"), [row[0] for row in rows], further, kinds)
