"""The preset `general`: its fit, and its errors with each city, or each path in Colorado, left out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from ...ample_plugin.base.arrays import Array, group_rows, levelled
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.optional import require
from ...ample_plugin.calibration.validation import Z_90
from ...ample_plugin.models.formulas.general import TOWNS, Constants, Ground, Link, Spreads, running_losses_db, sigma_db
from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parts.general import General, link_of
from ...ample_plugin.models.terms.distance import free_space_db
from ...ample_plugin.paths.obstacles import Obstacles
from ...ample_plugin.paths.paths import Paths
from ...ample_plugin.paths.scene import Maps
from ...ample_plugin.sites.antenna import antenna_of
from ...ample_plugin.sites.site import Site
from .general_sets import Place, places

# The low clutter starts from ITU-R P.2108's 25 dB, and the trees from P.833's limit for deep woods. No set has a long
# link that one block cuts, so the far scatter rests on its prior: such a link keeps about the loss of a knife edge.
PRIORS = Constants(rough_db=15, low_clutter_db=27, scatter_db=6, far_scatter_db=12, buildings_db=28, trees_db=32)
PRIOR_SDS = Constants(rough_db=10, low_clutter_db=6, scatter_db=4, far_scatter_db=1.5, buildings_db=8, trees_db=3)
DENSE_ROOFS_M = TOWNS["urban"][0]
CLEAR_SIGMA_DB = 3.9  # that of line of sight in 3GPP TR 38.901 is 4
_PRIOR_SPREADS, _PRIOR_SPREAD_SD_DB = Spreads(terrain_db=7, rough_db=20, clutter_db=11), np.array([4, 15, 4])
_SHARPNESS = 6  # of the smooth step that counts an error as outside its interval
# Neighbouring errors are alike, so every city counts as this many independent samples, whatever its rows.
_SAMPLES_PER_CITY, _SPREAD_DB = 30, 9.0

TEMPLATE = Model(
    "general",
    "general",
    "Free space, with diffraction over ground, roofs and trees and the scatter that bounds it, for use without "
    "measurements. In a building it gives the level outside the wall, to which network coverage adds an entry loss.",
    "Fitted on measurements in Colorado, Durham (USA), Recife and Lebanon, and on ray tracing of Munich. See "
    "docs/general.md.",
    (
        "'general' is not fitted to your area: expect errors of about 10 dB in towns and 16 dB behind mountains, and "
        "an offset of 5 dB or more over a whole site. It was checked from 230 to 5,000 MHz and out to 20 km. "
        "Calibrate when you can.",
    ),
    ranges={
        "distance_m": (1.0, 50_000.0),
        "frequency_mhz": (150.0, 6000.0),
        "tx_height_m": (1.0, 300.0),
        "rx_height_m": (1.0, 300.0),
    },
    defaults={"tx_height_m": 30.0, "rx_height_m": 1.5, "radius_m": 50_000.0},
    default_heights_m={"building": 10.0, "foliage": 10.0, "built-up": 10.0},
)
MAPS = Maps(default_heights_m=TEMPLATE.default_heights_m, needs=General.needs)


class Traced:
    """A set, measured on its maps once."""

    def __init__(self, place: Place) -> None:
        self.place, columns = place, place.measure(MAPS, self._columns if place.absolute else self._with_pattern)
        self.free_space_db = columns["free_space_db"]
        self._rows = group_rows(np.array([site.frequency_mhz for site in place.data.sites])[place.data.site])
        self._links = [self._link(frequency_mhz, columns, rows) for frequency_mhz, rows in self._rows.items()]
        known = (place.data.site[:, None] == np.unique(place.data.site)).astype(float)
        self._offsets = np.linalg.qr(known if place.absolute else np.column_stack([known, columns["pattern"]]))[0]

    def errors_db(self, constants: Constants) -> Array:
        excess_db = self._joined(running_losses_db(link, constants)[-1] for link in self._links)
        return self.free_space_db + excess_db - self.place.loss_db

    def sigma_db(self, constants: Constants, spreads: Spreads) -> Array:
        links = ((link, running_losses_db(link, constants)) for link in self._links)
        return self._joined(sigma_db(link, CLEAR_SIGMA_DB, spreads, losses_db) for link, losses_db in links)

    def without_offsets(self, errors_db: Array) -> Array:
        """Less a constant for each site and, where the antenna is in the values, a scale of its pattern."""
        return errors_db - self._offsets @ (self._offsets.T @ errors_db)

    def _joined(self, by_frequency: Iterator[Array]) -> Array:
        joined = np.empty(len(self.free_space_db))
        for rows, values in zip(self._rows.values(), by_frequency):
            joined[rows] = values
        return joined

    @staticmethod
    def _columns(site: Site, paths: Paths) -> dict[str, Array]:
        link = link_of(paths, site.frequency_mhz, "open", DENSE_ROOFS_M)
        columns = {"distance_m": link.distance_m, "low_share": link.low_share, **link.ground._asdict()}
        columns.update(link.obstacles._asdict() if link.obstacles else {})
        return {**columns, "free_space_db": free_space_db(paths, site.transmitter)}

    def _with_pattern(self, site: Site, paths: Paths) -> dict[str, Array]:
        if site.electrical_tilt_deg is None:  # a scaled 65 degree sector, as in the protocol
            pattern_db = np.minimum(12 * (((paths.bearing_deg - site.azimuth_deg + 180) % 360 - 180) / 65) ** 2, 25)
        else:
            pattern_db = antenna_of(site, Log()).attenuation_db(paths.bearing_deg, paths.depression_deg)
        return {**self._columns(site, paths), "pattern": pattern_db}

    @staticmethod
    def _link(frequency_mhz: float, columns: dict[str, Array], rows: Array) -> Link:
        own = {name: values[rows] for name, values in columns.items()}
        obstacles = Obstacles(*(own[name] for name in Obstacles._fields)) if "intrusion" in own else None
        ground = Ground(*(own[name] for name in Ground._fields))
        return Link(frequency_mhz, own["distance_m"], ground, own["low_share"], obstacles)


class HeldOut(NamedTuple):
    """A set, with the errors and the standard deviations of fits to the rest."""

    traced: Traced
    errors_db: Array
    sigma_db: Array

    @property
    def rmse_db(self) -> float:
        return math.sqrt(np.square(self.errors_db).mean())


def general_preset() -> Model:
    sets = [Traced(place) for place in places()]
    held_out = hold_out(sets)
    constants = Constants(*np.round(astuple(fit(sets)), 1).tolist())
    spreads = Spreads(*np.round(astuple(_fit_spreads(held_out, constants)), 1).tolist())
    validation = {
        "method": "Each city, and each path in Colorado, predicted by a fit to the rest.",
        "rmse_db": {each.traced.place.name: round(each.rmse_db, 1) for each in held_out if each.traced.place.absolute},
        "rmse_without_offsets_db": {
            traced.place.name: round(float(traced.without_offsets(errors_db).std()), 1)
            for traced, errors_db, _ in held_out
            if not traced.place.absolute
        },
    }
    part = General(sigma_db=CLEAR_SIGMA_DB, constants=constants, spreads=spreads, dense_roofs_m=DENSE_ROOFS_M)
    return replace(TEMPLATE, parts=(part,), validation=validation)


def hold_out(sets: Sequence[Traced]) -> list[HeldOut]:
    fits = {fold: fit(sets, fold) for fold in np.unique(np.concatenate([each.place.folds for each in sets]))}
    found = [HeldOut(each, *np.empty((2, len(each.place.loss_db)))) for each in sets]
    for each in found:
        for fold, rows in group_rows(each.traced.place.folds).items():
            each.errors_db[rows] = each.traced.errors_db(fits[fold])[rows]
    for fold, constants in fits.items():
        spreads = _fit_spreads(found, constants, fold)
        for traced, _, own_db in found:
            np.copyto(own_db, traced.sigma_db(constants, spreads), where=traced.place.folds == fold)
    return found


def fit(sets: Sequence[Traced], left_out: str = "") -> Constants:
    means, sds = np.array(astuple(PRIORS), float), np.array(astuple(PRIOR_SDS), float)
    weights = _weights(sets, left_out)

    def residuals(values: Array) -> Array:
        found = [(values - means) / sds]
        for each, weight in zip(sets, weights):
            errors_db = each.errors_db(Constants(*values))
            errors_db = errors_db if each.place.absolute else each.without_offsets(errors_db)
            found.append(errors_db * np.sqrt(weight) / _SPREAD_DB)
        return np.concatenate(found)

    solve = require("scipy.optimize", "Fitting 'general'").least_squares
    return Constants(*solve(residuals, means, bounds=(0.1, np.inf), x_scale=sds, ftol=1e-5).x.tolist())


def _fit_spreads(held_out: Sequence[HeldOut], constants: Constants, left_out: str = "") -> Spreads:
    """Such that nine in ten of the held-out errors lie in their 90% interval, in each set that has absolute losses."""
    weights = _weights([each.traced for each in held_out], left_out)
    used = [(each, weight) for each, weight in zip(held_out, weights) if each.traced.place.absolute and weight.any()]
    # The variance is linear in the squares of the spreads.
    added_db2 = [
        np.square([each.traced.sigma_db(constants, Spreads(*unit)) for unit in np.eye(3)]) - CLEAR_SIGMA_DB**2
        for each, _ in used
    ]

    def residuals(spreads_db: Array) -> Array:
        found = []
        for (each, weight), own_db2 in zip(used, added_db2):
            reach_db2 = Z_90**2 * (CLEAR_SIGMA_DB**2 + np.square(spreads_db) @ own_db2)
            outside = levelled((np.square(each.errors_db) / reach_db2) ** _SHARPNESS, 1)
            found.append((np.average(outside, weights=weight) - 0.1) * math.sqrt(weight.sum() / 0.09))
        return np.concatenate([found, (spreads_db - np.array(astuple(_PRIOR_SPREADS))) / _PRIOR_SPREAD_SD_DB])

    solve = require("scipy.optimize", "Fitting 'general'").least_squares
    return Spreads(*solve(residuals, astuple(_PRIOR_SPREADS), bounds=(0, np.inf)).x.tolist())


def _weights(sets: Sequence[Traced], left_out: str) -> list[Array]:
    """Of each row, such that every city weighs the same."""
    shares = (_SAMPLES_PER_CITY / sum(other.place.city == each.place.city for other in sets) for each in sets)
    return [(each.place.folds != left_out) * share / len(each.place.loss_db) for each, share in zip(sets, shares)]
