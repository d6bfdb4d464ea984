"""Keeping, picking, moving, turning and editing sites, with the mouse on a real canvas."""

import math

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsPointXY,
    QgsRectangle,
    QgsSymbolLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog

from ample.ample_plugin.geo.crs import WGS84, transform
from ample.ample_plugin.sites.site import Site
from ample.ui.places import on_canvas
from ample.ui.sites.overlay import pattern_db

HOME = 9.0, 60.0
LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
MAST = """Name,lon,lat,Height (ft),Freq (GHz),TX power (W),Bearing,Owner
a,9.0,60.0,100,1.8,20,0,Acme
b,9.0,60.0,100,1.8,20,120,Acme
c,9.002,60.001,50,1.8,5,,"Smith, J."
"""


def away(east_m, north_m):
    """At 60° north, a degree is 55,800 m of longitude and 111,412 m of latitude."""
    return HOME[0] + east_m / 55_800, HOME[1] + north_m / 111_412


def pixel(window, place):
    point = window.canvas.getCoordinateTransform().transform(on_canvas(place, window.canvas))
    return QPoint(round(point.x()), round(point.y()))


def click(window, where):
    if isinstance(where, QPoint):
        QTest.mouseClick(window.canvas.viewport(), LEFT, pos=where)
    else:
        assert where.isVisible() and where.isEnabled()
        QTest.mouseClick(where, LEFT)


def drag(window, start, *stops, release=True):
    view = window.canvas.viewport()
    QTest.mousePress(view, LEFT, pos=start)
    for number, stop in enumerate(stops):
        if number:
            window.settle()  # a pause
        QApplication.sendEvent(
            view, QMouseEvent(QEvent.Type.MouseMove, QPointF(stop), Qt.MouseButton.NoButton, LEFT, NO_KEYS)
        )
    if release:
        QTest.mouseRelease(view, LEFT, pos=stops[-1])


def arrow(window):
    overlay = window.editor.overlay
    return QPoint(*map(round, overlay.tip(overlay.picked)))


def type_into(box, text):
    box.widget.selectAll()
    QTest.keyClicks(box.widget, text)
    QTest.keyClick(box.widget, Qt.Key.Key_Return)


def rows(layer, *names):
    return sorted(tuple(feature[name] or 0 for name in names) for feature in layer.getFeatures())


def look(window, crs, rotation_deg=0):
    window.project.setCrs(QgsCoordinateReferenceSystem(crs))
    window.canvas.setRotation(rotation_deg)
    centre, edge = (on_canvas(place, window.canvas) for place in (HOME, away(250, 0)))
    window.canvas.setExtent(QgsRectangle(centre, centre).buffered(centre.distance(edge)))
    window.canvas.refresh()
    window.settle()


def level_dbm(window, place):
    window.settle()
    layer = window.panel.predict.heatmap.layer
    return layer.dataProvider().sample(QgsPointXY(*map(float, transform(*place, WGS84, layer.crs().authid()))), 1)[0]


def add_sites(window, text=MAST, suffix="csv"):
    """A CSV file as a plain table, or as points in another format."""
    path = window.folder / "masts.csv"
    path.write_text(text)
    layer = QgsVectorLayer(str(path), "masts")
    if suffix != "csv":
        points = QgsVectorLayer(f"{path.as_uri()}?xField=lon&yField=lat&crs=EPSG:4326", "", "delimitedtext")
        options, path = QgsVectorFileWriter.SaveVectorOptions(), path.with_suffix(f".{suffix}")
        options.driverName = QgsVectorFileWriter.driverForExtension(suffix)
        QgsVectorFileWriter.writeAsVectorFormatV3(points, str(path), window.project.transformContext(), options)
        layer = QgsVectorLayer(str(path), "masts")
    window.transmitter["SITES"].set(window.project.addMapLayer(layer))
    window.settle()
    return layer


@pytest.fixture
def window(window):
    tab = window.panel.predict
    window.editor, window.transmitter = tab.site_editor, tab.transmitter
    window.panel.map.maps["REGIONS"].set(window.add_map("Home", HOME))
    window.panel.setCurrentWidget(tab)
    tab.picker["PRESET"].set("free-space")
    window.settle()
    look(window, "EPSG:32632")
    return window


def test_the_marker_is_kept_as_sectors_in_a_layer_that_outlasts_the_project(window):
    window.panel.predict.radio["TX_HEIGHT_M"].set(25)
    click(window, pixel(window, HOME))
    click(window, window.editor.sectors_button)
    assert "17 dBi" in window.messages and window.transmitter.site.id == "S1-1"
    click(window, pixel(window, away(-120, -100)))
    before_dbm = level_dbm(window, away(100, 0))
    click(window, window.editor.keep_button)
    assert level_dbm(window, away(100, 0)) == pytest.approx(before_dbm, abs=1e-3)

    path = window.folder / "plan.qgz"
    assert window.project.write(str(path))
    window.project.clear()
    assert window.project.read(str(path))
    window.settle()
    layer = window.transmitter["SITES"].value()
    assert layer.source().startswith(str(window.folder / "plan_ample")) and window.transmitter.site.id == "S2"
    assert rows(layer, "id", "height_m", "azimuth_deg", "gain_dbi") == [
        ("S1-1", 25, 0, 17),
        ("S1-2", 25, 120, 17),
        ("S1-3", 25, 240, 17),
        ("S2", 25, 0, 0),
    ]


