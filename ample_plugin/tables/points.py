"""Points with attributes: how any vector layer reaches the core."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array


@dataclass(frozen=True)
class PointTable:
    """One row per feature. Positions are WGS 84, NaN where a feature has none; a null attribute is None."""

    name: str
    lon_deg: Array
    lat_deg: Array
    columns: dict[str, list[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lon_deg)
