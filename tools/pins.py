"""Adds what is new to the tests' pins: public names, a saved model of each family, and each preset's predictions.

It changes no existing pin.
"""

from __future__ import annotations

import csv
import json
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication

from ..ample_plugin.calibration.families import families
from ..ample_plugin.geo.crs import WGS84, transform
from ..ample_plugin.geo.grid import Grid
from ..ample_plugin.geo.rasters import RasterWriter
from ..ample_plugin.models.model_file import FORMAT_VERSION, load_preset, preset_names
from ..ample_plugin.models.parameters import PARAMETERS
from ..ample_plugin.regions import classes
from ..ample_plugin.regions.region_map import region_map_writer
from ..processing_provider.headless import run, start_qgis

FIXTURES = Path(__file__).resolve().parents[1] / "tests" / "fixtures"
NAMES = FIXTURES / "public-names.txt"
PRESETS = FIXTURES / "presets"
_CRS, _EAST_M, _NORTH_M = "EPSG:32633", 680_000, 5_300_000  # where map metres are ground metres
_CELLS = 100
_CELL_M = {"town": 4.0, "floor": 0.4, "hills": 200.0}
_MASTS = {"A": (20.5, 30.5), "B": (75.5, 65.5), "new": (58.5, 85.5)}  # in cells from the lower left corner
_INDOOR_FAMILIES = ("multi-wall", "ample-indoor", "indoor")
_RADIO = {"town": (25, 2100, 40), "floor": (2.5, 5200, 15), "hills": (40, 900, 55)}


def public_names() -> list[str]:
    """A line for each name that users' scripts, models and files may hold."""
    provider = QgsApplication.processingRegistry().providerById("ample")
    lines = [line for algorithm in provider.algorithms() for line in _names_of(algorithm)]
    lines += [f"preset {name}" for name in preset_names()]
    return sorted(lines + [f"class {code} {name}" for code, name in classes.NAMES.items()])


def _names_of(algorithm: Any) -> Iterator[str]:
    yield algorithm.id()
    for parameter in algorithm.parameterDefinitions():
        if parameter.flags() & parameter.Flag.FlagHidden:
            continue
        start = f"{algorithm.id()} parameter {parameter.name()}"
        yield f"{start} {parameter.type()}"
        if parameter.type() == "enum" and parameter.options() != preset_names():
            yield from (f"{start} choice {option}" for option in parameter.options())
    for output in algorithm.outputDefinitions():
        yield f"{algorithm.id()} output {output.name()} {output.type()}"


def calibrations() -> dict[str, dict[str, Any]]:
    """The parameters that make each saved model, by its file's name."""
    made: dict[str, dict[str, Any]] = {name: {"FAMILY": name} for name in families()}
    made["kriged-level"] = {"FAMILY": "ample", "KRIGING": True, "VALUE_FIELD": "level_dbm", "VALUE_KIND": "level"}
    made["split"] = {"FAMILY": "ld", "SPLIT_FIELD": "season"}
    return {**made, **{f"lsp-{name}": {"FAMILY": name} for name in families(PARAMETERS[1])}}


def predictions(folder: Path, name: str) -> dict[str, list[float | None]]:
    """What a saved model gives at the fixed receivers, by field."""
    model = {"MODEL": folder / "models" / f"{name}.json", "SPLIT_VALUE": "winter" if name == "split" else None}
    return _predicted(folder, _place_of(name), model)


def preset_predictions(name: str) -> dict[str, list[float | None]]:
    """What a preset gives in the town, on the floor and, if it needs no region map, over 20 km of hills."""
    places = {"town": FIXTURES / "format-1", "floor": FIXTURES / "format-1"}
    if not load_preset(name).needs.regions:
        places["hills"] = PRESETS
    return {
        f"{place}:{field}": values
        for place, folder in places.items()
        for field, values in _predicted(folder, place, {"PRESET": name}).items()
    }


def read_pin(path: Path) -> dict[str, list[float | None]]:
    lines = (line.partition(" ") for line in path.read_text("utf-8").splitlines())
    return {field: json.loads(values) for field, _, values in lines}


def _write_pin(path: Path, fields: dict[str, list[float | None]]) -> None:
    path.write_text("".join(f"{field} {json.dumps(values)}\n" for field, values in fields.items()), "utf-8")
    print(path)


