"""`compareplans`: what is won and lost between two sites layers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ....ample_plugin.base.log import Log
from ....ample_plugin.planning.coverage.changes import LEVEL_CHANGE, LOST, OUTCOME, SINR_CHANGE, WON, map_changes
from ....ample_plugin.planning.jobs import job_runner
from ....ample_plugin.planning.layout import lay_out_plans
from ....ample_plugin.reports.plans.changes import (
    CHANGE_BREAKS_DB,
    OUTCOME_COLOURS,
    OUTCOME_LABELS,
    write_changes_report,
)
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import model_inputs, site_inputs
from ...inputs import network_inputs as network
from ...inputs.demand_inputs import demand_parameters, read_demand
from ...styles.rasters import RED_TO_BLUE, Categories, Steps

_BANDS = {"DIFFERENCE": LEVEL_CHANGE, "SINR_DIFFERENCE": SINR_CHANGE, "WON_AND_LOST": OUTCOME}


class ComparePlans(Algorithm):
    ID = "compareplans"
    GROUP = "network"
    TITLE = tr("Compare two plans")
    TAGS = "before,after,difference,what if"
    HELP = tr(
        "Maps the difference between two sites layers, and adds up the area and the demand that are won and lost.\n"
        "Both plans are computed on one grid, with one model. 'Covered' means what it does in 'Network coverage'. "
        "Shares refer to the extent, or else to the area that either plan reaches."
    )

    def parameters(self) -> list[Parameter]:
        return [
            site_inputs.limited(
                p.features("BEFORE", tr("Sites before"), tr("A sites layer: the network as it is."), [p.POINTS], False)
            ),
            site_inputs.limited(
                p.features(
                    "AFTER", tr("Sites after"), tr("The whole new plan, with the sites that stay."), [p.POINTS], False
                )
            ),
            *model_inputs.model_parameters(),
            *network.service_parameters(),
            *network.area_parameters(),
            *demand_parameters(),
            *network.equipment_parameters(),
            *network.cluster_parameters(),
            p.raster_output(
                "DIFFERENCE",
                tr("Change in level (dB)"),
                tr(
                    "The best level after the change, minus that before it. It is NoData unless both plans reach the "
                    "cell."
                ),
                optional=True,
            ),
            p.raster_output(
                "SINR_DIFFERENCE",
                tr("Change in SINR (dB)"),
                tr("The same for the SINR."),
                optional=True,
                by_default=False,
            ),
            p.raster_output(
                "WON_AND_LOST",
                tr("Coverage won and lost"),
                tr("0 is never covered, 1 lost, 2 won, and 3 covered by both plans."),
                optional=True,
            ),
            p.report_output(tr("The totals of both plans, maps of the changes, and the sites that differ.")),
        ]

    def results(self) -> list[Any]:
        labels = {
            "BEFORE_PERCENT": tr("Covered share of the area before (%)"),
            "AFTER_PERCENT": tr("Covered share of the area after (%)"),
            "WON_KM2": tr("Area won (km²)"),
            "LOST_KM2": tr("Area lost (km²)"),
            "WON_DEMAND": tr("Demand won"),
            "LOST_DEMAND": tr("Demand lost"),
        }
        return [QgsProcessingOutputNumber(name, label) for name, label in labels.items()]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        setup = model_inputs.read_setup(inputs, log)
        plans = [network.read_network(inputs, setup, log, name) for name in ("BEFORE", "AFTER")]
        service = network.read_service(inputs, setup, list(dict.fromkeys(plans[0] + plans[1])), log)
        before, after = lay_out_plans(setup, plans, service, log.part(0, 0.02), *network.read_area(inputs, setup))
        demand = read_demand(inputs, log.part(0.02, 0.04))
        paths = {band: outputs.path(name) for name, band in _BANDS.items() if outputs.wanted(name)}
        with job_runner(inputs.text("SCHEDULER"), setup.maps, log.part(0.04, 0.04)) as runner:
            tile_cells = inputs.number("TILE_SIZE_CELLS")
            changes = map_changes(before, after, paths, log.part(0.04, 0.98), demand, runner, tile_cells)
        if outputs.wanted("REPORT"):
            write_changes_report(outputs.path("REPORT"), changes, demand.name if demand else None, log)
        styles = {
            "WON_AND_LOST": Categories(tr("Won and lost"), dict(enumerate(zip(OUTCOME_LABELS, OUTCOME_COLOURS)))),
            "DIFFERENCE": Steps(tr("Change in level"), CHANGE_BREAKS_DB, "dB", RED_TO_BLUE),
            "SINR_DIFFERENCE": Steps(tr("Change in SINR"), CHANGE_BREAKS_DB, "dB", RED_TO_BLUE),
        }
        on_top = next(filter(outputs.wanted, styles), None)
        for name, style in styles.items():
            outputs.show(name, style.title, style, visible=name == on_top)
        log.info(changes.summary())
        return {
            **dict(zip(("BEFORE_PERCENT", "AFTER_PERCENT"), changes.percents(of_demand=False))),
            "WON_KM2": float(changes.km2[WON]),
            "LOST_KM2": float(changes.km2[LOST]),
            "WON_DEMAND": float(changes.demand[WON]) if demand else None,
            "LOST_DEMAND": float(changes.demand[LOST]) if demand else None,
        }
