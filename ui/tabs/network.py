"""The tab Network: the coverage of many sites, and where to build the next ones."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

from ...processing_provider.frame.layer_order import hide
from ...processing_provider.frame.layers import crs_text
from ...processing_provider.frame.parameters import tr
from ...processing_provider.rendering import open_layer
from ..runs import results
from ..runs.jobs import AlgorithmJob
from ..runs.quantities import is_absolute
from ..widgets.basic import ask_where_to_save, button, column, folded, hint, open_in_browser, row, say, small_button
from ..widgets.controls import Field
from ..widgets.form import Form
from ..widgets.key_figures import KeyFigures
from ..widgets.model_picker import ModelPicker
from ..widgets.site_lists import has_site_field, usual_equipment
from ..workspace import Workspace
from .tab import Tab

# The last is loaded on top, and is the one that shows.
_MAPS = {"SINR": "sinr.tif", "BEST_SERVER": "server.tif", "LEVEL": "level.tif", "PROBABILITY": "probability.tif"}
_CANDIDATES = 30
_EQUIPMENT = {
    "TX_HEIGHT_M": ("height_m",),
    "FREQUENCY_MHZ": ("frequency_mhz",),
    "POWER_DBM": ("power_dbm", "eirp_dbm", "rs_power_dbm"),
}


class NetworkTab(Tab):
    def __init__(self, workspace: Workspace, maps: Form) -> None:
        super().__init__(workspace)
        self._maps = maps
        self._job: Any = None
        self.next_step = hint()
        self.sites = Form(workspace, "network", "coverage")
        self.new_button = small_button(tr("Start a new sites layer…"), self._start_sites, "mActionNewVectorLayer")
        self.sites.add("SITES", tr("Sites layer"), beside=self.new_button)
        self.picker = ModelPicker(workspace, "network-model", maps)
        self.service = self._service_form()
        self.more = self._more_form()
        self.run_button = button(tr("Map coverage"), self.map_coverage, "mActionStart", lead=True)
        self.scores = KeyFigures()
        self.report_button = button(tr("Report"), lambda: open_in_browser(self._job.path("REPORT")))
        self._clear_outcome()
        self._build_selection()
        self.lay_out(
            self.next_step,
            self.sites,
            self.picker,
            self.service,
            folded(tr("Link and area"), self.more),
            self.selection_box,
            actions=column(row(self.run_button, self.report_button), self.scores),
        )
        for form in (self.sites, self.service, self.picker, self.more, self.goal, maps):
            form.changed.connect(self._show_state)
        workspace.project_changed.connect(self._clear_outcome)
        self._show_state()

    def step(self) -> tuple[str, dict[str, Any]]:
        if self.selection_box.isCollapsed():
            return "coverage", self._inputs()
        return "selectsites", self._selection_inputs()

    def map_coverage(self) -> None:
        self._clear_outcome()
        self.run("coverage", self._inputs(), {**_MAPS, "REPORT": "coverage.html"}, self._present_coverage)

    def select_sites(self) -> None:
        self._clear_outcome()
        files = {"OUTPUT": "selected.gpkg", "REPORT": "selection.html"}
        self.run("selectsites", self._selection_inputs(), files, self._present_selection)

    def _service_form(self) -> Form:
        form = Form(self.workspace, "service", "coverage")
        form.number("TX_HEIGHT_M", tr("Mast height"), " m", 30)
        form.number("FREQUENCY_MHZ", tr("Frequency"), " MHz", 2100)
        form.number("POWER_DBM", tr("Power"), " dBm", 43)
        form.number("THRESHOLD_DBM", tr("Level needed"), " dBm")
        form.number("RELIABILITY_PERCENT", tr("Reliability"), "%")
        form.add("DEMAND", tr("Demand"))
        form.add("DEMAND_FIELD", tr("Amount field"), Field(form["DEMAND"]))
        return form

    def _more_form(self) -> Form:
        form = Form(self.workspace, "link", "coverage")
        form.choice("LINK", tr("Direction"), {"downlink": tr("Downlink"), "uplink": tr("Uplink"), "both": tr("Both")})
        form.number("SPREADING_FACTOR", tr("LoRa SF"), empty=tr("Not LoRa"))
        form.number("SENSITIVITY_DBM", tr("Site sensitivity"), " dBm", empty=tr("LoRa's"))
        entry = {"low-loss": tr("Plain glass"), "high-loss": tr("Coated glass"), "none": tr("No entry loss")}
        form.choice("ENTRY_LOSS", tr("Indoors"), {**entry, "high-loss-v19": tr("Coated glass (revised)")})
        form.number("MIN_SINR_DB", tr("Least SINR"), " dB", empty=tr("Not tested"))
        form.number("RADIUS_M", tr("Radius"), " m", empty=tr("The model's range"))
        form.number("CELL_SIZE_M", tr("Cell size"), " m", empty=tr("The map's"))
        form.add("EXTENT", tr("Area"))
        return form

    def _build_selection(self) -> None:
        self.goal = Form(self.workspace, "goal", "selectsites")
        tip = tr("Find candidates on hilltops and tall roofs")
        self.find_button = small_button(tip, self._find_candidates, "search")
        self.goal.add("SITES", tr("Candidates"), beside=self.find_button)
        self.goal.number("COUNT", tr("New masts"), default=3)
        self.goal.number("TARGET_PERCENT", tr("Stop at"), tr("% covered"), empty=tr("No target"))
        tip = tr("Add the best of the candidates to the sites above")
        self.select_button = button(tr("Choose sites"), self.select_sites, "mActionStart", tip)
        self.selection_box = folded(tr("Where to build next"), self.goal, self.select_button)

    def _inputs(self) -> dict[str, Any]:
        forms = self.sites, self.picker, self._maps, self.service, self.more
        return {name: value for form in forms for name, value in form.values().items()}

    def _selection_inputs(self) -> dict[str, Any]:
        inputs = self._inputs()
        inputs.pop("MIN_SINR_DB", None)  # interference plays no part in the choice
        existing = inputs.pop("SITES", None)
        has_existing = existing is not None and existing.featureCount() != 0
        return {**inputs, **self.goal.values(), **({"EXISTING": existing} if has_existing else {})}

    def _equipment(self) -> dict[str, Any]:
        """For new masts: what most of the sites have, and else what is typed."""
        typed = {name: self.service[name].value() for name in ("FREQUENCY_MHZ", "POWER_DBM")}
        return {**typed, **usual_equipment(self.sites["SITES"].value())}

    def _start_sites(self) -> None:
        path = ask_where_to_save(self, tr("New sites layer"), "sites.gpkg", "GeoPackage (*.gpkg)")
        if path is None:
            return

        def load(job: AlgorithmJob) -> None:
            with self.workspace.showing_errors():
                layer = results.add(open_layer(job.results["OUTPUT"], path.stem), job.styles["OUTPUT"][0])
                self.sites["SITES"].set(layer)
                self.workspace.iface.setActiveLayer(layer)
                layer.startEditing()
                self.workspace.iface.actionAddFeature().trigger()
                self.workspace.tell(tr("Click the map to add a site. Save the layer's edits when you are done."))

        inputs = {**self._equipment(), "CRS": crs_text(QgsProject.instance().crs()) or None}
        self.run("newsites", inputs, {"OUTPUT": str(path)}, load)

    def _find_candidates(self) -> None:
        def load(job: AlgorithmJob) -> None:
            self.goal["SITES"].set(results.load_output(job, "OUTPUT"))
            text = tr(
                "The candidates are omnis at {FREQUENCY_MHZ:g} MHz and {POWER_DBM:g} dBm. Their table can change that."
            )
            self.workspace.tell(text.format(**job.inputs))

        inputs = {**self._maps.values(), **self._equipment(), "EXTENT": self.more["EXTENT"].value()}
        self.run("candidatesites", {**inputs, "MAX_COUNT": _CANDIDATES}, {"OUTPUT": "candidates.gpkg"}, load)

    def _show_state(self) -> None:
        sites, candidates = self.sites["SITES"].value(), self.goal["SITES"].value()
        layers = [layer for layer in (sites, candidates) if layer is not None]
        for name, fields in _EQUIPMENT.items():
            lacking = any(not any(has_site_field(layer, field) for field in fields) for layer in layers)
            self.service.use(name, (lacking or not layers) and (name != "POWER_DBM" or is_absolute(self.picker.model)))
        self.service.use("DEMAND_FIELD", hasattr(self.service["DEMAND"].value(), "fields"))
        self.more.use("SENSITIVITY_DBM", self.more["LINK"].value() != "downlink")
        text = tr("Choose a layer with a point for each antenna, start one, or have the places chosen below.")
        say(self.next_step, text if sites is None else "")
        self.run_button.setEnabled(sites is not None and self.picker.model is not None)
        self.select_button.setEnabled(candidates is not None and self.picker.model is not None)
        self.find_button.setEnabled(bool(self._maps.values()))

    def _present_coverage(self, job: AlgorithmJob) -> None:
        for output in (output for output in _MAPS if output in job.results):
            layer = results.load_output(job, output, visible=output == "PROBABILITY")
        self.workspace.bring_into_view(layer)
        found = job.results
        figures = [(f"{found['COVERED_PERCENT']:.1f}%", _area_caption(job)), (f"{found['COVERED_KM2']:,.3g}", "km²")]
        if isinstance(found.get("COVERED_DEMAND_PERCENT"), float):
            figures.append((f"{found['COVERED_DEMAND_PERCENT']:.1f}%", tr("of the demand")))
        shares = [found.get(name) for name in ("COVERED_OUTDOOR_PERCENT", "COVERED_INDOOR_PERCENT")]
        is_split = all(isinstance(share, float) for share in shares)
        remark = tr("{0:.1f}% outdoors, and {1:.1f}% indoors.").format(*shares) if is_split else ""
        self._present(job, tr("Covered at {0}").format(found["CRITERION"]), figures, remark)

    def _present_selection(self, job: AlgorithmJob) -> None:
        hide(job.inputs["SITES"])
        self.sites["SITES"].set(results.load_output(job, "OUTPUT"))
        self.goal["SITES"].set(None)
        self.selection_box.setCollapsed(True)
        share = tr("of the demand") if "DEMAND" in job.inputs else _area_caption(job)
        figures = [
            (str(job.results["SELECTED_COUNT"]), tr("new masts")),
            (f"{job.results['COVERED_PERCENT']:.1f}%", share),
        ]
        self._present(
            job, tr("Covered with the chosen sites"), figures, tr("They are the sites layer now. Map their coverage.")
        )

    def _present(self, job: AlgorithmJob, heading: str, figures: list[tuple[str, str]], remark: str = "") -> None:
        self._job = job
        self.scores.present(heading, figures, remark)
        self.scores.show()
        self.report_button.setEnabled(True)

    def _clear_outcome(self) -> None:
        self.scores.hide()
        self.report_button.setEnabled(False)


def _area_caption(job: AlgorithmJob) -> str:
    return tr("of the chosen area") if "EXTENT" in job.inputs else tr("of the area in reach")