def test_a_mast_moves_with_all_of_its_sectors_in_one_step(window):
    layer = add_sites(window, suffix="gpkg")
    drag(window, pixel(window, HOME), pixel(window, away(-50, 0)), pixel(window, away(-100, -60)))
    a, b, c = sorted(window.transmitter.listing.sites, key=lambda site: site.id)
    assert (a.lon_deg, a.lat_deg) == (b.lon_deg, b.lat_deg) == pytest.approx(away(-100, -60), abs=3e-5)
    assert (c.lon_deg, a.attributes["lon"], a.attributes["lat"]) == pytest.approx((9.002, a.lon_deg, a.lat_deg))
    assert (layer.undoStack().count(), rows(QgsVectorLayer(layer.source()), "lon")[0]) == (1, (9,))
    click(window, window.editor.undo_button)
    assert window.transmitter.place == HOME and not layer.isModified()

    drag(window, pixel(window, HOME), pixel(window, away(-50, 0)), pixel(window, away(-90, 0)), release=False)
    QTest.keyClick(window.canvas, Qt.Key.Key_Escape)
    QTest.mouseRelease(window.canvas.viewport(), LEFT, pos=pixel(window, away(-90, 0)))
    assert window.transmitter.place == window.panel.predict.marker.place == HOME and not layer.isModified()


@pytest.mark.parametrize(("crs", "rotation_deg"), [("EPSG:4326", 0), ("EPSG:32635", 30)])
def test_an_azimuth_is_from_true_north_in_any_canvas(window, crs, rotation_deg):
    """In the first, a degree is twice as long north as east. In the second, grid north is 16° off."""
    click(window, pixel(window, HOME))
    click(window, window.editor.sectors_button)
    look(window, crs, rotation_deg)
    drag(window, arrow(window), pixel(window, away(120, -120)))
    site, layer = window.transmitter.site, window.transmitter["SITES"].value()
    assert site.azimuth_deg == pytest.approx(135, abs=1)

    (x0, y0), (x1, y1) = (on_canvas(place, window.canvas) for place in (HOME, away(120, -120)))
    context = layer.createExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(window.canvas.mapSettings()))
    context.setFeature(next(layer.getFeatures("id = 'S1-1'")))
    rules = layer.renderer().symbol().symbolLayer(0).dataDefinedProperties()
    drawn_deg, _ = rules.property(QgsSymbolLayer.Property.PropertyAngle).valueAsDouble(context)
    assert drawn_deg == pytest.approx(math.degrees(math.atan2(x1 - x0, y1 - y0)) % 360, abs=1.5)


def test_a_click_picks_the_sector_that_it_is_on_and_the_heatmap_follows_a_turn(window):
    layer = add_sites(window, suffix="gpkg")
    click(window, pixel(window, HOME) + QPoint(12, 7))
    assert window.transmitter.site.id == "b" and not layer.isEditable()
    behind_dbm = level_dbm(window, away(-150, 0))
    drag(window, arrow(window), pixel(window, away(-150, 0)))
    assert rows(layer, "Name", "Bearing")[:2] == [("a", 0), ("b", 270)]
    assert level_dbm(window, away(-150, 0)) - behind_dbm == pytest.approx(30, abs=0.2)  # the sector's cap


def test_the_canvas_goes_to_a_picked_site_only_if_that_is_out_of_view(window):
    add_sites(window, suffix="gpkg")
    window.canvas.zoomByFactor(0.1)
    view = window.canvas.extent()
    window.transmitter["SITE_ID"].set("a")
    assert window.canvas.extent() == view
    window.transmitter["SITE_ID"].set("c")
    assert window.canvas.center().distance(window.panel.predict.marker.point) < 0.1


