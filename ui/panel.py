"""The dock's content: four tabs that share their maps, sites and model."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QTabWidget

from ..processing_provider.frame.parameters import tr
from .manual import Manual
from .places import Place
from .relocation import Relocation
from .sample import SAMPLE_SERVICE, SampleJob, load_sample_layers
from .tabs.calibrate import CalibrateTab
from .tabs.map import MapTab
from .tabs.network import NetworkTab
from .tabs.predict import PredictTab
from .widgets.basic import small_button
from .workspace import Workspace

_WIDTH_CHARACTERS, _FEWEST_LINES = 42, 14
# Of the tutorial, by tab.
_SECTIONS = "4-go-to-your-own-place", "1-draw-a-heatmap", "2-calibrate-on-a-drive-test", "3-plan-the-network"


class Panel(QTabWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.workspace = workspace = Workspace(iface, self)
        self.map = MapTab(workspace, self.load_sample, self._start_predicting, lambda: self.predict.unmapped_place())
        self.predict = PredictTab(workspace, self.map.maps)
        self.calibrate = CalibrateTab(workspace, self.map.maps, self._use_model)
        self.network = NetworkTab(workspace, self.map.maps)
        titles = tr("Map"), tr("Predict"), tr("Calibrate"), tr("Network")
        for tab, title in zip((self.map, self.predict, self.calibrate, self.network), titles):
            self.addTab(tab, title)
        for form in (self.calibrate.form, self.network.sites):
            form["SITES"].mirror(self.predict.transmitter["SITES"])
        self.network.picker.mirror(self.predict.picker)
        leading = self.map.maps["REGIONS"], self.map.maps["TERRAIN"], self.calibrate.form["INPUT"]
        makers = [control for form in self.map.forms.values() for control in form.controls]
        self._relocation = Relocation(workspace, self.predict, leading, exempt=makers)
        self.manual = Manual(self)
        self.help_button = small_button(tr("Help on this tab"), self._help, "", tr("Help"))
        self.help_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        self.setCornerWidget(self.help_button, Qt.Corner.TopRightCorner)
        self.setDocumentMode(True)
        self.tabBar().setExpanding(True)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("n" * _WIDTH_CHARACTERS))
        # Less than a full tab would ask for, which under another dock pushes QGIS's window off a small screen.
        self.setMinimumHeight(_FEWEST_LINES * self.fontMetrics().height())
        self.currentChanged.connect(lambda: self.set_open(True))
        workspace.restore()

    def sizeHint(self) -> QSize:
        return QSize(self.minimumWidth(), super().sizeHint().height())

    def load_sample(self) -> None:
        if self.workspace.iface.newProject(True):  # which asks about unsaved changes
            self.setCurrentWidget(self.map)
            self.map.runner.run(SampleJob(), self._open_sample)

    def set_open(self, is_open: bool) -> None:
        """The map shows what belongs to the tab in view."""
        current = self.currentWidget() if is_open else None
        (self.predict.enter if current is self.predict else self.predict.leave)()
        self.predict.site_editor.overlay.setVisible(is_open)
        self.calibrate.show_measurements(current is self.calibrate)

    def shut_down(self) -> None:
        self.workspace.shut_down()
        for index in range(self.count()):
            self.widget(index).shut_down()

    def _help(self) -> None:
        """With no maps yet, the user is at the very start."""
        self.manual.open_at(_SECTIONS[self.currentIndex()] if self.map.maps.values() else "")

    def _open_sample(self, job: SampleJob) -> None:
        layers = load_sample_layers(job.files)
        self.workspace.bring_into_view(layers.regions)
        self.map.maps["REGIONS"].set(layers.regions)
        self.map.maps["TERRAIN"].set(layers.terrain)
        self.map.maker.setCollapsed(True)
        self.calibrate.form["INPUT"].set(layers.drive_test)
        self.calibrate.form["SITES"].set(layers.sites)
        for name, value in SAMPLE_SERVICE.items():
            self.network.service[name].set(value)
        self._start_predicting()

    def _start_predicting(self, place: Place | None = None) -> None:
        self.setCurrentWidget(self.predict)
        self.predict.start_placing()
        if place is not None:
            self.predict.transmitter.put_at(place)

    def _use_model(self, path: Path) -> None:
        self.predict.picker.use_file(path)
        self.setCurrentWidget(self.predict)
