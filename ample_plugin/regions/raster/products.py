"""The codes of public land cover products. Shrubs and crops are open: they stand below most antennas."""

from __future__ import annotations

from ..classes import BUILT_UP, FOLIAGE, LANE, NO_DATA, OPEN, WATER


def _legend(groups: dict[int, tuple[int, ...]]) -> dict[int, int]:
    return {value: code for code, values in groups.items() for value in values}


_WORLDCOVER = _legend(
    {NO_DATA: (0,), FOLIAGE: (10, 95), BUILT_UP: (50,), WATER: (80,), OPEN: (20, 30, 40, 60, 70, 90, 100)}
)
# 21, 'developed, open space', is mostly lawns and rural roads.
_NLCD = _legend(
    {
        NO_DATA: (0, 250),
        WATER: (11,),
        BUILT_UP: (22, 23, 24),
        FOLIAGE: (41, 42, 43, 90),
        OPEN: (12, 21, 31, 51, 52, 71, 72, 73, 74, 81, 82, 95),
    }
)
_CORINE = _legend(
    {
        BUILT_UP: (111, 112, 121, 123),
        LANE: (122,),
        FOLIAGE: (141, 222, 223, 244, 311, 312, 313, 324),
        OPEN: (124, 131, 132, 133, 142, 211, 212, 213, 221, 231, 241, 242, 243)
        + (321, 322, 323, 331, 332, 333, 334, 335, 411, 412, 421, 422, 423),
        WATER: (511, 512, 521, 522, 523),
    }
)
# The raster edition numbers the same 44 classes from 1, in their order.
_CORINE_GRID = {number: _CORINE[value] for number, value in enumerate(sorted(_CORINE), 1)}

LEGENDS = {
    "worldcover": _WORLDCOVER,
    "corine": {**_CORINE, **_CORINE_GRID, **dict.fromkeys((-128, 0, 48, 128, 255, 999), NO_DATA)},
    "nlcd": _NLCD,
}
