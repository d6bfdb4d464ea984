"""The demo: a made-up town through the real algorithms, to a GeoTIFF, a picture and a QGIS project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProcessingFeedback,
    QgsProject,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.staging import Staging
from ...ample_plugin.geo.grid import Window
from ...ample_plugin.geo.rasters import open_raster, read_values
from ...ample_plugin.sample import office
from ...ample_plugin.sample.project import VALUE_FIELD, SampleFiles, write_sample
from ...ample_plugin.sample.town import FREQUENCY_MHZ
from ..frame.loading import apply_style
from ..frame.style_files import StyleFiles
from ..headless import run, start_qgis
from ..rendering import open_layer, render_png
from ..styles.bands import band_style
from ..styles.rasters import Steps, region_style
from ..styles.vectors import GraduatedPoints

PRESET = "general"
SITE_ID = "centre-1"
_STEP_DB = 5
FILES = {
    "ample-demo.qgz": "the QGIS project",
    "pathloss.png": "the picture",
    "pathloss.tif": "path loss in dB, and line of sight",
    "regions.tif": "the region map",
    "town.gpkg": "the town, its sites and the drive test",
    "terrain.tif": "its DEM",
    "simulated-drive-test.csv": "a drive test to calibrate on",
    office.DRAWING: "the drawing of an office, in millimetres",
    office.LAYERS: "its outline, access points and a walk test",
}


def run_demo(folder: Path) -> str:
    """Write `FILES` into the folder, and say what was done. Only an earlier demo's files are replaced."""
    project, picture, heatmap = (folder / name for name in list(FILES)[:3])
    in_the_way = [name for name in FILES if (folder / name).exists()]
    if in_the_way and not project.exists():
        raise AmpleError(f"The demo would replace {', '.join(in_the_way)} in {folder}. Run it in an empty folder.")
    start_qgis()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        project.touch()  # first, so that a demo that was stopped can be run again
    except OSError as error:
        raise AmpleError(f"The demo can't write in {folder}: {error.strerror}. Run it in another folder.") from error

    town, feedback = write_sample(folder, Log()), _Warnings()
    office.write_office(folder, Log())
    with Staging() as staging:
        StyleFiles(staging, Log()).stage(town.regions, region_style(town.region_names).qml(), is_raster=True)
        staging.commit()
    run(
        "pathloss",
        feedback,
        SITES=town.sites,
        SITE_ID=SITE_ID,
        PRESET=PRESET,
        REGIONS=town.regions,
        TERRAIN=town.terrain,
        OUTPUT=heatmap,
    )
    _present(town, heatmap, picture, project)
    files = [f"  {name:<26}{what}" for name, what in FILES.items()]
    return "\n".join([*feedback.lines, f"Predicted with the preset {PRESET}. In {folder}:", *files])


class _Warnings(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def pushWarning(self, warning: str) -> None:
        self.lines.append(f"Warning: {warning}")


def _present(town: SampleFiles, heatmap: Path, picture: Path, project_path: Path) -> None:
    loss = open_layer(heatmap, "Path loss")
    apply_style(loss, _fitted_steps(heatmap))
    marker = QgsMarkerSymbol.createSimple(
        {"name": "triangle", "size": "4.5", "color": "black", "outline_color": "white", "outline_width": "0.4"}
    )
    mast = _drawn(town, "sites", "Transmitter", marker)
    mast.setSubsetString(f"id = '{SITE_ID}'")
    # Drawn over the heatmap, since a map showing through it would falsify its colours.
    buildings = _drawn(town, "buildings", "Buildings", _fill("255,255,255,170", "20,20,30,200", 0.08))
    foliage = _drawn(town, "foliage", "Trees", _fill("40,160,90,45", "110,220,150,220", 0.12))
    water = _drawn(town, "water", "Water", _fill("150,205,255,150", "225,240,255,220", 0.2))
    title = f"Path loss at {FREQUENCY_MHZ:g} MHz from a rooftop mast, in a generated town"
    shown = [mast, buildings, foliage, water, loss]
    render_png(shown, picture, title, legend=[loss, *shown[:-1]])

    inputs = [
        _drawn(town, "sites", "Sites", marker.clone()),
        open_layer(town.drive_test, "Simulated drive test"),
        _drawn(town, "streets", "Streets", QgsLineSymbol.createSimple({"color": "white"})),
        open_layer(town.regions, "Regions"),
        open_layer(town.terrain, "Terrain"),
    ]
    apply_style(inputs[1], GraduatedPoints(band_style(VALUE_FIELD), VALUE_FIELD))
    _write_project(project_path, shown, inputs, loss)


def _drawn(town: SampleFiles, name: str, title: str, symbol: Any) -> QgsVectorLayer:
    layer = open_layer(town.layer(name), title)
    layer.renderer().setSymbol(symbol)
    return layer


def _fill(colour: str, outline: str, outline_mm: float) -> QgsFillSymbol:
    look = {"color": colour, "outline_color": outline, "outline_width": str(outline_mm)}
    return QgsFillSymbol.createSimple(look)


def _fitted_steps(heatmap: Path) -> Steps:
    """The whole colour ramp over the losses of this town, where the standard style spans those of any run."""
    raster = open_raster(str(heatmap), "heatmap")
    loss_db = read_values(raster, 1, Window(0, 0, raster.RasterXSize, raster.RasterYSize))
    lowest, highest = np.round(np.nanpercentile(loss_db, (1, 97)) / _STEP_DB)
    return Steps("Path loss", (_STEP_DB * np.arange(lowest, highest + 1)).tolist(), "dB", opacity=1)


def _write_project(path: Path, shown: list[QgsMapLayer], hidden: list[QgsMapLayer], lead: QgsMapLayer) -> None:
    project = QgsProject()
    project.setCrs(lead.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(lead.extent(), lead.crs()))
    for layer in shown + hidden:
        node = project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
        node.setItemVisibilityChecked(layer in shown)
        node.setExpanded(layer is lead)
    path.unlink()  # or QGIS keeps a backup
    if not project.write(str(path)):
        raise AmpleError(f"The project {path} can't be written ({project.error()}).")
