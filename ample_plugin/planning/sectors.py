"""A site's antenna with its link budget: the level that it gives along any paths, and the margin over its need."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..models.formulas.entry_loss import FACADES, INDOOR_LOSS_DB_PER_M, entry_loss_db
from ..models.traits import Trait
from ..paths.paths import Paths
from ..prediction.findings import Findings
from ..prediction.predictor import Predictor
from ..prediction.setup import Setup
from ..sites.budget import subcarrier_spacing_khz
from ..sites.carriers import Carrier
from ..sites.site import Site
from .service import BOTH, DOWNLINK, UPLINK, Service

_INDOOR_DISTANCE_SIGMA_M = 25 / math.sqrt(18)  # of the smaller of two uniform draws on 0-25 m


class Signal(NamedTuple):
    level_dbm: Array  # the median
    margin_sigmas: Array  # over the level needed, in standard deviations
    sigma_db: Array


@dataclass(frozen=True)
class Sector:
    code: int  # in the best-server raster; from 1, in the order of the ids
    predictor: Predictor
    carrier: Carrier
    budget_dbm: float  # the level with no path loss, at the beam's peak
    needed_dbm: float  # by the weaker direction, in terms of that level
    entry_loss_db: float
    entry_sigma_db: float
    sigma_db: float | None  # in place of the model's

    @property
    def site(self) -> Site:
        return self.predictor.site

    def signal(self, paths: Paths, indoors: Array) -> Signal:
        """`indoors` is 1 for the receivers that pay the entry loss and 0 for the others, or None if none does."""
        level_dbm = np.float32(self.budget_dbm) - self.predictor.loss_db(paths)
        level_dbm -= self.predictor.antenna_loss_db(paths)
        sigma_db = self.predictor.sigma_db(paths) if self.sigma_db is None else np.float32(self.sigma_db)
        if indoors is not None:
            # What the model itself charges for being inside stands for the same wall.
            own_db = self.predictor.entry_loss_db(paths) if Trait.ENTRY_LOSS in self.predictor.model.traits else 0
            level_dbm -= indoors * np.maximum(np.float32(self.entry_loss_db) - own_db, np.float32(0))
            sigma_db = np.sqrt(np.square(sigma_db) + indoors * np.float32(self.entry_sigma_db**2))
        margin = level_dbm - np.float32(self.needed_dbm)
        margin /= sigma_db
        return Signal(level_dbm, margin, np.broadcast_to(sigma_db, margin.shape))


def make_sector(code: int, site: Site, setup: Setup, service: Service, findings: Findings, log: Log) -> Sector:
    """`service` must be settled."""
    # Sectors travel to cluster workers, which can't unpack QGIS's own attribute types.
    kept = {name: value for name, value in site.attributes.items() if isinstance(value, (str, int, float))}
    predictor = Predictor(setup, replace(site, attributes=kept), findings, log)
    if service.link == UPLINK:
        budget_dbm, needed_dbm = _uplink_dbm(predictor, service, log), service.needed_dbm(UPLINK, site)
    else:
        predictor.require_level()
        assert predictor.power.radiated_dbm is not None
        budget_dbm, needed_dbm = predictor.power.radiated_dbm + setup.rx_gain_dbi, service.needed_dbm(DOWNLINK, site)
    if service.link == BOTH:
        # Both directions take the same path and meet the same shadows, so only the weaker one counts.
        uplink_lag_db = budget_dbm - _uplink_dbm(predictor, service, log)
        needed_dbm = max(needed_dbm, service.needed_dbm(UPLINK, site) + uplink_lag_db)
    bandwidth_mhz = service.bandwidth_of(site)
    per_element = setup.level_kind == "rsrp" and service.link != UPLINK
    measured_mhz = subcarrier_spacing_khz(site, setup.model.equipment.rules) / 1000 if per_element else bandwidth_mhz
    entry = _entry_db(site.frequency_mhz, service.entry_loss)
    carrier = Carrier(site.frequency_mhz, bandwidth_mhz, measured_mhz)
    return Sector(code, predictor, carrier, budget_dbm, needed_dbm, *entry, service.sigma_db)


def _entry_db(frequency_mhz: float, facade: str) -> tuple[float, float]:
    """The entry loss, and its spread between buildings and between places in one."""
    if facade not in FACADES:
        return 0.0, 0.0
    spread_db = math.hypot(FACADES[facade].sigma_db, INDOOR_LOSS_DB_PER_M * _INDOOR_DISTANCE_SIGMA_M)
    return entry_loss_db(frequency_mhz, facade), spread_db


def _uplink_dbm(predictor: Predictor, service: Service, log: Log) -> float:
    site, anchor_db, gain_dbi = predictor.site, predictor.power.anchor_db, predictor.antenna.gain_dbi
    if anchor_db is None:
        raise AmpleError(
            f"The model '{predictor.model.name}' was fitted with no known power, so it can't tell what a device's "
            "power gives. Set REFERENCE_POWER_DBM; or, if it was fitted on uplinks of such devices, set LINK to "
            "'downlink', whose level is then the one that was measured."
        )
    if gain_dbi is None and site.eirp_dbm is not None and site.power_dbm is not None:
        net_gain_db = site.eirp_dbm - site.power_dbm
    else:
        if gain_dbi is None:
            log.assumed("Where a site has no antenna gain, the uplink is received with 0 dBi. Give gain_dbi.")
        net_gain_db = (gain_dbi or 0.0) - (site.loss_db or 0.0)
    assert service.device_power_dbm is not None
    return service.device_power_dbm + predictor.setup.rx_gain_dbi + net_gain_db - anchor_db
