"""The tab Network: the coverage of many sites, where to build the next ones, and how to aim their sectors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import mode
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QButtonGroup

from ...processing_provider.frame.layer_order import hide
from ...processing_provider.frame.layers import crs_text
from ...processing_provider.frame.parameters import tr
from ...processing_provider.rendering import open_layer
from ..runs import results
from ..runs.jobs import AlgorithmJob
from ..widgets.basic import ask_where_to_save, button, open_in_browser, row, say, small_button
from ..widgets.controls import Choice
from ..widgets.form import Form
from ..widgets.model_picker import ModelPicker
from ..widgets.outcome import Outcome
from ..widgets.site_lists import SiteWatch
from ..workspace import Workspace
from .network_figures import Figures, coverage_figures, optimisation_figures, selection_figures
from .network_service import ServiceRows
from .tab import Tab

COVERAGE, SELECTION, OPTIMISATION = "coverage", "selectsites", "optimisesectors"  # the tasks, by their algorithms
# The last is loaded on top, and is the one that shows.
_MAPS = {"SINR": "sinr.tif", "BEST_SERVER": "server.tif", "LEVEL": "level.tif", "PROBABILITY": "probability.tif"}
_FILES = {
    COVERAGE: {**_MAPS, "REPORT": "coverage.html"},
    SELECTION: {"OUTPUT": "selected.gpkg", "REPORT": "selection.html"},
    OPTIMISATION: {"OUTPUT": "optimised.gpkg", "REPORT": "optimisation.html"},
}
_CANDIDATES = 30


class NetworkTab(Tab):
    def __init__(self, workspace: Workspace, maps: Form) -> None:
        super().__init__(workspace)
        self._maps = maps
        self.sites = Form(workspace, "network", COVERAGE)
        self.new_button = small_button(tr("Start a new sites layer…"), self._start_sites, "mActionNewVectorLayer")
        self._watch = SiteWatch(self.sites.add("SITES", tr("Sites layer"), beside=self.new_button))
        self.picker = ModelPicker(workspace, "network-model", maps)
        self.rows = rows = ServiceRows(workspace, maps["REGIONS"])
        self.service, self.more = rows.service, rows.more
        self._build_tasks()
        self.report_button = button(tr("Report"), lambda: open_in_browser(self.outcome.path("REPORT")))
        self.outcomes = {
            task: Outcome(workspace, f"outcome/{task}", "SITES", partial(self._settings, task)) for task in _FILES
        }
        self.run_button = button("", self._run_task, "mActionStart", lead=True)
        self.export = self.export_button()
        self.lay_out(
            row(*self.task_buttons.values()),
            self.sites,
            self.goal,
            self.limits,
            self.picker,
            rows.service,
            rows.equipment,
            rows.box,
            actions=row(self.run_button, self.report_button, self.export),
        )
        self.run_button.parentWidget().layout().setStretch(0, 2)
        for outcome in self.outcomes.values():
            self.layout().insertWidget(self.layout().indexOf(self.run_view), outcome.widget)
        for form in (self.task, self.goal, self.limits, self.picker, maps, *rows.forms):
            form.changed.connect(self._show_state)
        for signal in (self._watch.listed, self._candidates.listed, workspace.project_changed):
            signal.connect(self._show_state)
        self._show_state()

    @property
    def outcome(self) -> Outcome:
        return self.outcomes[self.task.value()]

    def step(self) -> tuple[str, dict[str, Any]]:
        task = self.task.value()
        inputs = self._inputs(task)
        if task == SELECTION:
            existing = inputs.pop("SITES", None)
            has_existing = existing is not None and existing.featureCount() != 0
            inputs.update({**self.goal.values(), **({"EXISTING": existing} if has_existing else {})})
        return task, inputs

    def _build_tasks(self) -> None:
        titles = {COVERAGE: tr("Coverage"), SELECTION: tr("New sites"), OPTIMISATION: tr("Optimise")}
        tips = {
            COVERAGE: tr("Map what the sites cover"),
            SELECTION: tr("Choose the best places for more masts"),
            OPTIMISATION: tr("Find better tilts and azimuths for the sectors"),
        }
        self.task = Choice(titles)  # the project keeps it, and the buttons show it
        self.workspace.settings.keep("network/task", self.task)
        self.task_buttons = {
            task: button(titles[task], partial(self.task.set, task), "", tips[task]) for task in titles
        }
        group = QButtonGroup(self)
        for each in self.task_buttons.values():
            each.setCheckable(True)
            group.addButton(each)

        self.goal = Form(self.workspace, "goal", SELECTION)
        tip = tr("Find candidates on hilltops and tall roofs, or on the ceilings of a floor plan")
        self.find_button = small_button(tip, self._find_candidates, "search", tr("Find"))
        self.find_button.setAutoRaise(False)
        self._candidates = SiteWatch(self.goal.add("SITES", tr("Candidates"), beside=self.find_button))
        self.goal.number("COUNT", tr("New masts"), default=3)
        self.goal.number("TARGET_PERCENT", tr("Stop at"), tr("% covered"), empty=tr("No target"))

        self.limits = Form(self.workspace, "limits", OPTIMISATION)
        self.limits.number("MAX_CHANGES", tr("Change up to"), tr(" antennas"), empty=tr("All antennas"))
        self.limits.number("MAX_TURN_DEG", tr("Turn up to"), "°").widget.setSingleStep(5)
        self.limits.number("MAX_TILT_DEG", tr("Tilt up to"), "°")
        self.limits.number("MIN_SINR_DB", tr("Least SINR"), " dB", empty=tr("Not tested"))
        self.limits["MIN_SINR_DB"].mirror(self.more["MIN_SINR_DB"])

    def _inputs(self, task: str) -> dict[str, Any]:
        forms: list[Any] = [
            self.sites,
            self.picker,
            self._maps,
            self.rows,
            *([self.limits] if task == OPTIMISATION else []),
        ]
        inputs = {name: value for form in forms for name, value in form.values().items()}
        if task == SELECTION:
            inputs.pop("MIN_SINR_DB", None)  # interference plays no part in the choice
        return inputs

    def _settings(self, task: str) -> dict[str, Any]:
        """What a task's figures depend on. Those of the other tasks have no layer, and so don't show."""
        if task != self.task.value():
            return {}
        goal = self.goal.values() if task == SELECTION else {}
        return {**goal, **self._inputs(task), "CONTENT": self._watch.listing and self._watch.listing.checksum}

    def _run_task(self) -> None:
        task, inputs = self.step()
        presenters: dict[str, Callable[[AlgorithmJob], Figures]] = {
            COVERAGE: self._load_coverage,
            SELECTION: self._load_selection,
            OPTIMISATION: self._load_optimisation,
        }
        # Ids, since a layer may be gone when the run ends.
        settings = {name: value.id() if hasattr(value, "id") else value for name, value in self._settings(task).items()}
        typed = set(self.rows.equipment.values())

        def present(job: AlgorithmJob) -> None:
            before = self.sites["SITES"].value()
            figures = presenters[task](job)
            layer, listing = self.sites["SITES"].value(), self._watch.listing
            if layer is not before:  # the figures are those of the plan, which has its own equipment
                for name in typed - set(self.rows.equipment.values()):
                    del settings[name]
                settings.update(SITES=layer, CONTENT=listing and listing.checksum)
            self.outcomes[task].present(settings, {"REPORT": job.path("REPORT")}, *figures)
            self.task.set(task)
            self._show_state()

        self.run(task, inputs, _FILES[task], present)

    def _load_coverage(self, job: AlgorithmJob) -> Figures:
        for output in (output for output in _MAPS if output in job.results):
            layer = results.load_output(job, output, visible=output == "PROBABILITY")
        self.workspace.bring_into_view(layer)
        return coverage_figures(job)

    def _load_selection(self, job: AlgorithmJob) -> Figures:
        self._adopt_plan(job)
        self.goal["SITES"].set(None)
        return selection_figures(job)

    def _load_optimisation(self, job: AlgorithmJob) -> Figures:
        if job.results["CHANGE_COUNT"]:
            self._adopt_plan(job)
        return optimisation_figures(job)

    def _adopt_plan(self, job: AlgorithmJob) -> None:
        for name in {"SITES", "EXISTING"} & set(job.inputs):
            hide(job.inputs[name])
        self.sites["SITES"].set(results.load_output(job, "OUTPUT"))

    def _equipment(self) -> dict[str, Any]:
        """For new masts: what most of the sites have, and else what is typed."""
        typed = {name: self.rows.equipment[name].value() for name in ("FREQUENCY_MHZ", "POWER_DBM")}
        typed.update({name: value for name, value in self.rows.equipment.values().items() if name == "BANDWIDTH_MHZ"})
        return {**typed, **(self._watch.listing.usual_equipment() if self._watch.listing else {})}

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
            text = tr("The candidates are omnis of {0:g} dBi, at {1:g} MHz and {2:g} dBm. Their table can change that.")
            values = (job.inputs.get(name, 0) for name in ("GAIN_DBI", "FREQUENCY_MHZ", "POWER_DBM"))
            self.workspace.tell(text.format(*values))

        inputs = {**self._maps.values(), **self._equipment(), "EXTENT": self.more["EXTENT"].value()}
        sites = self._watch.listing.sites if self._watch.listing else []
        gains_dbi = [site.gain_dbi for site in sites if site.azimuth_deg is None and site.gain_dbi is not None]
        inputs["GAIN_DBI"] = mode(gains_dbi) if gains_dbi else None
        self.run("candidatesites", {**inputs, "MAX_COUNT": _CANDIDATES}, {"OUTPUT": "candidates.gpkg"}, load)

    def _show_state(self) -> None:
        task = self.task.value()
        watches = [self._watch, *([self._candidates] if task == SELECTION else [])]
        self.rows.follow(self.picker.model, [watch.listing for watch in watches if watch.listing])
        self.task_buttons[task].setChecked(True)
        self.goal.setVisible(task == SELECTION)
        self.limits.setVisible(task == OPTIMISATION)
        for outcome in self.outcomes.values():
            outcome.follow()
        has_outcome = not self.outcome.widget.isHidden()
        is_ready = (self.goal if task == SELECTION else self.sites)["SITES"].value() is not None
        say(self.next_step, "" if has_outcome else self._next_step(task, is_ready))
        titles = {COVERAGE: tr("Map coverage"), SELECTION: tr("Choose sites"), OPTIMISATION: tr("Optimise sectors")}
        self.run_button.setText(titles[task])
        self.run_button.setEnabled(is_ready and self.picker.model is not None)
        self.report_button.setEnabled(has_outcome)
        self.find_button.setEnabled(bool(self._maps.values()))

    def _next_step(self, task: str, is_ready: bool) -> str:
        if task == SELECTION:
            return "" if is_ready else tr("Choose a layer of the places where a mast could stand, or click Find.")
        text = tr("Choose a layer with a point for each antenna, or keep the marker as a site in the Predict tab.")
        return "" if is_ready else text
