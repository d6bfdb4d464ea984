"""From an empty project to a heatmap over downloaded maps. The mirror is the one that every test has."""

from qgis.core import QgsPointXY, QgsRectangle
from step_helpers import live, names, step, value_at


@step
def from_an_empty_project_to_a_terrain_heatmap_in_two_clicks(user):
    tab = user.panel.map
    user.project.setDirty(False)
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
    assert [name.partition(":")[0] for name in names(user)] == ["Path loss", "Terrain", "Region map"]
    assert user.panel.predict.marker.place == (1.5218, 42.5075)
    assert user.canvas.extent().contains(user.panel.predict.marker.point)
    assert 300 < value_at(tab.maps["TERRAIN"].value(), QgsPointXY(1.5218, 42.5075)) < 700
    assert value_at(live(user), user.panel.predict.marker.point) > 0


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
