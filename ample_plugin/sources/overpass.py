"""OpenStreetMap's buildings, through the Overpass API."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode
from xml.parsers import expat

from ..base.log import Log
from ..geo.crs import WGS84, transform_geometry
from ..geo.grid import Extent
from ..regions import classes
from ..regions.vector import tags
from ..regions.vector.osm import osm_features
from ..regions.vector.shapes import HeightRule, Shape, ShapeCollector
from .area import Area
from .client import Client, Fault, Request
from .services import Service

# With up to 15 s in the server's queue, the reply starts within the 60 s that QGIS waits by default.
_SETTINGS = "[out:xml][timeout:40][maxsize:268435456];"
_MAX_SPLITS = 2
_FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_RUNTIME_ERROR = re.compile(rb"<remark>\s*(runtime error[^<]*?)\.?\s*</remark>")
_BETWEEN = b"\0"  # no XML holds it


def download_buildings(client: Client, service: Service, area: Area, scratch: Path, log: Log) -> list[Shape]:
    """In the area's CRS."""
    collector, seen = ShapeCollector("OpenStreetMap", area.extent.crs, HeightRule()), set()
    documents = [
        each for box in _within_180(area.box_deg) for each in _documents(client, service, box, log.part(0, 0.5))
    ]
    for done, document in enumerate(documents):
        path = scratch / f"buildings-{done}.osm"
        path.write_bytes(document)
        part = log.part(0.5 + 0.5 * done / len(documents), 0.5 + 0.5 * (done + 1) / len(documents))
        for dimension, values, geometry in osm_features(str(path), part):
            is_building = tags.osm_class(values, dimension, classes.OPEN) == classes.BUILDING
            if is_building and transform_geometry(geometry, WGS84, area.extent.crs):
                wkb = bytes(geometry.ExportToWkb())
                if (feature := (wkb, *values.items())) not in seen:  # one on the edge of a box comes with both
                    seen.add(feature)
                    collector.add(wkb, dimension, classes.BUILDING, values)
    return collector.finish(log)


def query(box_deg: Extent) -> str:
    box = f"({box_deg.y_min:.6f},{box_deg.x_min:.6f},{box_deg.y_max:.6f},{box_deg.x_max:.6f})"
    wanted = "".join(f'{kind}["{key}"]{box};' for key in ("building", "building:part") for kind in ("way", "relation"))
    # From `out geom`, GDAL would build no polygons.
    return f"{_SETTINGS}({wanted});(._;>;);out body;"


def _within_180(box_deg: Extent) -> Iterator[Extent]:
    for turn_deg in (0, -360, 360):
        west_deg, east_deg = max(box_deg.x_min + turn_deg, -180), min(box_deg.x_max + turn_deg, 180)
        if west_deg < east_deg:
            yield box_deg._replace(x_min=west_deg, x_max=east_deg)


def _documents(client: Client, service: Service, box_deg: Extent, log: Log) -> list[bytes]:
    key = f"{client.route.locate(service.address)} {query(box_deg)}"
    kept = client.cache.get(key)
    if kept is None:
        kept = _BETWEEN.join(_fetch(client, service, box_deg, _MAX_SPLITS, log))
        client.cache.put(key, kept)
    return kept.split(_BETWEEN)


def _fetch(client: Client, service: Service, box_deg: Extent, splits_left: int, log: Log) -> Iterator[bytes]:
    """The replies that cover the box. The server reports a time-out under status 200, after part of the data."""
    request = Request(client.route.locate(service.address), _FORM, urlencode({"data": query(box_deg)}).encode())
    document = client.persist(service, lambda: _whole(client.ask(service, request, (200,), log).body), log)
    error = _RUNTIME_ERROR.search(document)
    if not error:
        yield document
        return
    if not splits_left:
        raise client.failure(service, f"even for a small part of the area, it reported '{error[1].decode()}'")
    log.info(f"{service.name} gave up on the whole area, so it is asked for in parts.")
    west, south, east, north, crs = box_deg
    xs, ys = (west, (west + east) / 2, east), (south, (south + north) / 2, north)
    for done, (column, row) in enumerate([(0, 0), (1, 0), (0, 1), (1, 1)]):
        quarter = Extent(xs[column], ys[row], xs[column + 1], ys[row + 1], crs)
        yield from _fetch(client, service, quarter, splits_left - 1, log.part(done / 4, (done + 1) / 4))


def _whole(document: bytes) -> bytes:
    if not re.match(rb"\s*(<\?xml[^>]*>\s*)?<osm\b", document):
        raise Fault("its reply is not OpenStreetMap data")
    try:
        expat.ParserCreate().Parse(document, True)
    except expat.ExpatError:
        raise Fault("its reply was cut short") from None
    return document
