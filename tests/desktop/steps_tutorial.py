"""docs/tutorial.md from its first line to its last, in one project. Each step is named after its section."""

import tempfile
import zipfile

import numpy as np
from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget
from step_helpers import OSM, all_options, live, names, rasters_shown, run_dialog, step, town, value_at

HELSINKI = 24.94, 60.17
MASTS = {"1022-5": (24.9395, 60.1705), "1023-1": (24.9475, 60.1675)}  # by eNodeB and cell
NOISE_DB = 4


def fits_the_screen(user, name):
    """The tab in view is whole on 1366 x 768. Its picture stays in the test's folder."""
    tab = user.panel.currentWidget()
    user.screenshot().save(str(user.folder / f"tutorial-{name}.png"))
    assert user.window.height() <= 768 and user.dock.width() < 360
    assert tab.scroll_area.widget().width() <= tab.scroll_area.viewport().width()


def legend_of(user, layer):
    """Its rows in the Layers panel, or none if it is folded."""
    view, node = user.iface.layerTreeView(), user.project.layerTreeRoot().findLayer(layer.id())
    rows = view.layerTreeModel().layerLegendNodes(node) if view.isExpanded(view.node2index(node)) else []
    return [row.data(Qt.ItemDataRole.DisplayRole) for row in rows]


def titles_shown(user):
    return [layer.name().partition(":")[0] for layer in rasters_shown(user)]


def write_log(path):
    """As G-NetTrack writes one: tabs, a tab too many, dashes for no value, and rows without service."""
    random, lines = np.random.default_rng(0), []
    for second, turn in enumerate(np.linspace(0, 8 * np.pi, 700)):
        east_m, north_m = (60 + 28 * turn) * np.sin(turn), (60 + 28 * turn) * np.cos(turn)
        lon, lat = HELSINKI[0] + east_m / 55_500, HELSINKI[1] + north_m / 111_400
        ranges_m = {key: np.hypot((lon - x) * 55_500, (lat - y) * 111_400) for key, (x, y) in MASTS.items()}
        cell = min(ranges_m, key=ranges_m.get)
        rsrp = round(-10 - 35 * np.log10(np.hypot(ranges_m[cell], 28.5)) + random.normal(0, NOISE_DB))
        service = ("4G", rsrp) if second % 50 else ("--", -200)
        time = f"2025.07.18_22.{second // 60:02}.{second % 60:02}"
        lines.append((time, f"{lon:.6f}", f"{lat:.6f}", *cell.split("-"), *service, "-", ""))
    header = "Timestamp", "Longitude", "Latitude", "Node", "CellID", "NetworkTech", "Level", "SNR"
    path.write_bytes("".join("\t".join(map(str, line)) + "\r\n" for line in (header, *lines)).encode())


@step
def tutorial_1_draw_a_heatmap(user):
    tab = user.panel.predict
    user.iface.newProject()
    user.open_tab(user.panel.map)
    fits_the_screen(user, "start")  # even below the toolbox's list of reports
    assert user.panel.map.scroll_area.verticalScrollBar().value() == 0
    for dock in user.window.findChildren(QDockWidget):
        dock.setVisible(dock is user.dock or dock.objectName() == "Layers")
    user.click(user.panel.help_button)
    assert "Load sample project" in user.panel.manual.page.toPlainText()
    assert user.folder.as_posix() in user.panel.manual.page.source().toLocalFile()
    user.panel.manual.close()
    user.load_sample()
    user.click_map(town(user, 70, -20))
    user.settle()
    assert user.layer("Sample town").extent().width() > 0.9 * user.canvas.extent().width()
    tab.more["CELL_SIZE_M"].set(8)  # to be quick
    user.choose(tab.view["BAND"].widget, "Path loss")
    user.settle()
    assert legend_of(user, live(user))[:2] == ["Path loss (dB)", "≤ 70 dB"]
    user.choose(tab.view["BAND"].widget, "Received level")
    user.type_into(tab.radio["TX_HEIGHT_M"].widget, "40")
    user.settle()
    assert "40 m" in live(user).name()
    fits_the_screen(user, "predict")
    user.click(tab.probe_button)
    user.click_map(town(user, -500, 100))
    user.settle()
    ends = [user.canvas.mapToGlobal(user.pixel(point)) for point in tab.points_in_use()]
    assert tab.probe.view.isVisible() and not any(map(tab.probe.view.frameGeometry().contains, ends))
    fits_the_screen(user, "probe")
    tab.probe.view.reject()
    assert user.canvas.extent().contains(user.layer("Sample town").extent().buffered(-1))
    user.click(tab.keep_button)
    count = user.layer("Sites").featureCount()
    user.click(tab.site_editor.sectors_button)
    user.settle()
    fits_the_screen(user, "sectors")
    user.click(tab.site_editor.save_button)
    user.settle()
    assert user.layer("Sites").featureCount() == count + 3 and not user.layer("Sites").isModified()


