"""The dock's behaviour on small maps: new places, clicks off the map, kept figures, exports and the manual."""

import math
import re
import zipfile

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsProcessingMapLayerComboBox
from qgis.PyQt.QtCore import QPoint, QUrl

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import ground_offset_m
from ample.ample_plugin.regions import classes
from ample.ample_plugin.sample.office import write_office
from ample.ui.places import gap_m, on_canvas
from ample.ui.runs.exporting import export_job
from ample.ui.sample import SAMPLE_SERVICE
from ample.ui.widgets.controls import Layer

HOME, HELSINKI, NEXT_DOOR = (9.0, 49.65), (24.94, 60.17), (9.05, 49.65)


def add_table(window, name, rows):
    path = window.folder / f"{name}.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    return window.project.addMapLayer(QgsVectorLayer(str(path), name))


def add_drive_test(window, name, place):
    """A plain table, of levels that fall by 35 dB a decade."""
    random = np.random.default_rng(1)
    lon_deg, lat_deg = place[0] + random.uniform(-2e-3, 2e-3, 300), place[1] + random.uniform(-1.6e-3, 1.6e-3, 300)
    distance_m = np.hypot(np.hypot(*ground_offset_m(lon_deg, lat_deg, *place)), 28.5)
    rsrp_dbm = -15 - 35 * np.log10(distance_m) + random.normal(0, 3, 300)
    return add_table(window, name, [("lon", "lat", "rsrp"), *zip(lon_deg, lat_deg, rsrp_dbm)])


@pytest.fixture
def home(window):
    """Two maps and a heatmap."""
    maps, regions = window.panel.map.maps, window.add_map("Home", HOME)
    window.panel.workspace.bring_into_view(regions)
    maps["REGIONS"].set(regions)
    maps["TERRAIN"].set(window.add_map("Home DEM", HOME, 100))
    window.panel.setCurrentWidget(window.panel.predict)
    window.panel.predict.transmitter.put_at(HOME)
    window.settle()
    assert window.panel.predict.heatmap.is_complete and window.messages == ""
    return window


@pytest.fixture
def calibrated(home):
    tab = home.panel.calibrate
    columns = "id", "lon", "lat", "height_m", "frequency_mhz", "power_dbm", "bandwidth_mhz"
    home.panel.setCurrentWidget(tab)
    tab.form["SITES"].set(add_table(home, "Masts", [columns, ("A", *HOME, 30, 2100, 43, 20)]))
    tab.form["INPUT"].set(add_drive_test(home, "Drive", HOME))
    tab.more["FAMILY"].set("ld")
    tab.run_button.click()
    home.settle()
    assert tab.outcome.widget.isVisible(), home.messages
    return home


def test_a_map_of_another_place_clears_what_belongs_to_the_last(calibrated):
    window, panel = calibrated, calibrated.panel
    panel.calibrate.use_button.click()
    window.settle()
    assert "now RSRP" in window.messages and panel.predict.heatmap.layer.name().startswith("RSRP")
    panel.map.maps["REGIONS"].set(window.add_map("Next door", NEXT_DOOR))
    window.settle()
    assert (
        panel.map.maps["TERRAIN"].value() is panel.predict.transmitter.place is None and "'Home DEM'" in window.messages
    )
    assert panel.predict.picker.model.name == "calibrated ld" and panel.calibrate.form["SITES"].value() is not None
    panel.map.maps["REGIONS"].set(window.add_map("Helsinki", HELSINKI))
    window.settle()
    assert list(panel.map.maps.values()) == ["REGIONS"] and panel.predict.picker.model.name == "general"
    assert panel.calibrate.form["INPUT"].value() is panel.calibrate.form["SITES"].value() is None
    assert panel.predict.transmitter.place is panel.predict.heatmap.layer is None
    assert window.project.crs().authid() == "EPSG:32635"
    assert window.canvas.extent().contains(on_canvas(HELSINKI, window.canvas))
    assert all(word in window.messages for word in ("'Masts'", "'Drive'", "calibrated far away", "35N"))


