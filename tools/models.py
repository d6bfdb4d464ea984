"""Writes the Processing models in resources/models. It needs QGIS 3.22, whose files every later QGIS reads alike."""

from __future__ import annotations

import sys

from qgis.core import Qgis, QgsProcessingModelAlgorithm

from ..processing_provider.frame.algorithm import RESOURCES
from ..processing_provider.headless import start_qgis
from .model_builder import ModelBuilder, Source

_GROUP = "AMPLE"  # for a copy among the user's own models
_TO_EDIT = "To change the steps, open this model's file in the Model Designer: it is in the plugin's resources/models."


def _radio_inputs(model: ModelBuilder, first_row: int) -> None:
    """Three rows, for the step 'heatmap'."""
    heatmap = ["heatmap"]
    height_help = "The antenna's height above the ground, not above the roof."
    model.input("TX_HEIGHT_M", heatmap, (0, first_row), help_text=height_help, dialog_start=30.0, required=True)
    unit_help = "In MHz: 2100, not 2.1."
    model.input("FREQUENCY_MHZ", heatmap, (0, first_row + 1), help_text=unit_help, dialog_start=2100.0, required=True)
    preset_help = (
        "'general' is the safe start. The others are AMPLE as published, and standard formulas to compare with."
    )
    model.input("PRESET", heatmap, (0, first_row + 2), "Preset model", preset_help, default="general", required=True)


def coordinate_to_heatmap() -> QgsProcessingModelAlgorithm:
    about = (
        "<p>Draws one transmitter's path loss from its position alone. It runs 'Download maps', then 'Path-loss "
        "heatmap'.</p><p>It connects to Amazon S3 for the terrain (Copernicus GLO-30) and the land cover (ESA "
        "WorldCover), and for a small radius to overpass-api.de for OpenStreetMap's buildings. Downloads are cached, "
        f"so a second run works offline.</p><p>{_TO_EDIT}</p>"
    )
    model = ModelBuilder("Coordinate to heatmap", _GROUP, about)
    model.step("maps", "downloadmaps", (1.5, 6), CENTRE=Source.fromModelParameter("TX"))
    maps = {name: Source.fromChildOutput("maps", name) for name in ("REGIONS", "TERRAIN")}
    model.step("heatmap", "pathloss", (2.2, 1.5), **maps)
    position_help = "Click it on the map, or type 'longitude,latitude [EPSG:4326]'."
    model.input("TX", ["heatmap"], (0, 3), "Transmitter position", position_help, required=True)
    _radio_inputs(model, first_row=0)
    radius_help = "How far the maps and the heatmap reach, up to 100 km. Up to 3,500 m, the maps get buildings."
    model.input("RADIUS_M", ["maps", "heatmap"], (0, 4), help_text=radius_help, default=10_000, required=True)
    model.input("BUILDINGS", ["maps"], (0, 5))
    for row, name in enumerate(("CELL_SIZE_M", "OVERPASS_URL", "MIRROR", "CACHE"), 6):
        model.input(name, ["maps"], (0, row), advanced=True)
    model.output("maps", "TERRAIN", (3.2, 7))
    model.output("maps", "REGIONS", (3.2, 8))
    model.output("heatmap", "OUTPUT", (3.2, 3), "PATH_LOSS", mandatory=True)
    return model.finished()


def osm_to_heatmap() -> QgsProcessingModelAlgorithm:
    about = (
        "<p>Draws one transmitter's path loss from an OpenStreetMap extract alone. It runs 'Regions from "
        "OpenStreetMap', then 'Path-loss heatmap'.</p><p>Save the region map, and later heatmaps can start from it. "
        f"Read the log for what was assumed, such as the heights of untagged buildings.</p><p>{_TO_EDIT}</p>"
    )
    model = ModelBuilder("OSM extract to heatmap", _GROUP, about)
    regions, heatmap = ["regions"], ["heatmap"]
    model.step("regions", "regionsfromosm", (1.3, 1))
    model.step("heatmap", "pathloss", (1.9, 5.5), REGIONS=Source.fromChildOutput("regions", "OUTPUT"))
    model.input("INPUT", regions, (0, 0))
    position_help = "Click it on the map, or type 'x,y [EPSG:4326]'. It must lie within the extract."
    model.input("TX", heatmap, (0, 3), "Transmitter position", position_help, required=True)
    _radio_inputs(model, first_row=4)
    model.input("TERRAIN", heatmap, (0, 7))
    model.input("RADIUS_M", heatmap, (0, 8))
    model.input("EXTENT", regions, (0, 1))
    model.input("CELL_SIZE_M", regions, (0, 2))
    model.output("regions", "OUTPUT", (2.9, 2), "REGIONS")
    model.output("heatmap", "OUTPUT", (2.9, 7), "PATH_LOSS", mandatory=True)
    return model.finished()


