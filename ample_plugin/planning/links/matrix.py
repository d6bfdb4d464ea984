"""The link between each pair of sites, and the network that the working ones make."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.errors import AmpleError
from ...base.log import STANDING, Log
from ...paths.links import check_reach
from ...paths.paths import Paths
from ...paths.scene import MAX_DISTANCE_M
from ...prediction.clearance import CLEAR_RADII, STANDARD_K, Skyline, elevation_deg
from ...prediction.findings import Findings
from ...prediction.fixed_links import FixedLinks, bearings_deg
from ...prediction.heatmap import require_elevations
from ...prediction.predictor import Predictor
from ...prediction.receivers import warn_of_missing_elevations
from ...prediction.setup import Setup
from ...sites.site import Site
from .climate import Climate
from .graph import Connectivity, connectivity
from .masts import as_receivers, places_of, usable_masts, warn_of_unseen_roofs

MAX_SITES, MAX_PAIRS = 5000, 500_000
SAME_BAND_RATIO = 1.2  # the two ways of a duplex link lie closer together


class Status(IntEnum):
    CLEAR = 0
    OBSTRUCTED = 1  # it works, with less than `CLEAR_RADII`
    TOO_WEAK = 2
    BLOCKED = 3
    OTHER_BAND = 4
    NOT_TRACED = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Criteria(NamedTuple):
    sensitivity_dbm: float | None = None
    min_margin_db: float = 0.0
    radius_m: float = MAX_DISTANCE_M
    k_factor: float = STANDARD_K
    climate: Climate = Climate()


@dataclass(frozen=True)
class LinkMatrix:
    """Arrays hold one value per pair. A pair's site `a` is the one with the higher antenna."""

    sites: Sequence[Site]
    criteria: Criteria
    a: Array
    b: Array
    status: Array
    values: dict[str, Array]  # by the names of the output's fields; NaN where there is no value
    places: Array  # for each site, its node in the network
    network: Connectivity

    @property
    def works(self) -> Array:
        return self.status <= Status.OBSTRUCTED


def link_matrix(setup: Setup, sites: Sequence[Site], criteria: Criteria, log: Log) -> LinkMatrix:
    """Each pair is traced once, from its higher antenna, which models that are not reciprocal take for the base."""
    if not 2 <= len(sites) <= MAX_SITES:
        raise AmpleError(f"A link matrix needs 2 to {MAX_SITES:,} sites, and the layer (SITES) has {len(sites):,}.")
    if any(site.ground_elevation_m is None for site in sites):
        require_elevations(setup)
    places, findings = places_of(sites), Findings()
    a, b, values = _pairs(sites, places, criteria.radius_m, log)
    ends = as_receivers(sites)
    check_reach(setup.maps, ((sites[index], ends.take(b[rows])) for index, rows in group_rows(a).items()))
    predictors = [Predictor(setup, site, findings, log) for site in sites]
    warn_of_missing_elevations(setup.maps, sites, ends, log)
    warn_of_unseen_roofs(setup, log)
    masts = usable_masts(setup.maps, sites, log.part(0, 0.05))
    traced = _trace(predictors, masts, a, b, criteria.k_factor, findings, log.part(0.05, 1))
    findings.report(setup.model, log, "links")
    frequency_mhz = np.array([site.frequency_mhz for site in sites])
    is_other_band = np.abs(np.log(frequency_mhz[a] / frequency_mhz[b])) > np.log(SAME_BAND_RATIO)
    for end, sign in (("a", 1), ("b", -1)):
        values[f"elevation_{end}_deg"] = elevation_deg(sign * traced["rise_m"], values["distance_m"], criteria.k_factor)
    values.update(
        clearance_m=traced["least_m"],
        fresnel_clearance=traced["radii"],
        height_needed_a_m=traced["tx_needed_m"],
        height_needed_b_m=traced["rx_needed_m"],
        path_loss_db=traced["loss_db"] + np.array([each.power.anchor_db for each in predictors], float)[a],
    )
    slant_m = np.hypot(values["distance_m"], traced["rise_m"])
    loss_db = np.where(is_other_band, np.nan, traced["loss_db"] + _pattern_db(predictors, a, b, values))
    values.update(_budgets(predictors, a, b, loss_db, slant_m, criteria, log))
    status = _status(values, is_other_band, np.isnan(traced["loss_db"]), criteria)
    works = status <= Status.OBSTRUCTED
    network = connectivity(places.max() + 1, zip(places[a[works]].tolist(), places[b[works]].tolist()))
    return LinkMatrix(sites, criteria, a, b, status, values, places, network)


