"""One feature to draw on a region map."""

from __future__ import annotations

from typing import NamedTuple


class Shape(NamedTuple):
    wkb: bytes
    crs: str
    code: int
    height_m: float = 0.0  # 0: unknown
    width_m: float = 0.0  # of a line; 0: as thin as the cells allow
    is_part: bool = False  # of a building, whose outline it replaces
    is_raised: bool = False  # it is more air than building, unless another stands under it
