"""`coverage`: a network's level, best server, SINR and probability of coverage."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.planning.coverage.maps import map_coverage
from ....ample_plugin.planning.coverage.servers import BEST_SERVER, PROBABILITY, SINR
from ....ample_plugin.planning.coverage.totals import Totals
from ....ample_plugin.planning.jobs import job_runner
from ....ample_plugin.planning.service import UPLINK
from ....ample_plugin.planning.tile import FLOOR_PLAN
from ....ample_plugin.prediction.predictor import LEVEL
from ....ample_plugin.reports.coverage import scope, write_coverage_report
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import model_inputs, site_inputs
from ...inputs import network_inputs as network
from ...inputs.demand_inputs import demand_parameters, read_demand
from ...styles.bands import band_style
from ...styles.network import probability_style, server_style, sinr_style

_BANDS = {"LEVEL": LEVEL, "BEST_SERVER": BEST_SERVER, "SINR": SINR, "PROBABILITY": PROBABILITY}


class Coverage(Algorithm):
    ID = "coverage"
    GROUP = "network"
    TITLE = tr("Network coverage")
    HELP = tr(
        "Maps who is covered by a set of sites, by which of them, and how surely.\n"
        "Give a sites layer with a point for each antenna, a model, and the level that a device needs. A cell is "
        "covered if it exceeds that level with the chosen reliability, given the model's own error. Cells inside "
        "buildings pay an entry loss.\n"
        "The SINR counts noise and every site whose carrier overlaps the best server's. A site counts out to the "
        "radius, and the log says when that is too short.\n"
        "For LoRaWAN, set the direction to 'uplink' and give a spreading factor. With a demand layer, the report "
        "counts people or customers as well as area."
    )

    def parameters(self) -> list[Parameter]:
        rasters = {
            "LEVEL": (
                tr("Best level (dBm)"),
                tr("The median level of the strongest site; in the uplink, at that site."),
            ),
            "BEST_SERVER": (tr("Best server"), tr("The strongest site, numbered from 1 in the order of the ids.")),
            "SINR": (tr("SINR (dB)"), tr("The best server's level over interference and noise.")),
            "PROBABILITY": (
                tr("Probability of coverage"),
                tr("From 0 to 1: the chance of exceeding the threshold, from the site that gives the best chance."),
            ),
        }
        return [
            site_inputs.sites_parameter(),
            *model_inputs.model_parameters(),
            *network.service_parameters(),
            *network.area_parameters(),
            *demand_parameters(),
            *network.equipment_parameters(),
            *network.cluster_parameters(),
            *(p.raster_output(name, *texts, optional=True) for name, texts in rasters.items()),
            p.features_output(
                "SITE_TOTALS",
                tr("Totals by site"),
                tr("A point for each antenna, with the area and the demand that it serves and covers."),
                p.POINTS,
                optional=True,
                by_default=False,
            ),
            p.report_output(tr("Covered area and demand, in all and by site, with every assumption.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("COVERED_KM2", tr("Covered area (km²)")),
            QgsProcessingOutputNumber(
                "COVERED_PERCENT", tr("Covered share of the extent, or of the area in reach (%)")
            ),
            QgsProcessingOutputNumber("COVERED_DEMAND_PERCENT", tr("Covered share of the demand (%)")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        setup = model_inputs.read_setup(inputs, log)
        layout = network.read_layout(inputs, setup, network.read_network(inputs, setup, log), log.part(0, 0.02))
        demand = read_demand(inputs, log.part(0.02, 0.04))
        paths = {band: outputs.path(name) for name, band in _BANDS.items() if outputs.wanted(name)}
        with job_runner(inputs.text("SCHEDULER"), setup.maps, log.part(0.04, 0.04)) as runner:
            totals = map_coverage(layout, paths, log.part(0.04, 0.98), demand, runner, inputs.number("TILE_SIZE_CELLS"))
        if outputs.wanted("REPORT"):
            write_coverage_report(outputs.path("REPORT"), totals, demand.name if demand else None, log)
        _show(outputs, totals)
        covered_km2, demand_percent = float(totals.covered_km2.sum()), totals.covered_demand_percent
        of_demand = "" if demand_percent is None else f", and {demand_percent:.1f}% of the demand"
        log.info(f"Covered: {covered_km2:,.5g} km², or {totals.covered_percent:.1f}% of {scope(layout)}{of_demand}.")
        return {
            "COVERED_KM2": covered_km2,
            "COVERED_PERCENT": totals.covered_percent,
            "COVERED_DEMAND_PERCENT": demand_percent,
        }


def _show(outputs: Outputs, totals: Totals) -> None:
    setup, service, sectors = totals.layout.study.setup, totals.layout.study.service, totals.layout.sectors
    styles = [
        band_style(LEVEL, indoors=bool(totals.layout.findings.counts[FLOOR_PLAN])),
        server_style(sectors),
        sinr_style(),
        probability_style(service.reliability_percent),
    ]
    level_title = tr("Uplink level") if service.link == UPLINK else "RSRP" if setup.level_kind == "rsrp" else None
    # Stacked half-transparent maps are unreadable, so only one starts switched on.
    on_top = next(filter(outputs.wanted, ("PROBABILITY", *_BANDS)), None)
    for name, style in zip(_BANDS, styles):
        title = (name == "LEVEL" and level_title) or style.title
        outputs.show(name, f"{title}: {setup.model.name}", style, visible=name == on_top)
    codes, sites = [sector.code for sector in sectors], [sector.site for sector in sectors]
    columns: dict[str, Any] = {"id": [site.id for site in sites], BEST_SERVER: codes}
    sums = [
        "served_km2",
        "covered_km2",
        "covered_alone_km2",
        *(["served_demand", "covered_demand"] if totals.demand else []),
    ]
    columns.update({name: getattr(totals, name)[codes] for name in sums})
    lon_deg, lat_deg = np.array([(site.lon_deg, site.lat_deg) for site in sites]).T
    outputs.table("SITE_TOTALS", columns, (lon_deg, lat_deg), WGS84)
    outputs.show("SITE_TOTALS", tr("Totals by site"))
