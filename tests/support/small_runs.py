"""A small generated run of every algorithm, and what its results come to."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsApplication, QgsVectorLayer

from ample.ample_plugin.geo.crs import WGS84, transform
from ample.processing_provider.frame.layers import crs_text, plain, position

from . import pictures
from .map_sources import EAST, NORTH, UTM, box, corners, extent, layer_file, line, osm_file, raster_file

_PAGES = ("REPORT", "PLOT")
_LORA_ONLY = ("FASTEST_SF",)
_SAMPLES = (30, 99, "building"), (99, 99, "open"), (50, 99, "building"), (99, 110, "open")
_INCIDENTAL = ("fid", "wanted", "time_per_point_us")


class Features(NamedTuple):
    """A vector input as rows of (WKT in UTM, attributes), which a test turns into a layer of its own kind."""

    rows: list

    def save(self, path, crs=UTM):
        return layer_file(path, self.rows, crs)


def point(x, y):
    return f"POINT({EAST + x} {NORTH + y})"


def place(x, y):
    return f"{EAST + x},{NORTH + y} [{UTM}]"


def sites(first="A", second="B", **fields):
    radio = {"height_m": 25, "frequency_mhz": 2100, "power_dbm": 30, **fields}
    return Features([(point(61, 83), {"id": first, **radio}), (point(181, 163), {"id": second, **radio})])


def drive(first="A", second="B", count=120):
    rng, rows = np.random.default_rng(1), []
    for index, (x, y) in enumerate(rng.uniform(5, 235, (count, 2)).round(2).tolist()):
        name, mast = ((first, (61, 83)), (second, (181, 163)))[index % 2]
        decades, noise = np.log10(np.hypot(np.hypot(x - mast[0], y - mast[1]), 23.5)), rng.normal(size=2)
        loss_db, spread_ns = 40 + 30 * decades + 3 * noise[0], 10 ** (1 + 0.4 * decades + 0.1 * noise[1])
        values = {"site_id": name, "path_loss_db": round(loss_db, 1), "delay_spread_ns": round(spread_ns, 1)}
        rows.append((point(x, y), values))
    return Features(rows)


def write_files(folder, first="A", second="B"):
    """The inputs that are rasters or plain files. The maps are 240 m square."""
    codes, (north, east) = np.ones((60, 60)), np.mgrid[59:-1:-1, :60]
    codes[10:16, 8:20] = codes[40:46, 30:40] = codes[24:30, 26:32] = 2
    codes[48:56, 5:15] = 3
    hills_m = 100 + sum(15 * np.exp(-((east - x) ** 2 + (north - y) ** 2) / 60) for x, y in ((15, 20), (45, 40)))
    rows = [(*ogr.CreateGeometryFromWkt(wkt).GetPoint_2D(), values) for wkt, values in drive(first, second).rows]
    lines = ["{:.8f},{:.8f},{site_id},{path_loss_db}".format(*transform(x, y, UTM, WGS84), **row) for x, y, row in rows]
    (folder / "drive.csv").write_text("\n".join(["lon,lat,site_id,path_loss_db", *lines]), "utf-8")
    paths = [f"{link},{-80 - link - 3 * ray},{100 + 40 * ray},{50 * ray},90" for link in (1, 2, 3) for ray in range(3)]
    (folder / "paths.csv").write_text("\n".join(["link_id,power_db,delay_ns,aoa_deg,zoa_deg", *paths]))
    houses = [(corners(x, 150, x + 30, 180), {"building": "yes", "height": 12}) for x in (20, 100)]
    picture, placed = pictures.town()[0], (EAST, 1, 0, NORTH + 128, 0, -1)
    return {
        "regions": raster_file(folder / "regions.tif", codes, 4, dtype=np.uint8),
        "terrain": raster_file(folder / "terrain.tif", hills_m, 4),
        "surface": raster_file(folder / "surface.tif", hills_m + 12 * (codes > 1), 4),
        "cover": raster_file(folder / "cover.tif", np.choose(codes.astype(int), [0, 30, 50, 10]), 4, dtype=np.uint8),
        "picture": pictures.save(folder / "picture.tif", picture, placed, 32633),
        "osm": osm_file(folder / "town.osm", houses, (0, 0, 240, 240)),
        "drive": folder / "drive.csv",
        "paths": folder / "paths.csv",
    }


def small_runs(files, first="A", second="B"):
    """The inputs of each algorithm, by its id. `first` and `second` name the two sites."""
    masts, measured = sites(first, second), drive(first, second)
    maps = {"REGIONS": files["regions"], "TERRAIN": files["terrain"]}
    houses = Features([(box(x + 0.2, 150.2, x + 30.2, 180.2), {"height": 9 + x / 20}) for x in (20, 100, 180)])
    homes = Features([(point(x, 121), {"name": name}) for x, name in ((31, first), (121, second), (211, "c"))])
    samples = Features([(point(x, y), {"class": name}) for x, y, name in _SAMPLES])
    links = Features([(point(20 * link, 50), {"link_id": link, "site_id": first}) for link in (1, 2, 3)])
    area = {"EXTENT": extent(0, 0, 240, 240), "CELL_SIZE_M": 4}
    one_site = {"SITES": masts, "SITE_ID": first, **maps}
    survey = {"INPUT": measured, "SITES": masts, **maps}
    losses = {**survey, "VALUE_FIELD": "path_loss_db", "VALUE_KIND": "path-loss"}
    network = {"SITES": masts, "PRESET": "general", "DEMAND": homes, "THRESHOLD_DBM": -75, **maps}
    plan = {"PRESET": "uma", "THRESHOLD_DBM": -75, "CELL_SIZE_M": 8, **maps}
    sectors = sites(first, second, azimuth_deg=100, electrical_tilt_deg=0)
    mast = {"TX": place(61, 83), "TX_HEIGHT_M": 25, "FREQUENCY_MHZ": 2100}
    return {
        "regionsfromvectors": {
            "BUILDINGS": houses,
            "LANES": Features([(line((0, y), (240, y)), {"width": 8}) for y in (100.5, 120.5)]),
            **area,
        },
        "regionsfromosm": {"INPUT": files["osm"], "CELL_SIZE_M": 4},
        "regionsfromimage": {"INPUT": files["picture"], "SAMPLES": samples, "CLUSTERS": 6},
        "regionsfromlandcover": {"INPUT": files["cover"], "LEGEND": "worldcover", "BUILDINGS": houses, **area},
        "addheights": {"SURFACE": files["surface"], **maps},
        "pathloss": {**one_site, "PRESET": "general"},
        "lsp": {**one_site, "PRESET": "lsp-uma"},
        "predictpoints": {"INPUT": homes, "SITES": masts, "PRESET": "general", **maps},
        "profile": {**one_site, "PRESET": "general", "RX": place(201, 41)},
        "importmeasurements": {"INPUT": files["drive"]},
        "lspfrommultipath": {"INPUT": files["paths"], "LINKS": links},
        "calibrate": {**losses, "FAMILY": "ld"},
        "calibratelsp": {**survey, "FAMILY": "ld"},
        "compare": {**losses, "PRESETS": ["free-space", "uma"]},
        "coverage": network,
        "selectsites": {**network, "COUNT": 1},
        "linkmatrix": {"SITES": masts, "PRESET": "general", "SENSITIVITY_DBM": -75, **maps},
        "qualifyaddresses": {"INPUT": homes, "SITES": masts, "PRESET": "general", "THRESHOLD_DBM": -75, **maps},
        "optimisesectors": {**plan, "SITES": sectors, "MIN_SINR_DB": 3, "MAX_CHANGES": 1},
        "compareplans": {**plan, "DEMAND": homes, "BEFORE": masts, "AFTER": sectors},
        "exportkmz": {"INPUT": files["terrain"], "SITES": masts},
        "exportpdf": {"INPUT": files["terrain"], "SITES": masts},
        "newsites": {"INPUT": homes, "ID_FIELD": "name", "FREQUENCY_MHZ": 868},
        "candidatesites": {**maps, "KIND": "hilltops", "MIN_RISE_M": 2, "SPACING_M": 80},
        "downloadmaps": {"CENTRE": place(120, 120), "RADIUS_M": 120, "CELL_SIZE_M": 4},
        "coordinatetoheatmap": {"RADIUS_M": 120, "CELL_SIZE_M": 4, **mast},
        "osmtoheatmap": {"INPUT": files["osm"], "CELL_SIZE_M": 4, "TERRAIN": files["terrain"], **mast},
        "drivetesttoheatmap": {"INPUT": files["drive"], "SITES": masts, "VALUE_KIND": "path-loss", "CELL_SIZE_M": 10},
    }


class _Names(dict):
    def __missing__(self, name):
        return Path(name)


# For parametrizing, before any file exists.
OUTLINES = small_runs(_Names())
every = pytest.mark.parametrize("name", OUTLINES)


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"ample:{name}")


def is_chain(name):
    return algorithm(name).groupId() == "workflows"


def saved(inputs, folder, make=lambda features, path: features.save(path)):
    """The inputs with each `Features` as a file in the folder, or as whatever `make` gives."""
    return {
        name: make(value, folder / f"{name}.geojson") if isinstance(value, Features) else value
        for name, value in inputs.items()
    }


def destinations(name, folder, pages=False, vector_suffix=".gpkg", prefix=""):
    """A file for each output. Reports and plots are slow, and come only with `pages`."""
    folder.mkdir(exist_ok=True)
    found = {}
    for output in algorithm(name).destinationParameterDefinitions():
        suffix = vector_suffix if output.type() == "sink" else f".{output.defaultFileExtension()}"
        if output.name() not in _LORA_ONLY and (pages or not output.name().endswith(_PAGES)):
            found[output.name()] = folder / f"{prefix}{output.name().replace(':', '_')}{suffix}"
    return found


def old_outputs(name, folder, **options):
    outputs = destinations(name, folder, **options)
    for path in outputs.values():
        path.write_text("old")
    return outputs


def contents(folder):
    """The bytes of all that a folder holds, hidden files included."""
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def digest(results):
    """A run's numbers and names as flat lists by output, with places in UTM."""
    kept = {name: value for name, value in results.items() if not name.endswith((*_PAGES, "CHILD_INPUTS", "_RESULTS"))}
    return {name: _digest(value) for name, value in kept.items()}