def _pairs(sites: Sequence[Site], places: Array, radius_m: float, log: Log) -> tuple[Array, Array, dict[str, Array]]:
    order = np.array(sorted(range(len(sites)), key=lambda index: (-sites[index].height_m, sites[index].id)))
    receivers, found, count, too_far = as_receivers(sites), [], 0, 0
    for rank, a in enumerate(order):
        later = order[rank + 1 :][places[order[rank + 1 :]] != places[a]]
        distance_m = receivers.take(later).distance_m(sites[a])
        b = later[distance_m <= radius_m]
        count, too_far = count + len(b), too_far + len(later) - len(b)
        if count > MAX_PAIRS:
            raise AmpleError(f"The sites make over {MAX_PAIRS:,} pairs. Set a shorter RADIUS_M, or use fewer sites.")
        bearings = bearings_deg(sites[a], receivers.take(b))
        found.append((np.full(len(b), a), b, distance_m[distance_m <= radius_m], *bearings))
    if not count:
        raise AmpleError(
            f"No two sites are over 1 m and at most {radius_m:,.0f} m apart. Check their positions, and RADIUS_M."
        )
    if too_far:
        log.info(f"{too_far:,} pairs are over {radius_m:,.0f} m apart, and get no line.")
    a, b, *columns = map(np.concatenate, zip(*found))
    return a, b, dict(zip(("distance_m", "bearing_a_deg", "bearing_b_deg"), columns))


def _trace(
    predictors: list[Predictor], masts: list[list[int]], a: Array, b: Array, k: float, findings: Findings, log: Log
) -> dict[str, Array]:
    def loss(predictor: Predictor, doubts: list[Any], paths: Paths) -> dict[str, Array]:
        doubts.append(predictor.count_doubts(paths))
        return {"loss_db": predictor.loss_db(paths), "rise_m": paths.rise_m}

    def clearance(site: Site, paths: Paths) -> dict[str, Array]:
        return Skyline(paths, site.frequency_mhz, k).clearance()._asdict()

    traced: dict[str, Array] = defaultdict(lambda: np.full(len(a), np.nan))
    receivers, pairs_of, done = as_receivers([each.site for each in predictors]), group_rows(a), 0
    is_usable = np.isin(b, np.concatenate(masts))
    for mast in masts:
        rows = np.concatenate([pairs_of.get(index, a[:0]) for index in mast])
        part, done = log.part(done / len(a), (done + len(rows)) / len(a)), done + len(rows)
        rows, setup = rows[is_usable[rows]], predictors[mast[0]].setup
        if not len(rows):
            continue
        others = receivers.take(b[rows])
        links = FixedLinks(setup, predictors[mast[0]].site, others, part.part(0, 0.5))
        for index in mast:
            predictor, is_own = predictors[index], a[rows] == index
            doubts: list[Any] = []
            work = partial(loss, predictor, doubts), partial(clearance, predictor.site)
            for name, found in links.some(is_own, others.height_m).measure_both(*work, part.part(0.5, 1)).items():
                traced[name][rows[is_own]] = found[is_own]
            for counts in doubts:
                findings.counts.update(counts)
        findings.add_mast(links.mast, predictors[mast[0]].site, setup.model)
    return traced


