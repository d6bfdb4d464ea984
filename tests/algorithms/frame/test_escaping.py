"""Site names that look like HTML or a spreadsheet formula stay text in every output."""

import csv
import html

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtXml import QDomDocument
from support.map_sources import layer_file, raster_file
from support.small_runs import OUTLINES, algorithm, destinations, point, saved, sites, small_runs, write_files

from ample.processing_provider.rendering import open_layer, render_png

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HOSTILE = "<script>alert('x')</script>", "=1+1"


@pytest.fixture(scope="module")
def hostile_inputs(tmp_path_factory):
    return small_runs(write_files(tmp_path_factory.mktemp("hostile"), *HOSTILE), *HOSTILE)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, inputs in OUTLINES.items()
        if "SITES" in inputs or name in ("importmeasurements", "lspfrommultipath", "newsites")
    ],
)
def test_the_names_of_sites_stay_text(attempt, hostile_inputs, monkeypatch, tmp_path, name):
    monkeypatch.setattr("ample.ample_plugin.reports.figures.optional", lambda module: None)  # plots are pictures
    outputs = {**destinations(name, tmp_path / "out", pages=True, vector_suffix=".csv"), "PLOT": None}
    if name == "drivetesttoheatmap":
        outputs["import:MEASUREMENTS"] = None
    results = attempt(name, **saved(hostile_inputs[name], tmp_path), **outputs)
    assert not results.error
    for path in (tmp_path / "out").iterdir():
        if path.suffix in (".html", ".qml"):
            assert "<script" not in path.read_text("utf-8")
        if path.suffix == ".qml":
            assert QDomDocument().setContent(path.read_text("utf-8"))[0]
        if path.suffix == ".csv":
            cells = {cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row}
            assert not any(cell.startswith("=") for cell in cells)
            if name not in ("profile", "compare") and path.stem != "AREAS":
                assert cells & {HOSTILE[0], "'=1+1"}
    if name == "coverage":
        assert html.escape(HOSTILE[0]) in outputs["REPORT"].read_text("utf-8")
        layer = QgsRasterLayer(str(outputs["BEST_SERVER"]))
        assert [entry.label for entry in layer.renderer().classes()] == list(HOSTILE)


def shown(text):
    """As a layout draws it."""
    return QgsExpression.replaceExpressionText(text, QgsExpressionContext()).replace("\N{WORD JOINER}", "")


def test_a_legend_and_a_layers_name_show_an_expression_as_text(plugin, attempt, project, tmp_path):
    name = "[% 1+1 %]"
    masts, servers = sites(name, "B").save(tmp_path / f"{name}.geojson"), tmp_path / "servers.tif"
    assert attempt("coverage", SITES=masts, PRESET="free-space", RADIUS_M=99, CELL_SIZE_M=9, BEST_SERVER=servers)
    layer = QgsRasterLayer(str(servers))
    assert [shown(entry.label) for entry in layer.renderer().classes()] == [name, "B"]
    assert shown(open_layer(masts).name()) == name
    context, wish = QgsProcessingContext(), QgsProcessingOutputLayerDefinition(str(tmp_path / "out.gpkg"), project)
    (tmp_path / f"{name}.csv").write_text("lon,lat,level_dbm\n15,50,-90\n")
    values = {"INPUT": str(tmp_path / f"{name}.csv"), "OUTPUT": wish}
    algorithm("importmeasurements").run(values, context, QgsProcessingFeedback())
    assert [shown(details.name) for details in context.layersToLoadOnCompletion().values()] == [f"Measurements: {name}"]


@pytest.mark.parametrize("pair", [("[% 1+1 %]", "[% 2+0 %]"), ("$CURRENT_DATE(yyyy)", "$CURRENT_DATE(yyyy'')")])
def test_a_picture_evaluates_neither_its_title_nor_a_layers_name(qgis_app, tmp_path, pair):
    """The two texts have one value, so only as text do they differ."""
    layer = open_layer(raster_file(tmp_path / "a.tif", np.ones((4, 4))))

    def picture(title, name):
        layer.setName(name)
        render_png([layer], tmp_path / "a.png", title, width_px=500)
        assert layer.name() == name
        return QImage(str(tmp_path / "a.png"))

    assert picture(pair[0], pair[0]) not in (picture(pair[1], pair[0]), picture(pair[0], pair[1]))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".ods"])
def test_a_header_is_escaped_as_a_cell_is(attempt, tmp_path, suffix):
    texts = ["=cmd", "+a", "@SUM(A1)", "-b", "of:=1+1"]
    masts = sites().save(tmp_path / "masts.geojson")
    homes = layer_file(tmp_path / "homes.geojson", [(point(9, 9), {**{text: text for text in texts}, "'=cmd": "-5"})])
    output = attempt("predictpoints", INPUT=homes, SITES=masts, PRESET="free-space", OUTPUT=tmp_path / f"out{suffix}")
    table = ogr.Open(output["OUTPUT"])
    cells = {name: cell for name, cell in table.GetLayer(0).GetNextFeature().items().items() if name[0] == "'"}
    assert cells == {**{f"'{text}": f"'{text}" for text in texts}, "'=cmd_2": "-5"}
