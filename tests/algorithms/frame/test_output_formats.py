"""What happens at an output's destination: formats, GeoPackages, styles and open layers."""

import os
import sqlite3
import weakref
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsPointXY,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from support.map_sources import EAST, NORTH, box, layer_file, line, raster_file
from support.small_runs import contents, place, point, sites

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.staging import Staging

HOMES = [(point(161, 83), {"name": "x"}), (point(61, 183), {"name": "y"})]
LOSS_DB = 79.13  # free space at 2,100 MHz, over 100.04 m along the ground and 23.5 m down


@pytest.fixture
def predict(attempt, tmp_path):
    masts = layer_file(tmp_path / "masts.geojson", sites().rows[:1])

    def at(rows=HOMES, **parameters):
        parameters.setdefault("INPUT", layer_file(tmp_path / "homes.geojson", rows))
        return attempt("predictpoints", SITES=masts, PRESET="free-space", **parameters)

    return at


@pytest.fixture
def heatmap(attempt):
    mast = {"TX": place(61, 83), "TX_HEIGHT_M": 25, "RADIUS_M": 120, "CELL_SIZE_M": 2, "PRESET": "free-space"}
    return lambda path, frequency_mhz=2100: attempt("pathloss", **mast, FREQUENCY_MHZ=frequency_mhz, OUTPUT=path)


@pytest.fixture
def package(tmp_path):
    """With a raster, and the layers 'homes' and 'roads'."""
    path = str(tmp_path / "work.gpkg")
    gdal.Translate(path, str(raster_file(tmp_path / "a.tif", np.ones((4, 4)))), creationOptions=["RASTER_TABLE=dem"])
    for name, rows in (("homes", HOMES), ("roads", [(line((0, 0), (9, 9)), {"lanes": 2})])):
        source = str(layer_file(tmp_path / f"{name}.geojson", rows))
        gdal.VectorTranslate(path, source, layerName=name, accessMode="update")
    return path


def column(source, name):
    return [feature[name] for feature in QgsVectorLayer(str(source)).getFeatures()]


def tables(path):
    with closing(sqlite3.connect(path)) as database:
        return {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}


def test_every_vector_format_is_written_whole_or_refused(predict, tmp_path):
    written = set()
    for suffix in QgsVectorFileWriter.supportedFormatExtensions():
        folder = tmp_path / suffix
        folder.mkdir()
        results = predict(OUTPUT=folder / f"out.{suffix}")
        if results.error:
            assert f"out.{suffix}" in results.error and not contents(folder)
        else:
            assert os.path.exists(results["OUTPUT"]) and not list(folder.glob(".*"))
            written.add(suffix)
    for suffix in ("gpkg", "geojson", "fgb", "csv", "xlsx", "ods", "sqlite", "gml"):
        losses_db = column(tmp_path / suffix / f"out.{suffix}", "ample_path_loss_db")
        assert list(map(float, losses_db)) == pytest.approx([LOSS_DB] * 2, abs=0.01)
    assert {"shp", "kml"} <= written


def test_no_extension_means_a_geopackage(predict, tmp_path):
    (tmp_path / "v1.2").mkdir()
    assert predict(OUTPUT=tmp_path / "v1.2" / "out")["OUTPUT"] == str(tmp_path / "v1.2" / "out.gpkg")


def test_a_shapefile_says_what_it_cuts_and_keeps_no_stale_part(predict, attempt, tmp_path):
    (tmp_path / "out.qix").write_text("an old index")
    results = predict(OUTPUT=tmp_path / "out.shp")
    assert "renames or drops the fields 'ample_site_id'" in results.warnings
    assert column(results["OUTPUT"], "name") == ["x", "y"] and not (tmp_path / "out.qix").exists()
    (tmp_path / "drive.csv").write_text("lon,lat,path_loss_db\n15,50,100\n")
    imported = attempt("importmeasurements", INPUT=tmp_path / "drive.csv", OUTPUT=tmp_path / "drive.shp")
    layer = QgsVectorLayer(imported["OUTPUT"])
    assert layer.renderer().type() == "singleSymbol"  # not by a field that is gone


