"""`lspfrommultipath`: a table of multipath components as large-scale parameters per link."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....ample_plugin.base.log import Log
from ....ample_plugin.measurements.importing.components import ANGLE_UNITS, DELAY_UNITS, POWER_KINDS, MultipathOptions
from ....ample_plugin.measurements.importing.multipath import LINK_QUANTITIES, lsp_from_multipath
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import tr
from ...inputs.table_inputs import read_layer_table, table_filter
from ...styles.bands import band_style
from ...styles.vectors import GraduatedPoints


class LspFromMultipath(Algorithm):
    ID = "lspfrommultipath"
    GROUP = "calibrate"
    TITLE = tr("Channel parameters from multipath")
    TAGS = tr("lsp,rays,ray tracing,channel sounder,delay spread,k-factor,angular spread")
    HELP = tr(
        "Turns the paths from a ray tracer or a channel sounder into one point per link, with its path loss, K-factor, "
        "delay spread, and azimuth and zenith spreads of arrival, ready for calibration.\n"
        "Path loss is the sum of the paths' powers. The K-factor is the ratio of the strongest path's power to that of "
        "the rest. The spreads are weighted by power, and the azimuth spread doesn't depend on where zero lies."
    )

    def parameters(self) -> list[Any]:
        by_name = tr("The column's name, if it is not found automatically.")
        return [
            p.file(
                "INPUT",
                tr("Paths"),
                tr(
                    "A table with one row per path, with columns such as link_id, power_db, delay_ns, aoa_deg, zoa_deg."
                ),
                table_filter(),
                optional=False,
            ),
            p.features(
                "LINKS",
                tr("Links"),
                tr(
                    "A layer or table with one row per link, joined by the link's id. It gives the receiver's position "
                    "and other fields. Not needed if the paths have positions of their own."
                ),
                [p.TABLE],
            ),
            p.crs(
                "CRS", tr("CRS of the positions"), tr("Needed where positions are x and y columns in metres or feet.")
            ),
            p.number(
                "TX_POWER_DBM",
                tr("Transmitted power (dBm)"),
                tr("Only for paths that are given as received levels: the transmitted power plus the antenna gains."),
                limits=(-60, 110),
            ),
            *p.advanced(
                p.text("LINK_FIELD", tr("Link id column"), by_name),
                p.text("POWER_FIELD", tr("Power column"), by_name),
                p.text("DELAY_FIELD", tr("Delay column"), by_name),
                p.text("AZIMUTH_FIELD", tr("Azimuth of arrival column"), by_name),
                p.text("ZENITH_FIELD", tr("Zenith or elevation of arrival column"), by_name),
                p.choice(
                    "POWER_KIND",
                    tr("Kind of power"),
                    tr(
                        "A path's gain in dB (negative), its loss in dB (positive), its received level in dBm, or its "
                        "gain as a power ratio. With auto, the column's name decides."
                    ),
                    ("auto", *POWER_KINDS),
                    "auto",
                ),
                p.choice(
                    "DELAY_UNIT",
                    tr("Unit of delay"),
                    tr("With auto, the unit in the column's name, else nanoseconds."),
                    ("auto", *DELAY_UNITS),
                    "auto",
                ),
                p.choice(
                    "ANGLE_UNIT",
                    tr("Unit of angles"),
                    tr("With auto, the unit in the columns' names, else degrees."),
                    ("auto", *ANGLE_UNITS),
                    "auto",
                ),
            ),
            p.features_output(
                "OUTPUT",
                tr("Link parameters"),
                tr(
                    "One feature per link that has a path: its own columns, then path_loss_db, k_factor_db, "
                    "delay_spread_ns, asa_deg, zsa_deg and n_paths. A table, if the links have no positions."
                ),
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        def chosen(name: str) -> str | None:
            return None if inputs.choice(name) == "auto" else inputs.choice(name)

        options = MultipathOptions(
            link_column=inputs.text("LINK_FIELD"),
            power_column=inputs.text("POWER_FIELD"),
            delay_column=inputs.text("DELAY_FIELD"),
            azimuth_column=inputs.text("AZIMUTH_FIELD"),
            zenith_column=inputs.text("ZENITH_FIELD"),
            power_kind=chosen("POWER_KIND"),
            delay_unit=chosen("DELAY_UNIT"),
            angle_unit=chosen("ANGLE_UNIT"),
            tx_power_dbm=inputs.number("TX_POWER_DBM"),
            crs=inputs.crs("CRS"),
        )
        has_links = inputs.source("LINKS") is not None
        links = read_layer_table(inputs, "LINKS", LINK_QUANTITIES, log.part(0, 0.2)) if has_links else None
        result = lsp_from_multipath(inputs.file("INPUT"), links, options, log.part(0.2, 1))
        title, positions = f"{tr('Link parameters')}: {inputs.files['INPUT'].stem}", result.positions
        if positions is None:
            outputs.table("OUTPUT", result.columns)
            outputs.show("OUTPUT", title)
            return
        shown = "path_loss_db" if np.isnan(result.columns["delay_spread_ns"]).all() else "delay_spread_ns"
        outputs.table("OUTPUT", result.columns, (positions.x, positions.y), positions.crs)
        outputs.show("OUTPUT", title, GraduatedPoints(band_style(shown), shown, outlined=True))
