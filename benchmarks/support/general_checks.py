"""`general` on uniform flat land beside the standard formulas, which reach bands and ranges that no set does."""

from __future__ import annotations

import math
from dataclasses import asdict, replace

import numpy as np

from ...ample_plugin.base.log import Log
from ...ample_plugin.geo.grid import Grid
from ...ample_plugin.models.formulas.diffraction import knife_edge_db
from ...ample_plugin.models.formulas.general import TOWNS
from ...ample_plugin.models.formulas.macrocell import cost231_db, hata_db
from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parameters import PATH_LOSS
from ...ample_plugin.models.parts.general import General
from ...ample_plugin.models.terms.distance import free_space_1m_db
from ...ample_plugin.paths.links import Receivers
from ...ample_plugin.prediction.at_points import predict_points
from ...ample_plugin.prediction.setup import make_setup
from ...ample_plugin.regions import classes
from ...ample_plugin.regions.region_map import RegionMap, region_map_writer
from ...ample_plugin.sites.site import Site
from ...tools.presets.general import PRIOR_SDS, PRIORS
from .doc_sections import table, write_section
from .harness import ROOT, scratch

_PAGE = ROOT / "docs" / "general.md"
_DISTANCES_M = np.array([1000.0, 5000.0, 20_000.0])
_TX_HEIGHT_M, _RX_HEIGHT_M, _CELL_M = 30.0, 1.5, 25.0
_MEANINGS = {
    "rough_db": "Shadow of rough ground, per decade of frequency",
    "low_clutter_db": "Low clutter that no map shows",
    "scatter_db": "Bound on the least shadow of a roof or a tree",
    "far_scatter_db": "What a long path adds to that bound",
    "buildings_db": "What many buildings add to it",
    "trees_db": "Bound on the shadow of deep woods",
}


def write_checks(model: Model) -> None:
    (part,) = model.parts
    assert isinstance(part, General)
    rows: list[list[object]] = [
        [f"`{name}`", _MEANINGS[name], value, f"{getattr(PRIORS, name)} ± {getattr(PRIOR_SDS, name)}"]
        for name, value in asdict(part.constants).items()
    ]
    write_section("constants", table(["Constant", "Meaning", "dB", "Prior"], rows, 1), _PAGE)
    rows = []
    for frequency_mhz in (150, 450, 900, 1800, 3500):
        free_db = free_space_1m_db(frequency_mhz) + 20 * np.log10(_DISTANCES_M)
        codes = classes.WATER, classes.OPEN, classes.FOLIAGE, classes.BUILT_UP
        losses_db = [_uniform_db(model, code, frequency_mhz) for code in codes]
        towns = (replace(part, environment=environment) for environment in TOWNS)
        losses_db += [
            free_db + town.uniform_db(_DISTANCES_M, _TX_HEIGHT_M, _RX_HEIGHT_M, frequency_mhz) for town in towns
        ]
        link = _DISTANCES_M, frequency_mhz, _TX_HEIGHT_M, _RX_HEIGHT_M
        losses_db += [
            hata_db(*link, area) if frequency_mhz <= 1500 else free_db * np.nan for area in ("open", "suburban")
        ]
        urban_db = (hata_db if frequency_mhz <= 1500 else cost231_db)(*link, "urban")
        losses_db.append(urban_db if frequency_mhz <= 2000 else free_db * np.nan)
        for index, distance_m in enumerate(_DISTANCES_M):
            excess_db = [float(loss_db[index] - free_db[index]) for loss_db in losses_db]
            rows.append([frequency_mhz, distance_m / 1000, *excess_db, _terminal_clutter_db(frequency_mhz)])
    titles = ["MHz", "km", "water", "open", "foliage", "built-up", *(f"`{name}`" for name in TOWNS)]
    titles += ["Hata open", "Hata suburban", "Hata urban", "P.2108"]
    write_section("uniform", table(titles, rows, 0), _PAGE)


def _uniform_db(model: Model, code: int, frequency_mhz: float) -> np.ndarray:
    # So far from the central meridian, UTM's metres are true.
    grid = Grid((680_000, _CELL_M, 0, 5_300_000, 0, -_CELL_M), int(_DISTANCES_M[-1] / _CELL_M) + 3, 3, "EPSG:32633")
    path = str(scratch() / f"uniform-{code}.tif")
    with region_map_writer(path, grid, heights=False) as writer:
        writer.write([np.full(grid.shape, code, np.uint8)])
    lon_deg, lat_deg = grid.to_lon_lat(1.5, 1.5)
    site = Site("", float(lon_deg), float(lat_deg), _TX_HEIGHT_M, frequency_mhz)
    same = np.ones(len(_DISTANCES_M))
    receivers = Receivers(*grid.to_lon_lat(1.5 + _DISTANCES_M / _CELL_M, 1.5 * same), _RX_HEIGHT_M * same)
    setup = make_setup(model, Log(), RegionMap.open(path))
    return np.asarray(predict_points(setup, [site], receivers, [PATH_LOSS], Log()).bands[PATH_LOSS])


def _terminal_clutter_db(frequency_mhz: float) -> float:
    """ITU-R P.2108, section 3.1, for a town or a forest 15 m high and a street 27 m wide. It holds to 3 GHz."""
    if frequency_mhz > 3000:
        return math.nan
    below_m = 15 - _RX_HEIGHT_M
    v = 0.342 * math.sqrt(frequency_mhz / 1000 * below_m * math.degrees(math.atan(below_m / 27)))
    return float(knife_edge_db(v)) - 6.03
