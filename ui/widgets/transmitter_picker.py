"""Where the transmitter is: a marker that was placed or typed, or a site of a layer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.PyQt.QtWidgets import QLineEdit

from ...ample_plugin.sites.site import Site
from ...processing_provider.frame.parameters import tr
from ..places import Place, as_parameter, as_typed, parse_place
from ..workspace import Workspace
from .basic import hint, narrow, say
from .controls import Choice, Control
from .form import Form
from .site_lists import SiteList, SiteWatch, place_of_site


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
        self.listing: SiteList | None = None
        self.watch = SiteWatch(self.add("SITES", tr("Sites layer")))
        self.add("SITE_ID", tr("Transmitter"), Choice({})).widget.setToolTip(tr("The marker, or one of the sites."))
        self.add("TX", tr("Position"), Position(workspace)).widget.setToolTip(
            tr("Latitude and longitude, as in 60.17, 24.94. Or x, y and their CRS: 385700, 6672100 [EPSG:32635].")
        )
        self.problem = hint()
        self.layout().addWidget(self.problem)
        self["SITE_ID"].changed.connect(self._show_rows)
        self.watch.listed.connect(self._list_sites)
        self._list_sites()

    @property
    def index(self) -> int | None:
        """Of the picked site in `listing`."""
        return None if self.listing is None else self.listing.indexes.get(self["SITE_ID"].value())

    @property
    def site(self) -> Site | None:
        return None if self.listing is None or self.index is None else self.listing.sites[self.index]

    @property
    def place(self) -> Place | None:
        return self["TX"].value() if self.site is None else place_of_site(self.site)

    def put_at(self, place: Place | None) -> None:
        self["TX"].set(place)
        self["SITE_ID"].set(None)

    def mast_features(self) -> list[int]:
        """The feature ids of the picked site, and then of its mast's other antennas."""
        if self.listing is None or self.index is None:
            return []
        indexes = dict.fromkeys([self.index, *self.listing.mast(self.index)])
        return [self.listing.feature_ids[index] for index in indexes]

    def pick_feature(self, feature_id: int) -> None:
        if self.listing is not None:
            self["SITE_ID"].set(self.listing.sites[self.listing.feature_ids.index(feature_id)].id)

    def values(self) -> dict[str, Any]:
        if self.site is not None:
            return {"SITES": self["SITES"].value(), "SITE_ID": self.site.id}
        return {} if self.place is None else {"TX": as_parameter(self.place)}

    def _list_sites(self) -> None:
        before, self.listing = self.site, self.watch.listing
        sites = self.listing.sites if self.listing else []
        marker: dict[Any, str] = {None: tr("The marker")}
        self["SITE_ID"].offer({**marker, **{site.id: site.id for site in sites}})
        say(self.problem, self.watch.problem)
        self._show_rows()
        if before is not None and self.site != before:
            # A site that is numbered by its row gets another number when one is added or saved.
            near = (site for site in sites if place_of_site(site) == place_of_site(before))
            same = next((site for site in near if replace(site, id=before.id) == before), None)
            if same is not None:
                self["SITE_ID"].set(same.id)
        if self.site != before:
            self.changed.emit()

    def _show_rows(self) -> None:
        self.use("TX", self.site is None)
