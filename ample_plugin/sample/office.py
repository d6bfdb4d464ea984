"""A made-up, L-shaped office: its drawing, and a simulated walk test. Positions are x + iy, in metres."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..base.log import Log
from ..base.staging import Staging
from ..geo.crs import WGS84, transform
from ..geo.files import copy_out, memory_folder
from ..geo.rasters import gdal_call
from ..models.model_file import load_preset
from ..models.parts.part import Coefficient
from ..models.parts.weighted_sum import WeightedSum
from ..models.terms.dominant_path import usual_losses
from ..paths.links import Receivers
from ..prediction.at_points import predict_points
from ..prediction.predictor import LEVEL
from ..prediction.setup import make_setup
from ..regions.region_map import RegionMap
from ..regions.vector.build import MapOptions, regions_from_shapes
from ..regions.vector.cad import UNPLACED_CRS, cad_layer_class
from ..regions.vector.drawing import geometry_through
from ..regions.vector.shape import Shape
from ..sites.site import Site
from .drive_test import shadowing_db
from .town import SEED

DRAWING, LAYERS = "office.dxf", "office.gpkg"
_OUTLINE = [0, 60, 60 + 36j, 44 + 36j, 44 + 16j, 16j, 0]
_ACCESS_POINTS = {"AP1": 12 + 8j, "AP2": 38 + 13j, "AP3": 52 + 26j}
_HEIGHT_M, _FREQUENCY_MHZ, _POWER_DBM, _GAIN_DBI = 2.5, 5200.0, 17.0, 3.0
_RADIO = {"height_m": _HEIGHT_M, "frequency_mhz": _FREQUENCY_MHZ, "power_dbm": _POWER_DBM, "gain_dbi": _GAIN_DBI}
_BRICK_DB, _SHADOWING_DB, _SHADOWING_RANGE_M, _PLACES = 9.0, 4.0, 3.0, 250

Feature = tuple[Sequence[complex], dict[str, Any]]


def write_office(folder: str | Path, log: Log) -> None:
    with Staging() as staging, memory_folder() as draft:
        drawing, _ = [staging.stage(Path(folder, name), [Path(name).suffix]) for name in (DRAWING, LAYERS)]
        lines = [([1000 * point for point in line], {"Layer": layer}) for layer, line in _lines()]
        _write(f"{draft}/{DRAWING}", "entities", "LineString", lines, format="DXF")
        for name, kind, features in (
            ("outline", "Polygon", [(_OUTLINE, {})]),
            ("access_points", "Point", [([at], {"id": name, **_RADIO}) for name, at in _ACCESS_POINTS.items()]),
            ("simulated_walk_test", "Point", _walk_test(log)),
        ):
            _write(f"{draft}/{LAYERS}", name, kind, features, format="GPKG")
        copy_out(draft, Path(drawing).parent)
        staging.commit()


def _lines() -> Iterator[tuple[str, Sequence[complex]]]:
    """Each with its layer. A corridor runs along the middle of each wing, and the rooms open on it."""
    yield "A-WALL", _OUTLINE
    yield "A-WALL", [6.5j, 53.5 + 6.5j, 53.5 + 36j]
    yield "A-WALL", [9.5j, 32 + 9.5j, 32 + 16j]
    yield "A-WALL", [44 + 16j, 50.5 + 16j, 50.5 + 36j]
    for x in range(0, 48, 8):
        yield "PARTITIONS" if x % 16 else "A-WALL", [x + 8, x + 8 + 6.5j]
        yield "A-DOOR", [x + 1 + 6.5j, x + 2 + 6.5j]
        yield "A-GLAZ", [x + 2, x + 6]
    for x in range(0, 32, 8):
        yield "A-WALL", [x + 9.5j, x + 16j]
        yield "A-DOOR", [x + 6 + 9.5j, x + 7 + 9.5j]
    for y in (6.5j, 16j, 26j):
        yield "A-WALL", [53.5 + y, 60 + y]
        yield "A-DOOR", [53.5 + y + 2j, 53.5 + y + 3j]
    yield "A-DOOR", [50 + 6.5j, 51 + 6.5j]
    yield "A-GLAZ", [50.5 + 18j, 50.5 + 24j]
    yield "A-WALL", [44 + 26j, 50.5 + 26j]
    yield "A-DOOR", [50.5 + 33j, 50.5 + 34j]


def _walk_test(log: Log) -> list[Feature]:
    """The preset `indoor` with walls of brick, plus shadowing."""
    random, quiet = np.random.default_rng(SEED), Log()
    x, y = np.round(random.uniform(0.5, [59.5, 35.5], (_PLACES, 2)), 2).T
    x, y = x[(x > 44.5) | (y < 15.5)], y[(x > 44.5) | (y < 15.5)]
    shapes = [
        Shape(bytes(geometry_through(_pairs(line)).ExportToWkb()), UNPLACED_CRS, cad_layer_class(layer) or 0)
        for layer, line in _lines()
    ]
    terms = "free_space", f"dominant_path:{usual_losses(others_db={'wall': _BRICK_DB})}"
    model = replace(load_preset("indoor"), parts=(WeightedSum(coefficients=dict.fromkeys(terms, Coefficient(1.0))),))
    features: list[Feature] = []
    with memory_folder() as draft:
        regions_from_shapes(f"{draft}/office.tif", shapes, MapOptions(), {}, quiet)
        setup = make_setup(model, quiet, RegionMap.open(f"{draft}/office.tif"), None)
        receivers = Receivers(*transform(x, y, UNPLACED_CRS, WGS84), np.full(len(x), setup.rx_height_m))
        for done, (name, at) in enumerate(_ACCESS_POINTS.items()):
            log.progress(done / len(_ACCESS_POINTS))
            lon_deg, lat_deg = map(float, transform(at.real, at.imag, UNPLACED_CRS, WGS84))
            site = Site(name, lon_deg, lat_deg, _HEIGHT_M, _FREQUENCY_MHZ, power_dbm=_POWER_DBM, gain_dbi=_GAIN_DBI)
            levels_dbm = predict_points(setup, [site], receivers, [LEVEL], quiet).bands[LEVEL]
            levels_dbm = levels_dbm + shadowing_db(x, y, random, _SHADOWING_DB, _SHADOWING_RANGE_M)
            rows = zip(x + 1j * y, levels_dbm.tolist())
            features += [([place], {"site_id": name, LEVEL: round(level_dbm, 1)}) for place, level_dbm in rows]
    return features


def _pairs(line: Sequence[complex]) -> list[list[float]]:
    return [[float(point.real), float(point.imag)] for point in line]


def _write(path: str, layer: str, kind: str, features: Sequence[Feature], **options: Any) -> None:
    def geometry(pairs: list[list[float]]) -> dict[str, Any]:
        return {"type": kind, "coordinates": {"Point": pairs[0], "LineString": pairs, "Polygon": [pairs]}[kind]}

    rows = [{"type": "Feature", "geometry": geometry(_pairs(line)), "properties": own} for line, own in features]
    text = json.dumps({"type": "FeatureCollection", "features": rows})
    options.update(layerName=layer, dstSRS=UNPLACED_CRS, reproject=False)
    options.update(accessMode="update" if gdal.VSIStatL(path) else None)
    gdal_call(f"The sample office's {Path(path).name} can't be written", gdal.VectorTranslate, path, text, **options)
