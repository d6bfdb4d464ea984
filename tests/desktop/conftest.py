"""The dock in a bare window with a real canvas, which starts far faster than the desktop."""

import sys
import time
import traceback

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QAction, QHBoxLayout, QLabel, QWidget

from ample.ample_plugin.geo.crs import WGS84, transform, utm_crs
from ample.processing_provider.provider import AmpleProvider


class Window(QWidget):
    """What the dock asks of QGIS's window, and what a test asks of the dock."""

    def __init__(self, folder):
        from ample.ui.panel import Panel

        super().__init__()
        self.folder, self.project = folder, QgsProject.instance()
        self.canvas, self.bar, self.pan = QgsMapCanvas(), QgsMessageBar(), QAction()
        self.bridge = QgsLayerTreeMapCanvasBridge(self.project.layerTreeRoot(), self.canvas, self)
        self.project.crsChanged.connect(self.follow_crs)
        self.panel = Panel(self)
        layout = QHBoxLayout(self)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.panel)
        self.resize(1100, 640)
        self.show()

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def mainWindow(self):
        return self

    def layerTreeCanvasBridge(self):
        return self.bridge

    def actionPan(self):
        return self.pan

    def setActiveLayer(self, layer):
        pass

    def follow_crs(self):
        self.canvas.setDestinationCrs(self.project.crs())

    @property
    def messages(self):
        return " ".join(item.findChild(QLabel, "AmpleMessage").text() for item in self.bar.items())

    def settle(self):
        deadline_s, calm = time.monotonic() + 60, 0
        while calm < 3:
            assert time.monotonic() < deadline_s, self.messages
            loop = QEventLoop()
            QTimer.singleShot(5, loop.quit)
            loop.exec()
            is_due = any(timer.isActive() for timer in self.panel.findChildren(QTimer, "due"))
            calm = 0 if is_due or self.panel.workspace.busy or self.canvas.isDrawing() else calm + 1

    def add_map(self, name, place, value=1):
        """400 m square around a longitude and latitude, in its own UTM zone."""
        from osgeo import gdal, gdal_array

        crs, path = utm_crs(*place), str(self.folder / f"{name}.tif")
        x, y = map(float, transform(*place, WGS84, crs))
        values = gdal_array.OpenArray(np.full((40, 40), value, np.uint8))
        gdal.Translate(path, values, outputSRS=crs, outputBounds=[x - 200, y + 200, x + 200, y - 200])
        return self.project.addMapLayer(QgsRasterLayer(path, name))


@pytest.fixture(scope="module")
def provider(qgis_app):
    registry, made = QgsApplication.processingRegistry(), AmpleProvider()
    is_ours = registry.providerById("ample") is None and registry.addProvider(made)
    yield
    if is_ours:
        registry.removeProvider(made)


@pytest.fixture
def window(provider, tmp_path, monkeypatch):
    errors = []  # in slots, where PyQt would end the whole process
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append("".join(traceback.format_exception(*error))))
    QgsProject.instance().clear()
    made = Window(tmp_path)
    yield made
    made.settle()
    made.panel.shut_down()
    made.project.crsChanged.disconnect(made.follow_crs)
    made.project.clear()
    sip.delete(made)
    assert not errors, errors[0]
