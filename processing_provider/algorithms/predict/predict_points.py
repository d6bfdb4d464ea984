"""`predictpoints`: predictions as attributes of any vector layer."""

from __future__ import annotations

from typing import Any

from ....ample_plugin.base.log import Log
from ....ample_plugin.models.parameters import PARAMETERS, PATH_LOSS
from ....ample_plugin.prediction.at_points import count_missing, predict_points
from ....ample_plugin.prediction.predictor import LEVEL, LOS, SIGMA
from ....ample_plugin.prediction.receivers import own_sites, receivers_of
from ....ample_plugin.tables.spellings import ID, MEASUREMENT_QUANTITIES
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import model_inputs, receiver_inputs, site_inputs
from ...inputs.extended_layer import ExtendedLayer
from ...inputs.table_inputs import load_if_table


class PredictPoints(Algorithm):
    ID = "predictpoints"
    GROUP = "predict"
    TITLE = tr("Predict at features")
    HELP = tr(
        "Copies a layer, and adds the predicted path loss to each feature: customers, meters, buildings or roads.\n"
        "A point gets its own value. A line gets that of its middle, and a polygon that of a point inside it.\n"
        "The new fields are ample_site_id, ample_path_loss_db, ample_los (1 in line of sight), ample_level_dbm "
        "(where the site has a power), ample_sigma_db (the standard deviation), and the large-scale parameters if "
        "the model has them. Features off the map get none."
    )

    def parameters(self) -> list[Parameter]:
        return [
            p.features(
                "INPUT",
                tr("Receivers"),
                tr("Points, lines or polygons, or a table with the columns lon and lat."),
                [p.ANY_GEOMETRY],
                optional=False,
            ),
            site_inputs.sites_parameter(),
            p.field(
                "SITE_FIELD",
                tr("Site field"),
                tr("Names each feature's site, by id or PCI. If empty, a feature takes its strongest site."),
                "INPUT",
            ),
            *model_inputs.model_parameters(),
            *receiver_inputs.receiver_field_parameters(),
            *p.advanced(*site_inputs.site_default_parameters()),
            p.features_output("OUTPUT", tr("Predicted"), tr("The input, with the predictions as further fields.")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        setup = model_inputs.read_setup(inputs, log, needs_path_loss=False)
        sites = site_inputs.read_site_layer(inputs, log, setup.model)
        named = [inputs.text(name) for name in ("SITE_FIELD", "RX_HEIGHT_FIELD", "ELEVATION_FIELD")]
        load_if_table(inputs, "INPUT", (ID, *MEASUREMENT_QUANTITIES), log.part(0, 0.2), named)
        site_field, height_field = inputs.field("SITE_FIELD"), inputs.field("RX_HEIGHT_FIELD")
        elevation_field = receiver_inputs.elevation_field(inputs)
        layer = ExtendedLayer(inputs, (site_field, height_field, elevation_field), log.part(0, 0.2))
        points = layer.points
        receivers = receivers_of(points, setup.rx_height_m, log, height_field, elevation_field)
        own_site = own_sites(points, site_field, sites, receivers, log) if site_field else None
        bands = [PATH_LOSS, LOS, *(name for name in PARAMETERS[1:] if name in setup.model.parameters), LEVEL, SIGMA]
        values = predict_points(setup, sites, receivers, bands, log.part(0.2, 1), own_site)
        advice = "Check the layer's CRS, and that the maps cover it."
        log.dropped(count_missing(receivers, own_site, values), len(points), "features", advice)
        ids = [*(site.id for site in sites), None]  # the last is that of the index -1
        columns: dict[str, Any] = {"ample_site_id": [ids[index] for index in values.site.tolist()]}
        columns.update({f"ample_{band}": column for band, column in values.bands.items()})
        columns[f"ample_{LOS}"] = [None if los != los else int(los) for los in values.bands[LOS].tolist()]
        layer.write(outputs, columns, {"ample_site_id": str, f"ample_{LOS}": int}, log)
        outputs.show("OUTPUT", f"{points.name}: {setup.model.name}")
