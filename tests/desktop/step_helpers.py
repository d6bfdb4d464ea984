"""What the steps of the walk share."""

import gc

from qgis.core import (
    QgsApplication,
    QgsPointXY,
    QgsRasterLayer,
)
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit, QWidget

STEPS = []
HEAVY = {"scipy", "matplotlib", "sklearn", "dask", "distributed"}
OSM = """<osm version="0.6"><bounds minlat="60.1695" minlon="24.939" maxlat="60.1705" maxlon="24.941"/>
<node id="1" lat="60.1701" lon="24.9403"/><node id="2" lat="60.1701" lon="24.9407"/>
<node id="3" lat="60.1704" lon="24.9405"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="building" v="yes"/></way></osm>"""
BARE = {}  # the desktop before the plugin


def step(function):
    STEPS.append(function)
    return function


def town(user, east_m=0, north_m=0):
    centre = user.layer("Sample town").extent().center()
    return QgsPointXY(centre.x() + east_m, centre.y() + north_m)


def value_at(layer, point, band=1):
    return layer.dataProvider().sample(point, band)[0]


def live(user):
    return user.panel.predict.heatmap.layer


def names(user):
    return [node.name() for node in user.project.layerTreeRoot().findLayers()]


def rasters_shown(user):
    return [layer for layer in user.canvas.layers() if isinstance(layer, QgsRasterLayer)]


def belongings(user):
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    return {
        "canvas items": len(user.canvas.scene().items()),
        "docks": len(user.window.findChildren(QDockWidget)),
        "widgets": [w.objectName() for w in user.window.findChildren(QWidget) if w.objectName().startswith("Ample")],
        "buttons": [action.text() for action in user.iface.pluginToolBar().actions()],
        "menus": [action.text() for action in user.iface.pluginMenu().actions() if action.text()],
        "provider": QgsApplication.processingRegistry().providerById("ample") is not None,
    }


def all_options(user):
    """The dialog that the tab in view opens."""
    user.click(user.panel.currentWidget().run_view.options_button)
    user.pause()
    (dialog,) = (each for each in user.window.findChildren(QgsProcessingAlgorithmDialogBase) if each.isVisible())
    return dialog


def run_dialog(user, algorithm, parameters, times=1):
    """The new layers of each run from the toolbox's own dialog."""
    import processing

    dialog, endings = processing.createAlgorithmDialog(algorithm, parameters), []
    dialog.algorithmFinished.connect(lambda succeeded, _: endings.append(succeeded))
    dialog.show()
    try:
        for _ in range(times):
            before = set(user.project.mapLayers())
            dialog.showParameters()
            user.click(dialog.runButton())
            # QGIS 3.22 runs every model on the main thread.
            assert not endings or hasattr(dialog.algorithm(), "childAlgorithms"), "it ran on the main thread"
            user.wait(lambda: endings or dialog.messageBar().items())
            assert endings and endings.pop(), dialog.findChild(QTextEdit, "txtLog").toPlainText()
            user.settle()
            yield [layer for key, layer in user.project.mapLayers().items() if key not in before]
    finally:
        dialog.close()
