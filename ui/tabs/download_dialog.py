"""Asks before a download: for which area, what will be fetched, and from whom."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.grid import Extent
from ...ample_plugin.sources.area import MAX_SIDE_M, Area
from ...ample_plugin.sources.cache import DEFAULT_LIMIT_MB, Cache
from ...ample_plugin.sources.client import Route
from ...ample_plugin.sources.maps import Order
from ...ample_plugin.sources.services import OVERPASS
from ...processing_provider.frame.layers import crs_text
from ...processing_provider.frame.parameters import tr
from ..places import Place, as_parameter, as_typed, parse_place
from ..widgets.basic import hint, label, row, say, small_button
from ..workspace import Workspace

DOWNLOAD = "downloadmaps"
_SERVER_SETTING = "ample/overpass_url"  # the user's, for all projects
_USUAL_RADIUS_KM = 10
_WIDTH_CHARACTERS = 66


class DownloadDialog(QDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Get maps"))
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("n" * _WIDTH_CHARACTERS))
        self._canvas = workspace.canvas
        self.position = QLineEdit()
        self.position.setToolTip(tr("Latitude and longitude, as in 42.5075, 1.5218. The transmitter is put there."))
        self.radius = QSpinBox()
        self.radius.setRange(1, round(MAX_SIDE_M / 2000))
        self.radius.setSuffix(" km")
        self.radius.setValue(_USUAL_RADIUS_KM)
        self.buildings = QCheckBox(tr("Buildings, from the server"))
        self.buildings.setChecked(True)
        self.server = QLineEdit(QgsSettings().value(_SERVER_SETTING, ""))
        self.server.setPlaceholderText(OVERPASS.address)
        self.server.setToolTip(tr("The operators of overpass-api.de ask commercial users to use another server."))
        self.statement, self.lack, self._cached = label(), hint(), hint()
        self.clear_button = small_button(tr("Empty the cache"), self._clear_cache, "mActionDeleteSelected", tr("Clear"))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.accept_button = buttons.addButton(tr("Download"), QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QFormLayout(self)
        layout.addRow(tr("Around a position"), self.position)
        layout.addRow(tr("Radius"), self.radius)
        layout.addRow(self.buildings, self.server)
        for widget in (self.statement, self.lack, row(self._cached, self.clear_button), buttons):
            layout.addRow(widget)
        for signal in (
            self.position.textChanged,
            self.radius.valueChanged,
            self.buildings.toggled,
            self.server.textChanged,
        ):
            signal.connect(self._show_state)
        self.accepted.connect(lambda: QgsSettings().setValue(_SERVER_SETTING, self.server.text().strip()))

    @property
    def place(self) -> Place | None:
        """None where the view is the area."""
        return parse_place(self.position.text()) if self.position.text().strip() else None

    def ask(self, place: Place | None = None) -> None:
        self.position.setText("" if place is None else as_typed(place))
        placeholder = tr("latitude, longitude")
        self.position.setPlaceholderText(
            tr("{0}; if empty, this view").format(placeholder) if self._view() else placeholder
        )
        self.position.setFocus()
        self._show_state()
        self.open()

    def inputs(self) -> dict[str, Any]:
        options = {"BUILDINGS": self.buildings.isChecked(), "OVERPASS_URL": self.server.text().strip() or None}
        if self.place is not None:
            return {"CENTRE": as_parameter(self.place), "RADIUS_M": 1000 * self.radius.value(), **options}
        return {"EXTENT": "{0:.10g},{2:.10g},{1:.10g},{3:.10g} [{4}]".format(*self._view() or ()), **options}

    def _view(self) -> Extent | None:
        """An empty project has a view too, but of no place that the user chose."""
        box, crs = self._canvas.extent(), crs_text(self._canvas.mapSettings().destinationCrs())
        if not crs or box.isEmpty() or not QgsProject.instance().count():
            return None
        return Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), crs)

    def _order(self) -> Order:
        if self.place is not None:
            area = Area.around(*self.place, 1000 * self.radius.value())
        elif view := self._view():
            area = Area.over(view)
        else:
            raise AmpleError(tr("The project has no map to take a view from. Type a position, as in 42.5075, 1.5218."))
        return Order(area, self.buildings.isChecked(), overpass_url=self.server.text().strip() or None)

    def _show_state(self) -> None:
        self.radius.setEnabled(bool(self.position.text().strip()))
        self.server.setEnabled(self.buildings.isChecked())
        try:
            order = self._order()
            text, lack = "\n".join(order.statement(Route())), order.lack()
        except AmpleError as error:
            order, text, lack = None, str(error), ""
        self.statement.setText(text)
        say(self.lack, lack)
        self.accept_button.setEnabled(order is not None)
        cache = Cache()
        self._cached.setText(
            tr("Earlier downloads take up {0:,.1f} of {1:,.0f} MB.").format(cache.size_mb(), DEFAULT_LIMIT_MB)
        )
        self._cached.setToolTip(str(cache.folder))
        self.resize(self.width(), self.layout().totalHeightForWidth(self.width()))

    def _clear_cache(self) -> None:
        Cache().clear()
        self._show_state()