@pytest.mark.parametrize("fids", [(7, 7), ("a", "b"), (9, 3), (3, 9), (None, 1), (1.5, 2.5)])
def test_fields_named_as_a_geopackages_own_columns_keep_their_values(predict, tmp_path, fids):
    rows = [(wkt, {"fid": fid, "geom": "g", "Name": "N", "name": "n"}) for (wkt, _), fid in zip(HOMES, fids)]
    results = predict(rows, OUTPUT=tmp_path / "out.gpkg")
    found = [column(results["OUTPUT"], name) for name in ("fid", "geom", "Name", "name_2")]
    assert found == [list(fids), ["g"] * 2, ["N"] * 2, ["n"] * 2]


@pytest.mark.parametrize(("suffix", "key"), [(".gpkg", "fid"), (".sqlite", "ogc_fid")])
def test_a_key_that_is_not_the_first_field_moves_no_value_to_another(predict, tmp_path, suffix, key):
    rows = [(wkt, {"floors": 70 + fid, "street": "s", key: fid}) for (wkt, _), fid in zip(HOMES, (3, 9))]
    results = predict(rows, OUTPUT=tmp_path / f"out{suffix}")
    assert [column(results["OUTPUT"], name) for name in ("floors", "street")] == [[73, 79], ["s", "s"]]
    assert suffix != ".gpkg" or column(results["OUTPUT"], key) == [3, 9]


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", None])
def test_mixed_geometries_become_points(predict, tmp_path, suffix):
    shapes = point(161, 83), line((51, 183), (71, 183)), box(-49, 73, -29, 93), f"GEOMETRYCOLLECTION({point(61, -17)})"
    results = predict([(wkt, {"n": 1}) for wkt in shapes], OUTPUT=tmp_path / f"out{suffix}" if suffix else "memory:")
    assert not results.error and "mixes kinds of geometry" in results.warnings
    if suffix == ".gpkg":
        assert column(results["OUTPUT"], "ample_path_loss_db") == pytest.approx([LOSS_DB] * 4, abs=0.01)


def test_single_and_multi_part_shapes_keep_every_part(predict, tmp_path):
    pair = ogr.CreateGeometryFromWkt(box(0, 0, 10, 10)).Union(ogr.CreateGeometryFromWkt(box(20, 0, 30, 10)))
    results = predict([(box(0, 0, 5, 5), {"n": 1}), (pair.ExportToWkt(), {"n": 2})], OUTPUT=tmp_path / "out.gpkg")
    assert [feature.geometry().area() for feature in QgsVectorLayer(results["OUTPUT"]).getFeatures()] == [25, 200]
    assert "1 of 2 features of 'homes' have several parts" in results.warnings


@pytest.mark.parametrize("form", ["{}", "{}|layername=work", "ogr:dbname='{}' table=\"work\" (geom)"])
def test_a_geopackage_keeps_its_other_layers(predict, project, package, form):
    project.addMapLayer(QgsVectorLayer(f"{package}|layername=roads"))
    for rows in (HOMES, HOMES[:1]):
        results = predict(rows, OUTPUT=form.format(package))
        assert results["OUTPUT"] == f"{package}|layername=work"
        assert len(column(results["OUTPUT"], "ample_los")) == len(rows)
    assert ("keeps its layers" in results.warnings) == (form == "{}")
    assert tables(package) == {"dem", "homes", "roads", "work"}
    assert column(f"{package}|layername=roads", "lanes") == [2]


def test_an_input_and_an_output_may_share_a_geopackage_but_not_a_layer(predict, package):
    homes = f"{package}|layername=homes"
    for output in (package, homes, f"ogr:dbname='{package}' table=\"HOMES\" (geom)"):
        assert "is also the input" in predict(INPUT=homes, OUTPUT=output).error
    assert "is also the input" in predict(INPUT=package, OUTPUT=homes).error
    results = predict(INPUT=homes, OUTPUT=f"{package}|layername=result")
    assert column(results["OUTPUT"], "name") == column(homes, "name") == ["x", "y"]


def test_a_geopackage_that_refuses_the_change_is_unharmed(predict, package):
    with closing(sqlite3.connect(package)) as database:
        rule = "BEFORE INSERT ON gpkg_contents BEGIN SELECT RAISE(ABORT, 'no new layers'); END"
        database.execute(f"CREATE TRIGGER frozen {rule}")
    assert "can't be changed" in predict(OUTPUT=f"{package}|layername=roads").error
    assert column(f"{package}|layername=roads", "lanes") == [2]


