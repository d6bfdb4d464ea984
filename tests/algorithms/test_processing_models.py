"""The shipped Processing models, and our algorithms as the steps of a user's own."""

import csv

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)

from ample.tools.model_builder import ModelBuilder, Source
from ample.tools.models import MODELS

OSM = """<osm version="0.6"><bounds minlat="60.169" minlon="24.938" maxlat="60.171" maxlon="24.942"/>
<node id="1" lat="60.1702" lon="24.9405"/><node id="2" lat="60.1702" lon="24.9409"/>
<node id="3" lat="60.1704" lon="24.9409"/><node id="4" lat="60.1704" lon="24.9405"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="4"/><nd ref="1"/><tag k="building" v="yes"/></way></osm>"""
MAST = {"TX": "24.94,60.17 [EPSG:4326]", "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 2100}
SITE = "south"  # an omni


@pytest.fixture
def extract(tmp_path):
    (tmp_path / "block.osm").write_text(OSM)
    return tmp_path / "block.osm"


@pytest.fixture
def one_site(sample, tmp_path):
    """A small drive test of one site whose power is unknown."""
    lines = sample.drive_test_csv.read_text().splitlines()
    (tmp_path / "drive.csv").write_text("\n".join([lines[0], *[line for line in lines if SITE in line][::3]]))
    query = f"SELECT geom, id, height_m, frequency_mhz FROM sites WHERE id = '{SITE}'"
    gdal.VectorTranslate(str(tmp_path / "site.gpkg"), str(sample.vectors), SQLStatement=query, layerName="site")
    return {"INPUT": str(tmp_path / "drive.csv"), "SITES": str(tmp_path / "site.gpkg"), "VALUE_KIND": "rsrp"}


def band(path):
    raster = gdal.Open(str(path))
    return np.ma.masked_equal(np.ma.masked_invalid(raster.ReadAsArray()), raster.GetRasterBand(1).GetNoDataValue())


def loaded(model_id, outputs, **values):
    """Each layer's renderer by its name, as the toolbox would load them."""
    context, feedback, project = QgsProcessingContext(), QgsProcessingFeedback(), QgsProject()
    context.setProject(project)
    values.update({name: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project) for name in outputs})
    model = QgsApplication.processingRegistry().algorithmById(f"ample:{model_id}")
    assert model.run(values, context, feedback)[1], feedback.textLog()
    renderers = {}
    for source, details in context.layersToLoadOnCompletion().items():
        layer = QgsProcessingUtils.mapLayerFromString(source, context)
        details.setOutputLayerName(layer)
        details.postProcessor().postProcessLayer(layer, context, feedback)
        renderers[layer.name()] = layer.renderer().type()
    return renderers


def run_own(builder, **values):
    feedback = QgsProcessingFeedback()
    results, succeeded = builder.finished().run(values, QgsProcessingContext(), feedback)
    return results if succeeded else feedback.textLog()


@pytest.mark.parametrize("name", MODELS)
def test_the_toolbox_has_each_model_as_its_script_builds_it_with_help(plugin, name):
    def described(model):
        inputs = [p for p in model.parameterDefinitions() if not p.isDestination()]
        return model.displayName(), [(p.name(), p.description(), p.defaultValue() or None) for p in inputs]

    shipped, built = QgsApplication.processingRegistry().algorithmById(f"ample:{name}"), MODELS[name]()
    assert described(shipped) == described(built), "a model is out of date: run ./run models"
    assert shipped.validate() == (True, [])
    assert len(shipped.destinationParameterDefinitions()) >= 2
    assert all(p.help() and shipped.helpContent()[p.name()] for p in shipped.parameterDefinitions())


def test_osm_to_heatmap_from_the_command_line(plugin, qgis_process, data, tmp_path):
    outputs = {"heatmap:PATH_LOSS": tmp_path / "loss.tif", "regions:REGIONS": tmp_path / "map.tif"}
    helsinki = {**MAST, "INPUT": data / "maps" / "helsinki.osm.pbf", "TX": "24.944,60.171 [EPSG:4326]"}
    finished = qgis_process("ample:osmtoheatmap", CELL_SIZE_M=4, RADIUS_M=300, **helsinki, **outputs)
    assert finished.returncode == 0, finished.stderr
    assert finished.results == {name: str(path) for name, path in outputs.items()}
    assert 85 < np.ma.median(band(tmp_path / "loss.tif")[0]) < 140  # free space over the median 210 m is 85 dB
    layers = [QgsRasterLayer(str(path)) for path in outputs.values()]
    assert [layer.renderer().type() for layer in layers] == ["singlebandpseudocolor", "paletted"]


def test_drive_test_to_heatmap_from_the_command_line(plugin, qgis_process, sample, tmp_path):
    outputs = {"heatmap:LEVEL": tmp_path / "rsrp.tif", "calibrate:MODEL": tmp_path / "model.json"}
    town = {"INPUT": sample.drive_test_csv, "SITES": sample.sites, "TERRAIN": sample.terrain}
    options = {"VALUE_KIND": "rsrp", "DEVICE_FIELD": "device", "CELL_SIZE_M": 20}
    finished = qgis_process("ample:drivetesttoheatmap", **town, **options, **outputs)
    assert finished.returncode == 0, finished.stderr
    assert -105 < np.ma.median(band(tmp_path / "rsrp.tif")) < -70  # the strongest sector's, on the route, is -88 dBm
    assert QgsRasterLayer(str(tmp_path / "rsrp.tif")).renderer().type() == "singlebandpseudocolor"
    assert "phone-a" in (tmp_path / "model.json").read_text()
    assert sorted(path.name for path in tmp_path.glob("*") if path.suffix != ".xml") == [
        "model.json",
        "rsrp.qml",
        "rsrp.tif",
    ]