def test_a_model_with_no_known_power_is_warned_of_once_and_takes_none_from_a_template(home):
    calibrate, predict, network = home.panel.calibrate, home.panel.predict, home.panel.network
    columns = "id", "lon", "lat", "height_m", "frequency_mhz"
    calibrate.form["SITES"].set(add_table(home, "Masts", [columns, ("A", *HOME, 30, 2100)]))
    calibrate.form["INPUT"].set(add_drive_test(home, "Drive", HOME))
    calibrate.more["FAMILY"].set("ld")
    network.service["RADIO"].set("lte")
    predict.transmitter["SITE_ID"].set("A")
    for button in (calibrate.run_button, calibrate.use_button, network.run_button):
        button.click()
        home.settle()
    told = [tab.run_view.notes.toPlainText() for tab in (calibrate, predict, network)]
    assert ["power" in text for text in told] == [True, False, False] and all(told), told
    home.panel.setCurrentWidget(network)
    assert predict.site_editor.overlay.isVisible() and predict.site_editor.overlay.has_dots


def test_a_drive_test_of_another_place_clears_the_maps(home):
    home.panel.calibrate.form["INPUT"].set(add_drive_test(home, "Far", HELSINKI))
    home.settle()
    assert home.panel.map.maps.values() == {} and home.project.crs().authid() == "EPSG:32635"


def test_a_dems_unit_is_saved_but_not_passed_on_to_the_next_dem(window):
    maps, path = window.panel.map.maps, str(window.folder / "plan.qgs")
    maps["TERRAIN"].set(window.add_map("In feet", HOME, 100))
    maps["TERRAIN_UNIT"].set("ft")
    window.add_map("A layer that sorts first", HOME)
    assert window.project.write(path) and window.project.read(path) and maps.values()["TERRAIN_UNIT"] == "ft"
    maps["TERRAIN"].set(window.add_map("In metres", HOME, 30))
    assert list(maps.values()) == ["TERRAIN"]


@pytest.mark.parametrize("name", ["calibrate/INPUT", "coverage/SITES", "coverage/DEMAND", "predictpoints/INPUT"])
def test_the_dock_and_the_toolbox_list_a_table_of_positions(window, name):
    algorithm, parameter = name.split("/")
    definition = QgsApplication.processingRegistry().algorithmById(f"ample:{algorithm}").parameterDefinition(parameter)
    table = add_table(window, "Places", [("lon", "lat"), HOME])
    ours, theirs = Layer(definition), QgsProcessingMapLayerComboBox(definition)
    ours.set(table)
    theirs.setLayer(table)
    assert ours.value() is theirs.currentLayer() is table


def test_the_gap_between_places_crosses_the_date_line(qgis_app):
    gap = gap_m(QgsRectangle(179, -1, 179.5, 1), QgsRectangle(-179.5, 0, -179, 2))
    assert gap == pytest.approx(2 * math.pi * 6_378_137 / 360, rel=1e-3)


@pytest.mark.parametrize("place", [(0.0, 51.48), (179.999, -16.8)], ids=["Greenwich", "the date line"])
def test_the_canvas_goes_to_a_new_map_that_lies_across_a_meridian(home, place):
    home.panel.map.maps["REGIONS"].set(home.add_map("Across", place))
    home.settle()
    assert home.canvas.extent().contains(on_canvas(place, home.canvas)) and 400 <= home.canvas.extent().height() < 1000


def test_a_click_off_the_map_leaves_the_mast_where_it_was(home):
    tab = home.panel.predict
    tab.place_tool.dropped.emit(on_canvas(NEXT_DOOR, home.canvas))
    home.settle()
    assert tab.transmitter.place == HOME and tab.heatmap.is_complete
    assert "outside 'Home'" in home.messages and "CRS" not in home.messages


