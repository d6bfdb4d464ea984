"""What unknown heights cost `general`, with and without its allowance for the taller roofs of dense towns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parts.general import General
from ..ample_plugin.paths.links import Receivers
from ..ample_plugin.regions import classes
from ..ample_plugin.regions.region_map import RegionMap
from ..ample_plugin.sites.site import Site
from ..tools import datasets
from ..tools.presets.general import MAPS, Traced
from ..tools.presets.general_sets import Place, place_of
from .support.doc_sections import table, write_section
from .support.harness import ROOT, data_folder, report, run, scratch
from .surface_accuracy import region_maps, sample_town, whole

_MASTS, _RECEIVERS = 5, 3000
_MUNICH_TARGETS_DB = {"no heights": 10.9, "land cover": 12.6}


def main() -> None:
    (part,) = load_preset("general").parts
    assert isinstance(part, General)
    rows = []
    for place in _places(part):
        assert place.regions is not None
        traced = Traced(place)
        for kind, path in region_maps(place.name, place.regions).items():
            row: list[object] = [place.name, kind]
            for each in (replace(part, dense_roofs_m=None), part):
                errors_db = _predicted_db(replace(place, regions=RegionMap.open(path)), each) - place.loss_db
                errors_db = errors_db if place.absolute else traced.without_offsets(errors_db)
                rmse_db = float(np.sqrt(np.nanmean(np.square(errors_db))))
                row += [float(np.nanmean(errors_db)) if place.absolute else None, rmse_db]
            target_db = _MUNICH_TARGETS_DB.get(kind) if place.name == "munich-uma" else None
            report(f"{place.name}, {kind}: RMSE", rmse_db, "dB", at_most=target_db)
            if kind != "full":
                rows.append(row)
    titles = ["Town", "Map", "Without the allowance: mean", "RMSE", "With it: mean", "RMSE"]
    write_section("heights", table(titles, rows, 1), ROOT / "docs" / "general.md")


def _places(part: General) -> Iterator[Place]:
    for name in ("munich-uma", "munich-umi"):
        yield place_of(name, "Munich", datasets.munich(name))
    yield place_of("duke-cbrs", "Durham", datasets.duke(), absolute=False)
    path = scratch() / "helsinki.tif"
    run("regionsfromosm", None, INPUT=data_folder() / "maps" / "helsinki.osm.pbf", CELL_SIZE_M=2, OUTPUT=path)
    for name, regions in (("Helsinki", RegionMap.open(str(path))), ("Sample town", sample_town().regions)):
        place = place_of(name, name, _street_links(name, regions))
        yield replace(place, loss_db=_predicted_db(place, part))


def _street_links(name: str, regions: RegionMap) -> datasets.DataSet:
    """From 30 m masts in the middle of the map to handsets all over it, at 2,100 MHz."""
    rng, grid = np.random.default_rng(0), regions.grid
    streets = np.argwhere(np.isin(whole(regions)[0], (classes.OPEN, classes.LANE))) + 0.5
    central = streets[(np.abs(streets / grid.shape - 0.5) < 0.3).all(axis=1)]
    masts = zip(*grid.to_lon_lat(*rng.choice(central, _MASTS).T[::-1]))
    sites = [Site(str(index), float(lon), float(lat), 30, 2100) for index, (lon, lat) in enumerate(masts)]
    receivers = Receivers(*grid.to_lon_lat(*rng.choice(streets, _RECEIVERS).T[::-1]), np.full(_RECEIVERS, 1.5))
    site = np.arange(_RECEIVERS) % _MASTS
    return datasets.DataSet(name, sites, receivers, site, np.zeros(_RECEIVERS), "path-loss", regions, 0, 0, {})


def _predicted_db(place: Place, part: General) -> Array:
    return place.measure(MAPS, lambda site, paths: {"loss_db": part.values(paths, site.transmitter)})["loss_db"]