@step
def tutorial_2_calibrate_on_a_drive_test(user):
    tab = user.panel.calibrate
    user.layer("Simulated drive test").setSubsetString("fid % 12 = 0")  # to be quick
    user.open_tab(tab)
    user.click(tab.run_button)
    user.settle()
    assert tab.outcome.scores.figures[1][1].text() == "at a new site", user.messages
    after_db, _, before_db = (float(figure.text().split()[0]) for figure, _ in tab.outcome.scores.figures)
    assert after_db < before_db - 1 and legend_of(user, user.layer("Simulated drive test"))
    fits_the_screen(user, "calibrate")
    user.click(tab.use_button)
    user.choose(user.panel.predict.transmitter["SITE_ID"].widget, "hill")
    user.settle()
    assert "Levels are now RSRP" in user.messages[0] and titles_shown(user) == ["RSRP", "Sample town"]
    assert legend_of(user, live(user))[0] == "RSRP (dBm)"
    fits_the_screen(user, "site")


@step
def tutorial_3_plan_the_network(user):
    tab = user.panel.network
    user.open_tab(tab)
    tab.more["CELL_SIZE_M"].set(25)  # to be quick
    user.click(tab.run_button)
    user.settle()
    server = user.project.layerTreeRoot().findLayer(user.layer("Best server").id())
    group = server.parent()
    assert group.name().startswith("Network coverage: calibrated") and len(group.children()) == 4
    assert titles_shown(user) == ["Probability", "Sample town"] and "-100 dBm RSRP" in tab.outcome.scores.heading.text()
    for node, title in (
        (server, "Best server"),
        (group.parent().findLayer(live(user).id()), "RSRP"),
        (group, "Best server"),
    ):
        node.setItemVisibilityChecked(True)
        user.settle()
        assert titles_shown(user) == [title, "Sample town"]
    assert legend_of(user, server.layer())[0] == "Best server"
    covered = float(tab.outcome.scores.figures[0][0].text()[:-1])
    assert 40 < covered < 80, "the sample must have gaps to fill"
    fits_the_screen(user, "network")
    user.click(tab.task_buttons["selectsites"])
    user.click(tab.find_button)
    user.settle()
    tab.goal["SITES"].value().setSubsetString("fid <= 3")  # to be quick
    user.type_into(tab.goal["COUNT"].widget, "2")
    user.click(tab.run_button)
    user.settle()
    statuses = [feature["ample_status"] for feature in tab.sites["SITES"].value().getFeatures()]
    assert (statuses.count("existing"), statuses.count("new")) == (user.layer("Sites").featureCount(), 2)
    assert tab.outcome.scores.isVisible() and tab.outcome.scores.isEnabled()
    before, after = (float(figure.text()[:-1]) for figure, _ in tab.outcome.scores.figures[:2])
    assert before == covered < after
    fits_the_screen(user, "new-sites")


@step
def tutorial_4_go_to_your_own_place(user):
    tab, predict = user.panel.map, user.panel.predict
    user.open_tab(tab)
    user.click(tab.download_button)
    tab.download.position.setText("60.17, 24.94")
    tab.download.radius.setValue(1)
    fits_the_screen(user, "download")
    user.click(tab.download.accept_button)
    user.settle()
    if tab.isVisible():
        user.click(tab.next_button)
        user.settle()
    assert user.project.crs().authid() == "EPSG:32635" and predict.marker.place == HELSINKI
    assert live(user).name().startswith("Received level") and "general" in live(user).name()
    assert user.canvas.extent().contains(predict.marker.point) and rasters_shown(user)[0] is live(user)
    assert "another place" in user.messages[0] and "'Simulated drive test'" in user.messages[0]
    assert predict.transmitter["SITES"].value() is None and not user.panel.calibrate.outcome.widget.isVisibleTo(
        user.panel.calibrate
    )
    fits_the_screen(user, "helsinki")

    downloaded, terrain = tab.maps.values().values()
    (user.folder / "helsinki.osm").write_text(OSM)
    user.open_tab(tab)
    tab.maker.setCollapsed(False)
    tab.forms["regionsfromosm"]["INPUT"].set(user.folder / "helsinki.osm")
    user.click(tab.make_button)
    user.settle()
    fits_the_screen(user, "map")
    user.click(tab.next_button)
    user.settle()
    assert predict.heatmap.is_complete and live(user).extent().width() < 300 and tab.maps["TERRAIN"].value() is terrain
    tab.maps["REGIONS"].set(downloaded)
    user.settle()


