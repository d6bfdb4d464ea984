"""Every algorithm through the same awkward cases. The runs are in `support/small_runs.py`."""

import itertools
import re
import shutil
from pathlib import Path

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from support.map_sources import NORTH, UTM
from support.small_runs import OUTLINES, Features, algorithm, contents, destinations, differences, saved

from ample.processing_provider.frame.algorithm import FeedbackLog

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # NumPy's would show in QGIS's log

LAYERS = [(name, key) for name, inputs in OUTLINES.items() for key in inputs if isinstance(inputs[key], Features)]
every = pytest.mark.parametrize("name", OUTLINES)
with_layers = pytest.mark.parametrize("name", dict(LAYERS))
# Degrees, Web Mercator, the next UTM zone, and feet.
OTHER_CRSS = "EPSG:4326", "EPSG:3857", "EPSG:32632", "+proj=tmerc +lon_0=14 +datum=WGS84 +units=us-ft"


def is_chain(name):
    return algorithm(name).groupId() == "workflows"


def opened(inputs):
    """Layers in place of their files, since opening them takes most of a refusal's time."""
    kinds = {".tif": QgsRasterLayer, ".geojson": QgsVectorLayer}
    files = {key: path for key, path in inputs.items() if isinstance(path, Path) and path.suffix in kinds}
    return {
        **inputs,
        **{key: QgsProject.instance().addMapLayer(kinds[path.suffix](str(path))) for key, path in files.items()},
    }


def old_outputs(name, folder, **options):
    outputs = destinations(name, folder, **options)
    for path in outputs.values():
        path.write_text("old")
    return outputs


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


@every
def test_paths_with_spaces_and_other_scripts(attempt, small_inputs, usual, tmp_path, name):
    folder = tmp_path / "Мои карты 地图 v1.2 (50% & more)"
    folder.mkdir()
    inputs = saved(small_inputs[name], folder)
    files = {key: path for key, path in inputs.items() if isinstance(path, Path)}
    inputs.update({key: shutil.copy(path, folder / f"é 数据 {path.name}") for key, path in files.items()})
    outputs = destinations(name, folder, prefix="Ελλάδα's نتيجة ")
    results = attempt(name, **inputs, **outputs)
    assert not results.error
    assert differences(results, usual(name)) == []
    assert all(path.is_file() for path in outputs.values()) and not list(folder.glob(".*"))


@every
def test_an_output_that_cannot_be_written_is_named_before_the_work(attempt, small_inputs, tmp_path, name):
    inputs, outputs = opened(saved(small_inputs[name], tmp_path)), old_outputs(name, tmp_path / "out", pages=True)
    for path in outputs.values():
        (tmp_path / path.name).mkdir()
    before = contents(tmp_path / "out")
    for key, path in outputs.items():
        places = [tmp_path / "absent" / path.name, tmp_path / path.name, path / path.name, path.with_suffix(".unknown")]
        places += [path.with_stem("long" * 80), *([Path("/proc", path.name)] if Path("/proc").is_dir() else [])]
        for place in places:
            refused = attempt(name, **{**inputs, **outputs, key: place})
            assert str(place) in refused.error and not refused.progress
    assert contents(tmp_path / "out") == before


@every
def test_an_output_is_never_an_input_or_another_output(attempt, small_inputs, tmp_path, name):
    inputs, outputs = saved(small_inputs[name], tmp_path), destinations(name, tmp_path / "out")
    files = {key: Path(shutil.copy(path, tmp_path / "out")) for key, path in inputs.items() if isinstance(path, Path)}
    inputs = opened({**inputs, **files})
    before = contents(tmp_path / "out")
    for key, path in itertools.product(outputs, files.values()):
        spelt_otherwise = path.parent / ".." / "out" / path.name
        refusal = attempt(name, **{**inputs, **outputs, key: spelt_otherwise}).error
        assert "is also the input" in refusal or "unknown extension" in refusal
    for first, second in itertools.combinations(outputs, 2):
        if outputs[first].suffix == outputs[second].suffix:
            assert "Two outputs" in attempt(name, **{**inputs, **outputs, second: outputs[first]}).error
    assert contents(tmp_path / "out") == before


@every
def test_a_cancel_at_any_time_leaves_the_old_outputs(attempt, small_inputs, tmp_path, project, monkeypatch, name):
    outputs = old_outputs(name, tmp_path / "out")
    loaded = {key: QgsProcessingOutputLayerDefinition(str(path), project) for key, path in outputs.items()}
    values, before = {**opened(saved(small_inputs[name], tmp_path)), **loaded}, contents(tmp_path / "out")
    asked, last = [], [0]

    def is_cancelled(log):
        asked.append(log)
        return 0 < last[0] <= len(asked)

    monkeypatch.setattr(FeedbackLog, "is_cancelled", is_cancelled)
    assert attempt(name, **{**values, **destinations(name, tmp_path / "whole")})
    chances = len(asked)
    for last[0] in {1, chances // 2 + 1, chances}:
        asked.clear()
        cancelled = attempt(name, **values)
        assert "Cancelled" in cancelled.error
        after = contents(tmp_path / "out")
        if is_chain(name):  # its finished steps keep their results
            assert b"old" in after.values() and not list((tmp_path / "out").glob(".*"))
        else:
            assert after == before and not cancelled.to_load  # the toolbox would load the old files