def _pattern_db(predictors: list[Predictor], a: Array, b: Array, values: dict[str, Array]) -> Array:
    """What both antennas lose by not pointing at each other."""
    loss_db = np.zeros(len(a))
    for end, indexes in (("a", a), ("b", b)):
        bearing_deg, down_deg = values[f"bearing_{end}_deg"], -np.nan_to_num(values[f"elevation_{end}_deg"])
        for index, rows in group_rows(indexes).items():
            toward: Any = SimpleNamespace(bearing_deg=bearing_deg[rows], depression_deg=down_deg[rows])
            loss_db[rows] += predictors[index].antenna_loss_db(toward)
    return loss_db


def _budgets(
    predictors: list[Predictor], a: Array, b: Array, loss_db: Array, slant_m: Array, criteria: Criteria, log: Log
) -> dict[str, Array]:
    """The way back has the same loss, but for free space and gases at its own frequency."""
    frequency_mhz = np.array([each.site.frequency_mhz for each in predictors])
    radiated_dbm = np.array([each.power.radiated_dbm for each in predictors], float)
    gain_db = np.array([_receiving_gain_db(each, log) for each in predictors])
    gas_db_m = np.array([criteria.climate.gas_db_m(each) for each in frequency_mhz])
    criteria.climate.say_gases(frequency_mhz.max(), log)
    if criteria.sensitivity_dbm is None or np.isnan(radiated_dbm).any():
        lacking = "There is no SENSITIVITY_DBM" if criteria.sensitivity_dbm is None else "Some sites have no power"
        log.assumed(f"{lacking}. A link with no margin counts as working if its ray is clear, however weak it is.")
    found = {}
    for way, sender, hearer in (("ab", a, b), ("ba", b, a)):
        own_db = 20 * np.log10(frequency_mhz[sender] / frequency_mhz[a]) + gas_db_m[sender] * slant_m
        found[f"level_{way}_dbm"] = radiated_dbm[sender] - loss_db - own_db + gain_db[hearer]
    sensitivity_dbm = np.nan if criteria.sensitivity_dbm is None else criteria.sensitivity_dbm
    found.update({f"margin_{way}_db": found[f"level_{way}_dbm"] - sensitivity_dbm for way in ("ab", "ba")})
    return {**found, "margin_db": np.minimum(found["margin_ab_db"], found["margin_ba_db"])}


def _receiving_gain_db(predictor: Predictor, log: Log) -> float:
    site, gain_dbi = predictor.site, predictor.antenna.gain_dbi
    if gain_dbi is None and site.eirp_dbm is not None and site.power_dbm is not None:
        return site.eirp_dbm - site.power_dbm
    if gain_dbi is None:
        gain_dbi = predictor.setup.rx_gain_dbi
        if predictor.power.radiated_dbm is not None:
            log.assumed(f"Sites with no antenna gain receive with {gain_dbi:g} dBi (RX_GAIN_DBI). Give their gain_dbi.")
    elif predictor.setup.rx_gain_dbi:
        log.ignored("Sites that have an antenna gain receive with that one, and not with RX_GAIN_DBI.", STANDING)
    return gain_dbi - (site.loss_db or 0.0)


def _status(values: dict[str, Array], is_other_band: Array, is_untraced: Array, criteria: Criteria) -> Array:
    radii, is_blocked = values["fresnel_clearance"], values["clearance_m"] < 0
    is_weak = np.fmin(values["margin_ab_db"], values["margin_ba_db"]) < criteria.min_margin_db
    cases = {
        Status.NOT_TRACED: is_untraced,
        Status.OTHER_BAND: is_other_band,
        Status.BLOCKED: is_blocked & (is_weak | np.isnan(values["margin_db"])),
        Status.TOO_WEAK: is_weak,
        Status.OBSTRUCTED: is_blocked | (radii < CLEAR_RADII),
    }
    return np.select(list(cases.values()), list(map(int, cases)), int(Status.CLEAR))
