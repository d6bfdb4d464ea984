"""An output replaces nothing but its own earlier self, and keeps its places in any format."""

import csv
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsRasterLayer, QgsVectorLayer
from support.map_sources import box, layer_file, raster_file
from support.small_runs import algorithm, contents, place, point, sites

from ample.ample_plugin.base.errors import AmpleError
from ample.processing_provider.styles.bands import band_style
from ample.ui.runs.storage import save_copy

PLACES = [(15.001, 50.002), (-70.66, -33.45)]
MAST = {"TX": place(61, 83), "TX_HEIGHT_M": 25, "FREQUENCY_MHZ": 900, "RADIUS_M": 50, "PRESET": "free-space"}


@pytest.fixture
def drive(tmp_path):
    (tmp_path / "drive.dat").write_text("lon,lat,level_dbm\n" + "".join(f"{x},{y},-90\n" for x, y in PLACES))
    return tmp_path / "drive.dat"


@pytest.fixture
def imported(attempt, drive):
    return lambda output: attempt("importmeasurements", INPUT=drive, OUTPUT=output)


@pytest.fixture
def predict(attempt, tmp_path):
    def at(rows, output):
        masts, homes = layer_file(tmp_path / "m.geojson", sites().rows[:1]), layer_file(tmp_path / "h.geojson", rows)
        return attempt("predictpoints", INPUT=homes, SITES=masts, PRESET="free-space", OUTPUT=output)

    return at


def places(source):
    return [tuple(feature.geometry().asPoint()) for feature in QgsVectorLayer(str(source)).getFeatures()]


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("terrain", ["t.vrt", "outer.vrt"])
def test_a_file_behind_a_virtual_raster_is_an_input(attempt, tmp_path, terrain):
    dem = raster_file(tmp_path / "terrain.tif", np.full((60, 60), 100), 4)
    gdal.BuildVRT(str(tmp_path / "t.vrt"), [str(dem)]).FlushCache()
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "t.vrt")]).FlushCache()
    before = contents(tmp_path)
    refused = attempt("pathloss", **MAST, TERRAIN=tmp_path / terrain, OUTPUT=dem)
    assert f"is also read by {terrain}" in refused.error and not refused.progress and contents(tmp_path) == before


def test_a_file_behind_a_virtual_layer_is_an_input(attempt, tmp_path):
    source = layer_file(tmp_path / "homes.geojson", [(point(9, 9), {"name": "a"})])
    layer = f'<OGRVRTLayer name="homes"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    (tmp_path / "v.vrt").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    assert "is also read by v.vrt" in attempt("newsites", INPUT=tmp_path / "v.vrt", OUTPUT=source).error


def test_a_formats_further_files_replace_no_input(imported, drive, tmp_path):
    before = contents(tmp_path)
    assert "would also replace drive.dat" in imported(drive.with_suffix(".tab")).error
    assert contents(tmp_path) == before


@pytest.mark.parametrize("options", [[], ["SPATIALITE=YES"]])
def test_an_sqlite_file_keeps_its_other_layers(imported, tmp_path, options):
    path, roads = tmp_path / "My-Db.sqlite", layer_file(tmp_path / "roads.geojson", [(point(9, 9), {"lanes": 2})])
    gdal.VectorTranslate(str(path), str(roads), layerName="roads", datasetCreationOptions=options)
    for output in (path, path, f"{path}|layername=second"):
        assert places(imported(output)["OUTPUT"]) == PLACES
    assert [feature["lanes"] for feature in QgsVectorLayer(f"{path}|layername=roads").getFeatures()] == [2]
    assert ogr.Open(str(path)).GetLayerCount() == 3


def test_a_database_without_spatial_tables_takes_the_places_as_columns(imported, tmp_path):
    with closing(sqlite3.connect(tmp_path / "db.sqlite")) as database:
        database.executescript("CREATE TABLE rents (euros); INSERT INTO rents VALUES (900)")
        assert "no spatial tables" in imported(tmp_path / "db.sqlite").warnings
        assert database.execute("SELECT lon, lat, euros FROM db, rents").fetchall() == [(*xy, 900) for xy in PLACES]


def test_a_raster_in_a_geopackage_and_a_workbooks_sheets_stay(imported, tmp_path):
    gdal.Translate(str(tmp_path / "dem.gpkg"), str(raster_file(tmp_path / "a.tif", np.ones((4, 4)))))
    source = str(layer_file(tmp_path / "a.geojson", [(point(9, 9), {"euros": 900})]))
    for sheet, mode in (("rents", None), ("costs", "update")):
        gdal.VectorTranslate(str(tmp_path / "book.xlsx"), source, layerName=sheet, accessMode=mode)
    before = contents(tmp_path)
    assert "has a raster called 'dem'" in imported(tmp_path / "dem.gpkg").error
    assert "'rents', 'costs', and all of them would be lost" in imported(tmp_path / "book.xlsx").error
    assert contents(tmp_path) == before


