"""`regionsfromimage` in QGIS."""

import functools
import http.server
import json
import socket
import threading

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer
from support import pictures
from support.pictures import CORNER, read, save, town

from ample.benchmarks import image_accuracy
from ample.processing_provider.inputs import web_layers

TILE_M = 40_075_016.685578488 / 2**17
# The two tiles at zoom 17 that lie north-east of 0, 0.
TILES_EXTENT = f"0,{2 * TILE_M},0,{TILE_M} [EPSG:3857]"


@pytest.fixture
def classify(run, tmp_path):
    return functools.partial(run, "regionsfromimage", OUTPUT=tmp_path / "out.tif")


def samples(path, *marks):
    """Each mark is a class, a column and a row, and for a square its side."""

    def geometry(column, row, side=0):
        x, y = CORNER[0] + column, CORNER[1] - row
        ring = [[x, y], [x + side, y], [x + side, y - side], [x, y - side], [x, y]]
        return {"type": "Polygon", "coordinates": [ring]} if side else {"type": "Point", "coordinates": [x, y]}

    features = [{"type": "Feature", "properties": {"class": kind}, "geometry": geometry(*at)} for kind, *at in marks]
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def xyz(url):
    return QgsRasterLayer(f"type=xyz&url={url}/%7Bz%7D/%7Bx%7D/%7By%7D.png&zmax=19", "tiles", "wms")


@pytest.fixture
def tiles(tmp_path):
    """A folder with the western tile of the two, and that tile's classes."""
    rgb, codes = town(256)
    (tmp_path / "17" / "65536").mkdir(parents=True)
    save(tmp_path / "17" / "65536" / "65535.png", rgb)
    return tmp_path, codes


@pytest.fixture
def server(tmp_path):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            if "getcapabilities" in self.path.lower():
                self.path = "/capabilities.xml"
            elif "getmap" in self.path.lower():
                self.path = "/map.png"
            super().do_GET()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path)) as served:
        threading.Thread(target=served.serve_forever, args=(0.02,)).start()
        yield f"http://127.0.0.1:{served.server_port}"
        served.shutdown()


def test_tsinghua_against_openstreetmap(plugin, data, tmp_path):
    scores = image_accuracy.street_map_scores(data / "maps", tmp_path)
    assert scores["building"] >= 0.80
    assert min(scores["water"], scores["foliage"]) >= 0.6


def test_kampala_trained_west_and_scored_east(plugin, data, tmp_path):
    pytest.importorskip("sklearn")
    assert image_accuracy.photograph_score(data / "maps", tmp_path) >= 0.50


def test_the_table_of_clusters_gives_the_same_map_again(classify, data, tmp_path):
    image, table = data / "maps" / "tsinghua-carto.tif", tmp_path / "clusters.gpkg"
    first = read(classify(INPUT=image, CLUSTER_TABLE=table)["OUTPUT"])
    assert np.array_equal(read(classify(INPUT=image, COLOUR_TABLE=table)["OUTPUT"]), first)


def test_a_corrected_table_and_typed_colours(classify, tmp_path):
    rgb, codes = town()
    image, table = save(tmp_path / "in.tif", rgb), tmp_path / "clusters.csv"
    classify(INPUT=image, CLUSTER_TABLE=table)
    assert "#d9d0c9,14.6,building,palette" in table.read_text()
    table.write_text(table.read_text().replace("foliage", "Vineyard"))
    result = classify(INPUT=image, COLOUR_TABLE=table, COLOURS="#aad3df=open")
    assert np.array_equal(read(result["OUTPUT"]), np.array([0, 1, 2, 32, 1, 5])[codes])
    assert json.loads(gdal.Open(result["OUTPUT"]).GetMetadataItem("AMPLE_CLASSES")) == {"32": "Vineyard"}


def test_sample_points_name_the_clusters_of_a_drawn_map(classify, tmp_path):
    rgb, codes = town(fills=((250, 235, 200), (150, 150, 190), (40, 160, 60), (60, 120, 250), (255, 220, 0)))
    marks = ("open", 120, 5), ("building", 30, 30), ("foliage", 20, 90), ("water", 80, 90), ("road", 9, 60)
    points = samples(tmp_path / "s.geojson", *marks, ("open", 900, 5))
    result = classify(INPUT=save(tmp_path / "in.tif", rgb), SAMPLES=points)
    assert np.array_equal(read(result["OUTPUT"]), codes)
    assert "lie off the image" in result.warnings


