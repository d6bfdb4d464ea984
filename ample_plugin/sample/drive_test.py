"""A simulated drive test in the sample town. Nothing in it was measured."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.log import Log
from ..geo.crs import WGS84, transform
from ..geo.dem import Dem
from ..models.model_file import load_preset
from ..paths.links import Receivers
from ..paths.mast import mast_key
from ..prediction.at_points import predict_points
from ..prediction.predictor import LEVEL
from ..prediction.setup import make_setup
from ..regions.region_map import RegionMap
from ..sites.site import Site
from . import shapes
from .landscape import CRS
from .route import drive
from .town import SEED, Row, Town

DEVICE_OFFSETS_DB = {"phone-a": 1.5, "phone-b": -1.5}  # each makes a drive of its own
FLOOR_DBM = -120.0  # weaker sectors leave no row
_DRIVE_M, _SPEED_M_S, _INTERVAL_S = 14_000.0, 8.0, 4
_START, _BETWEEN_DRIVES = datetime(2025, 6, 2, 9), timedelta(hours=1)
_SHADOWING_DB, _SHADOWING_RANGE_M = 6.0, 150.0
_FADING_DB = 2.0
_TOWN_LOSS_DB = 6.0  # beyond the preset's, so that a calibration has something to find


def shadowing_db(
    east_m: Array,
    north_m: Array,
    random: np.random.Generator,
    sigma_db: float = 6.0,
    range_m: float = 40.0,
    waves: int = 300,
) -> Array:
    """A Gaussian field whose correlation is exp(-distance / range), as a sum of random waves."""
    wavenumber = np.sqrt(1 / random.random(waves) ** 2 - 1) / range_m
    turn, phase = random.uniform(0, 2 * np.pi, (2, waves))
    angle = np.outer(east_m, wavenumber * np.cos(turn)) + np.outer(north_m, wavenumber * np.sin(turn)) + phase
    return sigma_db * np.sqrt(2 / waves) * np.cos(angle.astype(np.float32)).sum(axis=1)


def simulate_drive_test(town: Town, regions: RegionMap, terrain: Dem, log: Log, seed: int = SEED) -> list[Row]:
    """A point in `CRS` for each sector heard at each fix, with the fields that an import writes, and `source`."""
    random = np.random.default_rng(seed)
    streets = [street for street, _ in town.streets]
    drives = [drive(streets, _DRIVE_M, _SPEED_M_S * _INTERVAL_S, random) for _ in DEVICE_OFFSETS_DB]
    fixes = [
        (device, _START + number * _BETWEEN_DRIVES + timedelta(seconds=_INTERVAL_S * step))
        for number, device in enumerate(DEVICE_OFFSETS_DB)
        for step in range(len(drives[number]))
    ]
    places, sites = np.vstack(drives), [_site(*row) for row in town.sites]
    rsrp_dbm = _rsrp_dbm(sites, places, regions, terrain, random, log)
    rows: list[Row] = []
    for place, (device, time), levels_dbm in zip(places, fixes, rsrp_dbm):
        point = shapes.point(place)
        for index in np.argsort(levels_dbm):  # the strongest last, so that a map draws it on top
            level_dbm = float(np.round(levels_dbm[index] + DEVICE_OFFSETS_DB[device], 1))
            if level_dbm >= FLOOR_DBM:
                rows.append((point, _fields(level_dbm, sites[index], device, time)))
    return rows


def _rsrp_dbm(
    sites: Sequence[Site], places: Array, regions: RegionMap, terrain: Dem, random: np.random.Generator, log: Log
) -> Array:
    """By place and site: `general`, the town's own loss, shadowing that the sectors of a mast share, and fading."""
    quiet = Log()  # a preset's cautions are about the real world
    setup = make_setup(load_preset("general"), quiet, regions, terrain, level_kind="rsrp")
    x, y = places.T
    receivers = Receivers(*transform(x, y, CRS, WGS84), np.full(len(places), setup.rx_height_m))
    rsrp_dbm = random.normal(-_TOWN_LOSS_DB, _FADING_DB, (len(places), len(sites)))
    shadows_db: dict[Any, Array] = {}
    for index, site in enumerate(sites):
        log.progress(index / len(sites))
        if mast_key(site) not in shadows_db:
            shadows_db[mast_key(site)] = shadowing_db(x - x[0], y - y[0], random, _SHADOWING_DB, _SHADOWING_RANGE_M)
        median_dbm = predict_points(setup, [site], receivers, [LEVEL], quiet).bands[LEVEL]
        rsrp_dbm[:, index] += median_dbm + shadows_db[mast_key(site)]
    return rsrp_dbm


def _site(point: shapes.Shape, antenna: dict[str, Any]) -> Site:
    lon_deg, lat_deg = transform(point.GetX(), point.GetY(), CRS, WGS84)
    return Site(lon_deg=float(lon_deg), lat_deg=float(lat_deg), **antenna)


def _fields(level_dbm: float, site: Site, device: str, time: datetime) -> dict[str, Any]:
    return {
        "level_dbm": level_dbm,
        "value_kind": "rsrp",
        "site_id": site.id,
        "pci": site.pci,
        "frequency_mhz": site.frequency_mhz,
        "technology": "LTE",
        "device": device,
        "time": time.isoformat(),
        "source": "simulated",
    }
