"""The largest layer that a parameter takes. It is checked before anything is read."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsWkbTypes

from ...ample_plugin.base.errors import AmpleError
from .parameters import Parameter

_KEY = "most_features"
# QGIS counts a plain table's titles and totals as rows. Its reader then holds it to the exact limit.
_SPARE_LINES = 100


def at_most(features: int, cure: str, parameter: Parameter) -> Parameter:
    parameter.setMetadata({**parameter.metadata(), _KEY: [features, cure]})
    return parameter


def check_feature_count(parameter: Parameter, label: str, source: Any) -> None:
    if _KEY not in parameter.metadata():
        return
    (most, cure), count = parameter.metadata()[_KEY], source.featureCount()
    if count > most + _SPARE_LINES * (source.wkbType() == QgsWkbTypes.Type.NoGeometry):
        raise AmpleError(f"{label} has {count:,} features, and the limit is {most:,}. {cure}")