@step
def tutorial_5_calibrate_on_your_own_drive_test(user):
    tab, sites, log = user.panel.calibrate, user.folder / "my sites.csv", user.folder / "gnettrack.txt"
    rows = [f"{name},{lon},{lat},30,1800,43,20" for name, (lon, lat) in MASTS.items()]
    sites.write_text("\n".join(["id,lon,lat,height_m,frequency_mhz,power_dbm,bandwidth_mhz", *rows]))
    write_log(log)
    user.project.addMapLayer(QgsVectorLayer(str(sites), "my sites"))
    user.open_tab(tab)
    user.click_for_file(tab.import_button, log)
    user.settle()
    assert tab.form["INPUT"].value().featureCount() == 700 - 14 and not tab.outcome.widget.isVisible()
    user.choose(tab.form["SITES"].widget, "my sites")
    user.click(tab.run_button)
    user.settle()
    fits_the_screen(user, "own-drive-test")
    assert abs(float(tab.outcome.scores.figures[0][0].text().split()[0]) - NOISE_DB) < 0.5, user.messages
    assert "gnettrack" in user.opened_by(tab.report_button).read_text("utf-8")
    user.click(tab.use_button)
    user.choose(user.panel.predict.transmitter["SITE_ID"].widget, "1022-5")
    user.settle()
    mast = user.panel.predict.marker.point
    ring_dbm = [value_at(live(user), mast.project(300, bearing)) for bearing in range(0, 360, 30)]
    assert abs(np.median(ring_dbm) - (-10 - 35 * np.log10(np.hypot(300, 28.5)))) < 1.5
    assert tab.form["INPUT"].value() not in user.canvas.layers(), "it would cover the heatmap"
    assert "gnettrack" in user.panel.predict.picker.summary.text()
    assert "calibrated far" not in user.panel.predict.run_view.notes.toPlainText()


@step
def tutorial_6_save_and_hand_on(user):
    tab, path = user.panel.predict, user.folder / "tutorial" / "helsinki.qgz"
    path.parent.mkdir()
    for name in ("offer.pdf", "offer.kmz"):
        user.click_for_file(tab.export, path.with_name(name))
    assert path.with_name("offer.pdf").read_bytes().startswith(b"%PDF"), user.messages
    assert b"1022-5" in zipfile.ZipFile(path.with_name("offer.kmz")).read("doc.kml")
    point, drawn = tab.marker.point.project(200, 45), live(user)
    dialog = all_options(user)
    fits_the_screen(user, "all-options")
    assert not dialog.frameGeometry().contains(user.canvas.mapToGlobal(user.pixel(tab.marker.point)))
    user.click(dialog.runButton())
    user.wait(dialog.wasExecuted)
    dialog.close()
    user.settle()
    shown = rasters_shown(user)[0]
    levels_dbm = value_at(shown, point), value_at(drawn, point)
    assert shown is not drawn and abs(levels_dbm[0] - levels_dbm[1]) < 0.01, (shown.name(), levels_dbm)
    figure = user.panel.calibrate.outcome.scores.figures[0][0]
    before = names(user), figure.text()
    user.project.setFileName(str(path))
    user.iface.actionSaveProject().trigger()
    user.iface.newProject()
    user.iface.addProject(str(path))
    user.settle()
    user.open_tab(user.panel.calibrate)
    assert (names(user), figure.text()) == before and figure.isVisible() and figure.isEnabled()
    assert user.opened_by(user.panel.calibrate.report_button).is_relative_to(path.parent)
    layers = user.project.mapLayers().values()
    assert all(
        layer.isValid() and not layer.isTemporary() and tempfile.gettempdir() not in layer.source() for layer in layers
    )
    fits_the_screen(user, "reopened")


@step
def tutorial_indoors(user):
    from ample.ample_plugin.base.log import Log
    from ample.ample_plugin.sample.office import write_office

    tab, form = user.panel.map, user.panel.map.forms["drawing"]
    write_office(user.folder, Log())
    user.panel.predict.more["CELL_SIZE_M"].set(None)
    user.open_tab(tab)
    user.choose(tab.source["SOURCE"].widget, "A floor plan drawing")
    form["INPUT"].set(user.folder / "office.dxf")
    user.choose(form["DRAWING_UNIT"].widget, "mm")
    user.click(tab.make_button)
    user.settle()
    user.click(tab.next_button)
    user.click_map(QgsPointXY(20, 8))
    user.settle()
    assert live(user).name() == "Received level: 2437 MHz, 2.5 m, indoor", user.messages
    fits_the_screen(user, "indoors")


@step
def tutorial_without_the_dock(user):
    mast = {"TX": "1.5218,42.5075 [EPSG:4326]", "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 868, "RADIUS_M": 4000}
    (layers,) = run_dialog(user, "ample:coordinatetoheatmap", mast)
    assert rasters_shown(user)[0] in layers and titles_shown(user)[0] == "Path loss"
