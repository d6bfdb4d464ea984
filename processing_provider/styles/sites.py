"""The look of a sites layer, and the form that edits it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    Qgis,
    QgsAttributeEditorContainer,
    QgsAttributeEditorField,
    QgsCategorizedSymbolRenderer,
    QgsDefaultValue,
    QgsEditFormConfig,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFieldConstraints,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsSimpleMarkerSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ...ample_plugin.sites.site import FREQUENCY_RANGE_MHZ, LIMITS, MAX_HEIGHT_M
from ..frame.layers import new_field
from ..frame.parameters import tr
from ..frame.style import INK, VectorStyle

_KINDS = {"id": str, "antenna": str, "same_radio_as": str, "pci": int}
_REQUIRED = ("id", "height_m", "frequency_mhz")
_RANGES = {**LIMITS, "height_m": (0.01, MAX_HEIGHT_M), "frequency_mhz": FREQUENCY_RANGE_MHZ, "pci": (0, 1007)}
_NEXT_ID = "'S' || (coalesce(maximum(try(to_int(regexp_substr(\"id\", '^S([0-9]{1,9})')))), 0) + 1)"
# The map's grid north is seldom true north, so an azimuth is drawn toward a place some 10 m along it.
_MAP_ANGLE_DEG = """with_variable('turn', radians({azimuth}), coalesce(try(
with_variable('mast', transform(centroid($geometry), layer_property(@layer, 'crs'), 'EPSG:4326'), degrees(azimuth(
transform(@mast, 'EPSG:4326', @map_crs),
transform(translate(@mast, 1e-4 * sin(@turn) / cos(radians(y(@mast))), 1e-4 * cos(@turn)), 'EPSG:4326', @map_crs)
)))), degrees(@turn)))"""
_LABEL_OFFSET_MM = """with_variable('angle', radians({angle} + coalesce(@map_rotation, 0)),
(9 * sin(@angle)) || ',' || (-6.5 * cos(@angle)))"""
_RED, _WHITE = "#d55e00", "#ffffff"
_Category = QgsMapLayer.StyleCategory


def form_tabs() -> dict[str, dict[str, str]]:
    """The fields of a sites layer with their labels, by the tab that they are on."""
    return {
        tr("Site"): {
            "id": tr("Id (one for each antenna)"),
            "height_m": tr("Height above the ground (m)"),
            "frequency_mhz": tr("Frequency (MHz)"),
            "bandwidth_mhz": tr("Bandwidth (MHz)"),
            "power_dbm": tr("Power (dBm; 43 is 20 W)"),
            "gain_dbi": tr("Antenna gain (dBi)"),
            "loss_db": tr("Feeder loss (dB)"),
            "azimuth_deg": tr("Azimuth (°; empty for an omni)"),
        },
        tr("Antenna"): {
            "antenna": tr("Pattern file"),
            "electrical_tilt_deg": tr("Electrical downtilt (°)"),
            "mechanical_tilt_deg": tr("Mechanical downtilt (°)"),
            "horizontal_beamwidth_deg": tr("Horizontal beamwidth (°)"),
            "vertical_beamwidth_deg": tr("Vertical beamwidth (°)"),
        },
        tr("More"): {
            "eirp_dbm": tr("EIRP (dBm; overrides the power)"),
            "rs_power_dbm": tr("Reference-signal power (dBm)"),
            "scs_khz": tr("Subcarrier spacing (kHz)"),
            "pci": tr("PCI"),
            "same_radio_as": tr("Same radio as (a measured site's id)"),
        },
    }


def site_field_kinds() -> dict[str, type]:
    return {name: _KINDS.get(name, float) for labels in form_tabs().values() for name in labels}


@dataclass(frozen=True)
class SiteMarks(VectorStyle):
    """Masts with their ids, and a pointer for each sector, in a layer with these fields."""

    names: Sequence[str]
    id_field: str = "id"
    azimuth_field: str = "azimuth_deg"
    categories = _Category.Symbology | _Category.Labeling

    def fields(self) -> Sequence[str]:
        return self.names

    def dress(self, layer: QgsVectorLayer) -> None:
        layer.dataProvider().addAttributes([new_field(name, _KINDS.get(name, float)) for name in self.names])
        layer.updateFields()
        if "ample_status" in self.names:
            states = (("new", _RED, tr("New")), ("existing", _WHITE, tr("Existing")))
            categories = [QgsRendererCategory(value, self._mast(colour), label) for value, colour, label in states]
            layer.setRenderer(QgsCategorizedSymbolRenderer("ample_status", categories))
        else:
            layer.setRenderer(QgsSingleSymbolRenderer(self._mast(_RED)))
        labels, text = QgsPalLayerSettings(), QgsTextFormat()
        text.setSize(8)
        text.buffer().setEnabled(True)
        labels.setFormat(text)
        labels.fieldName, labels.yOffset = self.id_field, -3.5
        labels.placement = getattr(Qgis, "LabelPlacement", QgsPalLayerSettings.Placement).OverPoint
        beyond_pointer = QgsProperty.fromExpression(_LABEL_OFFSET_MM.format(angle=self._angle))
        labels.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.OffsetXY, beyond_pointer)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)

    @property
    def _azimuth(self) -> str:
        """An expression that holds for a layer which gets the field only later."""
        return f"try(to_real(attribute({QgsExpression.quotedString(self.azimuth_field)})))"

    @property
    def _angle(self) -> str:
        return _MAP_ANGLE_DEG.format(azimuth=self._azimuth)

    def _mast(self, colour: str) -> Any:
        look = {"color": colour, "outline_color": INK, "outline_width": "0.3"}
        symbol = QgsMarkerSymbol.createSimple({**look, "name": "circle", "size": "2.6"})
        pointer = QgsSimpleMarkerSymbolLayer.create({**look, "name": "arrow", "size": "4", "offset": "0,-2.6"})
        rules = {"PropertyAngle": self._angle, "PropertyLayerEnabled": f"{self._azimuth} IS NOT NULL"}
        for name, rule in rules.items():
            pointer.setDataDefinedProperty(getattr(QgsSymbolLayer.Property, name), QgsProperty.fromExpression(rule))
        symbol.insertSymbolLayer(0, pointer)
        return symbol


@dataclass(frozen=True)
class SiteStyle(VectorStyle):
    """The marks, and a form for the standard fields. `defaults` are what a new feature starts with."""

    names: Sequence[str]
    defaults: Mapping[str, float] = field(default_factory=dict)
    categories = _Category.Symbology | _Category.Labeling | _Category.Fields | _Category.Forms

    def fields(self) -> Sequence[str]:
        return self.names

    def dress(self, layer: QgsVectorLayer) -> None:
        SiteMarks(self.names).dress(layer)
        self._make_form(layer)

    def _make_form(self, layer: QgsVectorLayer) -> None:
        config, tabs, known = layer.editFormConfig(), form_tabs(), site_field_kinds()
        tabs[tr("More")].update({name: name for name in self.names if name not in known})
        config.setLayout(QgsEditFormConfig.EditorLayout.TabLayout)
        config.clearTabs()
        for title, labels in tabs.items():
            tab = QgsAttributeEditorContainer(title, None)
            if hasattr(tab, "setType"):
                tab.setType(Qgis.AttributeEditorContainerType.Tab)
            else:
                tab.setIsGroupBox(False)
            for name in (name for name in labels if name in self.names):
                index = layer.fields().indexOf(name)
                tab.addChildElement(QgsAttributeEditorField(name, index, tab))
                layer.setFieldAlias(index, labels[name])
                self._guard(layer, index, name)
            if tab.children():
                config.addTab(tab)
        layer.setEditFormConfig(config)

    def _guard(self, layer: QgsVectorLayer, index: int, name: str) -> None:
        # A spin box would make it hard to leave a value unknown.
        widget = ("ExternalResource", {"FileWidget": True, "FileWidgetButton": True}) if name == "antenna" else None
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup(*(widget or ("TextEdit", {}))))
        if name in _REQUIRED:
            layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintNotNull)
        if name in _RANGES:
            low, high = _RANGES[name]
            rule = f'"{name}" IS NULL OR ("{name}" >= {low:g} AND "{name}" <= {high:g})'
            layer.setConstraintExpression(index, rule, tr("From {0:g} to {1:g}").format(low, high))
        if name == "id":
            layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintUnique)
            layer.setDefaultValueDefinition(index, QgsDefaultValue(_NEXT_ID))
        elif name in self.defaults:
            layer.setDefaultValueDefinition(index, QgsDefaultValue(f"{self.defaults[name]:.9g}"))
