"""The classes of a region map. Codes and names are part of the file formats."""

from __future__ import annotations

from collections.abc import Mapping

from ..base.arrays import Array

NO_DATA = 0
OPEN, BUILDING, FOLIAGE, WATER, LANE, BUILT_UP = 1, 2, 3, 4, 5, 6
FLOOR, CORRIDOR, WALL, DOOR, LIGHT_WALL, GLASS = 11, 12, 13, 14, 15, 16
FIRST_USER_CODE, LAST_USER_CODE = 32, 255

NAMES = {
    OPEN: "open",
    BUILDING: "building",
    FOLIAGE: "foliage",
    WATER: "water",
    LANE: "lane",
    BUILT_UP: "built-up",
    FLOOR: "floor",
    CORRIDOR: "corridor",
    WALL: "wall",
    DOOR: "door",
    LIGHT_WALL: "light-wall",
    GLASS: "glass",
}
CODES = {name: code for code, name in NAMES.items()}

# These stand on the ground, and take a default height where the map has none.
TALL = (BUILDING, FOLIAGE, BUILT_UP)
# Coarse land cover shows no single buildings, so built-up cells stand for a typical town, with this share under roofs.
BUILT_UP_COVER = 0.35
# These reach from floor to ceiling.
PARTITIONS = (WALL, DOOR, LIGHT_WALL, GLASS)
INDOOR = (FLOOR, CORRIDOR, *PARTITIONS)
# Open ground is not among these, since it also surrounds a floor plan.
OUTDOOR = (*TALL, WATER, LANE)


def is_floor_plan(amounts: Mapping[str, float]) -> bool:
    """Whether rooms and their walls outweigh what stands outdoors. `amounts` says how much there is of each class."""
    indoor, outdoor = (sum(amounts.get(NAMES[code], 0) for code in codes) for codes in (INDOOR, OUTDOOR))
    return indoor > outdoor


def has_enough_heights(known: float, whole: float) -> bool:
    """Whether the known heights of a class can stand for the others. The few that get tagged are not typical."""
    return known >= 0.1 * whole > 0


def is_in_building(codes: Array, roof_m: Array, height_m: Array) -> Array:
    """Whether a receiver is behind a facade. Built-up cells show no single buildings, so they count as streets."""
    return (codes == BUILDING) & (roof_m > height_m)
