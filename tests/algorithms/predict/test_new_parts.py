"""A new kind of part is one file, and works in every algorithm. The files are in `support/extra_parts`."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer
from support import scenes
from support.map_sources import layer_file
from support.networks import read_raster

from ample.ample_plugin.models import parts
from ample.ample_plugin.models.model_file import PRESET_FOLDER, load_model, save_model
from ample.ample_plugin.models.stored_parts import part_kinds
from ample.ample_plugin.regions import classes

# By hand: 2 km at 5.8 GHz lose 113.74 dB in free space. From 15 m to 10 m, the far edge of a 40 m block at 1,010 m
# stands 27.52 m above the ray, so nu is 7.657 and the edge adds 30.53 dB.
FREE_SPACE_DB, EDGE_DB = 113.74, 30.53
RADIO = {"height_m": 15, "frequency_mhz": 5800, "power_dbm": 40}


@pytest.fixture(autouse=True)
def extra_parts(monkeypatch):
    folder = Path(scenes.__file__).with_name("extra_parts")
    monkeypatch.setattr(parts, "__path__", [*parts.__path__, str(folder)])
    part_kinds.cache_clear()
    yield
    part_kinds.cache_clear()
    for file in folder.glob("*.py"):
        sys.modules.pop(f"{parts.__name__}.{file.stem}", None)


def free_space_and(folder, **part):
    content = json.loads((PRESET_FOLDER / "free-space.json").read_bytes())
    (folder / "model.json").write_text(json.dumps({**content, "name": "extended", "parts": [part]}))
    return folder / "model.json"


def points(path, *places):
    rows = [(f"POINT({scenes.ORIGIN[0] + x} {scenes.ORIGIN[1] + y})", fields) for x, y, fields in places]
    return layer_file(path, rows, scenes.CRS)


def at(raster, east_m, north_m):
    left_m, cell_m, _, top_m, _, _ = gdal.Open(str(raster)).GetGeoTransform()
    column, row = (scenes.ORIGIN[0] + east_m - left_m) // cell_m, (top_m - scenes.ORIGIN[1] - north_m) // cell_m
    return read_raster(raster)[int(row), int(column)]


def field(path, name):
    return [feature[name] for feature in QgsVectorLayer(str(path)).getFeatures()]


@pytest.fixture
def link(tmp_path):
    """The mast is at (1, 21) and the receiver at (2001, 21)."""
    codes = np.full((21, 1050), classes.OPEN, np.uint8)
    codes[:, 496:506] = classes.BUILDING
    return {
        "REGIONS": scenes.write_regions(tmp_path / "map.tif", codes, 40 * (codes == classes.BUILDING), 2).path,
        "SITES": points(tmp_path / "sites.geojson", (1, 21, {"id": "A", **RADIO})),
        "MODEL": free_space_and(tmp_path, kind="knife-edge", spacing_m=20),
        "RX_HEIGHT_M": 10,
    }


def test_links(run, link, tmp_path):
    homes = points(tmp_path / "homes.geojson", (2001, 21, {"name": "behind"}), (501, 21, {"name": "before"}))
    results = run("predictpoints", **link, INPUT=homes, OUTPUT=tmp_path / "links.gpkg")
    expected_db = [FREE_SPACE_DB + EDGE_DB, FREE_SPACE_DB - 12.04]
    assert field(results["OUTPUT"], "ample_path_loss_db") == pytest.approx(expected_db, abs=0.03)
    assert "50% of the points may lie behind several edges" in results.warnings


def test_a_heatmap(run, link, tmp_path):
    loss = run("pathloss", **link, RADIUS_M=2050, OUTPUT=tmp_path / "loss.tif")["OUTPUT"]
    expected_db = [FREE_SPACE_DB + EDGE_DB, FREE_SPACE_DB - 12.04]
    assert [at(loss, 2001, 21), at(loss, 501, 21)] == pytest.approx(expected_db, abs=0.05)


def test_coverage_and_its_report(run, link, tmp_path):
    outputs = {"LEVEL": tmp_path / "level.tif", "REPORT": tmp_path / "report.html"}
    results = run("coverage", **link, RADIUS_M=2050, THRESHOLD_DBM=-85, RELIABILITY_PERCENT=50, **outputs)
    assert at(outputs["LEVEL"], 2001, 21) == pytest.approx(40 - FREE_SPACE_DB - EDGE_DB, abs=0.05)
    assert results["COVERED_KM2"] == pytest.approx(0.992 * 0.042, rel=0.03)  # all that lies before the block
    assert "may lie behind several edges" in outputs["REPORT"].read_text("utf-8")


def test_a_profile_and_its_report(run, link, tmp_path):
    outputs = {"OUTPUT": tmp_path / "stretches.gpkg", "REPORT": tmp_path / "report.html"}
    results = run("profile", **link, RX=scenes.typed_point(2001, 21), **outputs)
    assert results["PATH_LOSS_DB"] == pytest.approx(FREE_SPACE_DB + EDGE_DB, abs=0.03)
    assert sum(field(outputs["OUTPUT"], "added_db")) == pytest.approx(FREE_SPACE_DB + EDGE_DB, abs=0.03)
    row = outputs["REPORT"].read_text("utf-8").partition("Highest &lt;edge&gt;")[2].partition("</tr>")[0]
    assert "30.5" in row


def test_a_comparison_with_measurements(run, link, tmp_path):
    """They were made up from free space alone, in front of the block, where the edge adds nothing."""
    places = [(x, 21, {"loss": FREE_SPACE_DB + 20 * np.log10((x - 1) / 2000) + 3}) for x in range(101, 900, 20)]
    survey = {"INPUT": points(tmp_path / "drive.geojson", *places), "VALUE_FIELD": "loss", "VALUE_KIND": "path-loss"}
    models = [str(link.pop("MODEL"))]
    results = run("compare", **link, **survey, MODELS=models, OUTPUT=tmp_path / "a.gpkg", REPORT=tmp_path / "a.html")
    assert (results["BEST"], results["RMSE"]) == ("model", pytest.approx(3, abs=0.05))


def test_its_range_is_the_models(run, link, tmp_path):
    link["SITES"] = points(tmp_path / "high.geojson", (1, 21, {"id": "A", **RADIO, "frequency_mhz": 28_000}))
    assert "28000 MHz is outside" in run("profile", **link, RX=scenes.typed_point(2001, 21)).warnings


def test_it_is_saved_and_checked_with_the_model(run, link, tmp_path):
    save_model(load_model(link["MODEL"]), tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_bytes())["parts"] == [{"kind": "knife-edge", "spacing_m": 20}]
    for part, words in (
        ({"kind": "knife"}, "the kind 'knife'"),
        ({"kind": "knife-edge", "spacing_m": "a"}, "a number"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            run("profile", **{**link, "MODEL": free_space_and(tmp_path, **part)}, RX=scenes.typed_point(2001, 21))


def test_the_lattice_follows_single_links_in_hills(run, tmp_path):
    north_m, east_m = np.mgrid[:200, :200] * 20.0
    terrain = scenes.write_terrain(tmp_path / "dem.tif", 200 + 40 * np.sin(east_m / 300) * np.cos(north_m / 400), 20)
    inputs = {
        "TERRAIN": terrain.path,
        "SITES": points(tmp_path / "sites.geojson", (2010, 2010, {"id": "A", **RADIO, "frequency_mhz": 450})),
        "MODEL": free_space_and(tmp_path, kind="knife-edge", spacing_m=60),
        "RX_HEIGHT_M": 10,
    }
    loss = run("pathloss", **inputs, RADIUS_M=1900, OUTPUT=tmp_path / "loss.tif")["OUTPUT"]
    places = (np.random.default_rng(1).integers(35, 165, (200, 2)) * 20 + 10).tolist()
    homes = points(tmp_path / "homes.geojson", *((x, y, {"name": "a"}) for x, y in places))
    single_db = field(
        run("predictpoints", **inputs, INPUT=homes, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"], "ample_path_loss_db"
    )
    assert np.ptp(single_db) > 30
    assert np.percentile(np.abs(np.subtract([at(loss, *place) for place in places], single_db)), 95) < 1


def test_a_raster_of_the_mast_is_the_same_for_any_radius_tile_or_link(run, tmp_path):
    """The only building lies 150 m north of the mast, outside what the short runs trace."""
    codes = np.full((400, 400), classes.OPEN, np.uint8)
    codes[:50] = classes.BUILDING
    inputs = {
        "REGIONS": scenes.write_regions(tmp_path / "map.tif", codes).path,
        "SITES": points(tmp_path / "sites.geojson", (200.5, 200.5, {"id": "A", **RADIO, "height_m": 1.5})),
        "MODEL": free_space_and(tmp_path, kind="wall-distance"),
    }
    expected_db = FREE_SPACE_DB - 40 + 17  # 20 m south of the mast, which is 170 m from the building
    for radius_m in (30, 195):
        loss = run("pathloss", **inputs, RADIUS_M=radius_m, OUTPUT=tmp_path / f"{radius_m}.tif")["OUTPUT"]
        assert at(loss, 200.5, 180.5) == pytest.approx(expected_db, abs=0.02)
    assert at(loss, 200.5, 10.5) == pytest.approx(FREE_SPACE_DB + 20 * np.log10(190 / 2000) + 50, abs=0.02)
    assert run("profile", **inputs, RX=scenes.typed_point(200.5, 180.5))["PATH_LOSS_DB"] == pytest.approx(
        expected_db, abs=0.02
    )
    levels = [
        read_raster(
            run("coverage", **inputs, RADIUS_M=195, TILE_SIZE_CELLS=cells, LEVEL=tmp_path / f"t{cells}.tif")["LEVEL"]
        )
        for cells in (256, 1024)
    ]
    np.testing.assert_array_equal(*levels)
