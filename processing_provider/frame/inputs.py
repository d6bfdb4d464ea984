"""Parameter values, checked. QGIS itself turns a mistyped choice into the default, and '2,1' into 0."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
)

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.names import did_you_mean
from ...ample_plugin.geo.crs import WGS84, transform
from ...ample_plugin.geo.grid import Extent
from ...ample_plugin.tables.table import Table
from .layers import crs_text, stored_in
from .limits import check_feature_count
from .parameters import RASTERS


class RasterInput(NamedTuple):
    name: str
    source: str
    crs: str  # the layer's, which a user may have assigned in QGIS; '' if it has none
    is_file: bool  # GDAL can open `source`
    provider: Any  # for a web layer, a copy of its provider that any thread may use
    no_data: tuple[tuple[float, float], ...] = ()  # the ranges of band 1 that the user marked as NoData in QGIS


class Inputs:
    """Made on the main thread, where it resolves every layer. After that it may be read from a task."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, values: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context
        self.files: dict[str, Path] = {}  # by parameter
        self.tables: dict[str, Table] = {}  # those of the sources that have no geometry, once they are read
        # No output may replace these: each is its file, its layer in that or '', and what it is to the user.
        self.protected: list[tuple[Path, str, str]] = []
        for layer in context.project().mapLayers().values() if context.project() else ():
            if layer.isEditable():
                self._protect(layer, f"the layer '{layer.name()}', which is being edited")
        self._resolved: dict[str, Any] = {}
        self._error: AmpleError | None = None
        self._project_crs = crs_text(context.project().crs()) if context.project() else ""
        resolvers = {
            "raster": self._resolve_raster,
            "source": self._resolve_source,
            "layer": self._resolve_layer,
            "extent": self._resolve_extent,
            "point": self._resolve_point,
            "crs": lambda name: crs_text(algorithm.parameterAsCrs(values, name, context)) or None,
            "file": lambda name: self._resolve_file(name, str(self.raw(name))),
            "multilayer": self._resolve_several,
        }
        try:
            for definition in algorithm.parameterDefinitions():
                name = definition.name()
                if definition.type() in resolvers and self.given(name):
                    self._resolved[name] = resolvers[definition.type()](name)
                    if self._resolved[name] is None:
                        raise AmpleError(f"{self.label(name)} can't be read from '{self.raw(name)}'. Check that value.")
        except AmpleError as error:
            self._error = error  # raised here, QGIS would swap the message for one of its own

    def check(self) -> None:
        if self._error:
            raise self._error
        for definition in self.algorithm.parameterDefinitions():
            name = definition.name()
            if not definition.flags() & definition.Flag.FlagOptional and self.raw(name) is None:
                raise AmpleError(f"{self.label(name)} is missing. Give it a value.")
            if definition.type() == "number":
                self.number(name)  # now, since a run may come to some of them only after its long work
            if isinstance(self.source(name), QgsProcessingFeatureSource):
                check_feature_count(definition, self.label(name), self.source(name))

    def label(self, name: str) -> str:
        return f"'{self.algorithm.parameterDefinition(name).description()}' ({name})"

    def given(self, name: str) -> bool:
        return self._evaluated(self.values.get(name)) is not None

    def raw(self, name: str) -> Any:
        """The value as it was passed, else the default, else None."""
        value = self._evaluated(self.values.get(name))
        return self._evaluated(self.algorithm.parameterDefinition(name).defaultValue()) if value is None else value

    def number(self, name: str) -> Any:
        """A float (an int for an integer parameter), or None if it has neither a value nor a default."""
        raw = self.raw(name)
        if raw is None:
            return None
        try:
            value = float(raw)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            advice = "Use a decimal point, and no commas." if "," in str(raw) else "Give it without a unit."
            raise AmpleError(f"{self.label(name)} is '{raw}', which is not a number. {advice}")
        definition = self.algorithm.parameterDefinition(name)
        lowest, highest = definition.metadata().get("limits", (-math.inf, math.inf))
        if not lowest <= value <= highest:
            raise AmpleError(f"{self.label(name)} is {value:g}. Give a value from {lowest:g} to {highest:g}.")
        if definition.dataType() != definition.Type.Integer:
            return value
        if not value.is_integer():
            raise AmpleError(f"{self.label(name)} is {value:g}. Give a whole number.")
        return int(value)

    def choices(self, name: str) -> list[str]:
        raw = self.raw(name)
        listed = raw if isinstance(raw, list) else [] if raw is None else str(raw).split(",")
        chosen = [str(value).strip() for value in listed if self._evaluated(value) is not None]
        options = self.algorithm.parameterDefinition(name).options()
        for value in chosen:
            if value not in options:
                advice = did_you_mean(value, options)
                raise AmpleError(f"{self.label(name)} is '{value}', which is not one of its choices. {advice}")
        return chosen

    def choice(self, name: str) -> Any:
        """One of the parameter's strings, or None."""
        chosen = self.choices(name)
        if len(chosen) > 1:
            raise AmpleError(f"{self.label(name)} takes one choice, not {len(chosen)}.")
        return chosen[0] if chosen else None

    def flag(self, name: str) -> bool:
        word = str(self.raw(name) or False).strip().lower()
        if word not in ("true", "1", "yes", "false", "0", "no"):
            raise AmpleError(f"{self.label(name)} is '{self.raw(name)}'. Give true or false.")
        return word in ("true", "1", "yes")

    def text(self, name: str) -> str | None:
        return None if self.raw(name) is None else str(self.raw(name)).strip()

    def field(self, name: str) -> Any:
        """A field's name as its layer spells it, or None."""
        wanted = self.text(name)
        if wanted is None:
            return None
        layer = self.algorithm.parameterDefinition(name).parentLayerParameterName()
        source = self.source(layer)
        if source is None:
            raise AmpleError(f"{self.label(name)} is set, but {self.label(layer)} is not. Choose that layer too.")
        names, index = self.field_names(layer), source.fields().lookupField(wanted)
        if layer not in self.tables and index >= 0:  # QGIS knows a field by its alias too
            return names[index]
        if same := [each for each in (wanted, *names) if each in names and each.lower() == wanted.lower()]:
            return same[0]
        raise AmpleError(
            f"{self.label(name)} is '{wanted}', which is not a field of '{source.sourceName()}'. "
            f"Its fields are: {', '.join(names[:30])}."
        )

    def field_names(self, name: str) -> list[str]:
        """Of a feature source. Our own reading of a plain table counts before QGIS's, which a title misleads."""
        return list(self.tables[name].columns if name in self.tables else self.source(name).fields().names())

    def source(self, name: str) -> Any:
        """A feature source, or None."""
        return self._resolved.get(name)

    def layer(self, name: str) -> RasterInput | QgsProcessingFeatureSource | None:
        """The value of a parameter that takes a raster or a vector layer."""
        return self._resolved.get(name)

    def raster(self, name: str, allow_web: bool = False) -> Any:
        """A `RasterInput`, or None."""
        found = self._resolved.get(name)
        if found and not (found.is_file or allow_web):
            raise AmpleError(
                f"{self.label(name)} is '{found.name}', which is not a file. Export it as a GeoTIFF first."
            )
        return found

    def map_layers(self, name: str, allow_web: bool = False) -> list[Any]:
        """The styled layers of a parameter that takes one raster or several. Only for the main thread."""
        layers = self._map_layers(name) if self.given(name) else []
        if web := [layer.name() for layer in layers if layer.providerType() != "gdal" and not allow_web]:
            raise AmpleError(f"{self.label(name)} is '{web[0]}', which is not a file. Export it as a GeoTIFF first.")
        for layer in layers:
            if self.context.temporaryLayerStore().mapLayer(layer.id()):  # Processing opens a file without its style
                layer.loadDefaultStyle()
        return layers

    def file(self, name: str) -> Any:
        """The path of a file that exists (a list, if the parameter takes several), or None."""
        return self._resolved.get(name)

    def crs(self, name: str) -> str | None:
        return self._resolved.get(name)

    def extent(self, name: str, default_crs: str) -> Extent | None:
        """Numbers without a CRS are in the project's, and with no project in `default_crs`."""
        found = self._resolved.get(name)
        return found and found._replace(crs=found.crs or self._project_crs or default_crs)

    def point(self, name: str, default_crs: str) -> tuple[float, float] | None:
        """WGS 84 longitude and latitude. Numbers without a CRS are read as in `extent`."""
        if name not in self._resolved:
            return None
        x, y, crs = self._resolved[name]
        lon_deg, lat_deg = transform(x, y, crs or self._project_crs or default_crs, WGS84)
        if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 360):
            raise AmpleError(
                f"{self.label(name)} is {x:.10g}, {y:.10g}, which is not a place in its CRS. Give x, y and the CRS, "
                "as in '24.94,60.17 [EPSG:4326]'."
            )
        return float(lon_deg), float(lat_deg)

    def _evaluated(self, value: Any) -> Any:
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if isinstance(value, (str, list)):
            return None if value in ("", [], [""]) else value
        return None if value is None or (isinstance(value, type(NULL)) and value == NULL) else value

    def _protect(self, layer: Any, role: str) -> Path | None:
        path, table = stored_in(layer)
        if path:
            self.protected.append((path, table, role))
        return path

    def _note_file(self, name: str, layer: Any) -> None:
        path = None if layer is None else self._protect(layer, f"the input {self.label(name)}")
        if path:
            self.files[name] = path

    def _resolve_raster(self, name: str) -> RasterInput | None:
        layer = self.algorithm.parameterAsRasterLayer(self.values, name, self.context)
        if layer is None or not layer.isValid():
            return None
        self._note_file(name, layer)
        is_file = layer.providerType() == "gdal"
        provider = None if is_file else layer.dataProvider().clone()
        no_data = tuple((each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1))
        return RasterInput(layer.name(), layer.source(), crs_text(layer.crs()), is_file, provider, no_data)

    def _resolve_source(self, name: str) -> QgsProcessingFeatureSource | None:
        source = self.algorithm.parameterAsSource(self.values, name, self.context)
        value = self.raw(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = self._evaluated(value.source)
        self._note_file(
            name, QgsProcessingUtils.mapLayerFromString(value, self.context) if isinstance(value, str) else value
        )
        return source

    def _resolve_layer(self, name: str) -> RasterInput | QgsProcessingFeatureSource | None:
        layer = self.algorithm.parameterAsLayer(self.values, name, self.context)
        return self._resolve_raster(name) if hasattr(layer, "bandCount") else self._resolve_source(name)

    def _resolve_extent(self, name: str) -> Extent | None:
        box = self.algorithm.parameterAsExtent(self.values, name, self.context)
        if box.isNull() or box.isEmpty():
            return None
        crs = self._own_crs(name, self.algorithm.parameterAsExtentCrs(self.values, name, self.context))
        return Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), crs)

    def _resolve_point(self, name: str) -> tuple[float, float, str] | None:
        if not self.algorithm.parameterDefinition(name).checkValueIsAcceptable(self.raw(name), self.context):
            return None
        point = self.algorithm.parameterAsPoint(self.values, name, self.context)
        return (
            point.x(),
            point.y(),
            self._own_crs(name, self.algorithm.parameterAsPointCrs(self.values, name, self.context)),
        )

    def _own_crs(self, name: str, crs: QgsCoordinateReferenceSystem) -> str:
        raw = self.raw(name)
        # QGIS falls back on the project's CRS if it doesn't know the one in brackets.
        if isinstance(raw, str) and raw.rstrip().endswith("]"):
            named = raw.partition("[")[2].rstrip()[:-1]
            if named and not QgsCoordinateReferenceSystem(named).isValid():
                raise AmpleError(f"The CRS of {self.label(name)}, '{named}', is not known. Use one such as EPSG:4326.")
        return crs_text(crs)

    def _resolve_file(self, name: str, path: str) -> str:
        if not os.path.isfile(path):
            raise AmpleError(f"{self.label(name)} is {path}, and there is no such file. Check the path.")
        self.files[name] = Path(path)
        self.protected.append((Path(path), "", f"the input {self.label(name)}"))
        return path

    def _map_layers(self, name: str) -> list[Any]:
        """None for each that can't be opened, which QGIS would leave out in silence."""
        raw = self.raw(name)
        listed = raw if isinstance(raw, list) else [raw]
        found = (self.algorithm.parameterAsRasterLayer({name: each}, name, self.context) for each in listed)
        return [layer if layer is not None and layer.isValid() else None for layer in found]

    def _resolve_several(self, name: str) -> list[Any] | None:
        if self.algorithm.parameterDefinition(name).layerType() != RASTERS:
            return self._resolve_files(name)
        layers = self._map_layers(name)
        for layer in layers:
            self._note_file(name, layer)
        return None if None in layers else [layer.name() for layer in layers]

    def _resolve_files(self, name: str) -> list[str]:
        raw = self.raw(name)
        # The batch dialog joins files with semicolons.
        paths = raw if isinstance(raw, list) else [raw] if os.path.isfile(str(raw)) else str(raw).split(";")
        return [self._resolve_file(name, str(path)) for path in paths if path]
