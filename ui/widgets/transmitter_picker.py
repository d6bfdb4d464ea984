"""Where the transmitter is: a marker that was placed or typed, or a site of a layer."""

from __future__ import annotations

from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QLineEdit

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.sites.site import Site
from ...processing_provider.frame.parameters import tr
from ..places import Place, as_parameter, as_typed, parse_place
from ..workspace import Workspace
from .basic import hint, narrow, say, soon
from .controls import Choice, Control
from .form import Form
from .site_lists import sites_of


class Position(Control):
    def __init__(self, workspace: Workspace) -> None:
        line = narrow(QLineEdit())
        line.setPlaceholderText(tr("latitude, longitude"))
        super().__init__(line)
        self._workspace = workspace
        self._place: Place | None = None
        line.editingFinished.connect(self._read)

    def value(self) -> Any:
        return self._place

    def set(self, value: Any) -> None:
        before, self._place = self._place, None if value is None else (float(value[0]), float(value[1]))
        self.widget.setText("" if self._place is None else as_typed(self._place))
        if self._place != before:
            self.changed.emit()

    def _read(self) -> None:
        if self.widget.isModified():
            self.widget.setModified(False)
            with self._workspace.showing_errors():
                self.set(parse_place(self.widget.text()) if self.widget.text().strip() else None)


class TransmitterPicker(Form):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "transmitter", "pathloss")
        self._sites: dict[str, Site] = {}
        self._layer: Any = None
        self._relist = soon(self, self._sites_edited)  # once, however many features were edited
        self.add("SITES", tr("Sites layer")).changed.connect(self._watch_layer)
        self.add("SITE_ID", tr("Transmitter"), Choice({})).widget.setToolTip(tr("The marker, or one of the sites."))
        self.add("TX", tr("Position"), Position(workspace)).widget.setToolTip(
            tr("Latitude and longitude, as in 60.17, 24.94. Or x, y and their CRS: 385700, 6672100 [EPSG:32635].")
        )
        self.problem = hint()
        self.layout().addWidget(self.problem)
        self["SITE_ID"].changed.connect(self._show_rows)
        self._list_sites()

    @property
    def site(self) -> Site | None:
        return self._sites.get(self["SITE_ID"].value())

    @property
    def place(self) -> Place | None:
        return self["TX"].value() if self.site is None else (self.site.lon_deg, self.site.lat_deg)

    def put_at(self, place: Place) -> None:
        self["TX"].set(place)
        self["SITE_ID"].set(None)

    def values(self) -> dict[str, Any]:
        if self.site is not None:
            return {"SITES": self["SITES"].value(), "SITE_ID": self.site.id}
        return {} if self.place is None else {"TX": as_parameter(self.place)}

    def _watch_layer(self) -> None:
        if self._layer is not None and not sip.isdeleted(self._layer):
            self._layer.dataChanged.disconnect(self._relist.start)
            self._layer.layerModified.disconnect(self._relist.start)
        self._layer = self["SITES"].value()
        if self._layer is not None:
            self._layer.dataChanged.connect(self._relist.start)
            self._layer.layerModified.connect(self._relist.start)
        self._sites_edited()

    def _sites_edited(self) -> None:
        before = self.site
        self._list_sites()
        if self.site != before:
            self.changed.emit()

    def _list_sites(self) -> None:
        self._sites, problem = {}, ""
        try:
            self._sites = {site.id: site for site in sites_of(self._layer)}
        except AmpleError as error:
            problem = str(error)
        titles: dict[Any, str] = {None: tr("The marker")}
        self["SITE_ID"].offer({**titles, **{name: name for name in self._sites}})
        say(self.problem, problem)
        self._show_rows()

    def _show_rows(self) -> None:
        self.use("SITE_ID", bool(self._sites))
        self.use("TX", self.site is None)
