"""Styles, and the place of a result among a project's layers."""

import numpy as np
from qgis.core import QgsRasterLayer, QgsVectorLayer
from support.map_sources import raster_file

from ample.processing_provider.frame.layer_order import add_to_group
from ample.processing_provider.frame.loading import apply_style
from ample.processing_provider.styles.bands import band_style
from ample.processing_provider.styles.rasters import region_style
from ample.processing_provider.styles.vectors import LineCategories


def test_each_line_keeps_its_own_colour_on_a_casing(qgis_app):
    colours = {f"class {index}": f"#0000{index:02x}" for index in range(20)}
    layer = QgsVectorLayer("LineString?field=class:string", "stretches", "memory")
    apply_style(layer, LineCategories("class", colours))
    categories = layer.renderer().categories()
    drawn = {each.value(): [part.color().name() for part in each.symbol().symbolLayers()] for each in categories}
    assert drawn == {name: ["#1d2530", colour] for name, colour in colours.items()}


def test_results_join_those_of_a_project_saved_by_version_1(project, tmp_path):
    path = str(raster_file(tmp_path / "values.tif", np.ones((4, 4)), 4))
    group = project.layerTreeRoot().addGroup("Renamed")
    group.setCustomProperty("ample/results", True)
    for kind in ("points", "heatmap", "map"):
        layer = QgsVectorLayer("Point", kind, "memory") if kind == "points" else QgsRasterLayer(path, kind)
        layer.setCustomProperty("ample/kind", kind)
        group.addLayer(project.addMapLayer(layer, False))
    assert project.write(str(tmp_path / "old.qgs")) and project.read(str(tmp_path / "old.qgs"))
    add_to_group(QgsRasterLayer(path, "new map"), region_style({1: "open"}), visible=True)
    add_to_group(QgsRasterLayer(path, "new heatmap"), band_style("path_loss_db"), visible=True)
    (group,) = project.layerTreeRoot().children()
    assert [(node.name(), node.isVisible()) for node in group.children()] == [
        ("points", True),
        ("new heatmap", True),
        ("heatmap", False),
        ("new map", True),
        ("map", True),
    ]
