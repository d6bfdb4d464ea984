"""Input widgets behind one interface, each made from the definition of an algorithm's parameter."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayerProxyModel,
    QgsProcessingParameterNumber,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsDoubleSpinBox, QgsExtentWidget, QgsFieldComboBox, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit

from ...processing_provider.frame import parameters as p
from ...processing_provider.frame.layers import crs_text
from ...processing_provider.frame.parameters import Parameter, tr
from .basic import narrow

_Filter = QgsMapLayerProxyModel.Filter
_LAYER_FILTERS = {
    p.POINTS: _Filter.PointLayer,
    p.LINES: _Filter.LineLayer,
    p.POLYGONS: _Filter.PolygonLayer,
    p.ANY_GEOMETRY: _Filter.HasGeometry,
    p.TABLE: _Filter.NoGeometry,  # such as a CSV file with columns of longitude and latitude
    p.RASTERS: _Filter.RasterLayer,
}
_ANY_SIZE = (0.01, 1_000_000)


class Control(QObject):
    """`value` is what an algorithm takes, with None for empty. `state` is what the project keeps."""

    changed = pyqtSignal()

    def __init__(self, widget: Any, signal: Any = None) -> None:
        super().__init__(widget)
        self.widget = widget
        if signal is not None:
            signal.connect(self.changed)

    def value(self) -> Any:
        raise NotImplementedError

    def set(self, value: Any) -> None:
        raise NotImplementedError

    def state(self) -> Any:
        return self.value()

    def restore(self, state: Any) -> None:
        self.set(state)

    def mirror(self, other: Control) -> None:
        """Keep the same value as another tab's control."""
        for source, target in ((self, other), (other, self)):
            source.changed.connect(lambda s=source, t=target: s.value() == t.value() or t.set(s.value()))


class Layer(Control):
    def __init__(self, definition: Parameter) -> None:
        combo = narrow(QgsMapLayerComboBox())
        combo.setAllowEmptyLayer(True, tr("None"))
        kinds = (
            [p.RASTERS]
            if definition.type() == "raster"
            else definition.metadata().get("kinds") or definition.dataTypes()
        )
        combo.setFilters(reduce(or_, (own for kind, own in _LAYER_FILTERS.items() if int(kind) in map(int, kinds))))
        combo.setCurrentIndex(0)
        super().__init__(combo)
        self._last_id = self.state()
        combo.layerChanged.connect(self._tell_if_changed)

    def value(self) -> Any:
        return self.widget.currentLayer()

    def set(self, value: Any) -> None:
        self.widget.setLayer(value)
        if value is None:
            self.widget.setCurrentIndex(0)  # or the box is blank

    def state(self) -> Any:
        return None if self.value() is None else self.value().id()

    def restore(self, state: Any) -> None:
        self.set(QgsProject.instance().mapLayer(state or ""))

    def _tell_if_changed(self) -> None:
        """The box also signals when a new layer only moves the chosen one down its list."""
        before, self._last_id = self._last_id, self.state()
        if self._last_id != before:
            self.changed.emit()


class Field(Control):
    def __init__(self, layer: Control) -> None:
        combo = narrow(QgsFieldComboBox())
        combo.setAllowEmptyFieldName(True)
        super().__init__(combo, combo.fieldChanged)
        self._layer = layer
        layer.changed.connect(self._follow)

    def value(self) -> Any:
        return self.widget.currentField() or None

    def set(self, value: Any) -> None:
        self.widget.setField(value or "")

    def _follow(self) -> None:
        layer = self._layer.value() if isinstance(self._layer.value(), QgsVectorLayer) else None
        if self.widget.layer() is not layer:
            self.widget.setLayer(layer)
            self.set(None)


