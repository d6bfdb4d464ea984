"""The cost of the way round the buildings, and the errors of `small-cell`. It draws docs/images/streets.png."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.calibrate import calibrate
from ..ample_plugin.comparison.predictions import predict
from ..ample_plugin.measurements.traces import trace_survey
from ..ample_plugin.models.model import Model
from ..ample_plugin.models.model_file import load_preset, save_model
from ..ample_plugin.models.parts.weighted_sum import WeightedSum
from ..ample_plugin.paths.scene import Maps
from ..ample_plugin.regions import classes
from ..processing_provider.frame.loading import apply_style
from ..processing_provider.rendering import open_layer, render_png
from ..processing_provider.styles.rasters import Steps
from ..tools import datasets
from ..tools.presets.small_cell import small_cell_preset
from .support.harness import ROOT, best_time_s, data_folder, peak_memory_mb, report, run, scratch

_PRESET = "small-cell"
_MAST_LON_LAT = 24.9454, 60.16885
_RADIUS_M = 500


def main() -> None:
    helsinki()
    errors()


def helsinki() -> None:
    extract = data_folder() / "maps" / "helsinki.osm.pbf"
    regions = run("regionsfromosm", INPUT=str(extract), CELL_SIZE_M=1, OUTPUT=str(scratch() / "helsinki.tif"))["OUTPUT"]
    cell = {"TX": "{},{} [EPSG:4326]".format(*_MAST_LON_LAT), "TX_HEIGHT_M": 8, "FREQUENCY_MHZ": 2100}
    cell.update(REGIONS=regions, RADIUS_M=_RADIUS_M, OUTPUT=str(scratch() / "loss.tif"))
    straight, own = {**cell, "MODEL": _without_streets()}, {**cell, "PRESET": _PRESET}
    straight_s, own_s = (best_time_s(partial(run, "pathloss", **given), 5) for given in (straight, own))
    report(f"Helsinki, 1 m cells to {_RADIUS_M} m, without street_detour", straight_s, "s")
    report("With street_detour / without", own_s / straight_s, "x", at_most=3)
    report("With street_detour, memory", peak_memory_mb("pathloss", **own), "MB")
    _draw(own)


def _without_streets() -> str:
    model, path = load_preset(_PRESET), scratch() / "straight.json"
    parts = (
        replace(part, coefficients={term: each for term, each in part.coefficients.items() if term != "street_detour"})
        if isinstance(part, WeightedSum)
        else part
        for part in model.parts
    )
    save_model(replace(model, parts=tuple(parts)), path)
    return str(path)


def _draw(parameters: dict[str, Any]) -> None:
    loss = open_layer(parameters["OUTPUT"], "Path loss")
    apply_style(loss, Steps("Path loss", range(80, 136, 5), "dB", opacity=1))
    buildings = open_layer(parameters["REGIONS"], "Map")
    grey = QgsPalettedRasterRenderer.Class(classes.BUILDING, QColor(225, 225, 225), "Buildings")
    buildings.setRenderer(QgsPalettedRasterRenderer(buildings.dataProvider(), 1, [grey]))
    mast = QgsVectorLayer("Point?crs=EPSG:4326", "Mast, 8 m", "memory")
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*_MAST_LON_LAT)))
    mast.dataProvider().addFeature(feature)
    look = {"name": "triangle", "size": "4.5", "color": "black", "outline_color": "white", "outline_width": "0.4"}
    mast.renderer().setSymbol(QgsMarkerSymbol.createSimple(look))
    middle = QgsCoordinateTransform(mast.crs(), loss.crs(), QgsProject()).transform(*_MAST_LON_LAT)
    side_m = 1.4 * _RADIUS_M  # within the circle
    render_png(
        [mast, buildings, loss],
        ROOT / "docs" / "images" / "streets.png",
        "A small cell in Helsinki at 2.1 GHz. Map data © OpenStreetMap contributors",
        legend=[loss, mast, buildings],
        extent=QgsRectangle.fromCenterAndSize(middle, side_m, side_m),
        width_px=1100,
    )


def errors() -> None:
    """At masts that no fit saw. A what-if takes one set's model to the other's mast height."""
    sets = {name: datasets.munich(name) for name in ("munich-umi", "munich-uma")}
    models = {name: calibrate(each.survey(), Maps(each.regions), Log()).model for name, each in sets.items()}
    _report_errors("auto on 10 m masts, asked about 32 m", _errors_db(models["munich-umi"], sets["munich-uma"]))
    _report_errors("auto on 32 m masts, asked about 10 m", _errors_db(models["munich-uma"], sets["munich-umi"]))
    for name in ("general", "3gpp-umi"):
        _report_errors(f"{name} on munich-umi", _errors_db(load_preset(name), sets["munich-umi"]))
    cells = sets["munich-umi"]
    left_out = [cells.site == site for site in range(len(cells.sites))]
    errors_db = [_errors_db(small_cell_preset(cells.where(~rows)), cells.where(rows)) for rows in left_out]
    _report_errors(f"{_PRESET} on munich-umi, each mast left out", np.concatenate(errors_db))
    macrocells = sets["munich-uma"]
    for band in dict.fromkeys(macrocells.columns["frequency_mhz"]):
        some = macrocells.where(macrocells.columns["frequency_mhz"] == band)
        _report_errors(f"{_PRESET} on munich-uma at {band} MHz", _errors_db(load_preset(_PRESET), some))


def _errors_db(model: Model, found: datasets.DataSet) -> Array:
    traces = trace_survey(found.survey(), Maps(found.regions), Log())
    return predict(model, traces, "auto", False, Log()).value_db - traces.survey.value_db


def _report_errors(title: str, error_db: Array) -> None:
    report(f"{title}: mean error", float(error_db.mean()), "dB")
    report(f"{title}: RMSE", float(np.sqrt(np.mean(error_db**2))), "dB")
