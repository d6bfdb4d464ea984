"""`lsp`: one transmitter's maps of the large-scale parameters."""

from __future__ import annotations

from typing import Any

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.models.catalogue import CHANNEL_PRESET, channel_presets
from ....ample_plugin.models.model import Model
from ....ample_plugin.models.model_file import preset_names
from ....ample_plugin.models.parameters import PARAMETERS, PATH_LOSS
from ....ample_plugin.prediction.predictor import LOS
from ....ample_plugin.prediction.realisation import MAX_SEED
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.model_inputs import preset_parameter, read_setup
from .heatmaps import further_outputs, heatmap_parameters, write_heatmap

BANDS = (PATH_LOSS, LOS, *PARAMETERS[1:])
_DIALOG_START = {"PRESET": CHANNEL_PRESET, "FREQUENCY_MHZ": 3500.0}  # a script must still give them


class Lsp(Algorithm):
    ID = "lsp"
    GROUP = "predict"
    TITLE = tr("Large-scale parameter maps")
    HELP = tr(
        "Draws what MIMO and OFDM planning needs beside path loss: the K-factor (the ratio of the strongest path's "
        "power to that of all the others), the RMS delay spread, and the azimuth and zenith spreads of arrival.\n"
        "It needs a transmitter, its frequency, and a model that has these parameters. The '3gpp-' and '5gcm-' presets "
        "in the list give the standards' medians. The 'lsp-' presets follow the region map, and were fitted on "
        "simulation. Or use a file from 'Calibrate large-scale parameters'.\n"
        "Each parameter loads as its own layer, with all but the first switched off. The values are medians: a single "
        "place often differs by a factor of two."
    )

    def parameters(self) -> list[Parameter]:
        help_text = tr(
            "A ready-made model of these parameters; give this or a model file. The '3gpp-' and '5gcm-' presets run "
            "with no map. The 'lsp-' presets follow the region map."
        )
        shared = {each.name(): each for each in heatmap_parameters()}
        shared["PRESET"] = preset_parameter(help_text, channel_presets())
        for name, value in _DIALOG_START.items():
            shared[name].setGuiDefaultValueOverride(value)
        return [
            *shared.values(),
            p.number(
                "SEED",
                tr("Seed of a random outcome"),
                tr(
                    "Leave it empty for the medians. A whole number draws one realisation around them, with the "
                    "model's deviations and correlations, for system simulations. The same seed gives the same one."
                ),
                limits=(0, MAX_SEED),
                integer=True,
            ),
            p.raster_output(
                "OUTPUT",
                tr("Large-scale parameters"),
                tr(
                    "Six bands: path_loss_db, los, k_factor_db, delay_spread_ns, asa_deg and zsa_deg. The K-factor is "
                    "NoData where there is no line of sight. A band that the model lacks is NoData everywhere."
                ),
            ),
            *further_outputs(),
        ]

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> Any:
        preset = parameters.get("PRESET")
        if preset in preset_names() and preset not in channel_presets():
            return False, _path_loss_only(preset)
        return super().checkParameterValues(parameters, context)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        setup = read_setup(inputs, log, needs_path_loss=False)
        _check(setup.model, log)
        write_heatmap(inputs, outputs, setup, BANDS, log, inputs.number("SEED"))


def _path_loss_only(name: str) -> str:
    return (
        f"The model '{name}' has path loss only, and no K-factor or spreads. Choose a model from 'Calibrate "
        f"large-scale parameters', or one of these presets: {', '.join(channel_presets())}."
    )


def _check(model: Model, log: Log) -> None:
    if set(model.parameters) == {PATH_LOSS}:
        raise AmpleError(_path_loss_only(model.name))
    missing = [name for name in PARAMETERS if name not in model.parameters]
    if missing:
        log.caution(f"The model '{model.name}' has no {' or '.join(missing)}, so the output is empty there.")
