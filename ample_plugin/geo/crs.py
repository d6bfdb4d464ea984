"""Coordinate systems. A CRS is WKT or 'EPSG:n' text, and x always comes first."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from osgeo import gdal, osr

from ..base.arrays import Array
from ..base.errors import AmpleError

WGS84 = "EPSG:4326"
_SEMI_MAJOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
_CHUNK_POINTS = 300  # GDAL takes and returns a Python object per point, and so few start no garbage collection
_KEPT_TRANSFORMATIONS = 32
_PROJ_NETWORK_ERROR = 4099
_per_thread = threading.local()  # transformations are slow to build, and not thread-safe


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """Keep GDAL's own messages off the console, where a failure is reported in our words."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


def spatial_reference(crs: str) -> Any:
    reference = osr.SpatialReference()
    with quiet_gdal(), suppress(RuntimeError):
        if crs and reference.SetFromUserInput(crs) == 0:
            reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
            return reference
    raise AmpleError(f"The coordinate system '{crs[:60]}' is not known. Choose one such as EPSG:4326.")


def utm_crs(lon_deg: float, lat_deg: float) -> str:
    zone = int((lon_deg + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if lat_deg >= 0 else 32700) + zone}"


def transform(x: Array, y: Array, source_crs: str, target_crs: str) -> tuple[Array, Array]:
    """Points in another CRS, in the shape given. NaN where one has no place there."""
    points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(np.float64)
    if source_crs != target_crs:
        transformation = _transformation(source_crs, target_crs)
        finite = np.flatnonzero(np.isfinite(points).all(axis=1))
        for start in range(0, len(finite), _CHUNK_POINTS):
            rows = finite[start : start + _CHUNK_POINTS]
            points[rows] = _transform_points(transformation, points[rows].tolist())
    points[~np.isfinite(points).all(axis=1)] = np.nan
    return points[:, 0].reshape(np.shape(x)), points[:, 1].reshape(np.shape(x))


def transform_geometry(geometry: Any, source_crs: str, target_crs: str) -> bool:
    """Move an OGR geometry to another CRS. False if it has no place there."""
    if source_crs == target_crs:
        return True
    transformation = _transformation(source_crs, target_crs)
    left, _, bottom, _ = geometry.GetEnvelope()
    with quiet_gdal(), suppress(RuntimeError):
        if geometry.Transform(transformation) == 0:
            return True
    _second_try(transformation, left, bottom)  # raises if the network is the cause
    return False


def ground_offset_m(lon_deg: Array, lat_deg: Array, from_lon_deg: Array, from_lat_deg: Array) -> tuple[Array, Array]:
    """Metres east and north of a point nearby, on the ellipsoid. Good to 0.01% in distance at 100 km."""
    middle = np.radians((np.asarray(lat_deg) + from_lat_deg) / 2)
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
    across_m = _SEMI_MAJOR_M / np.sqrt(flattening)
    east_deg = np.asarray(lon_deg) - from_lon_deg
    east_m = np.radians(east_deg - 360 * np.rint(east_deg / 360)) * across_m * np.cos(middle)
    north_m = np.radians(np.asarray(lat_deg) - from_lat_deg) * across_m * (1 - _ECCENTRICITY_SQUARED) / flattening
    return east_m, north_m


def _transformation(source_crs: str, target_crs: str) -> Any:
    kept = _per_thread.__dict__.setdefault("kept", {})
    if (source_crs, target_crs) not in kept:
        made = None
        with quiet_gdal(), suppress(RuntimeError):
            made = osr.CreateCoordinateTransformation(spatial_reference(source_crs), spatial_reference(target_crs))
        if made is None:
            names = " and ".join(f"'{spatial_reference(crs).GetName()}'" for crs in (source_crs, target_crs))
            raise AmpleError(f"Nothing converts between {names}. Assign each layer a CRS that lies on the earth.")
        if len(kept) >= _KEPT_TRANSFORMATIONS:
            kept.clear()
        kept[source_crs, target_crs] = made
    return kept[source_crs, target_crs]


def _transform_points(transformation: Any, points: list[list[float]]) -> Array:
    try:
        with quiet_gdal():
            moved = np.array(transformation.TransformPoints(points))[:, :2]
    except RuntimeError:  # with GDAL's exceptions on, one bad point fails them all
        if len(points) > 1:
            half = len(points) // 2
            return np.vstack([_transform_points(transformation, part) for part in (points[:half], points[half:])])
        moved = np.full((1, 2), np.nan)
    for lost in np.flatnonzero(~np.isfinite(moved[:, 0]))[:1]:
        moved[lost] = _second_try(transformation, *points[lost])
    return moved


def _second_try(transformation: Any, x: float, y: float) -> Sequence[float]:
    """A point that fails for want of a download must not pass for one that lies nowhere."""
    if not hasattr(transformation, "TransformPointWithErrorCode"):  # before GDAL 3.4
        return np.nan, np.nan
    try:
        with quiet_gdal():
            x, y, _, _, code = transformation.TransformPointWithErrorCode(x, y, 0, 0)
    except RuntimeError as error:
        x, y, code = np.nan, np.nan, _PROJ_NETWORK_ERROR if "network" in str(error).lower() else 0
    if code == _PROJ_NETWORK_ERROR:
        raise AmpleError(
            "PROJ can't download the datum grid that it wants for converting between your layers' coordinate systems. "
            "Connect to the internet, or set the environment variable PROJ_NETWORK to OFF and start QGIS again."
        )
    return x, y
