"""A run's outputs. They are checked first, and reach their places only when the whole run has succeeded."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsWkbTypes,
)

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.staging import Staging, is_same_file
from .inputs import Inputs
from .layers import attribute, new_field
from .loading import present
from .style import Style
from .vector_files import OutputLayer, VectorFile

_BLOCK_ROWS = 2000


class Outputs:
    def __init__(self, inputs: Inputs, log: Log) -> None:
        self._inputs, self._log = inputs, log
        self._staging = Staging()
        self._final: dict[str, str] = {}
        self._scratch: dict[str, str] = {}
        self._sinks: dict[str, VectorFile | None] = {}
        self._layers: dict[str, OutputLayer] = {}
        self._looks: dict[str, tuple[str, Sequence[Style], bool]] = {}

    def check(self) -> None:
        algorithm, context = self._inputs.algorithm, self._inputs.context
        for definition in algorithm.destinationParameterDefinitions():
            name = definition.name()
            target = self._target(name)
            if not target:
                if not definition.flags() & definition.Flag.FlagOptional:
                    raise AmpleError(f"{self._inputs.label(name)} is missing. Give a file, or TEMPORARY_OUTPUT.")
            elif definition.type() == "sink":
                options = getattr(self._inputs.raw(name), "createOptions", {})
                self._sinks[name] = file = VectorFile.parse(target, options)
                if file:
                    file.stage(self._staging, self._log)
                    self._refuse_protected(name, file.path, file.holds)
            else:
                # From the bare text, or QGIS would note the file for loading, and load an old one after a failure.
                if definition.type() == "rasterDestination":
                    path, suffixes = algorithm.parameterAsOutputLayer({name: target}, name, context), [".tif", ".tiff"]
                else:
                    path = algorithm.parameterAsFileOutput({name: target}, name, context)
                    suffixes = re.findall(r"\*(\.\w+)", definition.fileFilter())
                self._refuse_protected(name, Path(path))
                self._final[name], self._scratch[name] = path, self._staging.stage(path, suffixes)

    def wanted(self, name: str) -> bool:
        return name in self._scratch or name in self._sinks

    def path(self, name: str) -> Any:
        """Where to write a raster or a file now, or None if the user has skipped it."""
        return self._scratch.get(name)

    def show(self, name: str, title: str, *styles: Style, visible: bool = True) -> None:
        """Name and style a layer. The first style is saved beside a file; each further one loads as another layer."""
        self._looks[name] = title, styles, visible

    def features(
        self,
        name: str,
        fields: QgsFields,
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        features: Iterable[QgsFeature],
    ) -> None:
        """Set a vector output. The features are drawn from the iterable after the run."""
        if self.wanted(name):
            self._layers[name] = OutputLayer(fields, geometry_type, crs, features)

    def table(
        self,
        name: str,
        columns: Mapping[str, Sequence[Any]],
        xy: tuple[Array, Array] | None = None,
        crs: str = "",
        kinds: Mapping[str, type] | None = None,
        lines: Iterable[Iterable[Sequence[float]]] | None = None,
    ) -> None:
        """Set a vector output from columns, with points at `xy` or `lines` through their vertices, if given.

        A column's values decide its type, unless `kinds` names that.
        """
        fields = QgsFields()
        for title, values in columns.items():
            fields.append(new_field(title, (kinds or {}).get(title) or _kind(values)))
        geometry_type, shapes = _geometries(xy, lines)

        def rows() -> Iterator[QgsFeature]:
            for values, shape in zip(zip(*map(_attributes, columns.values())), shapes):
                feature = QgsFeature(fields)
                feature.setAttributes(list(values))
                if shape is not None:
                    feature.setGeometry(shape)
                yield feature

        self.features(name, fields, geometry_type, QgsCoordinateReferenceSystem(crs), rows())

    def commit(self) -> dict[str, str]:
        log = self._log.part(1, 1)
        results = {name: path for name, path in self._final.items() if Path(self._scratch[name]).exists()}
        files = {name: file for name, file in self._sinks.items() if file and name in self._layers}
        for name, file in files.items():
            file.write(self._layers[name], log)
            results[name] = file.destination
        for name in self._layers.keys() - files.keys():
            results[name] = self._write_sink(name, log)
        log.progress(1)  # the last chance to cancel
        self._staging.commit(*(file.merge for file in files.values()))
        for name, destination in results.items():
            self._present(name, destination)
        return results

    def discard(self) -> None:
        self._staging.discard()

    def _target(self, name: str) -> str:
        value = self._inputs.raw(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._inputs.context.expressionContext())[0]
        return str(value or "")

    def _refuse_protected(self, name: str, path: Path, holds: Callable[[str], bool] = lambda table: True) -> None:
        for used, table, role in self._inputs.protected:
            if is_same_file(used, path) and holds(table):
                raise AmpleError(f"The output {path} ({name}) is also {role}. Choose another name.")

    def _write_sink(self, name: str, log: Log) -> str:
        """A temporary layer, or a table of a database."""
        inputs, layer = self._inputs, self._layers[name]
        sink, destination = inputs.algorithm.parameterAsSink(
            {name: self._target(name)}, name, inputs.context, layer.fields, layer.geometry_type, layer.crs
        )
        layer.fill(sink, destination, log)
        return str(destination)

    def _present(self, name: str, destination: str) -> None:
        inputs, file = self._inputs, self._sinks.get(name)
        wish, definition = inputs.raw(name), inputs.algorithm.parameterDefinition(name)
        if getattr(wish, "destinationProject", None) and definition.type() != "fileDestination":
            hint = QgsProcessingUtils.LayerHint.Vector if name in self._sinks else QgsProcessingUtils.LayerHint.Raster
            title = wish.destinationName or definition.description()
            details = QgsProcessingContext.LayerDetails(title, wish.destinationProject, name, hint)
            inputs.context.addLayerToLoadOnCompletion(destination, details)
        if name in self._looks:
            title, styles, visible = self._looks[name]
            # A style that draws by a field which the format has renamed would draw nothing.
            lost = file.renamed_fields if file else []
            styles = [style for style in styles if set(lost).isdisjoint(style.fields())]
            present(destination, title, styles, inputs.context, visible)


def _geometries(xy: tuple[Array, Array] | None, lines: Iterable[Any] | None) -> tuple[Any, Iterator[Any]]:
    if xy is not None:
        return QgsWkbTypes.Type.Point, map(QgsGeometry.fromPointXY, map(QgsPointXY, *xy))
    if lines is not None:
        vertices = ([QgsPointXY(*vertex) for vertex in line] for line in lines)
        return QgsWkbTypes.Type.LineString, map(QgsGeometry.fromPolylineXY, vertices)
    return QgsWkbTypes.Type.NoGeometry, repeat(None)


def _attributes(values: Sequence[Any]) -> Iterator[Any]:
    """`attribute` of each value, converted in blocks, which is several times as fast."""

    def block(start: int) -> Iterable[Any]:
        part = values[start : start + _BLOCK_ROWS]
        part = part.tolist() if hasattr(part, "tolist") else part
        kinds = set(map(type, part))
        is_ready = kinds <= {int, str, type(None)} or (kinds == {float} and math.isfinite(sum(part)))
        return part if is_ready else map(attribute, part)

    return chain.from_iterable(map(block, range(0, len(values), _BLOCK_ROWS)))


def _kind(values: Sequence[Any]) -> type:
    dtype = getattr(values, "dtype", None)
    if dtype is not None and dtype.kind != "O":
        return {"f": float, "i": int, "u": int, "b": int}.get(dtype.kind, str)
    kinds = set(map(type, _attributes(values))) - {type(None)}
    return int if kinds and kinds <= {int, bool} else float if kinds <= {int, float} else str
