"""Parameter definitions. Each takes a name, a label and its help, so that none goes without."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QCoreApplication

Parameter = Any
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
RASTERS = QgsProcessing.SourceType.TypeRaster
TABLE = QgsProcessing.SourceType.TypeVector


def tr(text: str) -> str:
    return str(QCoreApplication.translate("@default", text))


def described(parameter: Parameter, help_text: str) -> Parameter:
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return list(parameters)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    limits: tuple[float, float] | None = None,
    integer: bool = False,
) -> Parameter:
    """An optional number. `Inputs.number` enforces the limits, with a better message than QGIS's."""
    kind = QgsProcessingParameterNumber.Type.Integer if integer else QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, True)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}, **({"limits": list(limits)} if limits else {})})
    return described(parameter, help_text)


def choice(
    name: str,
    label: str,
    help_text: str,
    options: Sequence[str],
    default: str | None = None,
    optional: bool = True,
    multiple: bool = False,
) -> Parameter:
    return described(
        QgsProcessingParameterEnum(name, label, list(options), multiple, default, optional, True), help_text
    )


def flag(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    """Optional, or QGIS 3.22 would refuse every Processing model that doesn't set it."""
    return described(QgsProcessingParameterBoolean(name, label, default, True), help_text)


def text(name: str, label: str, help_text: str, default: str | None = None) -> Parameter:
    return described(QgsProcessingParameterString(name, label, default, False, True), help_text)


def point(name: str, label: str, help_text: str, optional: bool = True) -> Parameter:
    return described(QgsProcessingParameterPoint(name, label, None, optional), help_text)


def extent(name: str, label: str, help_text: str) -> Parameter:
    return described(QgsProcessingParameterExtent(name, label, None, True), help_text)


def crs(name: str, label: str, help_text: str) -> Parameter:
    return described(QgsProcessingParameterCrs(name, label, None, True), help_text)


def raster(name: str, label: str, help_text: str, optional: bool = True) -> Parameter:
    return described(QgsProcessingParameterRasterLayer(name, label, None, optional), help_text)


def rasters(name: str, label: str, help_text: str) -> Parameter:
    return described(QgsProcessingParameterMultipleLayers(name, label, RASTERS), help_text)


def features(name: str, label: str, help_text: str, kinds: Sequence[Any], optional: bool = True) -> Parameter:
    """One that takes places, and not shapes, takes a plain table of longitudes and latitudes too."""
    if list(kinds) not in ([POINTS], [ANY_GEOMETRY]):
        return described(QgsProcessingParameterFeatureSource(name, label, list(kinds), None, optional), help_text)
    parameter = QgsProcessingParameterFeatureSource(name, label, [TABLE], None, optional)
    return described(or_table(parameter, kinds), help_text)


def or_table(parameter: Parameter, kinds: Sequence[Any]) -> Parameter:
    """The toolbox lists tables only for a parameter that names no geometry. The dock lists just these kinds too."""
    parameter.setMetadata({"kinds": [int(kind) for kind in (*kinds, TABLE)]})
    return parameter


def field(name: str, label: str, help_text: str, layer: str, optional: bool = True) -> Parameter:
    """Of any type, since numbers may be stored as text."""
    return described(QgsProcessingParameterField(name, label, None, layer, optional=optional), help_text)


def file(name: str, label: str, help_text: str, file_filter: str, optional: bool = True) -> Parameter:
    return described(QgsProcessingParameterFile(name, label, optional=optional, fileFilter=file_filter), help_text)


def raster_output(name: str, label: str, help_text: str, optional: bool = False, by_default: bool = True) -> Parameter:
    return described(QgsProcessingParameterRasterDestination(name, label, None, optional, by_default), help_text)


def features_output(
    name: str, label: str, help_text: str, kind: Any = ANY_GEOMETRY, optional: bool = False, by_default: bool = True
) -> Parameter:
    return described(QgsProcessingParameterFeatureSink(name, label, kind, None, optional, by_default), help_text)


def file_output(name: str, label: str, help_text: str, file_filter: str, optional: bool = False) -> Parameter:
    return described(QgsProcessingParameterFileDestination(name, label, file_filter, None, optional), help_text)


def report_output(help_text: str) -> Parameter:
    return file_output("REPORT", tr("Report"), help_text, "HTML files (*.html)", optional=True)