def _digest(value):
    suffix = Path(value.partition("|")[0]).suffix if isinstance(value, str) else ""
    if suffix == ".pdf":
        return [Path(value).read_bytes().count(b"/Type /Page\n")]
    if suffix in (".tif", ".kmz"):
        return gdal.Open(value).ReadAsArray().astype(float).ravel()
    if suffix == ".json":
        branches = [each for listed in json.loads(Path(value).read_bytes())["parameters"].values() for each in listed]
        return [coefficient["value"] for branch in branches for coefficient in branch["coefficients"].values()]
    if suffix != ".gpkg":
        return [value]
    layer, cells = QgsVectorLayer(value), []
    assert layer.isValid()
    for feature in layer.getFeatures():
        cells += [plain(feature[name]) for name in layer.fields().names() if name not in _INCIDENTAL]
        if feature.hasGeometry():
            cells += [float(each) for each in transform(*position(feature.geometry()), crs_text(layer.crs()), UTM)]
    return cells


def differences(results, expected, tolerance=0.02):
    """The outputs in which two digests disagree."""

    def agree(ours, theirs):
        if isinstance(ours, np.ndarray):
            return np.allclose(ours, theirs, 0, tolerance)
        return all(a == b or (isinstance(a, float) and abs(a - b) <= tolerance) for a, b in zip(ours, theirs))

    found = digest(results)
    assert found
    return [name for name in found if len(found[name]) != len(expected[name]) or not agree(found[name], expected[name])]