def test_the_osm_model_loads_named_and_styled(plugin, extract):
    renderers = loaded(
        "osmtoheatmap", ["regions:REGIONS", "heatmap:PATH_LOSS"], INPUT=str(extract), PRESET="uma", **MAST
    )
    assert renderers == {"Region map": "paletted", "Path loss: 2100 MHz, 30 m, uma": "singlebandpseudocolor"}


def test_the_drive_test_model_loads_named_and_styled_with_no_known_power(plugin, one_site):
    outputs = ["import:MEASUREMENTS", "calibrate:RESIDUALS", "heatmap:LEVEL"]
    renderers = loaded("drivetesttoheatmap", outputs, CELL_SIZE_M=40, **one_site)
    assert {name.partition(":")[0]: kind for name, kind in renderers.items()} == {
        "Measurements": "graduatedSymbol",
        "Measured less predicted": "graduatedSymbol",
        "RSRP": "singlebandpseudocolor",
    }


@pytest.mark.parametrize("skipped", [{}, {"regions:REGIONS": None}, {"regions:REGIONS": ""}])
def test_a_model_gives_what_its_steps_give_with_the_map_skipped(run, extract, tmp_path, skipped):
    regions = run("regionsfromosm", INPUT=extract, OUTPUT=tmp_path / "map.tif")["OUTPUT"]
    run("pathloss", REGIONS=regions, PRESET="general", OUTPUT=tmp_path / "steps.tif", **MAST)
    run("osmtoheatmap", INPUT=extract, **MAST, **skipped, **{"heatmap:PATH_LOSS": tmp_path / "model.tif"})
    assert np.ma.allequal(band(tmp_path / "model.tif"), band(tmp_path / "steps.tif"))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [({"PRESET": "genral"}, "Did you mean 'general'"), ({"RADIUS_M": "2,5"}, "not a number")],
)
def test_a_mistake_in_the_last_step_stops_a_shipped_model_before_the_first(run, extract, tmp_path, mistake, message):
    outputs = {"heatmap:PATH_LOSS": tmp_path / "loss.tif", "regions:REGIONS": tmp_path / "map.tif"}
    with pytest.raises(QgsProcessingException, match=message):
        run("osmtoheatmap", INPUT=extract, **MAST, **mistake, **outputs)
    assert list(tmp_path.iterdir()) == [extract]


def test_a_mistyped_preset_in_a_users_model_is_an_error(plugin):
    model = ModelBuilder("own")
    model.step("loss", "pathloss", PRESET="hata-urbn", **MAST)
    assert "'hata-urbn', which is not one of its choices. Did you mean 'hata-urban'?" in run_own(model)


def test_a_skipped_output_of_a_users_model_does_no_harm(plugin, tmp_path):
    model = ModelBuilder("own")
    model.step("loss", "pathloss", PRESET="free-space", RADIUS_M=50, **MAST)
    for name in ("OUTPUT", "LEVEL", "SIGMA"):
        model.output("loss", name)
    results = run_own(model, **{"loss:OUTPUT": str(tmp_path / "loss.tif"), "loss:LEVEL": None})
    assert [path for path in results.values() if path and isinstance(path, str)] == [str(tmp_path / "loss.tif")]


def test_path_loss_and_a_power_give_a_level(run, one_site, sample, tmp_path):
    with open(one_site["INPUT"], encoding="utf-8") as file:
        places = [f"{row['longitude']},{row['latitude']}" for row in csv.DictReader(file)]
    rows = [f"{place},{119 + index % 30 / 15},{SITE}" for index, place in enumerate(places)]
    (tmp_path / "loss.csv").write_text("\n".join(["lon,lat,path_loss_db,site_id", *rows]))
    survey = {"INPUT": tmp_path / "loss.csv", "SITES": f"{sample.sites}|subset=id = '{SITE}'"}
    level = {"heatmap:LEVEL": tmp_path / "level.tif"}
    run("drivetesttoheatmap", VALUE_KIND="path-loss", CELL_SIZE_M=40, **survey, **level)
    assert np.ma.median(band(tmp_path / "level.tif")) == pytest.approx(43 + 8 - 2 - 120, abs=5)


def test_calibrations_feed_a_comparison(plugin, one_site, tmp_path):
    model = ModelBuilder("own")
    model.step("import", "importmeasurements", INPUT=one_site["INPUT"])
    survey = {**one_site, "INPUT": Source.fromChildOutput("import", "OUTPUT"), "VALUE_FIELD": "level_dbm"}
    for family in ("ld", "ci"):
        model.step(family, "calibrate", FAMILY=family, **survey)
    model.step("rank", "compare", MODELS=[Source.fromChildOutput(name, "OUTPUT") for name in ("ld", "ci")], **survey)
    model.output("rank", "OUTPUT")
    results = run_own(model, **{"rank:OUTPUT": str(tmp_path / "scores.csv")})
    assert isinstance(results, dict), results
    with open(tmp_path / "scores.csv", encoding="utf-8") as file:
        assert len({row["model"] for row in csv.DictReader(file)}) == 2