def test_a_position_off_the_map_takes_the_picture_off_the_canvas(home):
    def colours():
        home.canvas.waitWhileRendering()
        picture = home.canvas.grab().toImage()
        return [picture.pixelColor(picture.width() // 2 + x, picture.height() // 2) for x in (40, 80)]

    assert all(colour.saturation() > 50 for colour in colours())
    home.panel.predict.transmitter.put_at(NEXT_DOOR)
    home.settle()
    assert all(colour.saturation() == 0 for colour in colours())
    assert "outside 'Home'" in home.panel.predict.next_step.text()
    home.panel.map.download_button.click()
    assert home.panel.map.download.place == NEXT_DOOR


def test_a_calibrations_figures_belong_to_its_drive_test_and_outlast_the_session(calibrated):
    window, tab = calibrated, calibrated.panel.calibrate
    first, figure = tab.form["INPUT"].value(), tab.outcome.scores.figures[0][0]
    assert 2.5 < float(figure.text().split()[0]) < 4 and figure.isEnabled()  # the noise is 3 dB
    tab.form["INPUT"].set(add_drive_test(window, "Another", HOME))
    assert not tab.outcome.widget.isVisible()
    tab.form["INPUT"].set(first)
    tab.more["FAMILY"].set("ci")
    assert not figure.isEnabled() and "earlier settings" in tab.outcome.scores.remark.text()
    tab.more["FAMILY"].set("ld")
    shown, path = figure.text(), str(window.folder / "plan.qgs")
    assert window.project.write(path)
    window.project.clear()
    assert not tab.outcome.widget.isVisible() and window.project.read(path)
    assert tab.report_button.isVisible() and figure.isEnabled() and figure.text() == shown
    assert all(tab.outcome.path(name).is_relative_to(window.folder / "plan_ample") for name in ("OUTPUT", "REPORT"))


def test_a_floor_plan_gets_the_indoor_families_first(window):
    families, listed = window.panel.calibrate.more["FAMILY"].widget, []
    for name, code in (("Office", classes.FLOOR), ("Field", classes.OPEN)):
        window.panel.map.maps["REGIONS"].set(window.add_map(name, HOME, code))
        listed.append(families.itemText(1))
    assert listed[0].startswith("Indoor") and listed[1] == "Tuned preset"


def test_indoor_settings_outlast_reopening_but_not_their_floor_plan(window):
    maps, tab, path = window.panel.map.maps, window.panel.predict, str(window.folder / "plan.qgs")
    radio = window.panel.network.service["RADIO"]
    maps["REGIONS"].set(window.add_map("Office", HOME, classes.FLOOR))
    tab.radio["TX_HEIGHT_M"].set(3)
    radio.set("lte")
    assert window.project.write(path) and window.project.read(path)
    window.settle()
    assert (tab.picker.model.name, tab.radio["TX_HEIGHT_M"].value(), radio.value()) == ("indoor", 3, "lte")
    window.project.removeMapLayer(maps["REGIONS"].value())
    maps["REGIONS"].set(window.add_map("Town", HOME))
    assert (tab.picker.model.name, tab.radio["TX_HEIGHT_M"].value(), radio.value()) == ("general", 30, None)


def test_from_a_drawing_to_access_points_with_no_setting_left_from_outdoors(home):
    maps, predict, network = home.panel.map, home.panel.predict, home.panel.network
    for name, value in SAMPLE_SERVICE.items():
        network.service[name].set(value)
    write_office(home.folder, Log())
    maps.source["SOURCE"].set("drawing")
    maps.forms["drawing"]["INPUT"].set(home.folder / "office.dxf")
    maps.forms["drawing"]["DRAWING_UNIT"].set("mm")
    maps.forms["drawing"]["CELL_SIZE_M"].set(0.25)  # to be quick
    maps.make_button.click()
    home.settle()
    assert 60 < home.canvas.extent().width() < 120, home.messages
    combo = predict.picker["PRESET"].widget
    offered = [combo.itemData(row) for row in range(combo.count()) if combo.model().item(row).isEnabled()]
    assert offered[:2] == ["file", "indoor"] and "general" not in offered and combo.currentData() == "indoor"

    predict.place_tool.dropped.emit(QgsPointXY(20, 8))
    home.settle()
    # 20 dBm, less TR 38.901's 32.4 + 17.3 lg hypot(10, 1.5) + 20 lg 2.437 down the corridor.
    assert predict.heatmap.layer.dataProvider().sample(QgsPointXY(30, 8), 1)[0] == pytest.approx(-37.5, abs=0.3)
    predict.run_view.show_details(True)
    assert "less loss than free space" not in predict.run_view.notes.toPlainText()
    predict.site_editor.keep_button.click()
    home.panel.setCurrentWidget(network)
    home.settle()
    network.run_button.click()
    home.settle()
    assert "-67 dBm" in network.outcome.scores.heading.text()
    assert "outline as the demand" in network.run_view.notes.toPlainText()
    outline = QgsVectorLayer(f"{home.folder / 'office.gpkg'}|layername=outline", "Outline")
    network.rows.demand["DEMAND"].set(home.project.addMapLayer(outline))
    network.run_button.click()
    home.settle()
    network.run_view.show_details(True)
    assert "outline as the demand" not in network.run_view.notes.toPlainText()

    home.panel.calibrate.form["INPUT"].set(add_drive_test(home, "Outdoors", HOME))
    home.settle()
    assert predict.picker.model.name == "general" and network.service["RADIO"].value() is None
    assert [predict.radio[name].value() for name in ("TX_HEIGHT_M", "FREQUENCY_MHZ", "POWER_DBM")] == [30, 2100, 43]


def test_the_dock_shows_three_warnings_and_the_rest_on_a_click(home):
    tab, notes = home.panel.predict, home.panel.predict.run_view.notes
    for name, value in (("FREQUENCY_MHZ", 9000), ("TX_HEIGHT_M", 400)):
        tab.radio[name].set(value)
    tab.more["RX_HEIGHT_M"].set(900)
    home.settle()
    *main, link = notes.toPlainText().splitlines()
    assert len(main) == 3 and link.startswith("Details (") and "not fitted" not in str(main)
    notes.anchorClicked.emit(QUrl("#details"))
    assert "not fitted to your area" in notes.toPlainText()


def test_a_cancelled_run_is_no_task_for_qgis_to_call_complete(home):
    tab = home.panel.predict
    tab.draw_button.click()
    assert tab.runner.busy and not QgsApplication.taskManager().count()
    tab.run_view.cancel_button.click()
    home.settle()
    assert home.messages == ""


def test_no_control_moves_when_a_run_ends_or_the_quantity_changes(window):
    tab = window.panel.predict
    window.panel.map.maps["REGIONS"].set(window.add_map("Home", HOME))
    window.panel.setCurrentWidget(tab)
    watched, places = (tab.place_button, tab.picker, tab.view, tab.draw_button), set()
    for change in (lambda: None, lambda: tab.transmitter.put_at(HOME), lambda: tab.view["BAND"].set("path_loss_db")):
        change()
        window.settle()
        places.add(tuple(each.mapTo(window, each.rect().topLeft()).y() for each in watched))
    assert len(places) == 1


def test_the_shown_map_is_exported_with_its_transmitter(home):
    runner = home.panel.workspace.new_runner()
    for name in ("map.kmz", "map.pdf"):
        runner.run(export_job(home.canvas, home.folder / name), lambda job: None)
    assert home.messages == "" and (home.folder / "map.pdf").read_bytes().startswith(b"%PDF")
    kml = zipfile.ZipFile(home.folder / "map.kmz").read("doc.kml").decode()
    assert "Received level: 2100 MHz" in kml
    mast = re.search(r"<Point>.*<coordinates>(.*?)</coordinates>", kml, re.DOTALL)[1]
    assert [float(number) for number in mast.split(",")] == pytest.approx([*HOME, 30])


def test_help_opens_at_each_tabs_section_and_follows_links(window):
    page = window.panel.manual.page
    window.panel.map.maps["REGIONS"].set(window.add_map("Home", HOME))
    for index in range(window.panel.count()):
        window.panel.setCurrentIndex(index)
        window.panel.help_button.click()
        heading = page.cursorForPosition(QPoint(40, 5)).block().text()
        assert ("own place", "heatmap", "Calibrate", "network")[index] in heading
    page.anchorClicked.emit(QUrl("headless.md#python"))
    assert page.toPlainText().startswith("Headless use") and page.verticalScrollBar().value() > 0


def test_the_profile_keeps_off_a_link_across_the_whole_view(home):
    home.resize(1500, 800)
    home.settle()
    probe, view = home.panel.predict.probe, home.canvas.extent()
    probe.dropped.emit(QgsPointXY(view.center().x() - 180, view.center().y() + 150))
    home.settle()
    for point in home.panel.predict.points_in_use():
        pixel = probe.toCanvasCoordinates(point)
        assert home.canvas.rect().contains(pixel)
        assert probe.view.isVisible() and not probe.view.frameGeometry().contains(home.canvas.mapToGlobal(pixel))