def test_a_plain_table_is_listed_and_gets_an_editable_copy_in_its_own_units(window):
    table, editor = add_sites(window), window.editor
    assert window.panel.network.sites["SITES"].value() is window.panel.calibrate.form["SITES"].value() is table
    drag(window, pixel(window, HOME), pixel(window, away(-50, 0)))
    assert "Make an editable copy" in window.messages and window.transmitter.place == HOME
    assert math.isfinite(level_dbm(window, away(0, 100))) and not editor.fields.isEnabled()

    click(window, editor.copy_button)
    layer, boxes = window.transmitter["SITES"].value(), editor.fields.boxes
    assert [boxes[name].widget.text() for name in ("height", "frequency", "power")] == ["100 ft", "1.8 GHz", "20 W"]
    before_dbm = level_dbm(window, away(0, 100))
    type_into(boxes["power"], "2")
    assert level_dbm(window, away(0, 100)) == pytest.approx(before_dbm - 10, abs=1e-3)
    type_into(boxes["height"], "120.5")
    click(window, pixel(window, away(-100, -100)))
    click(window, editor.keep_button)
    click(window, editor.save_button)
    saved = rows(QgsVectorLayer(layer.source()), "Name", "Height (ft)", "Freq (GHz)", "TX power (W)", "Owner")
    assert saved == [
        ("S1", "98.4251969", "2.1", "19.9526231", 0),
        ("a", "120.5", "1.8", "2", "Acme"),
        ("b", "120.5", "1.8", "20", "Acme"),
        ("c", "50", "1.8", "5", "Smith, J."),
    ]
    assert (window.folder / "masts.csv").read_text() == MAST


def test_a_shapefile_gets_the_fields_that_it_lacks_and_says_what_it_rounds(window):
    layer, editor = add_sites(window, "lon,lat,height_ft,freq\n9.001,60.0,100,900\n", "shp"), window.editor
    click(window, pixel(window, HOME))
    click(window, editor.sectors_button)
    assert "'height_ft' has too few decimals for 98.4252, and holds 98" in window.messages
    type_into(editor.fields.boxes["tilt"], "4")
    click(window, editor.delete_button)
    type_into(editor.fields.boxes["tilt"], "2.5")
    picked = window.transmitter.site
    click(window, editor.save_button)
    assert not layer.isEditable() and window.transmitter.site == picked and picked.electrical_tilt_deg == 2.5
    assert sorted(site.azimuth_deg or 0 for site in window.transmitter.listing.sites) == [0, 120, 240]


def test_an_edit_that_would_change_other_sites_is_taken_back(window):
    """A 0 in every row marks a column as unused, so site b would take its azimuth from `heading`."""
    layer = add_sites(
        window, "id,lon,lat,height,freq,azimuth,heading\na,9,60,30,900,40,5\nb,9,60,30,900,0,77\n", "gpkg"
    )
    window.transmitter["SITE_ID"].set("a")
    type_into(window.editor.fields.boxes["azimuth"], "0")
    assert "site 'b'" in window.messages and not layer.isModified()
    assert window.editor.fields.boxes["azimuth"].value() == 40


def test_the_preview_is_the_pattern_that_a_prediction_uses(window, monkeypatch):
    sector_db = pattern_db(Site("", *HOME, 30, 900, azimuth_deg=100, electrical_tilt_deg=8))
    assert sector_db[[100, 165, 35, 280]] == pytest.approx([0, 12, 12, 30], abs=0.01)

    path = window.folder / "lopsided.msi"
    around = "".join(f"{angle} {0 if angle <= 90 else 25}\n" for angle in range(360))
    path.write_text(f"GAIN 10 dBi\nHORIZONTAL 360\n{around}VERTICAL 360\n" + "".join(f"{n} 0\n" for n in range(360)))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    add_sites(window, suffix="gpkg")
    window.transmitter["SITE_ID"].set("b")
    click(window, window.editor.pattern_button)
    assert np.flatnonzero(pattern_db(window.editor.overlay.picked) < 1).tolist() == list(range(120, 211))


def test_a_radio_template_is_chosen_by_title_and_the_figures_go_stale_with_an_edit(window):
    add_sites(window, suffix="gpkg")
    tab = window.panel.network
    window.panel.setCurrentWidget(tab)
    tab.service["THRESHOLD_DBM"].set(-60)
    QTest.keyClicks(tab.service["RADIO"].widget, "LoRa")
    click(window, tab.run_button)
    window.settle()
    assert "-137 dBm (LoRa SF12)" in tab.outcome.scores.heading.text() and tab.outcome.scores.isEnabled()
    window.panel.setCurrentWidget(window.panel.predict)
    window.transmitter["SITE_ID"].set("c")
    type_into(window.editor.fields.boxes["power"], "1")
    window.settle()
    assert "earlier settings" in tab.outcome.scores.remark.text()


def test_optimising_turns_a_sector_toward_the_area(window):
    layer = add_sites(window, "id,lon,lat,height,freq,power,azimuth\na,8.997,60,10,900,0,10\n", "gpkg")
    tab = window.panel.network
    window.panel.setCurrentWidget(tab)
    tab.service["THRESHOLD_DBM"].set(-90)
    click(window, tab.task_buttons["optimisesectors"])
    click(window, tab.run_button)
    window.settle()
    before, after, changed = (float(figure.text().rstrip("%")) for figure, _ in tab.outcome.scores.figures)
    assert before < after and changed == 1 and tab.outcome.scores.isEnabled() and tab.report_button.isEnabled()
    assert (rows(layer, "azimuth"), rows(tab.sites["SITES"].value(), "azimuth_deg")) == ([(10,)], [(30,)])
