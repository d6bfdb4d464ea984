"""What a sites layer holds, read as the algorithms read it."""

from __future__ import annotations

import zlib
from dataclasses import replace
from statistics import mode
from typing import Any

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.lazy import lazy
from ...ample_plugin.base.log import Log
from ...ample_plugin.paths.mast import mast_key
from ...ample_plugin.sites.named_columns import position_columns
from ...ample_plugin.sites.site import Site
from ...ample_plugin.sites.site_cells import SiteCells
from ...ample_plugin.tables.spellings import SITE_QUANTITIES
from ...processing_provider.frame.layers import read_points, stored_in
from ...processing_provider.frame.parameters import tr
from ...processing_provider.inputs.table_inputs import positions_of
from ..places import Place
from .basic import soon
from .controls import Control

_MOST_LISTED_SITES = 20_000
_LAYER_SIGNALS = ("dataChanged", "layerModified", "editingStopped", "afterCommitChanges", "crsChanged")


class SiteList:
    """A point layer or a plain table as it is now, with its unsaved edits. A site goes by its index in `sites`."""

    def __init__(self, layer: Any) -> None:
        if layer.featureCount() > _MOST_LISTED_SITES:
            raise AmpleError(tr("'{0}' has too many sites to list. Filter the layer.").format(layer.name()))
        self.layer, features = layer, list(layer.getFeatures())
        source = QgsProcessingFeatureSource(layer, QgsProcessingContext())
        self.table = read_points(source, Log(), features=features, needs_crs=layer.isSpatial())
        if features and not layer.isSpatial():
            plain = replace(self.table, name=f"'{layer.name()}'", positions=None).with_common_decimal()
            self.table.positions = positions_of(plain, plain.name, Log(), position_columns(plain, {}))
        path = stored_in(layer)[0]
        self.cells = SiteCells(self.table, path and path.parent)
        self.sites = self.cells.sites
        self.feature_ids = [features[row].id() for row in self.cells.rows]
        self.indexes = {site.id: index for index, site in enumerate(self.sites)}

    @lazy
    def places_deg(self) -> Any:
        """A row of longitude and latitude for each site."""
        return np.reshape([place_of_site(site) for site in self.sites], (-1, 2))

    @lazy
    def checksum(self) -> int:
        """It changes with any site's place or settings, but not when the layer is saved or moved."""
        settings = (replace(site, id="", attributes={}) for site in self.sites)
        return zlib.crc32("".join(sorted(map(repr, settings))).encode())

    def usual_equipment(self) -> dict[str, float]:
        """The commonest frequency, power and bandwidth, by parameter."""
        fields = [field for field in ("frequency_mhz", "power_dbm", "bandwidth_mhz") if field in self.cells.columns]
        known = {field: [own for site in self.sites if (own := getattr(site, field)) is not None] for field in fields}
        return {field.upper(): float(mode(values)) for field, values in known.items() if values}

    def mast(self, index: int) -> list[int]:
        """All of the antennas at this one's position."""
        position = mast_key(self.sites[index])[:2]
        near = np.flatnonzero(np.abs(self.places_deg - position).max(axis=1) < 1e-6).tolist()
        return [other for other in near if mast_key(self.sites[other])[:2] == position]

    def nearest(self, place: Place) -> int | None:
        east_deg, north_deg = (self.places_deg - place).T
        east_deg = ((east_deg + 180) % 360 - 180) * np.cos(np.radians(place[1]))
        return int(np.hypot(east_deg, north_deg).argmin()) if self.sites else None


class SiteWatch(QObject):
    """The `listing` of a control's layer, kept up to date; or the `problem` that there is with reading it."""

    listed = pyqtSignal()

    def __init__(self, control: Control) -> None:
        super().__init__(control)
        self.listing: SiteList | None = None
        self.problem = ""
        self._control = control
        self._layer: Any = None
        self._due = soon(self, self.relist)  # once, however many features were edited
        control.changed.connect(self._watch)

    def relist(self) -> None:
        self._due.stop()
        self.listing, self.problem = None, ""
        try:
            self.listing = None if self._layer is None else SiteList(self._layer)
        except AmpleError as error:
            self.problem = str(error)
        self.listed.emit()

    def _watch(self) -> None:
        if self._layer is not None and not sip.isdeleted(self._layer):
            for name in _LAYER_SIGNALS:
                getattr(self._layer, name).disconnect(self._relist_soon)
        self._layer = self._control.value()
        if self._layer is not None:
            for name in _LAYER_SIGNALS:
                getattr(self._layer, name).connect(self._relist_soon)
        self.relist()

    def _relist_soon(self) -> None:
        self._due.start()


def place_of_site(site: Site) -> Place:
    return site.lon_deg, site.lat_deg


def has_site_field(layer: Any, field: str) -> bool:
    """Whether a sites layer has this field, in any of its spellings."""
    names = [] if layer is None else layer.fields().names()
    return any(quantity.find(names) for quantity in SITE_QUANTITIES if quantity.name == field)
