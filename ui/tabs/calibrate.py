"""The tab Calibrate: fit a model to a drive test, and judge it by its held-out error."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProject
from qgis.PyQt.QtWidgets import QFileDialog

from ...ample_plugin.models.settings import ENVIRONMENTS
from ...ample_plugin.tables.table import Table
from ...processing_provider.frame.layer_order import hide, is_heatmap, reveal, set_expanded
from ...processing_provider.frame.parameters import tr
from ...processing_provider.inputs.model_inputs import MODEL_FILTER
from ...processing_provider.inputs.table_inputs import table_filter
from ..floor_plans import is_floor_plan
from ..places import first_rows
from ..runs import results, storage
from ..runs.jobs import AlgorithmJob
from ..widgets.basic import ask_where_to_save, button, folded, open_in_browser, say, small_button
from ..widgets.controls import Choice, Field
from ..widgets.form import Form
from ..widgets.outcome import Outcome
from ..widgets.preset_choice import PresetChoice
from ..widgets.site_lists import has_site_field
from ..workspace import Workspace
from .family_titles import family_title, family_titles
from .field_guesses import guess_fields, guess_kind
from .tab import Tab

_FILES = {"OUTPUT": "model.json", "REPORT": "calibration.html", "RESIDUALS": "residuals.gpkg"}


class CalibrateTab(Tab):
    def __init__(self, workspace: Workspace, maps: Form, use_model: Callable[[Path], None]) -> None:
        super().__init__(workspace)
        self._maps = maps
        self._revealed_id, self._hidden_id, self._is_importing = "", "", False
        self.form = form = Form(workspace, "calibrate", "calibrate")
        self.import_button = small_button(tr("Import a logger's file…"), self._import, "mActionFileOpen")
        form.add("INPUT", tr("Drive test"), beside=self.import_button)
        form.add("VALUE_FIELD", tr("Value field"))
        kinds = {"level": tr("Received level (dBm)"), "rsrp": "RSRP (dBm)", "path-loss": tr("Path loss (dB)")}
        form.choice("VALUE_KIND", tr("It holds"), kinds)
        form.add("SITE_FIELD", tr("Site field"))
        form.add("SITES", tr("Sites layer"))
        form.number("TX_HEIGHT_M", tr("Mast height"), " m", empty=tr("Not known"))
        form.number("FREQUENCY_MHZ", tr("Frequency"), " MHz", empty=tr("The drive test's"))
        self.more = more = Form(workspace, "fit", "calibrate")
        more.add("FAMILY", tr("Model family"), Choice(family_titles(is_indoors=False)))
        more.add("BASE", tr("Preset to tune"), PresetChoice({None: tr("The usual one")}))
        more.add(
            "ENVIRONMENT",
            tr("Environment"),
            Choice({None: tr("From the survey"), **{name: name.capitalize() for name in ENVIRONMENTS}}),
        )
        more.add("DEVICE_FIELD", tr("Device field"), Field(form["INPUT"]))
        more.number("RX_HEIGHT_M", tr("Receiver height"), " m")
        more.add("KRIGING", tr("Correct near the route (kriging)"))
        self.run_button = button(tr("Calibrate"), self.calibrate, "mActionStart", lead=True)

        tip = tr("Predict with it, in the tabs Predict and Network")
        self.use_button = button(
            tr("Use this model"), lambda: use_model(self.outcome.path("OUTPUT")), "", tip, lead=True
        )
        self.report_button = button(tr("Report"), lambda: open_in_browser(self.outcome.path("REPORT")))
        self.save_button = button(tr("Save…"), self._save, "", tr("Save the model as a file"))
        buttons = self.use_button, self.report_button, self.save_button
        self.outcome = Outcome(workspace, "calibration", "INPUT", lambda: self.step()[1], *buttons)
        self.lay_out(form, folded(tr("Fitting"), more), outcome=self.outcome.widget, actions=self.run_button)

        form["INPUT"].changed.connect(self._guess_fields)
        form["VALUE_FIELD"].changed.connect(self._guess_kind)
        form["INPUT"].changed.connect(self._leave_drive_test)
        maps["REGIONS"].changed.connect(self._offer_families)
        for each in (form, more, maps):
            each.changed.connect(self._show_state)
        self._show_state()

    def step(self) -> tuple[str, dict[str, Any]]:
        return "calibrate", {**self.form.values(), **self.more.values(), **self._maps.values()}

    def calibrate(self) -> None:
        self.run(*self.step(), _FILES, self._load_calibration)

    def dialog_outputs(self) -> dict[str, Any]:
        return {"REPORT": QgsProcessing.TEMPORARY_OUTPUT}

    def adopt(self, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
        layer = self.form["INPUT"].value()
        if layer is not None and inputs["INPUT"] in (layer.id(), layer.source()) and found.get("REPORT"):
            self._present(self.step()[1], found, bool(inputs.get("KRIGING")))

    def show_measurements(self, shown: bool) -> None:
        """The drive test shows while this tab does, and the heatmap makes way, as it has the same colours."""
        project, layer = QgsProject.instance(), self.form["INPUT"].value()
        heatmaps = [node.layer() for node in project.layerTreeRoot().findLayers() if node.isVisible()]
        heatmaps = [each for each in heatmaps if each is not None and is_heatmap(each)]
        hide(self._revealed_id)
        if not heatmaps and project.mapLayer(self._hidden_id) is not None:
            heatmaps = [project.mapLayer(self._hidden_id)]
            reveal(heatmaps[0])
        self._revealed_id = self._hidden_id = ""
        node = project.layerTreeRoot().findLayer(layer.id()) if shown and layer is not None else None
        if node is not None and layer.isSpatial():
            if not node.itemVisibilityChecked():
                node.setItemVisibilityChecked(True)
                set_expanded(node, True)
                self._revealed_id = layer.id()
            for heatmap in heatmaps[:1]:
                hide(heatmap.id())
                self._hidden_id = heatmap.id()

    def _import(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self, tr("Import a drive test"), QgsProject.instance().homePath(), table_filter()
        )
        if path:
            self.run("importmeasurements", {"INPUT": path}, {"OUTPUT": "measurements.gpkg"}, self._load_measurements)

    def _load_measurements(self, job: AlgorithmJob) -> None:
        layer = results.load_output(job, "OUTPUT")
        self.workspace.bring_into_view(layer)
        hide(layer.id())  # so that it shows only with this tab
        self._is_importing = True
        self.form["INPUT"].set(layer)
        self._is_importing = False

    def _field_names(self) -> list[str]:
        layer = self.form["INPUT"].value()
        return [] if layer is None else list(layer.fields().names())

    def _first_rows(self) -> Table | None:
        layer = self.form["INPUT"].value()
        return None if layer is None else first_rows(layer)

    def _leave_drive_test(self) -> None:
        """The warnings in view are those of the last one, unless they are of this one's import."""
        if not self._is_importing:
            self.run_view.clear()
        if not self.workspace.settings.restoring:
            self.show_measurements(self.isVisible())

    def _guess_fields(self) -> None:
        for name, field in guess_fields(self._field_names(), self._first_rows()).items():
            (self.more if name == "DEVICE_FIELD" else self.form)[name].set(field)
        self._guess_kind()  # two imports have the same value field, but may differ in its kind

    def _guess_kind(self) -> None:
        kind = guess_kind(self.form["VALUE_FIELD"].value(), self._field_names(), self._first_rows())
        self.form["VALUE_KIND"].set(kind)

    def _offer_families(self) -> None:
        self.more["FAMILY"].offer(family_titles(is_floor_plan(self._maps["REGIONS"].value())))

    def _show_state(self) -> None:
        sites = self.form["SITES"].value()
        for name in ("VALUE_FIELD", "VALUE_KIND", "SITE_FIELD"):
            self.form.use(name, self.form["INPUT"].value() is not None)
        self.form.use("TX_HEIGHT_M", sites is not None and not has_site_field(sites, "height_m"))
        self.form.use("FREQUENCY_MHZ", sites is not None and not has_site_field(sites, "frequency_mhz"))
        self.more.use("ENVIRONMENT", "REGIONS" not in self._maps.values())
        steps = {
            "INPUT": tr("A drive test fits the model to your area. Choose its layer, or import a logger's file."),
            "VALUE_FIELD": tr("Choose the field with the measured value."),
            "VALUE_KIND": tr("Say what that field holds."),
            "SITES": tr("Choose the layer of the sites that were measured. The Network tab can start one."),
        }
        missing = [text for name, text in steps.items() if self.form[name].value() is None]
        no_map = tr("There is no region map, so the model can't see buildings. Get maps in the Map tab.")
        say(self.next_step, missing[0] if missing else "" if "REGIONS" in self._maps.values() else no_map)
        self.run_button.setEnabled(not missing)
        self.outcome.follow()

    def _load_calibration(self, job: AlgorithmJob) -> None:
        self._present(job.inputs, job.results, bool(job.inputs.get("KRIGING")))
        results.load_output(job, "RESIDUALS", visible=False)

    def _present(self, inputs: Mapping[str, Any], found: Mapping[str, Any], is_kriged: bool) -> None:
        captions = {
            "RMSE_DB": tr("near the route") if is_kriged else tr("at the measured sites"),
            "NEW_SITE_RMSE_DB": tr("at a new site"),
            "BASE_RMSE_DB": tr("before the calibration"),
        }
        known = {name: text for name, text in captions.items() if isinstance(found.get(name), float)}
        remark = tr("Family: {0}. Log-distance has {1:.1f} dB at the measured sites.")
        remark = remark.format(family_title(found["CHOSEN_FAMILY"]), found["LOG_DISTANCE_RMSE_DB"])
        if "NEW_SITE_RMSE_DB" not in known:
            remark += " " + tr("Too few masts were measured to tell the error at a new site. Expect more.")
        figures = [(f"{found[name]:.1f} dB", text) for name, text in known.items()]
        files = {name: Path(found[name]) for name in ("OUTPUT", "REPORT")}
        self.outcome.present(inputs, files, tr("Error at held-out places (RMSE)"), figures, remark)

    def _save(self) -> None:
        path = ask_where_to_save(self, tr("Save the model"), "model.json", MODEL_FILTER)
        if path is not None:
            with self.workspace.showing_errors():
                storage.save_copy(self.outcome.path("OUTPUT"), path)
                self.workspace.tell(tr("Saved as {0}.").format(path))
