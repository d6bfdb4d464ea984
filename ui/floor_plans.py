"""Whether the dock's region map is indoors, which decides the models that it offers and the radio that it assumes."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from ..ample_plugin.base.errors import AmpleError
from ..ample_plugin.regions.region_map import RegionMap
from ..processing_provider.frame.layers import crs_text

_MACRO_CELL = {"TX_HEIGHT_M": 30.0, "FREQUENCY_MHZ": 2100.0, "POWER_DBM": 43.0}
_ACCESS_POINT = {"TX_HEIGHT_M": 2.5, "FREQUENCY_MHZ": 2437.0, "POWER_DBM": 20.0}


def usual_radio(is_indoors: bool) -> dict[str, float]:
    """What the dock's boxes hold until the user types something else."""
    return dict(_ACCESS_POINT if is_indoors else _MACRO_CELL)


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
