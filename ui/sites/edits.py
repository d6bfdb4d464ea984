"""Changes to a sites layer, each as one step of the layer's own undo history."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsAttributeEditorField,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayerUtils,
)

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.sites.site_cells import Cell
from ...ample_plugin.tables.columns import Quantity, listed
from ...ample_plugin.tables.numbers import parse_numbers
from ...ample_plugin.tables.positions import LATITUDE, LONGITUDE, SITE_LATITUDE, SITE_LONGITUDE, X, Y
from ...processing_provider.frame.layers import new_field, plain
from ...processing_provider.frame.parameters import tr
from ..places import Place, convert
from ..widgets.site_lists import SiteList, place_of_site
from .layers import can_edit

_SHAPEFILE_NAME_LENGTH = 10
_SAME_DEG, _SAME_UNITS = 1e-4, 1.0  # within these, a column repeats the point's coordinate


def copy_offer(layer: Any) -> str:
    return tr("'{0}' can't be edited. Click 'Make an editable copy' in the dock first.").format(layer.name())


@contextmanager
def editing(layer: Any, title: str) -> Iterator[Edit]:
    """A change is taken back whole if it fails, leaves the layer unreadable, or changes how other sites are read."""
    if not (can_edit(layer) and (layer.isEditable() or layer.startEditing())):
        raise AmpleError(copy_offer(layer))
    edit = Edit(SiteList(layer))
    layer.beginEditCommand(title)
    try:
        yield edit
        edit.check()
        edit.finish()
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()
    layer.triggerRepaint()


class Edit:
    """Sites go by their index in `before`. `remarks` are what the user didn't ask for, and should know."""

    def __init__(self, before: SiteList) -> None:
        self.before, self._layer = before, before.layer
        self.remarks: list[str] = []
        self._touched: set[int] = set()
        self._added_fields: list[str] = []

    def set_number(self, index: int, name: str, number: float | None, like: int) -> None:
        """`number` is in the unit in which the site `like` has this quantity."""
        cell, given = (self.before.cells.cell(name, each) for each in (index, like))
        if number is not None and cell.unit != given.unit:
            number = _tidy(cell.in_unit(float(given.column.units[given.unit](number))))
        self._change(index, *self._stored_number(cell, number))

    def set_pattern(self, index: int, path: str) -> None:
        self._change(index, *self._stored(self.before.cells.column("antenna").name, path))

    def move_mast(self, index: int, place: Place) -> None:
        point = self._point(place)
        for each in self.before.mast(index):
            feature_id = self.before.feature_ids[each]
            geometry = self._layer.getFeature(feature_id).geometry()
            self._move_coordinate_columns(each, geometry.vertexAt(0), place, point)
            self._touched.add(feature_id)
            self._require(geometry.moveVertex(point.x(), point.y(), 0))
            self._require(self._layer.changeGeometry(feature_id, geometry))
        if self.before.sites[index].ground_elevation_m is not None:
            text = tr("'{0}' still holds the ground elevation of the old position. Correct it, or use a DEM.")
            self.remarks.append(text.format(self.before.cells.column("ground_elevation_m").name))

    def add_mast(self, place: Place, antennas: Sequence[Mapping[str, Any]]) -> int:
        """Each antenna has values by quantity, in the units of `Site`. Returns the first one's feature id."""
        cells, layer = self.before.cells, self._layer
        id_field = self._field(cells.id_name, str)
        ids = cells.next_ids(len(antennas), layer.fields().at(id_field).isNumeric())
        (geometry,) = QgsGeometry.fromPointXY(self._point(place)).coerceToType(layer.wkbType())
        added: list[int] = []
        layer.featureAdded.connect(note := lambda feature_id: added.append(feature_id))
        try:
            for site_id, antenna in zip(ids, antennas):
                values = dict(self._stored_setting(name, value) for name, value in antenna.items())
                values.update([self._stored(cells.id_name, site_id)])
                context = layer.createExpressionContext()
                self._require(layer.addFeature(QgsVectorLayerUtils.createFeature(layer, geometry, values, context)))
        finally:
            layer.featureAdded.disconnect(note)
        return added[0]

    def delete(self, index: int) -> None:
        self._touched.add(self.before.feature_ids[index])
        self._require(self._layer.deleteFeature(self.before.feature_ids[index]))

    def check(self) -> None:
        """Which column is read, and in which unit, depends on all of its values."""
        after = SiteList(self._layer)
        now = dict(zip(after.feature_ids, after.sites))
        for feature_id, site in zip(self.before.feature_ids, self.before.sites):
            if feature_id not in self._touched and replace(now.get(feature_id, site), id=site.id) != site:
                text = tr("That would change how site '{0}' is read. Give each setting one column that names its unit.")
                raise AmpleError(text.format(site.id))

    def finish(self) -> None:
        if self._added_fields:
            self._renew_unsaved_features()
            self.remarks.append(tr("Fields added to the layer: {0}.").format(listed(self._added_fields)))
            self._add_to_form()

    def _change(self, index: int, field: int, value: Any) -> None:
        self._touched.add(self.before.feature_ids[index])
        self._require(self._layer.changeAttributeValue(self.before.feature_ids[index], field, value))

    def _stored_setting(self, name: str, value: Any) -> tuple[int, Any]:
        if isinstance(value, str):
            return self._stored(self.before.cells.column(name).name, value)
        cell = self.before.cells.cell(name, None)
        return self._stored_number(cell, _tidy(cell.in_unit(value)))

    def _stored_number(self, cell: Cell, number: float | None) -> tuple[int, Any]:
        index = self._field(cell.column.name, float)
        if number is None:
            return index, None
        field = self._layer.fields().at(index)
        _, value = self._stored(cell.column.name, number if field.isNumeric() else cell.as_text(number))
        if field.isNumeric() and not math.isclose(value, number):
            text = tr("The field '{0}' has too few decimals for {1:g}, and holds {2:g}.")
            self.remarks.append(text.format(field.name(), number, value))
        return index, value

    def _stored(self, name: str, value: Any) -> tuple[int, Any]:
        """A field's index, and the value as that field keeps it."""
        index = self._field(name, str if isinstance(value, str) else float)
        try:
            return index, plain(self._layer.fields().at(index).convertCompatible(value))
        except ValueError:
            text = tr("The field '{0}' can't hold '{1}'. Give it another type or length.")
            raise AmpleError(text.format(name, value)) from None

    def _field(self, name: str, kind: type) -> int:
        """It is added if the layer lacks it."""
        if name not in self._layer.fields().names() and self._layer.storageType() == "ESRI Shapefile":
            name = name[:_SHAPEFILE_NAME_LENGTH]
        if name not in self._layer.fields().names():
            self._require(self._layer.addAttribute(new_field(name, kind)))
            self._added_fields.append(name)
        return int(self._layer.fields().indexOf(name))

    def _renew_unsaved_features(self) -> None:
        """On saving, QGIS 3.22 drops a new feature's values in the fields that were added after it."""
        for feature_id in sorted((each for each in self.before.feature_ids if each < 0), reverse=True):
            old, new = self._layer.getFeature(feature_id), QgsFeature(self._layer.fields())
            new.setGeometry(old.geometry())
            new.setAttributes(old.attributes())
            self._require(self._layer.deleteFeature(feature_id) and self._layer.addFeature(new))

    def _add_to_form(self) -> None:
        """A form with tabs shows only the fields that it lists."""
        config = self._layer.editFormConfig()
        tabs = [tab for tab in config.tabs() if hasattr(tab, "addChildElement")]
        shown = {each.name() for tab in tabs for each in tab.children()}
        for name in (name for name in self._added_fields if tabs and name not in shown):
            tabs[-1].addChildElement(QgsAttributeEditorField(name, self._layer.fields().indexOf(name), tabs[-1]))

    def _move_coordinate_columns(self, index: int, old: Any, place: Place, point: QgsPointXY) -> None:
        """A layer that was made from a table repeats its points in columns, which would go stale."""
        site = self.before.sites[index]
        axes: list[tuple[Sequence[Quantity], float, float, float]] = [
            ((LONGITUDE, SITE_LONGITUDE, X), place_of_site(site)[0], place[0], _SAME_DEG),
            ((LATITUDE, SITE_LATITUDE, Y), place_of_site(site)[1], place[1], _SAME_DEG),
        ]
        if not self._layer.crs().isGeographic():
            axes += [
                ((X,), old.x(), round(point.x(), 2), _SAME_UNITS),
                ((Y,), old.y(), round(point.y(), 2), _SAME_UNITS),
            ]
        for quantities, was, number, tolerance in axes:
            for column in (column for quantity in quantities for column in quantity.columns(site.attributes)):
                typed = site.attributes[column.name]
                if abs(parse_numbers([typed])[0] - was) <= tolerance:
                    cell = Cell(column, "", was, decimal="," if "," in str(typed) else ".")
                    self._change(index, *self._stored_number(cell, number))

    def _point(self, place: Place) -> QgsPointXY:
        point = convert(QgsPointXY(*place), QgsCoordinateReferenceSystem(WGS84), self._layer.crs())
        if point is None:
            raise AmpleError(tr("The CRS of '{0}' doesn't reach that place.").format(self._layer.name()))
        return point

    def _require(self, succeeded: bool) -> None:
        if not succeeded:
            text = tr("'{0}' refused the change. Export it as a GeoPackage, and edit that.")
            raise AmpleError(text.format(self._layer.name()))


def _tidy(number: float) -> float:
    """Without the digits that converting a unit leaves."""
    return float(f"{number:.9g}")
