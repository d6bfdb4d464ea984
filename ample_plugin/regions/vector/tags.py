"""What OpenStreetMap's tags mean for a region map. Other layers' fields are read as tags too."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ...tables.numbers import length_m
from .. import classes

Tags = Mapping[str, Any]

HEIGHT_KEYS = ("height", "height_m", "building:height", "est_height")
# A shapefile cuts field names short, and other formats swap the colon.
LEVEL_KEYS = ("building:levels", "building_levels", "building_l", "building:l", "num_floors")
WIDTH_KEYS = ("width_m", "width")
_KIND_KEYS = ("highway", "waterway", "natural", "fclass", "kind", "class", "type")
_HIDING_KEYS = ("tunnel", "location", "layer", "building", "parking")
_FORM_KEYS = ("building:part", "min_height", "building:min_level", "roof:height", "roof:levels")
KEYS = (*HEIGHT_KEYS, *LEVEL_KEYS, *WIDTH_KEYS, *_KIND_KEYS, *_HIDING_KEYS, *_FORM_KEYS, "lanes", "other_tags")

_ROAD_WIDTHS_M = {
    "motorway": 12.0,
    "trunk": 11.0,
    "primary": 10.0,
    "secondary": 9.0,
    "tertiary": 8.0,
    **dict.fromkeys(("residential", "unclassified", "road", "busway", "pedestrian"), 6.0),
    **dict.fromkeys((f"{road}_link" for road in ("motorway", "trunk", "primary", "secondary", "tertiary")), 6.0),
    "living_street": 5.0,
    "service": 4.0,
    "track": 3.0,
}
_WATERWAY_WIDTHS_M = {"river": 15.0, "canal": 8.0, "stream": 3.0, "drain": 2.0, "ditch": 2.0}
_WIDTHS_M = {
    **_ROAD_WIDTHS_M,
    **_WATERWAY_WIDTHS_M,
    **dict.fromkeys(("footway", "path", "cycleway", "steps", "bridleway"), 2.0),
    **dict.fromkeys(("tree", "tree_row"), 6.0),
}
DEFAULT_WIDTHS_M = {classes.LANE: 6.0, classes.WATER: 4.0, classes.FOLIAGE: 6.0}
_LANE_WIDTH_M = 3.5
_MAX_WIDTH_M = 500.0
_MAX_ROOF_M = 100.0

_AREAS: dict[int, dict[str, tuple[str, ...]]] = {
    classes.WATER: {
        "natural": ("water",),
        "waterway": ("riverbank", "dock"),
        "landuse": ("reservoir", "basin"),
    },
    classes.FOLIAGE: {"natural": ("wood",), "landuse": ("forest", "orchard"), "landcover": ("trees",)},
    classes.LANE: {"highway": ("pedestrian",), "area:highway": tuple(_ROAD_WIDTHS_M)},
    # These make clearings in woods and parks.
    classes.OPEN: {
        "landuse": ("grass", "meadow", "farmland", "flowerbed"),
        "natural": ("grassland", "heath", "scrub", "sand", "beach", "bare_rock"),
        "leisure": ("pitch", "playground", "track"),
        "amenity": ("parking",),
    },
}
_PARKS: dict[str, tuple[str, ...]] = {"leisure": ("park",), "landuse": ("cemetery",)}
_WITHOUT_WALLS = ("no", "roof", "carport", "bridge")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def unpack(text: str | None) -> dict[str, str]:
    """The tags in GDAL's `other_tags` text."""
    return {key: value.replace('\\"', '"') for key, value in _PAIR.findall(text or "")}


def first(tags: Tags, keys: tuple[str, ...]) -> Any:
    return next((tags[key] for key in keys if tags.get(key) not in (None, "")), None)


def is_underground(tags: Tags, code: int) -> bool:
    if str(tags.get("tunnel") or "no").lower() not in ("no", "f", "false", "0"):
        return True
    if "underground" in (tags.get("location"), tags.get("parking")):
        return True
    # A road at layer -1 only passes under a bridge, and a building with storeys stands above ground.
    below = re.fullmatch(r"-[0-9]", str(tags.get("layer"))) is not None
    return code == classes.BUILDING and below and not length_m(first(tags, (*HEIGHT_KEYS, *LEVEL_KEYS))) > 0


def has_no_walls(tags: Tags) -> bool:
    return tags.get("building") in _WITHOUT_WALLS and not is_part(tags)


def is_part(tags: Tags) -> bool:
    """A part only refines its building's height, so it needs one."""
    is_tagged = (tags.get("building:part") or "no") not in _WITHOUT_WALLS and (tags.get("building") or "no") == "no"
    return is_tagged and first(tags, (*HEIGHT_KEYS, *LEVEL_KEYS)) is not None


def is_closed_row(tags: Tags) -> bool:
    """A row of trees around something, which GDAL takes for an area."""
    return tags.get("natural") == "tree_row" and "building" not in tags and tags.get("area") != "yes"


def base_m(tags: Tags, level_height_m: float) -> float:
    """How far above the ground a building or a part begins."""
    return _stated_m(tags.get("min_height"), tags.get("building:min_level"), level_height_m)


def roof_m(tags: Tags, level_height_m: float) -> float:
    """What a count of storeys leaves out."""
    height_m = _stated_m(tags.get("roof:height"), tags.get("roof:levels"), level_height_m)
    return height_m if height_m <= _MAX_ROOF_M else 0.0


def _stated_m(length: Any, levels: Any, level_height_m: float) -> float:
    if length is None and levels is None:
        return 0.0
    return next(
        (each_m for each_m in (length_m(length), length_m(levels, "levels", level_height_m)) if each_m > 0), 0.0
    )


def width_m(tags: Tags) -> float:
    """A line's width, from its own tag, its lanes or its kind. 0 if none of them tells."""
    measured_m = length_m(first(tags, WIDTH_KEYS))
    for candidate_m in (measured_m, length_m(tags.get("lanes"), "levels", _LANE_WIDTH_M)):
        if 0 < candidate_m <= _MAX_WIDTH_M:
            return candidate_m
    return next((_WIDTHS_M[tags[key]] for key in _KIND_KEYS if str(tags.get(key)) in _WIDTHS_M), 0.0)


def osm_class(tags: Tags, dimension: int, park_code: int) -> int | None:
    """The class of a point (dimension 0), a line (1) or an area (2), or None if it has no bearing on the map."""
    if dimension < 2:
        if tags.get("natural") in ("tree", "tree_row"):
            return classes.FOLIAGE
        if dimension == 1 and tags.get("highway") in _ROAD_WIDTHS_M:
            return classes.LANE
        return classes.WATER if dimension == 1 and tags.get("waterway") in _WATERWAY_WIDTHS_M else None
    if tags.get("building", "no") != "no" or is_part(tags):
        return classes.BUILDING
    if tags.get("natural") == "tree_row":
        return classes.FOLIAGE
    for code, kinds in (*_AREAS.items(), (park_code, _PARKS)):
        if any(tags.get(key) in values for key, values in kinds.items()):
            return code
    return None
