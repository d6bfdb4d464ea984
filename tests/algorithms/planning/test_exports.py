"""KMZ files read back by GDAL, and PDF files read back as text and pictures."""

import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer
from support.map_sources import EAST, NORTH, UTM, raster_file
from support.small_runs import sites

from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.geo.rasters import RasterWriter
from ample.ample_plugin.sources.credits import add_credits
from ample.processing_provider.exports import layout_items
from ample.processing_provider.frame.loading import apply_style
from ample.processing_provider.styles.rasters import Categories

KML = "{http://www.opengis.net/kml/2.2}"
COLOURS = {1: (255, 0, 0), 2: (0, 255, 0), 3: (0, 0, 255), 4: (255, 255, 0), 5: (0, 0, 0)}


def styled(path, name="map"):
    layer = QgsRasterLayer(str(path), name)
    entries = {code: (f"class {code}", "#{:02x}{:02x}{:02x}".format(*rgb)) for code, rgb in COLOURS.items()}
    apply_style(layer, Categories("", entries, opacity=1))
    return layer


@pytest.mark.parametrize(
    ("crs", "left", "top", "cell"),
    [
        (UTM, EAST + 200_000, NORTH, 10),
        ("EPSG:32660", 819_000, 1_900_000, 100),  # across 180°
        ("EPSG:4326", 179.9, -16, 0.01),
        ("EPSG:4326", 200, 20, 0.01),
        ("EPSG:3413", 500_000, -300_000, 100),  # turned by 59°
        ("EPSG:3031", -1000, -900_000, 100),  # upside down, and across 180°
        ("EPSG:3031", -1300, 900, 100),  # round the pole
    ],
)
def test_each_corner_cell_lies_in_its_place(attempt, tmp_path, crs, left, top, cell):
    grid, codes = Grid((left, cell, 0, top, 0, -cell), 30, 20, crs), np.full((20, 30), 5, np.uint8)
    rows, columns = np.array([0, 0, 19, 19]), np.array([0, 29, 0, 29])
    codes[rows, columns] = 1, 2, 3, 4
    with RasterWriter(str(tmp_path / "map.tif"), grid, ["code"], np.uint8, 0) as writer:
        writer.write([codes])
    masts = sites().save(tmp_path / "sites.geojson")
    output = attempt("exportkmz", INPUT=styled(tmp_path / "map.tif"), SITES=masts, OUTPUT=tmp_path / "map.kmz")
    read = gdal.Open(output["OUTPUT"])
    (west, across, _, north, _, down), pixels = read.GetGeoTransform(), read.ReadAsArray()
    assert -180 <= west < 180
    for row, column in [*zip(rows, columns), (1, 1), (18, 28), (10, 15)]:
        lon_deg, lat_deg = grid.to_lon_lat(column + 0.5, row + 0.5)
        found = pixels[:, int((lat_deg - north) / down), int((lon_deg - west) % 360 / across)]
        assert tuple(found[:3]) == COLOURS[codes[row, column]]


def test_a_kmz_keeps_names_as_text_and_gives_the_credits(attempt, tmp_path):
    name, path = "<img src=x> & ]]> $[name] [% 1+1 %]", raster_file(tmp_path / "map.tif", np.ones((4, 4)))
    add_credits(path, ["© <Somebody>"])
    masts = sites(name, "bell\x07").save(tmp_path / "sites.geojson")
    output = attempt("exportkmz", INPUT=styled(path, name), SITES=masts, OUTPUT=tmp_path / "map.kmz")
    with zipfile.ZipFile(output["OUTPUT"]) as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
        assert {href.text for href in root.iter(f"{KML}href")} == set(archive.namelist()[1:])
    assert [mark.findtext(f"{KML}name") for mark in root.iter(f"{KML}Placemark")] == [name, "bell"]
    balloons = "".join(each.text for each in root.iter(f"{KML}description"))
    assert "© &lt;Somebody&gt;" in balloons and "<img" not in balloons and "$[" not in balloons


def test_a_pdf_has_the_result_the_sites_and_the_credits(attempt, project, tmp_path, monkeypatch):
    regions, level = (
        raster_file(tmp_path / "regions.tif", np.ones((20, 20)), 12, dtype=np.uint8),
        tmp_path / "level.tif",
    )
    add_credits(regions, ["© Somebody"])
    masts, labels, label = sites("[% 1+1 %]").save(tmp_path / "sites.geojson"), [], layout_items.label
    assert attempt("coverage", SITES=masts, REGIONS=regions, PRESET="uma", THRESHOLD_DBM=-71, LEVEL=level)

    def noted(*arguments):
        item = label(*arguments)
        labels.append(item.currentText().replace("\N{WORD JOINER}", ""))
        return item

    monkeypatch.setattr(layout_items, "label", noted)
    maps, output = [str(level), project.addMapLayer(styled(regions))], tmp_path / "maps.pdf"
    assert not attempt("exportpdf", INPUT=maps, SITES=masts, TITLE="[% 2+2 %] <b>", OUTPUT=output).error
    assert labels[0] == "[% 2+2 %] <b>" and labels[1].startswith("Covered at -71 dBm and 90% reliability")
    assert {"Level", "map", "Sites", "Assumptions and warnings", "© Somebody"} <= set(labels)
    assert labels[-1].endswith("3 / 3") and output.read_bytes().count(b"/Type /Page\n") == 3
    assert attempt("exportkmz", INPUT=level, OUTPUT=tmp_path / "level.kmz")
    alpha = gdal.Open(str(tmp_path / "level.kmz")).ReadAsArray()[3]
    assert alpha.max() == pytest.approx(0.7 * 255, abs=1)  # a file is drawn by the style beside it
    assert "absent.tif" in attempt("exportpdf", INPUT=[str(level), str(tmp_path / "absent.tif")], OUTPUT=output).error


def test_a_throughput_map_says_what_it_assumes_and_each_warning_once(attempt, tmp_path):
    regions, rate = raster_file(tmp_path / "regions.tif", np.ones((20, 20)), 12, dtype=np.uint8), tmp_path / "rate.tif"
    inputs = {
        "SITES": sites().save(tmp_path / "sites.geojson"),
        "REGIONS": regions,
        "PRESET": "uma",
        "THROUGHPUT": rate,
    }
    assert (
        "too wide for LoRa"
        in attempt("coverage", **inputs, THRESHOLD_DBM=-90, SPREADING_FACTOR=7, BANDWIDTH_MHZ=20).error
    )
    assert attempt("coverage", **inputs, RADIO="lte")
    with zipfile.ZipFile(attempt("exportkmz", INPUT=rate, OUTPUT=tmp_path / "rate.kmz")["OUTPUT"]) as archive:
        text = archive.read("doc.kml").decode()
    assert "one user with the whole carrier" in text and text.count("is optimistic") == 1
