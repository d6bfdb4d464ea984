"""Every algorithm on each kind of input layer. The runs are in `support/small_runs.py`."""

import re

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from support.map_sources import NORTH, UTM
from support.small_runs import OUTLINES, Features, contents, destinations, differences, is_chain, old_outputs, saved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # NumPy's would show in QGIS's log

LAYERS = [(name, key) for name, inputs in OUTLINES.items() for key in inputs if isinstance(inputs[key], Features)]
with_layers = pytest.mark.parametrize("name", dict(LAYERS))
# Degrees, Web Mercator, the next UTM zone, and feet.
OTHER_CRSS = "EPSG:4326", "EPSG:3857", "EPSG:32632", "+proj=tmerc +lon_0=14 +datum=WGS84 +units=us-ft"


def test_no_algorithm_is_missing_from_the_table(plugin):
    provider = QgsApplication.processingRegistry().providerById("ample")
    assert sorted(each.name() for each in provider.algorithms()) == sorted(OUTLINES)


def with_strays(features, path):
    """Every feature after a twin that lies 40 m away, and is not wanted."""
    rows = []
    for wkt, values in features.rows:
        moved = QgsGeometry.fromWkt(wkt)
        moved.translate(0, -40)
        rows += [(moved.asWkt(), {**values, "wanted": 0}), (wkt, {**values, "wanted": 1})]
    return QgsProject.instance().addMapLayer(QgsVectorLayer(str(Features(rows).save(path)), path.stem))


def selected(features, path):
    if path.stem == "DEMAND":  # it may be a raster, so QGIS offers no selection
        return features.save(path)
    layer = with_strays(features, path)
    layer.selectByExpression("wanted = 1")
    return QgsProcessingFeatureSourceDefinition(layer.id(), True)


def filtered(features, path):
    layer = with_strays(features, path)
    assert layer.setSubsetString("wanted = 1")
    return layer


def in_memory(features, path):
    return QgsVectorLayer(str(features.save(path))).materialize(QgsFeatureRequest())


def multi_part_with_heights(features, path):
    shapes = [ogr.CreateGeometryFromWkt(wkt) for wkt, _ in features.rows]
    shapes = [ogr.ForceTo(shape, ogr.GT_SetZ(ogr.GT_GetCollection(shape.GetGeometryType()))) for shape in shapes]
    return Features([(shape.ExportToWkt(), values) for shape, (_, values) in zip(shapes, features.rows)]).save(path)


def in_another_crs(features, path):
    crs = OTHER_CRSS[sum(path.stem.encode()) % len(OTHER_CRSS)]
    gdal.VectorTranslate(str(path.with_suffix(".gpkg")), str(features.save(path)), dstSRS=crs)
    return path.with_suffix(".gpkg")


@with_layers
@pytest.mark.parametrize("kind", [selected, filtered, in_memory, multi_part_with_heights, in_another_crs])
def test_the_kind_of_layer_changes_nothing(attempt, small_inputs, usual, tmp_path, name, kind):
    inputs = saved(small_inputs[name], tmp_path, kind)
    if (name, kind) == ("regionsfromvectors", in_another_crs):  # the first layer gives the map its CRS
        inputs["BUILDINGS"] = small_inputs[name]["BUILDINGS"].save(tmp_path / "first.geojson", UTM)
    results = attempt(name, **inputs, **destinations(name, tmp_path / "out"))
    assert not results.error
    assert differences(results, usual(name)) == []


@pytest.mark.parametrize("name", [name for name, inputs in OUTLINES.items() if "REGIONS" in inputs])
def test_a_terrain_in_another_crs_than_the_map_changes_nothing(attempt, small_inputs, usual, tmp_path, name):
    inputs, copy = saved(small_inputs[name], tmp_path), str(tmp_path / "feet.tif")
    crs = "+proj=tmerc +lon_0=15 +k=0.9996 +datum=WGS84 +units=ft"  # the same pixels, under other coordinates
    edges_ft = [edge_m / 0.3048 for edge_m in (0, NORTH + 240, 240, NORTH)]
    gdal.Translate(copy, str(inputs["TERRAIN"]), outputSRS=crs, outputBounds=edges_ft)
    results = attempt(name, **{**inputs, "TERRAIN": copy}, **destinations(name, tmp_path / "out"))
    assert not results.error
    assert differences(results, usual(name)) == []


@pytest.mark.parametrize(("name", "key"), LAYERS)
@pytest.mark.parametrize("flaw", ["empty", "no geometries", "one without geometry"])
def test_a_layer_with_gaps_is_refused_or_warned_of(attempt, small_inputs, tmp_path, name, key, flaw):
    inputs = {**saved(small_inputs[name], tmp_path), "EXTENT": None}  # what lies nowhere lies in no extent
    layer = inputs[key] = QgsVectorLayer(str(inputs[key])).materialize(QgsFeatureRequest())
    ids = layer.allFeatureIds()[-1 if flaw == "one without geometry" else 0 :]
    layer.dataProvider().changeGeometryValues(dict.fromkeys(ids, QgsGeometry()))
    if flaw == "empty":
        layer.dataProvider().truncate()
    outputs = old_outputs(name, tmp_path / "out")
    before = contents(tmp_path / "out")
    results = attempt(name, **inputs, **outputs)
    assert results or is_chain(name) or contents(tmp_path / "out") == before
    words = r"is empty|(no|without a) (features|rows|geometry|position|sites|class)|adds up to nothing"
    assert re.search(words, results.error or results.warnings)


def test_a_table_of_sites_in_metres_is_told_to_become_a_layer(run, tmp_path):
    """The algorithm has no CRS parameter, so the advice to give one would lead nowhere."""
    (tmp_path / "sites.csv").write_text("id,x,y,height_m,frequency_mhz\nA,500000,5500000,30,900\n")
    with pytest.raises(QgsProcessingException, match="500000, 5500000, which are not degrees. Load the table in QGIS"):
        run("pathloss", SITES=tmp_path / "sites.csv", PRESET="free-space", OUTPUT=tmp_path / "loss.tif")
