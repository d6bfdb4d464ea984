"""Where results go among the layers, and what saving the project does to them."""

import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingUtils, QgsVectorLayer

from ample.processing_provider.frame.layer_order import Arrival, Run, arrange, reveal
from ample.processing_provider.styles.bands import band_style
from ample.processing_provider.styles.rasters import region_style
from ample.ui.runs import results

PLACE = 9.0, 49.65


def from_toolbox(window, key, style, *names):
    """As QGIS loads them: on top, and in no set order. The last name is the one to show."""
    layers = {name: window.add_map(name, PLACE) for name in sorted(names)}
    for name, layer in layers.items():
        arrange(layer, style, window.project, Arrival(Run(key, "Coverage"), True, names.index(name)))
    window.settle()


def shown(window):
    window.settle()
    return [layer.name() for layer in window.canvas.layers()]


def node_of(window, name):
    return next(node for node in window.project.layerTreeRoot().findLayers() if node.name() == name)


@pytest.fixture
def runs(window):
    from_toolbox(window, "first", band_style("level_dbm"), "SINR: a", "Level: a")
    from_toolbox(window, "second", band_style("level_dbm"), "Server: a", "Cover: a")
    return window


def test_each_run_has_a_group_and_a_region_map_goes_under_them(runs):
    from_toolbox(runs, "third", region_style({1: "open"}), "Regions")
    (group,) = runs.project.layerTreeRoot().children()
    assert [node.name() for node in group.children()] == ["Coverage: a (2)", "Coverage: a", "Regions"]
    assert shown(runs) == ["Cover: a", "Regions"]


def test_a_ticked_map_takes_the_place_of_the_last_unless_it_was_moved_out(runs):
    for name in ("Server: a", "SINR: a", "Level: a"):
        node_of(runs, name).setItemVisibilityChecked(True)
        assert shown(runs) == [name]
    node = node_of(runs, "SINR: a")
    moved = runs.project.layerTreeRoot().addLayer(node.layer())
    node.parent().removeChildNode(node)
    for is_ticked in (False, True):
        moved.setItemVisibilityChecked(is_ticked)
    assert shown(runs) == ["Level: a", "SINR: a"]


def test_a_base_map_that_qgis_put_into_the_group_goes_under_the_next_result(runs):
    base, (group, *_) = runs.add_map("Base", PLACE), runs.project.layerTreeRoot().findGroups()
    loose = node_of(runs, "Base")
    group.insertLayer(0, base)
    loose.parent().removeChildNode(loose)
    assert shown(runs) == ["Base", "Cover: a"]
    reveal(node_of(runs, "Level: a").layer())
    assert shown(runs) == ["Level: a", "Base"]


def test_saving_keeps_a_scratch_result_with_its_unsaved_edits_and_no_other_layer(window):
    ours, theirs = (QgsVectorLayer("Point?crs=EPSG:4326&field=fid:integer", name, "memory") for name in ("A", "B"))
    results.add(ours)
    window.project.addMapLayer(theirs)
    ours.startEditing()
    for _ in range(2):
        feature = QgsFeature(ours.fields())
        feature.setAttributes([7])
        feature.setGeometry(QgsGeometry.fromWkt("POINT (9 49)"))
        ours.addFeature(feature)
    assert window.project.write(str(window.folder / "plan.qgs")) and window.messages == ""
    assert ours.isEditable() and theirs.providerType() == "memory"
    assert not ours.source().startswith(QgsProcessingUtils.tempFolder())
    saved = QgsVectorLayer(ours.source())
    assert [feature["fid"] for feature in saved.getFeatures()] == [7, 7]
