"""Calibrating, planning a network, and saving the project."""

import tempfile
from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsVectorLayerUtils,
)
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtWidgets import QApplication
from step_helpers import live, names, step, town


@step
def cancel_a_run(user):
    tab, before = user.panel.calibrate, names(user)
    user.open_tab(tab)
    user.click(tab.run_button)
    job = tab.runner.job
    user.wait(job.feedback.progress)
    user.click(tab.run_view.cancel_button)
    user.settle()
    assert (names(user), user.messages, job.folder.exists(), tab.outcome.scores.isVisible()) == (
        before,
        [],
        False,
        False,
    )


@step
def remove_a_layer_during_a_run(user):
    tab = user.panel.calibrate
    user.click(tab.run_button)
    user.wait(tab.runner.job.feedback.progress)
    user.project.removeMapLayer(user.layer("Simulated drive test").id())
    user.settle()
    assert "one of its layers was removed" in user.messages[0], user.messages
    assert tab.form["INPUT"].value() is None and not tab.run_button.isEnabled()


@step
def import_a_drive_test_and_calibrate(user):
    tab, path = user.panel.calibrate, user.folder / "drive.csv"
    header, *rows = (
        Path(user.layer("Sample town").source()).with_name("simulated-drive-test.csv").read_text().split("\n")
    )
    path.write_text("\n".join([header, *[row for row in rows if "south" in row or "hill" in row][::3]]))
    user.open_tab(tab)
    user.click_for_file(tab.import_button, path)
    user.settle()
    guessed = [tab.form[name].value() for name in ("VALUE_FIELD", "VALUE_KIND", "SITE_FIELD")]
    assert guessed == ["level_dbm", "rsrp", "site_id"]
    tab.more["FAMILY"].set("ample")
    tab.more["KRIGING"].set(True)
    user.click(tab.run_button)
    user.settle()
    own_db, _, before_db = (float(figure.text().split()[0]) for figure, _ in tab.outcome.scores.figures)
    assert 2 < own_db < before_db < 12
    assert user.opened_by(tab.report_button).read_text("utf-8").lower().startswith("<!doctype html")
    user.click(tab.use_button)
    user.settle()
    assert live(user).name().startswith("RSRP: 1000 MHz, 30 m, calibrated"), (names(user), user.messages)


@step
def predict_for_a_measured_site(user):
    tab = user.panel.predict
    assert "only to a measured site" in tab.next_step.text()
    user.choose(tab.transmitter["SITE_ID"].widget, "south")
    user.settle()
    assert live(user).name().startswith("RSRP: south 2100 MHz") and not tab.next_step.isVisible()
    assert not tab.radio["POWER_DBM"].widget.isVisible()
    south = next(user.layer("Sites").getFeatures("id = 'south'")).geometry().asPoint()
    assert tab.marker.point.distance(south) < 0.1


@step
def save_and_reopen_the_project(user):
    path = user.folder / "plan" / "town plan.qgz"
    path.parent.mkdir()
    user.open_tab(user.panel.predict)
    user.choose(user.panel.predict.transmitter["SITE_ID"].widget, "hill")
    user.settle()
    user.project.setFileName(str(path))
    user.iface.actionSaveProject().trigger()
    before, inputs = names(user), user.panel.predict.step()[1]
    inputs = {name: value.id() if hasattr(value, "id") else value for name, value in inputs.items()}
    user.iface.newProject()
    user.settle()
    assert user.panel.predict.picker["PRESET"].value() == "general" and user.panel.predict.marker.place is None
    user.iface.addProject(str(path))
    user.settle()
    assert names(user) == before and not user.project.isDirty()
    assert all(layer.isValid() for layer in user.project.mapLayers().values())
    assert not any(tempfile.gettempdir() in layer.source() for layer in user.project.mapLayers().values())
    restored = user.panel.predict.step()[1]
    assert {name: value.id() if hasattr(value, "id") else value for name, value in restored.items()} == inputs
    assert Path(inputs["MODEL"]).is_relative_to(path.parent) and user.panel.predict.heatmap.is_complete
    assert user.panel.calibrate.form["VALUE_KIND"].value() == "rsrp"


@step
def copy_the_command(user):
    tab, count = user.panel.predict, len(names(user))
    user.click(tab.draw_button)
    user.settle()
    assert len(names(user)) == count, "the reopened heatmap is redrawn in place"
    user.click(tab.run_view.copy_button)
    assert "temporary" not in user.messages[0], user.messages
    user.click_for_file(tab.save_button, user.folder / "shown.tif")
    return QApplication.clipboard().text(), str(user.folder / "shown.tif")


@step
def start_a_sites_layer_and_predict_while_editing_it(user):
    tab = user.panel.network
    user.open_tab(tab)
    user.click_for_file(tab.new_button, user.folder / "masts.gpkg")
    user.settle()
    layer = tab.sites["SITES"].value()
    assert layer.name() == "masts" and layer.isEditable() and user.iface.actionAddFeature().isChecked()
    layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromPointXY(town(user, 70, -20))))
    user.open_tab(user.panel.predict)
    user.choose(user.panel.predict.transmitter["SITE_ID"].widget, "S1")
    user.settle()
    assert live(user).name().startswith("RSRP: S1 2100 MHz"), user.messages
    layer.rollBack()
    user.settle()


@step
def calibrate_with_no_known_power(user):
    south = user.layer("Sites").materialize(QgsFeatureRequest().setFilterExpression("id = 'south'"))
    south.dataProvider().deleteAttributes([south.fields().indexOf("power_dbm")])
    south.updateFields()
    south.setName("Unknown power")
    user.project.addMapLayer(south)
    user.layer("Measurements").setSubsetString("site_id = 'south'")
    tab, predict = user.panel.calibrate, user.panel.predict
    user.open_tab(tab)
    user.choose(tab.form["SITES"].widget, "Unknown power")
    tab.more["KRIGING"].set(False)
    tab.more["FAMILY"].set("ld")
    user.click(tab.run_button)
    user.settle()
    assert "Too few masts" in tab.outcome.scores.remark.text(), user.messages
    user.click(tab.use_button)
    user.settle()
    shows = predict.view["BAND"].widget
    assert [shows.itemText(row) for row in range(shows.count())] == ["RSRP (dBm)", "Uncertainty (dB)"]
    assert predict.heatmap.is_complete and not predict.radio["POWER_DBM"].widget.isVisible()


@step
def open_all_options_with_the_docks_values(user):
    user.click(user.panel.predict.run_view.options_button)
    (dialog,) = (each for each in user.window.findChildren(QgsProcessingAlgorithmDialogBase) if each.isVisible())
    found = dialog.createProcessingParameters()
    dialog.close()
    assert (found["RADIUS_M"], found["MODEL"]) == (200, user.panel.predict.picker["MODEL"].value())
    assert not found["PRESET"] and found["TX"]
