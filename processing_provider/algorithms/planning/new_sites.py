"""`newsites`: a sites layer to fill in."""

from __future__ import annotations

import numpy as np

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.sites.site import MAX_HEIGHT_M
from ....ample_plugin.sites.site_table import MAX_SITES
from ....ample_plugin.tables.labels import labels_of
from ....ample_plugin.tables.spellings import ID
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.layers import crs_text
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.table_inputs import load_if_table, read_located
from .site_layers import radio_parameters, write_sites


class NewSites(Algorithm):
    ID = "newsites"
    GROUP = "network"
    TITLE = tr("New sites layer")
    HELP = tr(
        "Starts a sites layer with the fields that AMPLE reads, and a form that checks what you type.\n"
        "Toggle editing, and add a point for each antenna: the values given here are filled in for you. For the "
        "sectors of one mast, duplicate the feature and change its id and azimuth.\n"
        "Or give a layer of positions, and get a mast on each."
    )

    def parameters(self) -> list[Parameter]:
        return [
            p.features(
                "INPUT", tr("Positions"), tr("A mast on each feature. If empty, the layer is empty."), [p.ANY_GEOMETRY]
            ),
            p.field(
                "ID_FIELD",
                tr("Name field"),
                tr("The field of the positions that names each mast. If empty, they are S1, S2 and so on."),
                "INPUT",
            ),
            p.number(
                "TX_HEIGHT_M",
                tr("Antenna height (m)"),
                tr("Above the ground, not above the roof."),
                30,
                (0.01, MAX_HEIGHT_M),
            ),
            *radio_parameters(),
            *p.advanced(p.crs("CRS", tr("Coordinate system"), tr("If empty: that of the positions, else WGS 84."))),
            p.features_output("OUTPUT", tr("Sites"), tr("A GeoPackage keeps the long field names."), p.POINTS),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        source, crs = inputs.source("INPUT"), inputs.crs("CRS")
        if source is not None:
            load_if_table(inputs, "INPUT", [ID], log, [inputs.text("ID_FIELD")])
        id_field = inputs.field("ID_FIELD")
        if source is None:
            if inputs.number("SECTORS") > 1:
                log.ignored("SECTORS is not used, since there are no positions (INPUT).")
            write_sites(inputs, outputs, tr("Sites"), [], (np.empty(0), np.empty(0)), crs or WGS84, {})
            return
        if source.featureCount() * inputs.number("SECTORS") > MAX_SITES:
            raise AmpleError(f"'{source.sourceName()}' would give over {MAX_SITES:,} antennas. Select fewer features.")
        points = read_located(inputs, "INPUT", [ID], log, [id_field] if id_field else [])
        if not len(points):
            log.suspect(f"'{points.name}' has no features, so the sites layer is empty.")
        lon_deg, lat_deg = points.lon_lat_deg()
        rows = np.flatnonzero(~np.isnan(lon_deg))
        log.dropped({"with no geometry": len(points) - len(rows)}, len(points), "positions")
        ids = labels_of([points.columns[id_field][row] if id_field else f"S{row + 1}" for row in rows])
        if len(set(ids) - {""}) < len(ids):
            raise AmpleError(f"The field '{id_field}' is empty or repeated in some rows. Choose another, or none.")
        positions = lon_deg[rows], lat_deg[rows]
        write_sites(
            inputs,
            outputs,
            tr("Sites"),
            [{"id": name} for name in ids],
            positions,
            crs or crs_text(source.sourceCrs()) or WGS84,
            {},
        )
