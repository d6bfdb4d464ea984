"""`calibratelsp`: fit the large-scale parameters to links from a ray tracer or a channel sounder."""

from __future__ import annotations

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.calibration.calibrate import AUTO
from ....ample_plugin.calibration.lsp.calibrate import FAMILY_CHOICES, calibrate_lsp
from ....ample_plugin.calibration.standard.scenario import SCENARIOS
from ....ample_plugin.measurements.lsp_links import lsp_fields, lsp_surveys
from ....ample_plugin.measurements.survey import MAX_ROWS, Survey
from ....ample_plugin.models.model_file import save_model
from ....ample_plugin.paths.scene import Maps
from ....ample_plugin.reports.calibration import write_calibration_report
from ....ample_plugin.tables.table import Table
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.limits import at_most
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.map_inputs import read_maps
from ...inputs.model_inputs import MODEL_FILTER
from ...inputs.site_inputs import sites_parameter
from ...inputs.survey_inputs import load_measurements, read_measurements, survey_of, survey_parameters


class CalibrateLsp(Algorithm):
    ID = "calibratelsp"
    GROUP = "calibrate"
    TITLE = tr("Calibrate large-scale parameters")
    HELP = tr(
        "Fits path loss, K-factor, delay spread and angular spreads to links from a ray tracer or a channel sounder, "
        "and saves them as one model for 'Large-scale parameter maps'. It needs a region map, of a town or of one "
        "floor.\n"
        "Each parameter that the layer has is fitted, separately for clear and blocked paths, and is cross-validated "
        "by place and by transmitter. The model also keeps the correlations of the errors, for random realisations.\n"
        "With little data the fit returns the values of 3GPP TR 38.901, and with more it moves away from them. Further "
        "transmitters help more than further links. The report compares each parameter's error with 3GPP's."
    )

    def parameters(self) -> list[Parameter]:
        return [
            at_most(
                MAX_ROWS,
                "Select fewer, or average them.",
                p.features(
                    "INPUT",
                    tr("Links"),
                    tr(
                        "A point for each link, with any of the fields path_loss_db, k_factor_db, delay_spread_ns, "
                        "asa_deg and zsa_deg. asa_min_deg is preferred to asa_deg, and n_paths is used if it is there."
                    ),
                    [p.POINTS],
                    optional=False,
                ),
            ),
            sites_parameter(),
            p.choice(
                "FAMILY",
                tr("Model family"),
                tr(
                    "'ample-lsp' starts from 3GPP's values, and adds an offset, a slope and terms from the map as far "
                    "as they should hold at another transmitter. 'auto' gives the same model, and also scores the "
                    "others: 'ample' (the thesis's exponent per class), 'ld' (log-distance) and 'constant'."
                ),
                FAMILY_CHOICES,
                AUTO,
            ),
            p.choice(
                "SCENARIO",
                tr("3GPP scenario to start from"),
                tr(
                    "'uma' is an urban macrocell, 'umi' a street microcell, 'inh' an office and 'rma' a rural "
                    "macrocell. If empty, it is derived from the map and the antennas' heights, and the log names it."
                ),
                list(SCENARIOS),
            ),
            p.number(
                "MIN_PATHS",
                tr("Minimum number of paths"),
                tr("Leaves out links with a lower n_paths, whose spreads are near zero. 3 suits a ray tracer."),
                limits=(1, 1_000_000),
                integer=True,
            ),
            p.number(
                "MAX_LOSS_DB",
                tr("Maximum path loss (dB)"),
                tr("Leaves out weaker links, which no receiver hears and ray tracers get wrong. 150 is usual."),
                limits=(1, 300),
            ),
            *survey_parameters(),
            p.file_output("OUTPUT", tr("Model"), tr("A readable JSON file, for the parameter MODEL."), MODEL_FILTER),
            p.report_output(tr("A summary, then each parameter's coefficients and errors, on one page.")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        family, maps = inputs.choice("FAMILY"), Maps(*read_maps(inputs))
        if maps.regions is None:
            raise AmpleError(f"{inputs.label('REGIONS')} is missing. Make one with a 'Regions from ...' algorithm.")
        load_measurements(inputs, log.part(0, 0))
        fields = lsp_fields(inputs.field_names("INPUT"), inputs.source("INPUT").sourceName(), log)
        links, sites, columns = read_measurements(inputs, log.part(0, 0.1), list(fields.values()))

        def make(points: Table, field: str, parameter: str, like: Survey | None) -> Survey:
            return survey_of(inputs, (points, sites, columns), field, "path-loss", log, None, parameter, like)

        surveys = lsp_surveys(links, fields, make, log, inputs.number("MIN_PATHS"), inputs.number("MAX_LOSS_DB"))
        model, results = calibrate_lsp(surveys, maps, log.part(0.1, 0.85), family, inputs.choice("SCENARIO"))
        save_model(model, outputs.path("OUTPUT"))
        if outputs.wanted("REPORT"):
            write_calibration_report(outputs.path("REPORT"), results, log)