def test_if_one_output_cannot_be_replaced_the_others_come_back(tmp_path):
    staging = Staging()
    for name in ("a.tif", "b.tif"):
        with open(staging.stage(tmp_path / name, [".tif"]), "w") as file:
            file.write("new")
    for name in ("a.tif", "a.tif.aux.xml"):
        (tmp_path / name).write_text("old")
    (tmp_path / "b.tif").mkdir()
    with pytest.raises(AmpleError, match="b.tif can't be replaced"):
        staging.commit()
    staging.discard()
    assert {path.name: held for path, held in contents(tmp_path).items()} == {
        "a.tif": b"old",
        "a.tif.aux.xml": b"old",
        "b.tif": False,
    }


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp"])
def test_an_open_vector_layer_shows_the_new_result_unless_it_is_being_edited(predict, project, tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    layer = project.addMapLayer(QgsVectorLayer(predict(OUTPUT=path)["OUTPUT"], "Old"))
    assert [feature["name"] for feature in layer.getFeatures()] == ["x", "y"]
    assert predict([(point(9, 9), {"other": 5, "name": "z"})], OUTPUT=path)
    assert [feature["name"] for feature in layer.getFeatures()] == column(path, "name") == ["z"]
    if layer.startEditing():
        assert "'Old', which is being edited" in predict(OUTPUT=path).error
        layer.rollBack()


def test_an_open_raster_shows_the_new_result(heatmap, project, tmp_path):
    layer = project.addMapLayer(QgsRasterLayer(heatmap(tmp_path / "out.tif")["OUTPUT"]))
    there = QgsPointXY(EAST + 161, NORTH + 83)
    assert layer.dataProvider().sample(there, 1)[0] == pytest.approx(LOSS_DB, abs=0.15)
    heatmap(tmp_path / "out.tif", 210)
    assert layer.dataProvider().sample(there, 1)[0] == pytest.approx(LOSS_DB - 20, abs=0.15)


def test_a_raster_and_a_vector_of_one_name_keep_their_own_styles(heatmap, attempt, tmp_path):
    (tmp_path / "drive.csv").write_text("lon,lat,level_dbm\n15,50,-90\n")
    heatmap(tmp_path / "town.tif")
    attempt("importmeasurements", INPUT=tmp_path / "drive.csv", OUTPUT=tmp_path / "town.gpkg")
    for _ in range(2):
        raster, vector = QgsRasterLayer(str(tmp_path / "town.tif")), QgsVectorLayer(str(tmp_path / "town.gpkg"))
        assert (raster.renderer().type(), vector.renderer().classAttribute()) == ("singlebandpseudocolor", "level_dbm")
        heatmap(tmp_path / "town.tif")
    (tmp_path / "town.qml").write_text("<qgis>the user's own</qgis>")
    assert heatmap(tmp_path / "town.tif") and "user's own" in (tmp_path / "town.qml").read_text()


def test_only_what_was_written_is_loaded(heatmap, project, tmp_path):
    wish = QgsProcessingOutputLayerDefinition(str(tmp_path / "out.tif"), project)
    assert heatmap(wish).to_load == [str(tmp_path / "out.tif")]
    assert heatmap(wish, frequency_mhz=2.1).to_load == []


def test_a_refused_run_lets_go_of_its_work(heatmap, monkeypatch, tmp_path):
    held = []

    def fail(*_, **__):
        work = np.zeros(1)
        held.append(weakref.ref(work))
        raise AmpleError("Refused.")

    monkeypatch.setattr("ample.processing_provider.algorithms.predict.heatmaps.HeatmapRun", fail)
    assert "Refused." in heatmap(tmp_path / "out.tif").error and held[0]() is None


def test_a_full_disk_is_no_traceback(attempt, monkeypatch, tmp_path):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("ample.ample_plugin.reports.page.Page.write", fail)
    link = {"TX": place(0, 0), "RX": place(99, 0), "TX_HEIGHT_M": 9, "FREQUENCY_MHZ": 900, "PRESET": "free-space"}
    assert "No space left" in attempt("profile", **link, REPORT=tmp_path / "link.html").error
    assert not contents(tmp_path)
