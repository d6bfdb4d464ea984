"""Input past a stated limit is refused before any mast is traced, and before any map or large layer is read."""

import pytest
from qgis.core import QgsProcessingFeatureSource
from support.small_runs import OUTLINES, Features, algorithm, destinations, drive, is_chain, saved

from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.regions.image import build


def forbidden(*_, **__):
    raise AssertionError("the long work came first")


@pytest.fixture
def refusal(attempt, small_inputs, tmp_path, monkeypatch):
    """The error of a small run with these changes. Nothing is traced without a scene."""
    monkeypatch.setattr(Maps, "scene", forbidden)
    monkeypatch.setattr(build, "read_picture", forbidden)

    def refuse(name, **changes):
        values = saved({**small_inputs[name], **changes}, tmp_path)
        return attempt(name, **values, **destinations(name, tmp_path / "out")).error

    return refuse


@pytest.mark.parametrize("name", OUTLINES)
def test_a_number_past_its_range_is_refused_first(refusal, monkeypatch, name):
    monkeypatch.setattr(QgsProcessingFeatureSource, "getFeatures", forbidden)
    limited = [] if is_chain(name) else [p for p in algorithm(name).parameterDefinitions() if "limits" in p.metadata()]
    for last in limited[-1:]:
        assert f"({last.name()}) is " in refusal(name, **{last.name(): 2 * last.metadata()["limits"][1] + 1})


@pytest.mark.parametrize(
    "name, key, most",
    [
        *((name, "SITES", 100_000) for name in ("pathloss", "predictpoints", "calibrate", "coverage", "selectsites")),
        ("compareplans", "AFTER", 100_000),
        ("linkmatrix", "SITES", 5000),
        ("optimisesectors", "SITES", 3000),
        ("exportpdf", "SITES", 5000),
        *((name, "INPUT", 5_000_000) for name in ("calibrate", "calibratelsp", "compare")),
        ("coverage", "DEMAND", 5_000_000),
    ],
)
def test_too_many_features_are_refused_unread(refusal, monkeypatch, name, key, most):
    def count(source):
        return most + 1 if source.sourceName() == key else 2

    monkeypatch.setattr(QgsProcessingFeatureSource, "featureCount", count)
    monkeypatch.setattr(QgsProcessingFeatureSource, "getFeatures", forbidden)
    assert f"({key}) has {most + 1:,} features, and the limit is {most:,}." in refusal(name)


@pytest.mark.parametrize(
    "name, limit, words",
    [
        ("selectsites", "planning.selection.selection.MAX_CANDIDATES", "2 candidate masts"),
        ("calibrate", "calibration.samples.MAX_SITES", "2 measured sites"),
        ("calibratelsp", "calibration.samples.MAX_SITES", "2 measured sites"),
        ("coverage", "planning.layout.MAX_AREA_CELLS", "The area would have"),
        ("coverage", "planning.layout.MAX_SCENE_CELLS", "in reach would have"),
        ("coverage", "planning.coverage.areas.MAX_POLYGON_CELLS", "(AREAS) would have"),
        *(
            (name, f"paths.links.{limit}", "in reach of site")
            for name in ("predictpoints", "linkmatrix", "qualifyaddresses", "compare")
            for limit in ("MAX_SCENE_CELLS", "MAX_PATCH_PIXELS")
        ),
    ],
)
def test_a_job_past_a_limit_is_refused_before_a_map_is_read(refusal, monkeypatch, name, limit, words):
    monkeypatch.setattr(f"ample.ample_plugin.{limit}", 1)
    assert words in refusal(name)


@pytest.mark.parametrize("field, words", [("DEVICE_FIELD", "501 devices"), ("SPLIT_FIELD", "501 values")])
def test_too_many_labels_are_refused_before_the_tracing(refusal, field, words):
    rows = [(wkt, {**values, "label": f"n{index}"}) for index, (wkt, values) in enumerate(drive(count=501).rows)]
    assert words in refusal("calibrate", INPUT=Features(rows), **{field: "label"})


def test_too_large_a_demand_raster_is_refused_before_the_masts_are_placed(refusal, small_inputs, monkeypatch):
    monkeypatch.setattr("ample.ample_plugin.planning.demand.MAX_DEMAND_PIXELS", 1)
    assert "would have 60 x 60" in refusal("coverage", DEMAND=small_inputs["coverage"]["TERRAIN"])


def test_too_large_a_photograph_is_refused_unread(refusal, monkeypatch):
    monkeypatch.setattr("ample.ample_plugin.regions.image.photograph.MAX_CELLS", 1)
    assert "The photograph to classify" in refusal("regionsfromimage", METHOD="classifier")
