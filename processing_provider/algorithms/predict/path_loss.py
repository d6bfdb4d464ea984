"""`pathloss`: one transmitter's heatmap."""

from __future__ import annotations

from ....ample_plugin.base.log import Log
from ....ample_plugin.models.parameters import PATH_LOSS
from ....ample_plugin.prediction.predictor import LOS
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.model_inputs import read_setup
from .heatmaps import further_outputs, heatmap_parameters, write_heatmap


class PathLoss(Algorithm):
    ID = "pathloss"
    GROUP = "predict"
    TITLE = tr("Path-loss heatmap")
    HELP = tr(
        "Draws how much signal is lost between one transmitter and every cell around it.\n"
        "Give the transmitter's position, height and frequency, and choose a model: a preset, or a file from "
        "'Calibrate a model'. A region map lets the model see buildings and trees, and a DEM lets it see hills.\n"
        "Path loss leaves out power and antennas. For the signal in dBm, give a power and ask for the received "
        "level, or for the field strength in dBµV/m.\n"
        "Read the log: it says what was assumed, and how much of the map lies outside the model's range."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *heatmap_parameters(),
            p.raster_output(
                "OUTPUT",
                tr("Path loss"),
                tr("Band 1, path_loss_db, is the median loss. Band 2, los, is 1 in line of sight and 0 elsewhere."),
            ),
            *further_outputs(),
            p.raster_output(
                "FIELD_STRENGTH",
                tr("Field strength (dBµV/m)"),
                tr("From the ERP or the EIRP, with the antenna's pattern. The receiver's gain does not affect it."),
                optional=True,
                by_default=False,
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        write_heatmap(inputs, outputs, read_setup(inputs, log), (PATH_LOSS, LOS), log)
