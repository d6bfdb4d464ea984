"""The sample's files: the town, its DEM and region map, and a simulated drive test."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.log import Log
from ..base.staging import Staging
from ..geo.crs import WGS84, transform
from ..geo.dem import Dem
from ..geo.files import copy_out, memory_folder
from ..regions import classes
from ..regions.region_map import RegionMap
from ..regions.vector.build import MapOptions, regions_from_shapes
from ..regions.vector.shapes import Shape
from .drive_test import simulate_drive_test
from .landscape import CRS, EXTENT
from .town import Row, Town, make_town, write_layers, write_terrain

CELL_SIZE_M = 2.0
DRIVE_TEST_LAYER = "simulated_drive_test"
VALUE_FIELD = "level_dbm"
_CLASSES = {"buildings": classes.BUILDING, "foliage": classes.FOLIAGE, "water": classes.WATER, "streets": classes.LANE}


@dataclass(frozen=True)
class SampleFiles:
    vectors: Path  # a GeoPackage with a layer for each field of `Town`, and the drive test
    terrain: Path
    regions: Path
    drive_test_csv: Path  # the same drive test, as a logger would write it
    region_names: dict[int, str]  # the classes on the map, for its legend

    def layer(self, name: str) -> str:
        """A layer's source as QGIS takes it."""
        return f"{self.vectors}|layername={name}"

    @property
    def sites(self) -> str:
        return self.layer("sites")

    @property
    def drive_test(self) -> str:
        return self.layer(DRIVE_TEST_LAYER)


def write_sample(folder: str | Path, log: Log) -> SampleFiles:
    """Write the files into a folder that exists, in place of any of their names. An error or a cancel writes none."""
    paths = [Path(folder, name) for name in ("town.gpkg", "terrain.tif", "regions.tif", "simulated-drive-test.csv")]
    with Staging() as staging:
        vectors, terrain, regions, table = (staging.stage(path, [path.suffix]) for path in paths)
        town = make_town()
        log.progress(0.3)
        write_terrain(terrain)
        names = regions_from_shapes(regions, _shapes(town), MapOptions(EXTENT, CELL_SIZE_M), {}, log.part(0.3, 0.5))
        drive_test = simulate_drive_test(town, RegionMap.open(regions), Dem.open(terrain), log.part(0.5, 0.9))
        with memory_folder() as draft:
            write_layers(f"{draft}/{paths[0].name}", {**vars(town), DRIVE_TEST_LAYER: drive_test})
            copy_out(draft, Path(vectors).parent)
        _write_csv(table, drive_test)
        log.progress(1)
        staging.commit()
    log.info(f"The sample's {len(drive_test):,} levels are simulated: they say nothing of any model's accuracy.")
    return SampleFiles(paths[0], paths[1], paths[2], paths[3], names)


def _shapes(town: Town) -> list[Shape]:
    return [
        Shape(bytes(shape.ExportToWkb()), CRS, code, fields.get("height_m", 0.0), fields.get("width_m", 0.0))
        for name, code in _CLASSES.items()
        for shape, fields in getattr(town, name)
    ]


def _write_csv(path: str, rows: list[Row]) -> None:
    x, y = np.transpose([point.GetPoint_2D() for point, _ in rows])
    positions = np.column_stack(transform(x, y, CRS, WGS84))
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["longitude", "latitude", *("rsrp_dbm" if name == VALUE_FIELD else name for name in rows[0][1])]
        )
        writer.writerows([f"{lon:.7f}", f"{lat:.7f}", *row.values()] for (lon, lat), (_, row) in zip(positions, rows))
