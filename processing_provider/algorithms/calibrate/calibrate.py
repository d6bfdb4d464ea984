"""`calibrate`: fit a path-loss model to measurements."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.calibration.calibrate import AUTO, calibrate
from ....ample_plugin.calibration.families import families
from ....ample_plugin.calibration.linear.bounds import LEAST_EXPONENT
from ....ample_plugin.calibration.presets import Base
from ....ample_plugin.calibration.result import Calibration
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.measurements.survey import LIMIT_KINDS, Limit
from ....ample_plugin.models.model_file import preset_names, save_model
from ....ample_plugin.paths.scene import Maps
from ....ample_plugin.reports.calibration import write_calibration_report
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import survey_inputs
from ...inputs.map_inputs import read_maps
from ...inputs.model_inputs import MODEL_FILTER, read_settings, setting_parameters
from ...styles.rasters import RED_TO_BLUE, Steps
from ...styles.vectors import GraduatedPoints


class Calibrate(Algorithm):
    ID = "calibrate"
    GROUP = "calibrate"
    TITLE = tr("Calibrate a model")
    HELP = tr(
        "Tunes a preset or fits a path-loss model to a drive test, and saves it for every algorithm that predicts.\n"
        "It reports two cross-validated errors. The first leaves out blocks of ground, and applies to the measured "
        "sites. The second leaves out whole masts, if there are several, and is the one to expect at a new site.\n"
        "Give a region map if you can, since the families that see buildings need one, and use the same maps when you "
        "predict. A coefficient that the data can't determine is fixed at an assumed value, and the log names it."
    )

    def parameters(self) -> list[Parameter]:
        titles = "; ".join(f"'{name}' is {family.title}" for name, family in families().items())
        return [
            *survey_inputs.measurement_parameters(),
            *survey_inputs.value_parameters(),
            p.choice(
                "FAMILY",
                tr("Model family"),
                tr(
                    "'auto' tries the families that the data allows, and keeps the best by cross-validation. Outdoors, "
                    "it takes from 'general' the effects of height, frequency and terrain that the survey can't show."
                )
                + f" {titles}.",
                [AUTO, *families()],
                AUTO,
            ),
            p.choice(
                "BASE",
                tr("Preset to start from"),
                tr(
                    "The family 'tuned' adjusts this preset: it adds an offset and a slope, and rescales the losses "
                    "for terrain and clutter. The report also gives the untuned preset's error. If empty: 'general', "
                    "or 'indoor' on a floor plan."
                ),
                preset_names(),
            ),
            *survey_inputs.survey_parameters(),
            p.flag(
                "KRIGING",
                tr("Correct the prediction near the measurements (kriging)"),
                tr("Makes the measured sites more accurate near the route. It does nothing for a new or moved site."),
            ),
            *p.advanced(
                survey_inputs.split_parameter(),
                p.flag(
                    "SPLIT_LOS",
                    tr("Fit LOS and NLOS separately"),
                    tr(
                        "Gives clear and blocked paths their own coefficients, if there is a map and each kind has "
                        "enough samples."
                    ),
                    True,
                ),
                p.number(
                    "LIMIT",
                    tr("Receiver's limit (dBm or dB)"),
                    tr(
                        "The weakest value that the receiver logs, such as -140. Missed weak signals make a model too "
                        "optimistic far out; with the limit, the fit allows for them."
                    ),
                    limits=(-200, 300),
                ),
                p.choice(
                    "LIMIT_KIND",
                    tr("Kind of limit"),
                    tr(
                        "'truncated': weaker signals left no row. 'censored': they were logged at the limit, beyond "
                        "it, or with an empty value."
                    ),
                    LIMIT_KINDS,
                ),
                p.number(
                    "MIN_EXPONENT",
                    tr("Lowest distance exponent"),
                    tr(
                        "Lowers the usual floor of 0.5, for a survey whose loss hardly grows with distance, such as "
                        "one of working rural links. Such a model describes those links, and is far too optimistic "
                        "for any others. The families 'tuned' and 'indoor' keep their own limits."
                    ),
                    limits=(0, LEAST_EXPONENT),
                ),
            ),
            *setting_parameters(),
            p.file_output("OUTPUT", tr("Model"), tr("A readable JSON file, for the parameter MODEL."), MODEL_FILTER),
            p.report_output(tr("A summary, the coefficients and the errors, on one page.")),
            p.features_output(
                "RESIDUALS",
                tr("Residuals"),
                tr(
                    "Each sample with its held-out prediction. residual_db is the measured value minus the predicted "
                    "one."
                ),
                p.POINTS,
                optional=True,
            ),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("RMSE_DB", tr("Held-out RMSE at the measured sites (dB)")),
            QgsProcessingOutputNumber("NEW_SITE_RMSE_DB", tr("Held-out RMSE at a new site (dB); none with one mast")),
            QgsProcessingOutputNumber("LOG_DISTANCE_RMSE_DB", tr("Held-out RMSE of log-distance (dB)")),
            QgsProcessingOutputNumber("BASE_RMSE_DB", tr("RMSE of the base preset before the calibration (dB)")),
            QgsProcessingOutputString("CHOSEN_FAMILY", tr("The model's family")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        options = inputs.choice("FAMILY"), inputs.flag("SPLIT_LOS"), inputs.flag("KRIGING")
        base = Base(inputs.choice("BASE"), read_settings(inputs), inputs.number("MIN_EXPONENT"))
        maps = Maps(*read_maps(inputs))
        survey = survey_inputs.read_survey(inputs, log.part(0, 0.2), _limit(inputs))
        result = calibrate(survey, maps, log.part(0.2, 0.9), *options, base)
        save_model(result.model, outputs.path("OUTPUT"))
        _residuals(result, outputs)
        if outputs.wanted("REPORT"):
            write_calibration_report(outputs.path("REPORT"), [result], log)
        return {
            "RMSE_DB": result.rmse_db,
            "NEW_SITE_RMSE_DB": result.score.new_site_rmse_db,
            "LOG_DISTANCE_RMSE_DB": result.baseline.rmse_db,
            "BASE_RMSE_DB": result.errors(result.untuned_db).rmse_db,
            "CHOSEN_FAMILY": result.score.family,
        }


def _limit(inputs: Inputs) -> Limit | None:
    value_db, kind = inputs.number("LIMIT"), inputs.choice("LIMIT_KIND")
    if (value_db is None) != (kind is None):
        raise AmpleError("A limit needs both its value (LIMIT) and its kind (LIMIT_KIND). Set both, or neither.")
    return kind and Limit(value_db, kind)


def _residuals(result: Calibration, outputs: Outputs) -> None:
    traces, survey = result.traces, result.traces.survey
    is_loss = survey.kind == "path-loss"
    unit = "db" if is_loss else "dbm"
    columns = {
        "site_id": np.array([site.id for site in survey.sites])[survey.site],
        "device": survey.device,
        "distance_m": np.round(traces.distance_m.astype(float), 1),
        "los": traces.los.astype(int),
        f"measured_{unit}": np.round(survey.value_db, 2),
        f"predicted_{unit}": np.round(result.held_out_db, 2),
        "residual_db": np.where(survey.censored, np.nan, np.round(result.residual_db, 2)),
        "sigma_db": np.round(result.held_out_sigma_db, 2),
    }
    outputs.table("RESIDUALS", columns, (survey.receivers.lon_deg, survey.receivers.lat_deg), WGS84)
    # Red is always where the signal is weaker than predicted.
    steps = Steps(tr("Measured less predicted"), (-15, -9, -3, 3, 9, 15), "dB", RED_TO_BLUE[:: -survey.sign])
    title = f"{steps.title}: {result.model.name}"
    outputs.show("RESIDUALS", title, GraduatedPoints(steps, "residual_db", outlined=True))
