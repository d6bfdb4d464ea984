"""From the install to heatmaps of one transmitter."""

import math
import sys
import tempfile
from pathlib import Path

from qgis.core import (
    QgsNewsFeedParser,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QApplication, QToolTip
from step_helpers import BARE, HEAVY, belongings, live, names, step, town, value_at


@step
def install_from_the_zip(user):
    assert not user.window.findChildren(QgsNewsFeedParser), "the test's profile must keep QGIS off the network"
    BARE.update(belongings(user))
    heavy_before = HEAVY & set(sys.modules)
    user.install()
    assert Path(sys.modules["ample"].__file__).is_relative_to(user.folder)
    assert HEAVY & set(sys.modules) == heavy_before
    assert {name for name in sys.modules if name.startswith("ample.ui.")} == {"ample.ui.dock"}
    assert not user.dock.isVisible()
    return tempfile.gettempdir()


@step
def open_the_dock_on_a_small_screen(user):
    size = user.window.size()
    user.open_dock()
    for index in reversed(range(user.panel.count())):
        tab = user.panel.widget(index)
        user.open_tab(tab)
        assert tab.isVisible() and user.window.size() == size
        assert tab.scroll_area.widget().width() <= tab.scroll_area.viewport().width()
        assert not tab.scroll_area.verticalScrollBar().isVisible()
    assert user.dock.width() < 360


@step
def load_the_sample(user):
    user.load_sample()
    assert user.messages == [], user.messages
    (group,) = user.project.layerTreeRoot().children()
    assert (group.name(), names(user)) == ("AMPLE", ["Sites", "Simulated drive test", "Sample town", "Terrain"])
    assert user.canvas.extent().contains(user.layer("Sample town").extent().buffered(-1))
    assert user.panel.currentWidget() is user.panel.predict and user.panel.predict.place_button.isChecked()


@step
def place_the_transmitter(user):
    user.click_map(town(user, 70, -20))
    user.settle()
    assert names(user)[2] == "Received level: 2100 MHz, 30 m, general"
    assert live(user).renderer().type() == "singlebandpseudocolor" and live(user) in user.canvas.layers()
    assert value_at(live(user), town(user, 80, -20)) > value_at(live(user), town(user, 800, 400)) + 30
    assert "not fitted to your area" in user.panel.predict.run_view.notes.toPlainText()
    assert user.messages == [], user.messages


@step
def drag_it_coarse_then_full_and_cancel_the_older_run(user):
    tab, layer, cells_m, jobs = user.panel.predict, live(user), [], []
    layer.dataSourceChanged.connect(lambda: cells_m.append(layer.rasterUnitsPerPixelX()))
    tab.runner.started.connect(jobs.append)
    for start, end in ((town(user, 70, -20), town(user, 300, 300)), (town(user, 300, 300), town(user, -500, -300))):
        user.press(start)
        user.move(end, dragging=True)
        user.release(end)
    user.settle()
    tab.runner.started.disconnect(jobs.append)
    assert [job.cancelled for job in jobs] == [True, False, False]
    assert live(user) is layer and len(names(user)) == 5
    assert len(cells_m) == 2 and cells_m[0] > 2 * cells_m[1] == 4
    assert tab.marker.point.distance(town(user, -500, -300)) < 3 * user.canvas.mapUnitsPerPixel()
    assert value_at(layer, town(user, -480, -300)) > value_at(layer, town(user, 80, -20)) + 15
    assert [path.name for path in jobs[0].folder.parent.glob("pathloss-*")] == [jobs[-1].folder.name]


@step
def type_a_position_and_get_free_space(user):
    tab = user.panel.predict
    user.click(tab.keep_button)
    tab.more.parentWidget().parentWidget().setCollapsed(False)
    user.type_into(tab.more["RADIUS_M"].widget, "200")
    user.choose(tab.picker["PRESET"].widget, "Free space")
    user.choose(tab.view["BAND"].widget, "Path loss")
    user.type_into(tab.radio["FREQUENCY_MHZ"].widget, "1000")
    mast = town(user, 71, -21)
    user.type_into(tab.transmitter["TX"].widget, f"{mast.x()}, {mast.y()} [{user.project.crs().authid()}]")
    user.settle()
    friis_db = 20 * math.log10(4 * math.pi * math.hypot(100, 28.5) / 0.29979)
    assert abs(value_at(live(user), town(user, 171, -21)) - friis_db) < 0.2
    kept = user.layer("Received level")
    assert kept is not live(user) and kept not in user.canvas.layers() and Path(kept.source()).exists()


@step
def probe_a_link(user):
    tab, receiver = user.panel.predict, town(user, 171, -21)
    user.click(tab.probe_button)
    user.move(receiver)
    shown_db = value_at(live(user), user.canvas.getCoordinateTransform().toMapCoordinates(user.pixel(receiver)))
    assert f"Path loss: {shown_db:.1f} dB" in QToolTip.text()
    user.click_map(receiver)
    user.settle()
    assert tab.probe.view.isVisible() and abs(tab.probe.view.job.results["PATH_LOSS_DB"] - shown_db) < 0.2


@step
def drag_both_ends_of_the_link_and_change_its_heights(user):
    tab, view = user.panel.predict, user.panel.predict.probe.view
    mast = tab.marker.point
    ends = [mast, town(user, 171, -21)]
    for index, place in ((1, town(user, 400, -100)), (0, town(user, 70, -20)), (0, mast)):
        user.press(ends[index])
        user.move(place, dragging=True)
        user.release(place)
        user.settle()
        ends[index] = place
        assert abs(view.job.results["DISTANCE_M"] - ends[0].distance(ends[1])) < 3 * user.canvas.mapUnitsPerPixel()
    clearances_m = [view.job.results["CLEARANCE_M"]]
    for box, text in ((view.receiver["RX_HEIGHT_M"], "150"), (tab.radio["TX_HEIGHT_M"], "120")):
        before = box.value()
        user.type_into(box.widget, text)
        user.wait(lambda: view.job.results["CLEARANCE_M"] > clearances_m[-1])
        clearances_m.append(view.job.results["CLEARANCE_M"])
    assert view.isVisible() and f"Clearance {clearances_m[-1]:.1f} m" in view.link_figures.text()
    position = QPointF(view.picture.x_of(0.25), 50)
    buttons = Qt.MouseButton.NoButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(view.picture, QMouseEvent(QEvent.Type.MouseMove, position, *buttons))
    assert abs(tab.probe.plot_cursor.point.distance(tab.marker.point) / view.job.results["DISTANCE_M"] - 0.25) < 0.01
    box.set(before)
    user.settle()
    user.click(tab.place_button)
    assert not tab.probe_button.isChecked() and user.messages == []


@step
def see_errors_beside_a_usable_dock(user):
    tab = user.panel.predict
    user.type_into(tab.transmitter["TX"].widget, "<b>here")
    assert len(user.messages) == 1 and "'<b>here' is not a position" in user.messages[0], user.messages
    user.type_into(tab.transmitter["TX"].widget, "10, 10")
    user.settle()
    assert "outside 'Sample town'" in tab.next_step.text()
    assert live(user) is None and not tab.probe.view.isVisible(), "they belong to the earlier position"
    user.click_map(town(user, 70, -20))
    user.settle()
    assert user.messages == [] and tab.heatmap.is_complete


@step
def draw_and_save_a_large_scale_parameter(user):
    tab, path = user.panel.predict, user.folder / "delay spread.tif"
    user.choose(tab.picker["PRESET"].widget, "3GPP urban micro")
    assert tab.radio["TX_HEIGHT_M"].value() == 10 and tab.radio["FREQUENCY_MHZ"].value() == 1000
    user.choose(tab.view["BAND"].widget, "Delay spread")
    user.settle()
    layer = live(user)
    user.click_for_file(tab.save_button, path)
    assert layer.source() == str(path) and live(user) is None
    reopened = QgsRasterLayer(str(path))
    assert "delay_spread_ns" in reopened.bandName(reopened.renderer().usesBands()[0])
