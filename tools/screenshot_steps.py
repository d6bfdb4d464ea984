"""The tutorial, clicked through inside QGIS by `screenshots.py`."""

from __future__ import annotations

from typing import Any

from osgeo import gdal
from qgis.core import QgsPointXY, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

_TOOLBARS = ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar")
# By class code, in a street map's colours.
_MAP_COLOURS = {1: (242, 239, 233), 2: (217, 208, 201), 3: (173, 209, 158), 4: (170, 211, 223), 5: (255, 255, 255)}


def _shoot(user: Any, name: str) -> None:
    user.settle()
    user.project.write(str(user.folder / "town.qgz"))  # or QGIS marks each layer as temporary
    user.iface.layerTreeView().viewport().update()
    user.iface.messageBar().clearWidgets()
    user.settle()
    user.screenshot().save(str(user.folder / f"{name}.png"))


def _in_town(user: Any, east_m: float, north_m: float) -> QgsPointXY:
    centre = user.layer("Sample town").extent().center()
    return QgsPointXY(centre.x() + east_m, centre.y() + north_m)


def _fill_canvas(user: Any) -> None:
    box = user.layer("Sample town").extent()
    box.scale(min(1, user.canvas.width() / user.canvas.height() * box.height() / box.width()) * 0.95)
    user.canvas.setExtent(box)
    user.canvas.refresh()
    user.settle()


def start(user: Any) -> None:
    user.install()
    for bar in user.window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in _TOOLBARS)
    user.window.removeToolBar(user.iface.pluginToolBar())
    user.window.insertToolBar(user.iface.mapNavToolToolBar(), user.iface.pluginToolBar())
    user.iface.pluginToolBar().show()
    for dock in user.window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    user.iface.newProject()
    user.pause()
    user.open_dock()
    user.window.resizeDocks([user.window.findChild(QDockWidget, "Layers")], [270], Qt.Orientation.Horizontal)


def predict(user: Any) -> None:
    user.load_sample()
    _fill_canvas(user)
    user.click_map(_in_town(user, -60, -210))
    _shoot(user, "dock")


def probe(user: Any) -> None:
    user.click(user.panel.predict.probe_button)
    user.click_map(_in_town(user, 480, -190))
    user.settle()
    user.move(_in_town(user, 480, -190))
    _shoot(user, "dock-probe")
    user.panel.predict.probe.view.reject()
    user.move(_in_town(user, 5000, 0))
    user.click(user.panel.predict.place_button)


def site(user: Any) -> None:
    user.choose(user.panel.predict.transmitter["SITE_ID"].widget, "west-1")
    _shoot(user, "dock-site")


def calibrate(user: Any) -> None:
    user.open_tab(user.panel.calibrate)
    user.click(user.panel.calibrate.run_button)
    _shoot(user, "dock-calibrate")
    user.click(user.panel.calibrate.use_button)
    user.settle()


def network(user: Any) -> None:
    user.open_tab(user.panel.network)
    user.click(user.panel.network.run_button)
    _shoot(user, "dock-network")


def swatches(user: Any) -> None:
    path, tab = str(user.folder / "street map.tif"), user.panel.map
    picture = gdal.Translate(path, user.layer("Sample town").source(), bandList=[1], outputType=gdal.GDT_Byte)
    table = gdal.ColorTable()
    for code, colour in _MAP_COLOURS.items():
        table.SetColorEntry(code, colour)
    picture = gdal.Translate("", picture, format="MEM")
    picture.GetRasterBand(1).SetColorTable(table)
    gdal.Translate(path, picture, rgbExpand="rgb")
    user.iface.newProject()
    user.project.setCrs(user.project.addMapLayer(QgsRasterLayer(path, "Street map")).crs())
    user.settle()
    user.open_tab(tab)
    tab.maker.setCollapsed(False)
    user.choose(tab.source["SOURCE"].widget, "A map image")
    user.choose(tab.forms["regionsfromimage"]["INPUT"].widget, "Street map")
    user.click(tab.make_button)
    _shoot(user, "dock-map")


STEPS = [start, predict, probe, site, calibrate, network, swatches]
