"""`linkmatrix`: the link between each pair of sites."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ....ample_plugin.base.log import STANDING, Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.geo.grid import near_longitude
from ....ample_plugin.planning.links.matrix import MAX_SITES, Criteria, LinkMatrix, Status, link_matrix
from ....ample_plugin.reports.link_matrix import link_matrix_page
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import link_inputs, model_inputs, site_inputs
from ...styles.links import LinkStyle

_MOST_FAILURES_SHOWN = 100


class LinkMatrixAlgorithm(Algorithm):
    ID = "linkmatrix"
    GROUP = "network"
    TITLE = tr("Link matrix")
    HELP = tr(
        "Finds which sites reach each other, as for a mesh or for backhaul.\n"
        "Each pair gets a line with its status, clearance, heights needed, bearings, path loss, and the level and the "
        "margin both ways. Each site sends with its own power, and sends and receives with its own antenna.\n"
        "The report has the matrix, the separate islands, and the sites whose loss would split the network."
    )
    TAGS = "mesh,backhaul,point to point,intervisibility,line of sight,meshtastic,relay"

    def parameters(self) -> list[Parameter]:
        return [
            site_inputs.limited(site_inputs.sites_parameter(), MAX_SITES),
            *model_inputs.model_parameters(),
            link_inputs.sensitivity_parameter(tr("If empty, a link counts as working if its ray is clear.")),
            p.number(
                "MIN_MARGIN_DB",
                tr("Least fade margin (dB)"),
                tr("A link works if its median level is this far over the sensitivity, both ways."),
                0,
                (0, 100),
            ),
            link_inputs.radius_parameter(tr("Pairs that are farther apart get no line. If empty: 200 km.")),
            *link_inputs.air_parameters(),
            *p.advanced(*site_inputs.site_default_parameters()),
            p.features_output("OUTPUT", tr("Links"), tr("A line for each pair, from site_a to site_b."), p.LINES),
            p.report_output(tr("The matrix, the islands and the critical sites.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("PAIR_COUNT", tr("Pairs")),
            QgsProcessingOutputNumber("WORKING_COUNT", tr("Working links")),
            QgsProcessingOutputNumber("ISLAND_COUNT", tr("Islands")),
            QgsProcessingOutputNumber("CRITICAL_COUNT", tr("Sites whose loss would split an island")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        setup = model_inputs.read_setup(inputs, log)
        sites = site_inputs.read_site_layer(inputs, log, setup.model)
        if inputs.given("RX_HEIGHT_M"):
            log.ignored(f"{inputs.label('RX_HEIGHT_M')} is not used: each site receives at its own height.", STANDING)
        criteria = Criteria(
            inputs.number("SENSITIVITY_DBM"),
            inputs.number("MIN_MARGIN_DB"),
            link_inputs.read_radius_m(inputs),
            link_inputs.read_k_factor(inputs),
            link_inputs.read_climate(inputs),
        )
        matrix = link_matrix(setup, sites, criteria, log)
        if outputs.wanted("REPORT"):
            link_matrix_page(matrix, setup.model, log.digest).write(outputs.path("REPORT"))
        _write_lines(matrix, outputs)
        working, pairs = int(matrix.works.sum()), len(matrix.a)
        outputs.show("OUTPUT", f"Links: {setup.model.name}", LinkStyle(pairs - working <= _MOST_FAILURES_SHOWN))
        islands, critical = map(len, matrix.network)
        log.info(f"Working links: {working:,} of {pairs:,}. Islands: {islands:,}. Critical sites: {critical:,}.")
        return {"PAIR_COUNT": pairs, "WORKING_COUNT": working, "ISLAND_COUNT": islands, "CRITICAL_COUNT": critical}


def _write_lines(matrix: LinkMatrix, outputs: Outputs) -> None:
    ids, labels = (
        np.array([site.id for site in matrix.sites], object),
        np.array([each.label for each in Status], object),
    )
    columns = {"site_a": ids[matrix.a], "site_b": ids[matrix.b], "status": labels[matrix.status]}
    places = np.array([(site.lon_deg, site.lat_deg) for site in matrix.sites])
    starts, ends = places[matrix.a], places[matrix.b]
    ends[:, 0] = near_longitude(ends[:, 0], starts[:, 0], 360)
    lines, kinds = zip(starts.tolist(), ends.tolist()), dict.fromkeys(columns, str)
    columns.update(works=matrix.works.astype(int), **matrix.values)
    outputs.table("OUTPUT", columns, crs=WGS84, kinds=kinds, lines=lines)
