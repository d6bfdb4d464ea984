"""A region map from an OpenStreetMap extract."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from osgeo import gdal

from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.crs import WGS84, quiet_gdal
from ...geo.grid import Extent
from ...geo.rasters import gdal_call
from .. import classes
from ..map_grid import new_grid
from . import tags
from .build import map_crs, write_drawing
from .drawing import Drawing
from .sea import sea_shapes
from .shapes import HeightRule, ShapeCollector

_DIMENSIONS = {"points": 0, "lines": 1, "multipolygons": 2}
_END_BYTES = 4096
_MARGIN_DEG = 0.005  # a wide road just outside the extent still reaches into it
_BUILDINGS_THAT_SHOW_THE_AREA = 50
# Our own settings for GDAL, since the installed osmconf.ini may be edited or missing.
_SETTINGS = "closed_ways_are_polygons=amenity,area:highway,building,building:part,landcover,landuse,leisure,natural,"
_SETTINGS += "waterway=riverbank,waterway=dock\n" + "".join(
    f"[{layer}]\nosm_id=no\nall_tags=yes\n" for layer in (*_DIMENSIONS, "multilinestrings", "other_relations")
)


def regions_from_osm(
    path: str,
    osm_path: str,
    extent: Extent | None,
    cell_size_m: float | None,
    level_height_m: float,
    park_code: int,
    log: Log,
    default_heights_m: Mapping[int, float] | None = None,
) -> dict[int, str]:
    """Write the map. Returns the names of the classes on it."""
    dataset = _open(osm_path)
    _check_ending(osm_path)
    extent = extent or _stated_extent(dataset)
    collector = ShapeCollector(Path(osm_path).name, WGS84, HeightRule(None, "m", level_height_m))
    coastlines = []
    for dimension, values, geometry in _features(dataset, extent, log.part(0, 0.4)):
        if values.get("natural") == "coastline":
            coastlines.append(bytes(geometry.ExportToWkb()))
        code = tags.osm_class(values, dimension, park_code)
        if code is not None:
            collector.add(bytes(geometry.ExportToWkb()), dimension, code, values)
    shapes = collector.finish(log)
    if not shapes:
        raise AmpleError(
            f"The extract {osm_path} has no buildings, woods, water or roads{' in the extent' if extent else ''}. "
            "Check the extent, and that the file holds the nodes of its ways."
        )
    drawing = Drawing(shapes, map_crs(shapes, extent), log.part(0.4, 0.6))
    if not extent:
        # Roads and woods run on beyond an extract's edge, through places whose buildings it lacks.
        by_buildings = len(drawing.boxes(classes.BUILDING)) >= _BUILDINGS_THAT_SHOW_THE_AREA
        extent = drawing.extent(classes.BUILDING if by_buildings else None)
        log.info(f"The extract states no bounds, so the map covers its {'buildings' if by_buildings else 'features'}.")
    grid = new_grid(extent.to_crs(drawing.crs), cell_size_m, log)
    sea = sea_shapes(coastlines, grid.extent, log)
    if sea:
        drawing.add(sea, log.part(0.6, 0.6))
    return write_drawing(path, drawing, grid, {}, log.part(0.6, 1), default_heights_m)


def osm_features(osm_path: str, log: Log) -> Iterator[tuple[int, dict[str, str], Any]]:
    """Each feature's dimension, tags and WGS 84 geometry."""
    yield from _features(_open(osm_path), None, log)


def _open(path: str) -> Any:
    settings = f"/vsimem/ample-{uuid.uuid4().hex}.ini"
    gdal.FileFromMemBuffer(settings, _SETTINGS)
    # The plain index also takes nodes out of order, as editors and Overpass write them.
    options = [f"CONFIG_FILE={settings}", "USE_CUSTOM_INDEXING=NO"]
    try:
        with quiet_gdal(), suppress(RuntimeError):
            dataset = gdal.OpenEx(path, gdal.OF_VECTOR, ["OSM"], options)
            if dataset is not None:
                return dataset
    finally:
        gdal.Unlink(settings)
    raise AmpleError(
        f"{path} is not an OpenStreetMap extract (.osm or .osm.pbf). Unpack it if it is an archive; for other layers, "
        "use 'Regions from vector layers'."
    )


def _check_ending(path: str) -> None:
    """GDAL may read an interrupted download without complaint, and the map would lack the rest of its buildings."""
    size = Path(path).stat().st_size
    with open(path, "rb") as file:
        if b"OSMHeader" in file.read(_END_BYTES)[:20]:
            whole = _pbf_size(file, size) == size
        else:
            file.seek(max(size - _END_BYTES, 0))
            ending = file.read()
            whole = b"</osm>" in ending and b"runtime error" not in ending  # Overpass's note on a time-out
    if not whole:
        raise AmpleError(f"The extract {path} is cut short. Download it again, for a smaller area if need be.")


def _pbf_size(file: BinaryIO, size: int) -> int:
    """The size that the file's blocks add up to. Each has a header that ends in the length of its data."""
    position = 0
    while position < size:
        file.seek(position)
        header_bytes = int.from_bytes(file.read(4), "big")
        found = re.search(rb"\x18([\x80-\xff]*[\x00-\x7f])\Z", file.read(min(header_bytes, 1 << 16)))
        if not found:
            break
        position += 4 + header_bytes + sum((byte & 127) << 7 * index for index, byte in enumerate(found[1]))
    return position


def _stated_extent(dataset: Any) -> Extent | None:
    with quiet_gdal(), suppress(RuntimeError):
        box = dataset.GetLayerByName("points").GetExtent(force=0, can_return_null=True)
        if box and box[0] < box[1] and box[2] < box[3]:
            return Extent(box[0], box[2], box[1], box[3], WGS84)
    return None


def _features(dataset: Any, extent: Extent | None, log: Log) -> Iterator[tuple[int, dict[str, str], Any]]:
    if extent:
        west, south, east, north, _ = extent.to_crs(WGS84)
        for name in _DIMENSIONS:
            dataset.GetLayerByName(name).SetSpatialFilterRect(
                west - _MARGIN_DEG, south - _MARGIN_DEG, east + _MARGIN_DEG, north + _MARGIN_DEG
            )
    failure = f"The extract {dataset.GetDescription()} is damaged or cut short"
    while True:
        feature, layer, share = gdal_call(failure, dataset.GetNextFeature, include_layer=True, include_pct=True)
        if feature is None:
            if gdal.GetLastErrorType() >= gdal.CE_Failure:
                raise AmpleError(f"{failure} ({gdal.GetLastErrorMsg()}).")
            return
        log.progress(max(share, 0))
        if layer.GetName() in _DIMENSIONS and feature.GetGeometryRef() is not None:
            yield _DIMENSIONS[layer.GetName()], tags.unpack(feature.GetField("all_tags")), feature.GetGeometryRef()
