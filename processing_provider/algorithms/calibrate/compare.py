"""`compare`: models and presets scored on the same measurements."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterMultipleLayers,
)

from ....ample_plugin.base.log import Log
from ....ample_plugin.comparison.compare import PATTERN_CHOICES, compare
from ....ample_plugin.comparison.predictions import load_models
from ....ample_plugin.models.model_file import preset_names
from ....ample_plugin.models.parameters import PARAMETERS, PATH_LOSS
from ....ample_plugin.paths.scene import Maps
from ....ample_plugin.prediction.setup import CONDITION_CHOICES
from ....ample_plugin.reports.comparison import write_comparison_report
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.map_inputs import read_maps
from ...inputs.survey_inputs import measurement_parameters, read_survey, survey_parameters, value_parameters


class Compare(Algorithm):
    ID = "compare"
    GROUP = "calibrate"
    TITLE = tr("Compare models")
    HELP = tr(
        "Scores models on your measurements, and ranks them: your own calibrated models, and presets such as Hata and "
        "3GPP. If you choose none, every preset that suits the frequencies and distances is scored.\n"
        "All models are scored on the same samples. With a region map or a DEM, the scores are also given for paths in "
        "and out of line of sight.\n"
        "Where a site's power is unknown, each model's mean error at that site is removed. The score then judges only "
        "how the loss varies from place to place.\n"
        "A model that was fitted to these same measurements looks better than it is, and is marked. For a fair test, "
        "use another drive."
    )

    def parameters(self) -> list[Parameter]:
        models = QgsProcessingParameterMultipleLayers(
            "MODELS", tr("Model files"), QgsProcessing.SourceType.TypeFile, None, True
        )
        return [
            *measurement_parameters(),
            *value_parameters(),
            p.described(
                models,
                tr(
                    "Models saved by a calibration. On the command line, give MODELS once for each. QGIS forgets "
                    "these files when a run is reopened from the history, so add them again."
                ),
            ),
            p.choice("PRESETS", tr("Presets"), tr("Ready-made models to score."), preset_names(), multiple=True),
            p.flag(
                "REMOVE_OFFSETS",
                tr("Remove each site's mean error"),
                tr(
                    "Scores only how each model's loss varies from place to place. Tick it if you don't trust the "
                    "sites' powers."
                ),
            ),
            *survey_parameters(),
            *p.advanced(*_rare_parameters()),
            p.features_output(
                "OUTPUT",
                tr("Scores"),
                tr("A row for each model and condition (all, los, nlos), the best model first."),
                p.TABLE,
            ),
            p.report_output(tr("The ranking with its plots, as one HTML file.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputString("BEST", tr("The model with the lowest RMSE")),
            QgsProcessingOutputNumber("RMSE", tr("Its RMSE: in dB, or in log10 for a spread")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        parameter = inputs.choice("PARAMETER")
        models = load_models(inputs.file("MODELS") or [], inputs.choices("PRESETS"), parameter)
        options = inputs.choice("CONDITION"), inputs.flag("REMOVE_OFFSETS"), inputs.choice("PATTERN")
        maps = Maps(*read_maps(inputs))
        survey = read_survey(inputs, log.part(0, 0.2), parameter=parameter)
        result = compare(survey, maps, models, log.part(0.2, 0.9), *options)
        outputs.table("OUTPUT", result.table())
        if outputs.wanted("REPORT"):
            write_comparison_report(outputs.path("REPORT"), result, log)
        return {"BEST": result.entries[0].name, "RMSE": result.entries[0].rmse}


def _rare_parameters() -> list[Parameter]:
    return [
        p.choice(
            "PARAMETER",
            tr("Quantity to score"),
            tr(
                "Path loss, or a large-scale parameter that the measured value holds, in the units of its name. "
                "Spreads are scored in log10, and the K-factor in line of sight only."
            ),
            PARAMETERS,
            PATH_LOSS,
        ),
        p.choice(
            "CONDITION",
            tr("Line of sight"),
            tr(
                "'auto' traces each path, and with no map takes every path as blocked. 'los' and 'nlos' apply to every "
                "path."
            ),
            CONDITION_CHOICES,
            "auto",
        ),
        p.choice(
            "PATTERN",
            tr("Antenna pattern in the path loss"),
            tr(
                "For values of the kind path-loss from sector antennas. 'included': the pattern is still in them, so "
                "it is added to every model. 'removed': it was taken out. 'auto' tells from the measurements."
            ),
            PATTERN_CHOICES,
            "auto",
        ),
        p.field(
            "SPLIT_FIELD",
            tr("Group field"),
            tr(
                "For models that were fitted separately for each value of a field, such as season: the field with each "
                "row's group."
            ),
            "INPUT",
        ),
    ]
