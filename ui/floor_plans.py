"""Whether the dock's region map is indoors, which decides the models and families that it offers."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from ..ample_plugin.base.errors import AmpleError
from ..ample_plugin.regions.region_map import RegionMap
from ..processing_provider.frame.layers import crs_text


def is_floor_plan(layer: Any) -> bool:
    if layer is None or layer.providerType() != "gdal":
        return False
    return _is_floor_plan(layer.id(), layer.source(), crs_text(layer.crs()))


@lru_cache(maxsize=8)
def _is_floor_plan(_layer_id: str, path: str, crs: str) -> bool:
    """The id tells a new map from an earlier one at the same path."""
    try:
        return RegionMap.open(path, crs).is_floor_plan()
    except AmpleError:  # the run will say what is wrong
        return False
