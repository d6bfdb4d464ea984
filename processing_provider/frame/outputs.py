"""A run's outputs. They are checked first, and reach their places only when the whole run has succeeded."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import repeat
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
from ...ample_plugin.base.staging import Staging, check_output, check_replaceable, is_same_file, place_key
from ...ample_plugin.geo.files import files_behind, memory_folder
from ...ample_plugin.sources.credits import pass_on_credits
from .inputs import Inputs
from .layer_order import Arrival, Run
from .layers import attributes, new_field
from .loading import present
from .style import Style
from .style_files import StyleFiles
from .vector_files import OutputLayer, VectorFile


class Outputs:
    """Use it in a `with` statement, which removes whatever was not committed."""

    def __init__(self, inputs: Inputs, log: Log) -> None:
        self._inputs, self._log = inputs, log
        self._staging = Staging()
        self._final: dict[str, str] = {}
        self._scratch: dict[str, str] = {}
        self._sinks: dict[str, VectorFile | None] = {}
        self._layers: dict[str, OutputLayer] = {}
        self._looks: dict[str, tuple[str, Sequence[Style], bool]] = {}
        self._places: set[tuple[str, str]] = set()  # each file, with the layer in it

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._staging.__exit__(*failure)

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
                    file.check(self._log)
                    self._reserve(file.path, file.name if file.is_database else "")
                    self._refuse_protected(f"{file.path} ({name}) is also", file.path, file.holds)
            else:
                # From the bare text, or QGIS would note the file for loading, and load an old one after a failure.
                if definition.type() == "rasterDestination":
                    path, suffixes = algorithm.parameterAsOutputLayer({name: target}, name, context), [".tif", ".tiff"]
                else:
                    path = algorithm.parameterAsFileOutput({name: target}, name, context)
                    suffixes = re.findall(r"\*(\.\w+)", definition.fileFilter())
                self._refuse_protected(f"{path} ({name}) is also", Path(path))
                check_output(path, suffixes)
                check_replaceable(path)
                self._reserve(Path(path))
                self._final[name] = path

    def wanted(self, name: str) -> bool:
        return name in self._final or name in self._sinks

    def path(self, name: str) -> Any:
        """Where to write a raster or a file now, or None if the user has skipped it."""
        if name in self._final and name not in self._scratch:  # this late, so that a killed run seldom leaves a folder
            self._scratch[name] = self._staging.stage(self._final[name], [Path(self._final[name]).suffix.lower()])
        return self._scratch.get(name)

    def show(self, name: str, title: str, *styles: Style, visible: bool = True) -> None:
        """Name and style a layer. The first style is saved beside a file; each further one loads as another layer.

        Of several visible heatmaps, the last to be named here shows.
        """
        self._looks[name] = title, styles, visible

    def features(
        self,
        name: str,
        fields: QgsFields,
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        features: Iterable[QgsFeature],
        column: Callable[[str], list[Any]] | None = None,
    ) -> None:
        """Set a vector output. The features are drawn from the iterable after the run."""
        if self.wanted(name):
            self._layers[name] = OutputLayer(fields, geometry_type, crs, features, column)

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
            for values, shape in zip(zip(*map(attributes, columns.values())), shapes):
                feature = QgsFeature(fields)
                feature.setAttributes(list(values))
                if shape is not None:
                    feature.setGeometry(shape)
                yield feature

        self.features(name, fields, geometry_type, QgsCoordinateReferenceSystem(crs), rows())

    def commit(self) -> dict[str, str]:
        log = self._log.part(1, 1)
        pass_on_credits(self._inputs.files.values(), self._scratch.values())
        results = {name: self._final[name] for name, path in self._scratch.items() if Path(path).exists()}
        files = {name: file for name, file in self._sinks.items() if file and name in self._layers}
        with ExitStack() as held:
            for name, file in files.items():
                file.write(self._layers[name], held.enter_context(memory_folder()), log)
            databases = {place_key(file.path): file for file in files.values() if file.is_database}
            for key in sorted(databases):
                held.enter_context(databases[key].locked(log))
            merged = self._stage_vectors(files.values(), log)
            results.update({name: file.destination for name, file in files.items()})
            self._stage_styles(results)
            for old, output in self._staging.replaced().items():
                if old != output:
                    self._refuse_protected(f"{output} would also replace {old.name}, which is", old)
            for name in self._layers.keys() - files.keys():
                results[name] = self._write_sink(name, log)
            log.progress(1)  # the last chance to cancel
            self._staging.commit(*(file.merge for file in merged))
        run = Run(uuid.uuid4().hex, self._inputs.algorithm.displayName())
        for name, destination in results.items():
            self._present(name, destination, run)
        return results

    def _target(self, name: str) -> str:
        value = self._inputs.raw(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._inputs.context.expressionContext())[0]
        return str(value or "")

    def _reserve(self, path: Path, table: str = "") -> None:
        place = place_key(path), table.lower()
        if place in self._places:
            raise AmpleError(f"Two outputs are both set to {path}. Give each its own file.")
        self._places.add(place)

    def _refuse_protected(self, what: str, path: Path, holds: Callable[[str | None], bool] = lambda _: True) -> None:
        for used, table, role in self._inputs.protected if os.path.exists(path) else ():
            if is_same_file(used, path) and holds(table):
                raise AmpleError(f"The output {what} {role}. Choose another name.")
            if any(is_same_file(file, path) for file in files_behind(used)) and holds(None):
                raise AmpleError(f"The output {what} read by {used.name}, {role}. Choose another name.")

    def _stage_vectors(self, files: Iterable[VectorFile], log: Log) -> list[VectorFile]:
        """Returns those that go into a database instead: one that exists, or that another of them makes."""
        staged, merged = set(), []
        for file in files:
            if place_key(file.path) not in staged and file.stage(self._staging, log):
                staged.add(place_key(file.path))
            else:
                merged.append(file)
        return merged

    def _stage_styles(self, results: Mapping[str, str]) -> None:
        sidecars = StyleFiles(self._staging, self._log)
        for name, destination in results.items():
            file, kind = self._sinks.get(name), self._inputs.algorithm.parameterDefinition(name).type()
            # A style beside a database would apply to all of its layers.
            if kind != "fileDestination" and (file is None or destination == str(file.path)):
                style = next(iter(self._styles(name)), None)
                sidecars.stage(Path(destination), style.qml() if style else None, is_raster=file is None)

    def _styles(self, name: str) -> list[Style]:
        # A style that draws by a field which the format has renamed would draw nothing.
        file, styles = self._sinks.get(name), self._looks[name][1] if name in self._looks else ()
        return [style for style in styles if set(file.renamed_fields if file else ()).isdisjoint(style.fields())]

    def _write_sink(self, name: str, log: Log) -> str:
        """A temporary layer, or a table of a database."""
        inputs, layer = self._inputs, self._layers[name]
        sink, destination = inputs.algorithm.parameterAsSink(
            {name: self._target(name)}, name, inputs.context, layer.fields, layer.geometry_type, layer.crs
        )
        layer.fill(sink, destination, log)
        return str(destination)

    def _present(self, name: str, destination: str, run: Run) -> None:
        inputs = self._inputs
        wish, definition = inputs.raw(name), inputs.algorithm.parameterDefinition(name)
        if getattr(wish, "destinationProject", None) and definition.type() != "fileDestination":
            hint = QgsProcessingUtils.LayerHint.Vector if name in self._sinks else QgsProcessingUtils.LayerHint.Raster
            title = wish.destinationName or definition.description()
            details = QgsProcessingContext.LayerDetails(title, wish.destinationProject, name, hint)
            inputs.context.addLayerToLoadOnCompletion(destination, details)
        if name in self._looks:
            title, _, visible = self._looks[name]
            arrival = Arrival(run, visible, rank=list(self._looks).index(name))
            present(destination, title, self._styles(name), inputs.context, arrival)


def _geometries(xy: tuple[Array, Array] | None, lines: Iterable[Any] | None) -> tuple[Any, Iterator[Any]]:
    if xy is not None:
        return QgsWkbTypes.Type.Point, map(QgsGeometry.fromPointXY, map(QgsPointXY, *xy))
    if lines is not None:
        vertices = ([QgsPointXY(*vertex) for vertex in line] for line in lines)
        return QgsWkbTypes.Type.LineString, map(QgsGeometry.fromPolylineXY, vertices)
    return QgsWkbTypes.Type.NoGeometry, repeat(None)


def _kind(values: Sequence[Any]) -> type:
    dtype = getattr(values, "dtype", None)
    if dtype is not None and dtype.kind != "O":
        return {"f": float, "i": int, "u": int, "b": int}.get(dtype.kind, str)
    kinds = set(map(type, attributes(values))) - {type(None)}
    return int if kinds and kinds <= {int, bool} else float if kinds <= {int, float} else str
