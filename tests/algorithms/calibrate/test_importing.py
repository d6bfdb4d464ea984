import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer


def test_a_drive_test_becomes_styled_points(run, data, tmp_path):
    results = run("importmeasurements", INPUT=data / "drive-tests/gnettrack-expresso.txt", OUTPUT=tmp_path / "m.gpkg")
    layer = QgsVectorLayer(results["OUTPUT"])
    first = next(layer.getFeatures())
    assert (results["KEPT_ROWS"], results["DROPPED_ROWS"], layer.featureCount()) == (1812, 188, 1812)
    assert [first[name] for name in ("level_dbm", "site_id", "pci", "band")] == [-71, "2-10222", 145, "U1"]
    assert (layer.crs().authid(), first.geometry().asPoint().x()) == ("EPSG:4326", -17.392558)
    assert layer.renderer().classAttribute() == "level_dbm"
    assert [step.label() for step in layer.renderer().ranges() if step.upperValue() == -70] == ["-80 to -70 dBm"]
    assert "188 with the placeholder -200" in results.warnings
    again = run("importmeasurements", INPUT=tmp_path / "m.gpkg", OUTPUT="memory:")["OUTPUT"]
    assert (again.fields().names(), again.crs()) == (layer.fields().names()[1:], layer.crs())


def test_projected_positions_need_a_crs(run, tmp_path):
    (tmp_path / "m.csv").write_text("x;y;Loss\n691221,5;5334773;101,5\n")
    with pytest.raises(QgsProcessingException, match="Give their CRS"):
        run("importmeasurements", INPUT=tmp_path / "m.csv", OUTPUT=tmp_path / "m.gpkg")
    assert not (tmp_path / "m.gpkg").exists()
    layer = run("importmeasurements", INPUT=tmp_path / "m.csv", CRS="EPSG:32632", OUTPUT="memory:")["OUTPUT"]
    (feature,) = layer.getFeatures()
    assert (layer.crs().authid(), feature.geometry().asPoint().x()) == ("EPSG:32632", 691221.5)
    assert feature["path_loss_db"] == 101.5


@pytest.mark.parametrize("links", ["none", "file", "layer"])
def test_multipath_with_and_without_links(run, data, links):
    folder = data / "ray-traced/munich-umi"
    as_points = f"{(folder / 'links.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32632"
    options = {
        "none": {},
        "file": {"LINKS": folder / "links.csv", "CRS": "EPSG:32632"},
        "layer": {"LINKS": QgsVectorLayer(as_points, "links", "delimitedtext")},
    }[links]
    layer = run("lspfrommultipath", INPUT=folder / "rays_sample.csv", OUTPUT="memory:", **options)["OUTPUT"]
    assert (layer.featureCount(), layer.isSpatial()) == (100, links != "none")
    for feature in layer.getFeatures() if options else ():
        assert feature["path_loss_db"] == pytest.approx(feature["input_path_loss_db"], abs=0.1)
        assert feature.geometry().asPoint().x() == feature["x"]


def test_sites_may_be_a_plain_table(run, tmp_path):
    (tmp_path / "sites.csv").write_text("Our sites;;;;\nName;Lon;Lat;Height;Frequency\n;;;ft;GHz\nA;8,5;50,0;100;2,4\n")
    (tmp_path / "m.csv").write_text("lon,lat,level\n8.5,50.001,-80\n")
    points = run("importmeasurements", INPUT=tmp_path / "m.csv", SITE_ID="A", OUTPUT="memory:")["OUTPUT"]
    results = run("predictpoints", INPUT=points, SITES=tmp_path / "sites.csv", PRESET="free-space", OUTPUT="memory:")
    # 111.2 m along the ground and 29.0 m down, at 2.4 GHz
    assert next(results["OUTPUT"].getFeatures())["ample_path_loss_db"] == pytest.approx(81.26, abs=0.05)
