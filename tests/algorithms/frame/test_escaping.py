"""Site names that look like HTML or a spreadsheet formula stay text in every output."""

import csv
import html

import pytest
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument
from support.small_runs import OUTLINES, destinations, saved, small_runs, write_files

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
            if name not in ("profile", "compare"):
                assert cells & {HOSTILE[0], "'=1+1"}
    if name == "coverage":
        assert html.escape(HOSTILE[0]) in outputs["REPORT"].read_text("utf-8")
        layer = QgsRasterLayer(str(outputs["BEST_SERVER"]))
        assert [entry.label for entry in layer.renderer().classes()] == list(HOSTILE)
