"""The toolbox, and new projects."""

import numpy as np
from osgeo import gdal, gdal_array
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
    QgsRectangle,
)
from step_helpers import OSM, live, names, rasters_shown, run_dialog, step, town, value_at


@step
def run_algorithms_twice_from_the_toolbox(user):
    maps = {"REGIONS": user.layer("Sample town"), "RADIUS_M": 150, "CELL_SIZE_M": 10}
    mast = {"TX": f"{town(user, 70).x()},{town(user).y()} [{user.project.crs().authid()}]", "FREQUENCY_MHZ": 2100}
    sites, few = user.layer("Sites"), user.layer("Measurements")
    measured = {"INPUT": few, "SITES": sites, "VALUE_FIELD": "level_dbm", "VALUE_KIND": "rsrp", "FAMILY": "ld"}
    (user.folder / "block.osm").write_text(OSM)
    runs = {
        "pathloss": ({**maps, **mast, "PRESET": "general"}, ["singlebandpseudocolor"]),
        "lsp": ({**maps, **mast, "PRESET": "3gpp-uma"}, ["singlebandpseudocolor"] * 5),
        "coverage": ({**maps, "SITES": sites, "PRESET": "uma"}, ["paletted", *["singlebandpseudocolor"] * 3]),
        "calibrate": ({**measured, "REPORT": None}, ["graduatedSymbol"]),
        "importmeasurements": ({"INPUT": str(user.folder / "drive.csv")}, ["graduatedSymbol"]),
        "predictpoints": ({"INPUT": few, "SITES": sites, "PRESET": "free-space"}, ["singleSymbol"]),
        "candidatesites": ({"REGIONS": user.layer("Sample town")}, ["singleSymbol"]),
        "regionsfromosm": ({"INPUT": str(user.folder / "block.osm")}, ["paletted"]),
    }
    for name, (parameters, renderers) in runs.items():
        user.iface.setActiveLayer(user.layer("Terrain"))  # QGIS adds layers above the active one
        for layers in run_dialog(user, f"ample:{name}", parameters, times=2):
            assert sorted(layer.renderer().type() for layer in layers) == renderers, (name, layers)
            first = next(layer for layer in user.canvas.layers() if layer in layers or layer in rasters_shown(user))
            assert (first in layers) == (name != "regionsfromosm"), f"{first.name()} is on top after {name}"
            assert len(set(layers) & set(user.canvas.layers())) == 1, f"{name} stacks its results"


@step
def run_the_shipped_models_from_the_toolbox(user):
    extract = user.folder / "block.osm"
    loaded = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", user.project)
    mast = {"TX": "24.94,60.17 [EPSG:4326]", "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 2100}
    (layers,) = run_dialog(user, "ample:osmtoheatmap", {"INPUT": str(extract), **mast, "regions:REGIONS": loaded})
    assert rasters_shown(user)[:2] == sorted(layers, key=QgsRasterLayer.name), (layers, rasters_shown(user))
    assert [layer.renderer().type() for layer in rasters_shown(user)[:2]] == ["singlebandpseudocolor", "paletted"]
    header, *rows = (user.folder / "drive.csv").read_text().split("\n")
    (user.folder / "south.csv").write_text("\n".join([header, *(row for row in rows if "south" in row)]))
    site = user.layer("Unknown power")
    values = {"INPUT": str(user.folder / "south.csv"), "SITES": site, "VALUE_KIND": "rsrp", "RADIUS_M": 200}
    (layers,) = run_dialog(user, "ample:drivetesttoheatmap", values)
    assert rasters_shown(user)[0] in layers and rasters_shown(user)[0].renderer().type() == "singlebandpseudocolor"


@step
def from_an_empty_project_to_a_terrain_heatmap_in_two_clicks(user):
    tab = user.panel.map
    user.iface.newProject()
    user.open_tab(tab)
    user.click(tab.download_button)
    assert not tab.download.accept_button.isEnabled()
    tab.download.radius.setValue(4)
    tab.download.position.setText("42.5075, 1.5218")
    assert "Copernicus GLO-30, from 127.0.0.1" in tab.download.statement.text() and not user.panel.workspace.busy
    user.click(tab.download.accept_button)
    user.wait(lambda: user.panel.predict.heatmap.is_complete)
    user.settle()
    assert [name.partition(":")[0] for name in names(user)] == ["Received level", "Terrain", "Region map"]
    assert user.panel.predict.marker.place == (1.5218, 42.5075)
    assert user.project.crs().authid() == "EPSG:32631"
    assert user.canvas.extent().contains(user.panel.predict.marker.point)
    assert 300 < value_at(tab.maps["TERRAIN"].value(), QgsPointXY(1.5218, 42.5075)) < 700
    assert value_at(live(user), user.panel.predict.marker.point) > -100


@step
def get_maps_with_buildings_for_a_closer_view(user):
    tab, view = user.panel.map, QgsRectangle.fromCenterAndSize(user.panel.predict.marker.point, 500, 400)
    user.canvas.setExtent(view)
    user.open_tab(tab)
    user.click(tab.download_button)
    assert "Buildings: OpenStreetMap" in tab.download.statement.text()
    user.click(tab.download.accept_button)
    user.settle()
    regions = tab.maps["REGIONS"].value()
    assert regions.extent().contains(view) and regions.extent().width() < 1500
    assert "building" in [entry.label for entry in regions.renderer().classes()]
    assert live(user).rasterUnitsPerPixelX() == 2


@step
def correct_a_colour_of_an_image(user):
    tab, path, corner = user.panel.map, str(user.folder / "picture.tif"), (500_000, 5_000_000)
    rgb = np.full((3, 128, 128), np.reshape((242, 239, 233), (3, 1, 1)), np.uint8)
    rgb[:, 10:50, 10:70] = np.reshape((217, 208, 201), (3, 1, 1))
    bounds = [*corner, corner[0] + 128, corner[1] - 128]
    gdal.Translate(path, gdal_array.OpenArray(rgb), outputSRS="EPSG:32631", outputBounds=bounds)
    user.iface.newProject()
    user.open_tab(tab)
    tab.maker.setCollapsed(False)
    user.choose(tab.source["SOURCE"].widget, "A map image")
    user.project.addMapLayer(QgsRasterLayer(path, "Picture"))
    user.choose(tab.forms["regionsfromimage"]["INPUT"].widget, "Picture")
    user.click(tab.make_button)
    user.settle()
    layer, house = tab.maps["REGIONS"].value(), QgsPointXY(corner[0] + 30, corner[1] - 30)
    assert {colour: each.value() for colour, each in tab.swatches.pickers.items()} == {
        "#f2efe9": "open",
        "#d9d0c9": "building",
    }
    assert value_at(layer, house) == 2 and user.canvas.layers()[0] is layer
    user.choose(tab.swatches.pickers["#d9d0c9"].widget, "Water")
    user.settle()
    assert value_at(layer, house) == 4 and len(names(user)) == 2
    assert [entry.label for entry in layer.renderer().classes()] == ["open", "water"]


@step
def draw_over_a_later_base_map_in_another_crs(user):
    house = QgsPointXY(500_090, 4_999_920)
    user.open_tab(user.panel.predict)
    user.project.layerTreeRoot().insertLayer(0, user.project.addMapLayer(user.layer("Picture").clone(), False))
    user.click_map(house)
    user.settle()
    place = user.panel.predict.marker.place
    assert user.canvas.layers()[0] is live(user), user.messages
    user.project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    user.settle()
    assert user.panel.predict.marker.point.distance(QgsPointXY(*place)) < 1e-9