def drive_test_to_heatmap() -> QgsProcessingModelAlgorithm:
    about = (
        "<p>Fits a model to a drive test, and maps the level of the strongest site with it. It runs 'Import "
        "measurements', 'Calibrate a model' and 'Network coverage'.</p><p>The map is a level in dBm, not path loss, "
        "since that needs no known power: a site that has none gets a fitted one. Cells inside buildings pay a low "
        f"entry loss.</p><p>The report says how far to trust the map.</p><p>{_TO_EDIT}</p>"
    )
    model = ModelBuilder("Drive test to calibrated heatmap", _GROUP, about)
    both = ["calibrate", "heatmap"]
    model.step("import", "importmeasurements", (1.3, 1))
    model.step(
        "calibrate",
        "calibrate",
        (1.6, 4.5),
        INPUT=Source.fromChildOutput("import", "OUTPUT"),
        # The import has renamed the file's columns.
        VALUE_FIELD=Source.fromExpression("if(@VALUE_KIND = 'path-loss', 'path_loss_db', 'level_dbm')"),
        DEVICE_FIELD=Source.fromExpression("if(length(@DEVICE_FIELD) > 0, 'device', NULL)"),
    )
    model.step("heatmap", "coverage", (1.9, 9), MODEL=Source.fromChildOutput("calibrate", "OUTPUT"))
    model.input("INPUT", ["import"], (0, 0))
    kind_help = (
        "'rsrp' is LTE's or NR's power per resource element. 'level' is total received power in dBm, such as RSSI. "
        "'path-loss' is in dB, and then the sites need a power for the map."
    )
    model.input("VALUE_KIND", ["calibrate", "import"], (0, 3), help_text=kind_help)
    model.input("SITES", both, (0, 5))
    regions_help = "From a 'Regions from ...' algorithm. Without it, the model sees no buildings or trees."
    model.input("REGIONS", both, (0, 6), help_text=regions_help)
    model.input("TERRAIN", both, (0, 7))
    model.input("VALUE_FIELD", ["import"], (0, 1))
    device_help = "If several phones or receivers were used, the name of the column that tells them apart."
    model.input("DEVICE_FIELD", ["import"], (0, 2), help_text=f"{device_help} Each then gets an offset.")
    model.input("KRIGING", ["calibrate"], (0, 4), "Correct near the route (kriging)")
    model.input("RADIUS_M", ["heatmap"], (0, 8), help_text="How far from each site to predict. If empty: as measured.")
    model.input("CELL_SIZE_M", ["heatmap"], (0, 9))
    model.input("SITE_COLUMNS", both, (0, 10), advanced=True)
    model.output("import", "OUTPUT", (3, 2), "MEASUREMENTS")
    model.output("calibrate", "OUTPUT", (3, 4), "MODEL")
    model.output("calibrate", "REPORT", (3, 5))
    model.output("calibrate", "RESIDUALS", (3, 6))
    model.output("heatmap", "LEVEL", (3, 10), mandatory=True)
    return model.finished()


# A file's name is its id in the toolbox.
MODELS = {
    "coordinatetoheatmap": coordinate_to_heatmap,
    "osmtoheatmap": osm_to_heatmap,
    "drivetesttoheatmap": drive_test_to_heatmap,
}

if __name__ == "__main__":
    if Qgis.QGIS_VERSION_INT // 100 != 322:
        sys.exit("Run this with QGIS 3.22: a later one names the models' outputs in a way that 3.22 doesn't read.")
    start_qgis()
    for name, build in MODELS.items():
        path = RESOURCES / "models" / f"{name}.model3"
        if not build().toFile(str(path)):
            sys.exit(f"{path} can't be written.")
        print(path)