def test_runs_at_once_into_a_new_geopackage_all_keep_their_layers(plugin, drive, tmp_path):
    path, names = tmp_path / "new.gpkg", "abcd"
    all_have_begun = threading.Barrier(len(names), timeout=60)

    class Waiting(QgsProcessingFeedback):
        def pushInfo(self, text):
            if text.startswith("Kept"):
                all_have_begun.wait()

    def run(name):
        values = {"INPUT": str(drive), "OUTPUT": f"{path}|layername={name}"}
        algorithm("importmeasurements").run(values, QgsProcessingContext(), Waiting(), {}, False)

    threads = [threading.Thread(target=run, args=name) for name in names]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert [places(f"{path}|layername={name}") for name in names] == [PLACES] * len(names)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("stem", ["(old) drive", "Москва", "gpkg_1", "sqlite_1", "layer_styles", "run:1"])
def test_any_file_name_makes_a_layer(imported, tmp_path, monkeypatch, stem):
    monkeypatch.chdir(tmp_path)
    for name in [f"{stem}.gpkg", f"{stem}.sqlite"] * 2:  # the second time, into the file that is there
        assert imported(name)["OUTPUT"] == name and places(tmp_path / name) == PLACES


def test_the_users_style_is_left_alone_and_ours_is_renewed(attempt, imported, predict, tmp_path):
    style, raster = tmp_path / "mine.qml", tmp_path / "mine.tif"
    assert attempt("pathloss", **MAST, OUTPUT=raster)
    edited = style.read_bytes().replace(b'opacity="0.7"', b'opacity="0.2"')
    for text in (edited, b"<qgis>my own</qgis>", b"not even XML"):
        style.write_bytes(text)
        assert attempt("pathloss", **MAST, OUTPUT=raster) and imported(raster.with_suffix(".shp"))
        save_copy(raster, tmp_path / "mine.tiff", band_style("level_dbm").qml())
        assert style.read_bytes() == text
    save_copy(raster, tmp_path / "copy.tif", band_style("level_dbm").qml())
    assert attempt("pathloss", **MAST, OUTPUT=tmp_path / "copy.tif")
    layer = QgsRasterLayer(str(tmp_path / "copy.tif"))
    assert layer.renderer().classificationMin() == 70
    # The style of the measurements would draw none of the predictions.
    assert imported(tmp_path / "points.geojson") and predict([(point(9, 9), {"n": 1})], tmp_path / "points.geojson")
    layer = QgsVectorLayer(str(tmp_path / "points.geojson"))
    assert layer.renderer().type() == "singleSymbol"


def test_the_dock_saves_over_no_input(qgis_app, tmp_path):
    result, dem = (raster_file(tmp_path / name, np.ones((4, 4))) for name in ("result.tif", "dem.tif"))
    with pytest.raises(AmpleError, match="is an input"):
        save_copy(result, dem, inputs=[dem])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".ods"])
def test_a_table_keeps_its_points_and_reads_back(attempt, imported, tmp_path, suffix):
    first = imported(tmp_path / f"d{suffix}")
    assert "geometr" not in first.warnings
    assert QgsVectorLayer(first["OUTPUT"]).fields().names()[-2:] == ["lon", "lat"]
    assert places(attempt("importmeasurements", INPUT=first["OUTPUT"], OUTPUT=tmp_path / "d.gpkg")["OUTPUT"]) == PLACES


def test_a_tables_places_are_in_degrees_whatever_its_fields_say(predict, tmp_path):
    def columns(wkt, **fields):
        assert predict([(wkt, {"name": "a", **fields})], tmp_path / "out.csv")
        return {name: cell for name, cell in rows_of(tmp_path / "out.csv")[0].items() if not name.startswith("ample")}

    on_the_meridian = "POINT(500000 5538630.703)"  # 15° E, 50° N in UTM zone 33
    plain = columns(on_the_meridian)
    assert (float(plain["lon"]), float(plain["lat"])) == pytest.approx((15, 50), abs=1e-7)
    assert list(columns(on_the_meridian, Longitude=15, Latitude=50)) == ["name", "Longitude", "Latitude"]
    moved = columns(on_the_meridian, Longitude=14, lat=49)
    assert moved == {**plain, "Longitude_2": "14", "lat_2": "49"}
    assert ogr.CreateGeometryFromWkt(columns(box(0, 0, 9, 9))["WKT"]).GetGeometryName() == "POLYGON"
