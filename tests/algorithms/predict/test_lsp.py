"""`lsp` and `calibratelsp`, and a floor plan from its image to its heatmaps."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QCoreApplication
from support import pictures

from ample.ample_plugin.models.model_file import load_model

BANDS = ["path_loss_db", "los", "k_factor_db", "delay_spread_ns", "asa_deg", "zsa_deg"]


def bands_of(path):
    dataset = gdal.Open(str(path))
    bands = (dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount))
    return {b.GetDescription(): np.where(b.GetMaskBand().ReadAsArray(), b.ReadAsArray(), np.nan) for b in bands}


def test_from_a_floor_plan_to_heatmaps(run, tmp_path):
    image = pictures.save(tmp_path / "plan.png", pictures.office()[0])
    regions = run("regionsfromimage", INPUT=image, PALETTE="floor-plan", WIDTH_M=20, OUTPUT=tmp_path / "plan.tif")
    shared = {"REGIONS": regions["OUTPUT"], "TX": "5,3 [EPSG:3395]", "TX_HEIGHT_M": 1, "FREQUENCY_MHZ": 2400}
    loss = run("pathloss", PRESET="multi-wall", OUTPUT=tmp_path / "loss.tif", **shared)["OUTPUT"]
    # Free space over 10 m is 60.05 dB, and concrete 5 + 4 x 2.4 dB.
    assert bands_of(loss)["path_loss_db"][180, 300] == pytest.approx(74.65, abs=0.1)
    assert "45 to 50 dB" in Path(loss).with_suffix(".qml").read_text(encoding="utf-8")
    result = run("lsp", PRESET="lsp-inh", OUTPUT=tmp_path / "lsp.tif", SEED=0, **shared)
    found = bands_of(result["OUTPUT"])
    assert list(found) == BANDS
    assert (found["los"][180, 150], found["los"][180, 300]) == (1, 0)
    assert (np.isnan(found["k_factor_db"]) == (found["los"] != 1)).all()
    assert "fitted on simulation" in result.warnings
    assert "seed 0" in result.log
    with pytest.raises(QgsProcessingException, match="has path loss only"):
        run("lsp", PRESET="multi-wall", OUTPUT=tmp_path / "none.tif", **shared)


def test_ray_traced_links_become_one_model_and_one_report(run, data, tmp_path):
    folder = data / "ray-traced" / "office-a"
    links, sites = (
        f"delimitedtext://{(folder / name).as_uri()}?xField=x&yField=y&crs=EPSG:32630"
        for name in ("links.csv", "sites.csv")
    )
    shared = {
        "INPUT": links,
        "SITES": sites,
        "FAMILY": "ample-lsp",
        "MAX_LOSS_DB": 150,
        "OUTPUT": tmp_path / "model.json",
    }
    result = run("calibratelsp", REGIONS=folder / "regions.tif", REPORT=tmp_path / "report.html", **shared)
    model = load_model(result["OUTPUT"])
    assert list(model.parameters) == [band for band in BANDS if band != "los"]
    assert set(model.equipment.sites["tx1"].offsets_db) == set(model.parameters)
    assert "read from 'asa_min_deg'" in result.log
    assert "3 with over 150 dB" in result.warnings
    report = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "Zenith spread" in report and "clearly beats" in report.partition("3gpp-inh")[0]
    assert "scenario InH (indoor office), since the map is a floor plan" in result.log
    for figures in model.validation.values():
        assert figures["new_site_rmse_db"] <= 1.03 * figures["base_rmse_db"]
    with pytest.raises(QgsProcessingException, match=r"\(REGIONS\) is missing"):
        run("calibratelsp", **shared)


def test_each_parameter_loads_as_its_own_layer(plugin, tmp_path):
    import processing

    parameters = {"PRESET": "3gpp-uma", "TX": "11,48 [EPSG:4326]", "FREQUENCY_MHZ": 3500, "RADIUS_M": 100}
    project, context, path = QgsProject(), QgsProcessingContext(), str(tmp_path / "lsp.tif")
    context.setProject(project)
    output = QgsProcessingOutputLayerDefinition(path, project)
    processing.run("ample:lsp", {**parameters, "OUTPUT": output}, context=context, is_child_algorithm=True)
    first = project.addMapLayer(QgsRasterLayer(path))
    context.layerToLoadOnCompletionDetails(path).postProcessor().postProcessLayer(first, context, None)
    QCoreApplication.processEvents()
    shown = {layer.name().partition(":")[0]: layer.renderer().usesBands()[0] for layer in project.mapLayers().values()}
    assert shown == {"Path loss": 1, "K-factor": 3, "Delay spread": 4, "Azimuth spread": 5, "Zenith spread": 6}