@pytest.mark.parametrize("separable", [True, False])
def test_a_photograph_is_told_apart_by_texture_and_scored_honestly(classify, tmp_path, separable):
    pytest.importorskip("sklearn")
    roofs = (np.indices((160, 160)) // 40).sum(axis=0) % 2 == 0
    noise = np.random.RandomState(1).normal(size=(160, 160, 3)) * np.where(roofs & separable, 8, 30)[..., None]
    image = save(tmp_path / "in.tif", np.clip(noise + (150, 120, 100), 0, 255).astype(np.uint8))
    corners = [(column, row) for column in range(5, 160, 40) for row in range(5, 160, 40)]
    marks = [("building" if roofs[row, column] else "open", column, row, 30) for column, row in corners]
    result = classify(INPUT=image, SAMPLES=samples(tmp_path / "s.geojson", *marks))
    assert "held-out samples for building" in result.log
    assert ("too poor for counting walls" in result.warnings) != separable
    assert not separable or np.mean((read(result["OUTPUT"]) == 2) == roofs) > 0.9


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([("building", 30, 30), ("building", 40, 30)], "only the class 'building'"),
        ([("building", 900, 30), ("open", 990, 30)], "lie off the image"),
        ([("building", 30, 30), ("open", 990, 30)], "on the image hold only the class 'building'"),
    ],
)
def test_bad_samples(classify, tmp_path, marks, message):
    with pytest.raises(QgsProcessingException, match=message):
        classify(INPUT=save(tmp_path / "in.tif", town()[0]), SAMPLES=samples(tmp_path / "s.geojson", *marks))
    assert not (tmp_path / "out.tif").exists()


def test_a_floor_plan_is_placed_by_its_width_and_origin(classify, tmp_path):
    rgb, codes = pictures.office()
    plan = {"INPUT": save(tmp_path / "plan.png", rgb), "PALETTE": "floor-plan", "WIDTH_M": 20}
    placed = gdal.Open(classify(**plan, ORIGIN="400000,6000000 [EPSG:32633]")["OUTPUT"])
    assert placed.GetGeoTransform() == pytest.approx((400_000, 0.05, 0, 6_000_012, 0, -0.05), abs=1e-3)
    assert placed.GetSpatialRef().GetAuthorityCode(None) == "32633"
    assert np.array_equal(placed.ReadAsArray(), codes)
    assert gdal.Open(classify(**plan)["OUTPUT"]).GetSpatialRef().IsProjected()


def test_tiles_are_read_at_their_own_zoom_and_missing_ones_are_reported(classify, tiles, server):
    folder, codes = tiles
    for url in (folder.as_uri(), server):
        result = classify(INPUT=xyz(url), EXTENT=TILES_EXTENT)
        # Newer versions of QGIS stretch each tile by a pixel, to hide the seams.
        found, expected = read(result["OUTPUT"]), np.hstack([codes, 0 * codes])
        shifted = [np.roll(expected, (down, across), (0, 1)) for down in (-1, 0, 1) for across in (-1, 0, 1)]
        assert (found == shifted).any(axis=0).all()
        assert "no picture for 50%" in result.warnings


def test_a_wms_layer(classify, server, tmp_path):
    rgb, codes = town()
    save(tmp_path / "map.png", rgb)
    (tmp_path / "capabilities.xml").write_text(
        f"""<WMS_Capabilities version="1.3.0" xmlns:xlink="http://www.w3.org/1999/xlink"><Capability><Request><GetMap>
        <Format>image/png</Format><DCPType><HTTP><Get><OnlineResource xlink:href="{server}/wms?"/></Get></HTTP>
        </DCPType></GetMap></Request><Layer><Name>map</Name><Title>map</Title><CRS>EPSG:32631</CRS>
        <BoundingBox CRS="EPSG:32631" minx="4e5" miny="4e6" maxx="6e5" maxy="6e6"/></Layer></Capability>
        </WMS_Capabilities>"""
    )
    layer = QgsRasterLayer(f"crs=EPSG:32631&format=image/png&layers=map&styles=&url={server}/wms", "wms", "wms")
    result = classify(INPUT=layer, EXTENT="500000,500128,5000000,5000128 [EPSG:32631]", CELL_SIZE_M=1)
    assert np.array_equal(read(result["OUTPUT"]), codes)


def test_web_layers_that_give_nothing(classify, server, monkeypatch):
    with pytest.raises(QgsProcessingException, match="Give the extent"):
        classify(INPUT=xyz(server))
    with pytest.raises(QgsProcessingException, match="the limit is 64,000,000"):
        classify(INPUT=xyz(server), EXTENT="0,50000,0,50000 [EPSG:3857]", CELL_SIZE_M=1)
    with pytest.raises(QgsProcessingException, match="has no picture of this extent"):
        classify(INPUT=xyz(server), EXTENT=TILES_EXTENT)
    monkeypatch.setattr(web_layers, "ANSWER_TIMEOUT_S", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(QgsProcessingException, match="0.3 seconds"):
        classify(INPUT=xyz(f"http://127.0.0.1:{silent.getsockname()[1]}"), EXTENT=TILES_EXTENT)
