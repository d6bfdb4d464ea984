"""`importmeasurements`: a logger's file as a clean layer of measurements."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ....ample_plugin.base.log import Log
from ....ample_plugin.measurements.importing.drive_test import ImportOptions, import_drive_test
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import tr
from ...inputs.table_inputs import table_filter
from ...styles.bands import band_style
from ...styles.vectors import GraduatedPoints


class ImportMeasurements(Algorithm):
    ID = "importmeasurements"
    GROUP = "calibrate"
    TITLE = tr("Import measurements")
    TAGS = tr("drive test,csv,rsrp,rssi,lora,g-nettrack,wigle,tems")
    HELP = tr(
        "Turns a drive test into points that are ready for calibration. It reads the logs of G-NetTrack, Network "
        "Cell Info, CellMapper, Tower Collector, WiGLE, TEMS, Meshtastic and The Things Network, and any table with "
        "positions and a level or a path loss.\n"
        "Usually the file is all it needs: columns are found by their names, and the log says which were used. "
        "Rows with no GPS fix, a placeholder such as -200, or a value stuck at the logger's limit are left out "
        "and counted."
    )

    def parameters(self) -> list[Any]:
        return [
            p.file(
                "INPUT",
                tr("Drive test"),
                tr("A text table, a spreadsheet, JSON records or a point file, with one measurement in each row."),
                table_filter(),
                optional=False,
            ),
            p.text(
                "VALUE_FIELD",
                tr("Value column"),
                tr("The name of the column with the level or the path loss. Needed only if several could be meant."),
            ),
            p.choice(
                "VALUE_KIND",
                tr("Kind of value"),
                tr(
                    "A total level or an RSRP in dBm, or a path loss in dB. With auto, the column's name and each "
                    "row's technology decide. It is recorded in the field value_kind, for calibration."
                ),
                ("auto", "level", "rsrp", "path-loss"),
                "auto",
            ),
            p.text(
                "SITE_ID",
                tr("Site id for rows that have none"),
                tr("For a test of one transmitter: its id in your sites layer."),
            ),
            p.crs(
                "CRS",
                tr("CRS of the positions"),
                tr("Leave it empty for GPS longitude and latitude. Needed for x and y in metres or feet."),
            ),
            *p.advanced(
                p.text(
                    "X_FIELD", tr("Longitude or X column"), tr("The column's name, if it is not found automatically.")
                ),
                p.text(
                    "Y_FIELD", tr("Latitude or Y column"), tr("The column's name, if it is not found automatically.")
                ),
                p.text(
                    "SITE_FIELD",
                    tr("Site or cell column"),
                    tr("The column that says which antenna was measured. It becomes site_id."),
                ),
                p.text("DEVICE_FIELD", tr("Device column"), tr("The column that tells phones or receivers apart.")),
                p.text("TIME_FIELD", tr("Time column"), tr("Dates and times, or Unix time.")),
                p.text(
                    "RX_HEIGHT_FIELD",
                    tr("Receiver height column"),
                    tr("Height above the ground, in metres unless a unit is stated. Not the GPS altitude."),
                ),
                p.number(
                    "MAX_POSITION_ERROR_M",
                    tr("Largest position error (m)"),
                    tr("Leaves out rows whose logged GPS accuracy is worse than this. Empty keeps them all."),
                    limits=(0.01, 100_000),
                ),
                p.flag(
                    "CORRECT_LORA",
                    tr("Correct LoRa's RSSI by its SNR"),
                    tr(
                        "Below the noise, a gateway's RSSI measures the noise, so a negative SNR is added to it. "
                        "Switch this off if your gateways already report the signal's own level."
                    ),
                    default=True,
                ),
                p.text(
                    "ENCODING",
                    tr("Text encoding"),
                    tr(
                        "Such as cp1251 or gbk. Needed only if names come out garbled; Unicode is recognised "
                        "automatically."
                    ),
                ),
            ),
            p.features_output(
                "OUTPUT",
                tr("Measurements"),
                tr(
                    "Points with level_dbm or path_loss_db, site_id, value_kind, and the file's other columns. For a "
                    "large test, a GeoPackage needs far less memory than a temporary layer."
                ),
                p.POINTS,
            ),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("KEPT_ROWS", tr("Rows kept")),
            QgsProcessingOutputNumber("DROPPED_ROWS", tr("Rows left out")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        kind = inputs.choice("VALUE_KIND")
        options = ImportOptions(
            crs=inputs.crs("CRS"),
            x_column=inputs.text("X_FIELD"),
            y_column=inputs.text("Y_FIELD"),
            value_column=inputs.text("VALUE_FIELD"),
            value_kind=None if kind == "auto" else kind,
            site_column=inputs.text("SITE_FIELD"),
            device_column=inputs.text("DEVICE_FIELD"),
            time_column=inputs.text("TIME_FIELD"),
            rx_height_column=inputs.text("RX_HEIGHT_FIELD"),
            site_id=inputs.text("SITE_ID"),
            max_position_error_m=inputs.number("MAX_POSITION_ERROR_M"),
            correct_lora=inputs.flag("CORRECT_LORA"),
            encoding=inputs.text("ENCODING"),
        )
        test = import_drive_test(inputs.file("INPUT"), options, log)
        log.info(f"Kept {len(test.x):,} measurements.")
        outputs.table("OUTPUT", test.fields, (test.x, test.y), test.crs)
        style = GraduatedPoints(band_style(test.value_field), test.value_field)
        outputs.show("OUTPUT", f"{tr('Measurements')}: {inputs.files['INPUT'].stem}", style)
        return {"KEPT_ROWS": len(test.x), "DROPPED_ROWS": sum(test.dropped.values())}