def _predicted(folder: Path, place: str, model: dict[str, Any]) -> dict[str, list[float | None]]:
    with tempfile.TemporaryDirectory() as scratch:
        result = run(
            "predictpoints",
            INPUT=folder / f"{place}-receivers.geojson",
            SITE_FIELD="site_id",
            OUTPUT=Path(scratch, "predicted.csv"),
            **model,
            **_surroundings(folder, place, scratch),
        )
        with open(result["OUTPUT"], encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
    fields = [field for field in rows[0] if field.startswith("ample_") and field != "ample_site_id"]
    return {field: [round(float(row[field]), 3) if row[field] else None for row in rows] for field in fields}


def _place_of(name: str) -> str:
    return "floor" if name in _INDOOR_FAMILIES else "town"


def _surroundings(folder: Path, place: str, scratch: str) -> dict[str, Any]:
    """Copies, since QGIS leaves statistics beside a raster that it opens."""
    files = {"SITES": f"{place}-sites.geojson"}
    files.update({"REGIONS": f"{place}.tif"} if place != "hills" else {})
    files.update({"TERRAIN": "terrain.tif"} if place != "floor" else {})
    return {name: shutil.copy(folder / file, scratch) for name, file in files.items()}


def _write_points(path: Path, place: str, rows: list[tuple[float, float, dict[str, Any]]]) -> Path:
    features = []
    for x, y, values in rows:
        lon_lat = transform(_EAST_M + x * _CELL_M[place], _NORTH_M + y * _CELL_M[place], _CRS, WGS84)
        point = {"type": "Point", "coordinates": [round(float(each), 9) for each in lon_lat]}
        features.append(json.dumps({"type": "Feature", "properties": values, "geometry": point}))
    path.write_text('{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n", "utf-8")
    return path


def _grid(place: str) -> Grid:
    cell_m = _CELL_M[place]
    return Grid((_EAST_M, cell_m, 0, _NORTH_M + _CELLS * cell_m, 0, -cell_m), _CELLS, _CELLS, _CRS)


def _write_surroundings(folder: Path) -> None:
    north, east = np.mgrid[_CELLS - 1 : -1 : -1, :_CELLS]
    town, heights_m = np.full(north.shape, classes.OPEN), np.zeros(north.shape)
    blocks = (north % 20 < 7) & (east % 16 < 8)
    town[blocks], heights_m[blocks] = classes.BUILDING, (9 + east // 16 * 3)[blocks]
    town[10:18, 10:40], heights_m[10:18, 10:40] = classes.FOLIAGE, 12
    town[64:72, 40:70], heights_m[64:72, 40:70] = classes.FIRST_USER_CODE, 4
    with region_map_writer(str(folder / "town.tif"), _grid("town"), True, {32: "greenhouse"}) as writer:
        writer.write([town, heights_m])
    with RasterWriter(str(folder / "terrain.tif"), _grid("town"), ["elevation_m"]) as writer:
        writer.write([100 + east // 5 + north // 10])
    floor = np.where((north >= 45) & (north < 55), classes.CORRIDOR, classes.FLOOR)
    floor[(floor == classes.FLOOR) & (east % 20 == 10)] = classes.LIGHT_WALL
    floor[np.isin(north, (0, 44, 55, 99)) | np.isin(east, (0, 99))] = classes.WALL
    with region_map_writer(str(folder / "floor.tif"), _grid("floor"), False) as writer:
        writer.write([floor])
    _write_links(folder, "town")
    _write_links(folder, "floor")


def _write_links(folder: Path, place: str) -> None:
    ends = [("A", 20.5, 50.5), ("A", 60.5, 30.5), ("A", 85.5, 12.5), ("B", 35.5, 92.5), ("new", 12.5, 71.5)]
    values = dict(zip(("height_m", "frequency_mhz", "eirp_dbm"), _RADIO[place]))
    masts = [(x, y, {"id": name, **values}) for name, (x, y) in _MASTS.items()]
    _write_points(folder / f"{place}-sites.geojson", place, masts)
    _write_points(folder / f"{place}-receivers.geojson", place, [(x, y, {"site_id": name}) for name, x, y in ends])


def _made_up_drive(path: Path, place: str) -> Path:
    rng, rows = np.random.default_rng(1), []
    for index, (x, y) in enumerate(rng.uniform(2, _CELLS - 2, (600, 2)).tolist()):
        site, season = "AB"[index % 2], ("summer", "winter")[index // 2 % 2]
        decades = np.log10(max(np.hypot(x - _MASTS[site][0], y - _MASTS[site][1]) * _CELL_M[place], 1))
        loss_db = 40 + 30 * decades + 5 * np.sin(x / 9) * np.cos(y / 7) - 2 * (season == "winter") + rng.normal(0, 2)
        spreads = 10 ** (np.array([1.0, 1.2, 0.9]) + np.array([0.4, 0.1, -0.1]) * decades + rng.normal(0, 0.1, 3))
        measured = [loss_db, 14 - 3 * decades + rng.normal(0, 2), *spreads.tolist()]
        values = {"site_id": site, "season": season, "level_dbm": 37 - loss_db, **dict(zip(PARAMETERS, measured))}
        rows.append((x, y, values))
    return _write_points(path, place, rows)


def add_models(folder: Path) -> None:
    if not folder.exists():
        (folder / "models").mkdir(parents=True)
        _write_surroundings(folder)
    for name, options in calibrations().items():
        model, place = folder / "models" / f"{name}.json", _place_of(name)
        if model.exists():
            continue
        is_lsp = name.startswith("lsp-")
        value = {} if is_lsp else {"VALUE_FIELD": "path_loss_db", "VALUE_KIND": "path-loss"}
        with tempfile.TemporaryDirectory() as scratch:
            values = {"INPUT": _made_up_drive(Path(scratch, "made-up.geojson"), place), **value, **options}
            values.update(_surroundings(folder, place, scratch))
            run("calibratelsp" if is_lsp else "calibrate", **values, OUTPUT=model)
        _write_pin(model.with_suffix(".txt"), predictions(folder, name))


def add_presets() -> None:
    if not PRESETS.exists():
        PRESETS.mkdir()
        north, east = np.mgrid[_CELLS - 1 : -1 : -1, :_CELLS]
        with RasterWriter(str(PRESETS / "terrain.tif"), _grid("hills"), ["elevation_m"]) as writer:
            writer.write([np.round(400 + 90 * np.sin(east / 11) * np.cos(north / 9))])
        _write_links(PRESETS, "hills")
    for name in preset_names():
        if not (PRESETS / f"{name}.txt").exists():
            _write_pin(PRESETS / f"{name}.txt", preset_predictions(name))


def add_names() -> None:
    pinned = set(NAMES.read_text("utf-8").splitlines()) if NAMES.exists() else set()
    NAMES.write_text("\n".join(sorted(pinned.union(public_names()))) + "\n", "utf-8")
    print(NAMES)


if __name__ == "__main__":
    start_qgis()
    add_models(FIXTURES / f"format-{FORMAT_VERSION}")
    add_presets()
    add_names()