class NumberBox(Control):
    """With no default it may be empty, and then reads `empty`."""

    def __init__(self, definition: Parameter, unit: str = "", default: Any = None, empty: str = "") -> None:
        box = narrow(_TrimmedSpinBox())
        default = definition.defaultValue() if default is None else default
        lowest, highest = definition.metadata().get("limits", _ANY_SIZE)
        self._is_integer = definition.dataType() == QgsProcessingParameterNumber.Type.Integer
        self._may_be_empty = default is None
        box.setDecimals(0 if self._is_integer else 3)
        box.setSuffix(unit)
        box.setKeyboardTracking(False)
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        box.setShowClearButton(self._may_be_empty)
        box.setRange(lowest - 10 ** -box.decimals() * self._may_be_empty, highest)
        if self._may_be_empty:
            box.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue, empty or tr("Automatic"))
        super().__init__(box, box.valueChanged)
        self.set(default)

    def value(self) -> Any:
        if self._may_be_empty and self.widget.value() == self.widget.minimum():
            return None
        return int(self.widget.value()) if self._is_integer else self.widget.value()

    def set(self, value: Any) -> None:
        self.widget.setValue(self.widget.minimum() if value is None else value)


class Choice(Control):
    def __init__(self, titles: Mapping[Any, str], default: Any = None) -> None:
        combo = narrow(QComboBox())
        super().__init__(combo, combo.currentIndexChanged)
        self.offer(titles)
        self.set(default)

    def offer(self, titles: Mapping[Any, str]) -> None:
        """Replace the choices. The chosen one stays, if it is among them."""
        before = self.value()
        self.widget.blockSignals(True)
        self.widget.clear()
        for value, title in titles.items():
            self.widget.addItem(title, value)
        self.set(before)
        self.widget.blockSignals(False)
        if self.value() != before:
            self.changed.emit()

    def value(self) -> Any:
        return self.widget.currentData()

    def set(self, value: Any) -> None:
        self.widget.setCurrentIndex(0 if value is None else max(self.widget.findData(value), 0))


class Flag(Control):
    def __init__(self, text: str) -> None:
        box = QCheckBox(text)
        super().__init__(box, box.toggled)

    def value(self) -> Any:
        return self.widget.isChecked() or None

    def set(self, value: Any) -> None:
        self.widget.setChecked(bool(value))


class File(Control):
    def __init__(self, file_filter: str) -> None:
        widget = narrow(QgsFileWidget())
        widget.setFilter(file_filter)
        super().__init__(widget, widget.fileChanged)

    def value(self) -> Any:
        return self.widget.filePath() or None

    def set(self, value: Any) -> None:
        self.widget.setFilePath(str(value or ""))

    def state(self) -> Any:
        return self.value() and Path(self.value())


class Area(Control):
    def __init__(self, canvas: Any) -> None:
        widget = narrow(QgsExtentWidget())
        widget.setMapCanvas(canvas)
        widget.setNullValueAllowed(True, tr("Automatic"))
        super().__init__(widget, widget.extentChanged)
        self.set(None)

    def value(self) -> Any:
        if not self.widget.isValid():
            return None
        box = self.widget.outputExtent()
        corners = ",".join(f"{side:.10g}" for side in (box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()))
        crs = crs_text(self.widget.outputCrs())
        return f"{corners} [{crs}]" if crs else corners

    def set(self, value: Any) -> None:
        if not value:
            self.widget.clear()
            for line in self.widget.findChildren(QLineEdit):
                line.deselect()
            return
        corners, _, crs = value.partition(" [")
        x_min, x_max, y_min, y_max = map(float, corners.split(","))
        system = QgsCoordinateReferenceSystem(crs[:-1])
        self.widget.setOutputCrs(system)
        self.widget.setOutputExtentFromUser(QgsRectangle(x_min, y_min, x_max, y_max), system)


class _TrimmedSpinBox(QgsDoubleSpinBox):
    """Shows 30, not 30.000."""

    def stepBy(self, steps: int) -> None:
        """From empty, to a round value, and not to the end of the range."""
        if self.specialValueText() and self.value() == self.minimum():
            middle = round((self.minimum() + self.maximum()) / 2)
            self.setValue(middle if self.minimum() < 0 else max(self.singleStep(), int(self.minimum()) + 1))
        else:
            super().stepBy(steps)

    def textFromValue(self, value: float) -> str:
        text = str(super().textFromValue(value))
        return text.rstrip("0").rstrip(self.locale().decimalPoint()) if self.decimals() else text
