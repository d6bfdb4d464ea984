"""`profile`: one link explained."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ....ample_plugin.base.log import Log
from ....ample_plugin.base.optional import require
from ....ample_plugin.planning.links.design import design_link
from ....ample_plugin.planning.links.masts import warn_of_unseen_roofs
from ....ample_plugin.prediction.profile import Profile, trace_profile
from ....ample_plugin.regions import classes
from ....ample_plugin.reports.figures import picture_png
from ....ample_plugin.reports.profile import profile_page
from ....ample_plugin.reports.profile_plot import PLOT_HEIGHT_IN, draw_profile
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import link_inputs, model_inputs, site_inputs
from ...styles.rasters import CLASS_COLOURS
from ...styles.vectors import LineCategories

_NUMBER_FIELDS = "from_m", "to_m", "height_m", "added_db", "total_db"


class LinkProfile(Algorithm):
    ID = "profile"
    GROUP = "predict"
    TITLE = tr("Link profile")
    HELP = tr(
        "Explains the path loss between one transmitter and one receiver, and designs a fixed link between them.\n"
        "It gives the clearance over ground, roofs and trees, the height needed at either end, and where to point the "
        "antennas. With a power and a sensitivity, it gives the fade margin and the availability by ITU-R P.530. From "
        "10 GHz up, the level includes the absorption by gases.\n"
        "The report shows the ground, buildings and trees from the side, with the direct ray and its Fresnel zone. It "
        "lists the dB that each term of the model adds, and each stretch of the way. Either list adds up to what "
        "'Predict at features' gives for that receiver.\n"
        "A stretch is a part of the path that lies over one class of the region map. Its value is the path loss at its "
        "end minus that at its start, which is negative where the path comes out of a shadow."
    )
    TAGS = "microwave,point to point,ptp,backhaul,fresnel,clearance,line of sight,availability,rain"

    def parameters(self) -> list[Parameter]:
        position, *transmitter = site_inputs.transmitter_parameters()
        plot = QgsProcessingParameterFileDestination("PLOT", tr("Plot"), "PNG files (*.png)", None, True, False)
        return [
            position,
            p.point("RX", tr("Receiver position"), tr("Click it on the map, or type 'x,y [EPSG:4326]'."), False),
            *transmitter,
            *model_inputs.model_parameters(),
            link_inputs.sensitivity_parameter(tr("It gives the fade margin and the availability.")),
            *link_inputs.fading_parameters(),
            *link_inputs.air_parameters(),
            p.features_output(
                "OUTPUT",
                tr("Stretches"),
                tr("A line for each stretch, with its class, from_m, to_m, height_m, added_db and total_db."),
                p.LINES,
                optional=True,
            ),
            p.report_output(
                tr("The side view, both ends, the budget, and the loss term by term and stretch by stretch.")
            ),
            p.described(plot, tr("The side view alone, as a picture. It needs Matplotlib.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("PATH_LOSS_DB", tr("Path loss (dB)")),
            QgsProcessingOutputNumber("LOS", tr("Line of sight (1 or 0)")),
            QgsProcessingOutputNumber("LEVEL_DBM", tr("Received level (dBm), if the transmitter has a power")),
            QgsProcessingOutputNumber("SIGMA_DB", tr("Standard deviation (dB)")),
            QgsProcessingOutputNumber("DISTANCE_M", tr("Distance (m)")),
            QgsProcessingOutputNumber("FRESNEL_CLEARANCE", tr("Least clearance, in radii of the first Fresnel zone")),
            QgsProcessingOutputNumber("CLEARANCE_M", tr("Least height of the ray over ground, roofs and trees (m)")),
            QgsProcessingOutputNumber("CLEARANCE_AT_M", tr("Distance of that place from the transmitter (m)")),
            QgsProcessingOutputNumber("TX_HEIGHT_NEEDED_M", tr("Transmitter height for 60% of the Fresnel zone (m)")),
            QgsProcessingOutputNumber("RX_HEIGHT_NEEDED_M", tr("Receiver height for 60% of the Fresnel zone (m)")),
            QgsProcessingOutputNumber("TX_GROUND_M", tr("Ground above sea level at the transmitter (m)")),
            QgsProcessingOutputNumber("RX_GROUND_M", tr("Ground above sea level at the receiver (m)")),
            QgsProcessingOutputNumber("TX_BEARING_DEG", tr("True bearing from the transmitter (°)")),
            QgsProcessingOutputNumber("RX_BEARING_DEG", tr("True bearing from the receiver (°)")),
            QgsProcessingOutputNumber("TX_ELEVATION_DEG", tr("Elevation angle at the transmitter (°)")),
            QgsProcessingOutputNumber("RX_ELEVATION_DEG", tr("Elevation angle at the receiver (°)")),
            QgsProcessingOutputNumber("GAS_LOSS_DB", tr("Absorption by gases (dB), from 10 GHz up")),
            QgsProcessingOutputNumber("MARGIN_DB", tr("Fade margin (dB), with a power and a sensitivity")),
            QgsProcessingOutputNumber("AVAILABILITY_PERCENT", tr("Availability (% of a year)")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        if outputs.wanted("PLOT"):
            require("matplotlib.figure", "The plot (PLOT)")
        setup = model_inputs.read_setup(inputs, log, also_used=["polarisation"])
        site = site_inputs.read_transmitter(inputs, setup, log)
        receiver = inputs.point("RX", site_inputs.map_crs(setup))
        assert receiver is not None
        profile = trace_profile(setup, site, *receiver, log, link_inputs.read_k_factor(inputs))
        warn_of_unseen_roofs(setup, log)
        climate, polarisation = link_inputs.read_climate(inputs), inputs.choice("POLARISATION") or "vertical"
        design = design_link(profile, log, climate, inputs.number("SENSITIVITY_DBM"), polarisation)
        if outputs.wanted("REPORT"):
            profile_page(design, setup.model, log.digest).write(outputs.path("REPORT"))
        if outputs.wanted("PLOT"):
            png = picture_png(lambda figure: draw_profile(figure, profile), PLOT_HEIGHT_IN)
            Path(outputs.path("PLOT")).write_bytes(png or b"")
        _write_stretches(profile, outputs, f"Profile: {site_inputs.run_title(setup, site)}")
        clearance = profile.section.clearance
        numbers = {
            "PATH_LOSS_DB": profile.path_loss_db,
            "LOS": int(profile.los),
            "LEVEL_DBM": design.level_dbm,
            "SIGMA_DB": profile.sigma_db,
            "DISTANCE_M": profile.distance_m,
            "GAS_LOSS_DB": design.gas_db,
            "MARGIN_DB": design.margin_db,
            "AVAILABILITY_PERCENT": design.availability_percent,
        }
        outdoors = {
            "FRESNEL_CLEARANCE": clearance.radii,
            "CLEARANCE_M": clearance.least_m,
            "CLEARANCE_AT_M": clearance.least_at_m,
            "TX_HEIGHT_NEEDED_M": clearance.tx_needed_m,
            "RX_HEIGHT_NEEDED_M": clearance.rx_needed_m,
        }
        numbers.update(dict.fromkeys(outdoors, math.nan) if profile.is_indoors else outdoors)
        for name, end in zip(("TX", "RX"), profile.ends):
            own = {"GROUND_M": end.ground_m, "BEARING_DEG": end.bearing_deg, "ELEVATION_DEG": end.elevation_deg}
            numbers.update({f"{name}_{key}": value for key, value in own.items()})
        return {name: None if math.isnan(value) else value for name, value in numbers.items()}


def _write_stretches(profile: Profile, outputs: Outputs, title: str) -> None:
    stretches = profile.stretches
    numbers = {name: np.array([getattr(stretch, name) for stretch in stretches], float) for name in _NUMBER_FIELDS}
    columns = {"class": [stretch.name for stretch in stretches], **numbers}
    outputs.table("OUTPUT", columns, crs=profile.crs, lines=[stretch.ends for stretch in stretches])
    colours = {s.name: CLASS_COLOURS.get(classes.CODES.get(s.name, 0), "#d55e00") for s in stretches}
    outputs.show("OUTPUT", title, LineCategories("class", colours))
