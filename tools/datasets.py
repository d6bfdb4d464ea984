"""The measured and ray-traced sets that presets are fitted on and accuracy is quoted on, with their maps."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.geo.crs import WGS84, transform
from ..ample_plugin.geo.dem import Dem
from ..ample_plugin.geo.grid import Grid
from ..ample_plugin.geo.rasters import RasterWriter
from ..ample_plugin.measurements.survey import Columns, Survey, make_survey
from ..ample_plugin.models.parameters import PARAMETERS, PATH_LOSS
from ..ample_plugin.paths.links import Receivers
from ..ample_plugin.prediction.receivers import match_sites
from ..ample_plugin.regions.region_map import RegionMap
from ..ample_plugin.sites.site import Site
from ..ample_plugin.sites.site_table import read_sites
from ..ample_plugin.tables.table import Table
from ..processing_provider.headless import run
from .folders import data_folder, scratch

# The ray tracer allows one diffraction, so its weakest links are far too weak.
_FEWEST_PATHS, _MOST_LOSS_DB = 3, 150
_LANE_CELL_M, _LANE_CELLS = 10.0, 9


@dataclass(frozen=True)
class DataSet:
    """Arrays hold one value per row, before any averaging."""

    name: str
    sites: list[Site]
    receivers: Receivers
    site: Array  # the index in `sites`
    value: Array  # dBm or dB
    value_kind: str  # as in `calibrate`
    regions: RegionMap | None
    cell_m: float  # rows are averaged in cells of this size; 0 for none
    block_m: float  # and held out in blocks of this size
    columns: dict[str, Array]  # the file's own, as text

    def where(self, kept: Array) -> DataSet:
        columns = {name: values[kept] for name, values in self.columns.items()}
        return replace(
            self, receivers=self.receivers.take(kept), site=self.site[kept], value=self.value[kept], columns=columns
        )

    def survey(self, parameter: str = PATH_LOSS) -> Survey:
        """Screened and averaged as `calibrate` does it."""
        receivers = self.receivers
        site_ids = np.array([site.id for site in self.sites])[self.site]
        fields = {"value": self.value, "site": site_ids, "height": receivers.height_m, "ground": receivers.elevation_m}
        known = {name: values.tolist() for name, values in fields.items() if values is not None}
        points = Table.of_points(self.name, receivers.lon_deg, receivers.lat_deg, known)
        columns = Columns("value", "site", rx_height="height", elevation="ground" if "ground" in known else None)
        return make_survey(
            points,
            self.sites,
            columns,
            self.value_kind,
            Log(),
            cell_m=self.cell_m,
            block_m=self.block_m,
            parameter=parameter,
        )

    def lsp_surveys(self) -> list[Survey]:
        """Of a ray-traced set: one for each large-scale parameter."""
        fields = {name: "asa_min_deg" if name == "asa_deg" else name for name in PARAMETERS}
        return [replace(self, value=_numbers(self.columns[field])).survey(name) for name, field in fields.items()]


def duke() -> DataSet:
    folder, path = data_folder() / "duke-cbrs", scratch() / "duke-cbrs.tif"
    if not path.exists():
        names = {"BUILDINGS": "buildings", "FOLIAGE": "foliage", "WATER": "water", "LANES": "roads"}
        layers = {key: f"{folder / 'map.gpkg'}|layername={name}" for key, name in names.items()}
        run("regionsfromvectors", None, **layers, HEIGHT_FIELD="height_m", CELL_SIZE_M=1, OUTPUT=path)
    found = _measured(folder, "rsrp_dbm", "rsrp", 2.0, 5, 100)
    return replace(found, regions=RegionMap.open(str(path))).where(found.columns["in_map"] == "1")


def recife() -> DataSet:
    return _measured(data_folder() / "recife-gsm1800", "path_loss_db", "path-loss", 1.5, 10, 200)


def lebanon(area: str | None = None) -> DataSet:
    """All rows, or those of the area 'campus', 'urban' or 'rural'."""
    found = _measured(data_folder() / "lebanon-lora868", "path_loss_db", "path-loss", 1.5, 10, 200)
    return found if area is None else found.where(found.columns["area"] == area)


def colorado(area: str) -> tuple[DataSet, Dem]:
    """The paths of the 'plains' or the 'mountains', below 6 GHz. Each row is a site.

    They have profiles but no coordinates, so they are laid side by side in a DEM, from west to east.
    """
    folder, path = data_folder() / "ntia-colorado", str(scratch() / f"colorado-{area}.tif")
    links, points = _read(folder / "links.csv"), _read(folder / "profiles.csv")
    kept = (links["area"] == area) & (_numbers(links["f_mhz"]) < 6000)
    links = {title: cells[kept] for title, cells in links.items()}
    names, lane = np.unique(links["path"], return_inverse=True)
    profiles = [[_numbers(points[title][points["path"] == name]) for title in ("d_m", "ground_m")] for name in names]
    length_m = np.array([at_m[-1] for at_m, _ in profiles])
    # So far from the central meridian, UTM's metres are true.
    grid = Grid((670_000, _LANE_CELL_M, 0, 4_400_000, 0, -_LANE_CELL_M), 2100, _LANE_CELLS * len(names), "EPSG:32613")
    at_m = (np.arange(grid.width) - _LANE_CELLS) * _LANE_CELL_M
    with RasterWriter(path, grid, ["elevation_m"]) as writer:
        writer.write([np.repeat([np.interp(at_m, *each) for each in profiles], _LANE_CELLS, 0).astype(np.float32)])
    start, row = np.full(len(lane), _LANE_CELLS + 0.5), (lane + 0.5) * _LANE_CELLS
    masts = zip(*grid.to_lon_lat(start, row), _numbers(links["tx_height_m"]), _numbers(links["f_mhz"]))
    sites = [Site(str(index), float(x), float(y), float(h), float(f)) for index, (x, y, h, f) in enumerate(masts)]
    receivers = Receivers(*grid.to_lon_lat(start + length_m[lane] / _LANE_CELL_M, row), np.full(len(lane), 8.0))
    loss_db = _numbers(links["loss_db"])
    data = DataSet(folder.name, sites, receivers, np.arange(len(lane)), loss_db, "path-loss", None, 0, 0, links)
    return data, Dem.open(path)


def munich(name: str) -> DataSet:
    """'munich-uma' or 'munich-umi'. Each frequency of a transmitter is a site."""
    folder, path = data_folder() / "ray-traced" / name, scratch() / f"{name}.tif"
    if not path.exists():
        run("addheights", SURFACE=folder / "building_height.tif", OUTPUT=path)
    return _ray_traced(folder, path, 100)


def office() -> DataSet:
    folder = data_folder() / "ray-traced" / "office-a"
    return _ray_traced(folder, folder / "regions.tif", 10)


def _ray_traced(folder: Path, map_path: Path, block_m: float) -> DataSet:
    regions = RegionMap.open(str(map_path))
    masts, links = _read(folder / "sites.csv"), _read(folder / "links.csv")
    places = zip(masts["tx_id"], *_lon_lat(masts, regions), _numbers(masts["tx_height_m"]))
    sites = [
        Site(f"{mast}-{frequency}", float(lon_deg), float(lat_deg), float(height_m), float(frequency))
        for mast, lon_deg, lat_deg, height_m in places
        for frequency in dict.fromkeys(links["frequency_mhz"])
    ]
    site = match_sites(
        [f"{mast}-{frequency}" for mast, frequency in zip(links["tx_id"], links["frequency_mhz"])], sites
    )
    receivers, loss_db = (
        Receivers(*_lon_lat(links, regions), _numbers(links["rx_height_m"])),
        _numbers(links["path_loss_db"]),
    )
    found = DataSet(folder.name, sites, receivers, site, loss_db, "path-loss", regions, 0, block_m, links)
    return found.where(
        (_numbers(links["n_paths"]) >= _FEWEST_PATHS) & (np.nan_to_num(loss_db, nan=np.inf) <= _MOST_LOSS_DB)
    )


SETS: dict[str, Callable[[], DataSet]] = {
    "duke-cbrs": duke,
    "recife-gsm1800": recife,
    "lebanon-lora868": lebanon,
    "munich-uma": lambda: munich("munich-uma"),
    "munich-umi": lambda: munich("munich-umi"),
}


def _measured(folder: Path, field: str, kind: str, height_m: float, cell_m: float, block_m: float) -> DataSet:
    masts, rows = _read(folder / "sites.csv"), _read(folder / "measurements.csv")
    attributes = {name: values.tolist() for name, values in masts.items()}
    sites = read_sites(Table.of_points(folder.name, _numbers(masts["lon"]), _numbers(masts["lat"]), attributes), Log())
    heights_m = _numbers(rows["height_m"]) if "height_m" in rows else np.full(len(rows[field]), height_m)
    elevation_m = _numbers(rows["ground_elevation_m"]) if "ground_elevation_m" in rows else None
    receivers = Receivers(_numbers(rows["lon"]), _numbers(rows["lat"]), heights_m, elevation_m)
    site = match_sites(rows["site_id"].tolist(), sites)
    return DataSet(folder.name, sites, receivers, site, _numbers(rows[field]), kind, None, cell_m, block_m, rows)


def _read(path: Path) -> dict[str, Array]:
    with path.open(newline="", encoding="utf-8") as file:
        return {title: np.array(cells) for title, *cells in zip(*csv.reader(file))}


def _numbers(cells: Array) -> Array:
    return np.where(cells == "", "nan", cells).astype(float)


def _lon_lat(rows: dict[str, Array], regions: RegionMap) -> tuple[Array, Array]:
    return transform(_numbers(rows["x"]), _numbers(rows["y"]), regions.grid.crs, WGS84)
