"""The preset `general`: its fit, and its errors with each city left out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...ample_plugin.base.arrays import Array
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.optional import require
from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parts.part import Coefficient
from ...ample_plugin.models.parts.weighted_sum import WeightedSum
from ...ample_plugin.models.terms import term_values
from ...ample_plugin.paths.needs import Needs
from ...ample_plugin.paths.paths import Paths
from ...ample_plugin.paths.scene import Maps
from ...ample_plugin.sites.antenna import antenna_of
from ...ample_plugin.sites.site import Site
from .general_sets import Place, places

FIXED = ("free_space", "terrain_diffraction")
# Mean and standard deviation. Open ground starts from ITU-R P.2108, and grazing from Hata's growth with distance.
# The forest's gives deep woods about the loss of P.2108.
PRIORS = {
    "open_ground": (1.0, 0.3),
    "town_shadow": (10.0, 10.0),
    "town_rows": (10.0, 10.0),
    "town_share": (10.0, 10.0),
    "town_grazing": (15.0, 4.0),
    "forest_depth": (15.0, 3.0),
}
# Neighbouring errors are alike, so every city counts as this many independent samples, whatever its rows.
_SAMPLES_PER_CITY, _SPREAD_DB = 30, 9.0
SIGMA_PER_TERRAIN_DB = 0.05  # assumed: no set has a real DEM
Columns = Mapping[str, Array]

TEMPLATE = Model(
    "general",
    "general",
    "Free space, plus terrain diffraction (ITU-R P.526), plus clutter, for use without measurements. In a building "
    "it gives the loss of a street in that building's shadow, with no wall loss.",
    "Fitted on drive tests in Durham (USA), Recife and Lebanon, and on ray tracing of Munich. See docs/general.md.",
    (
        "'general' is not fitted to your area: expect errors of about 10 dB, and an offset of 5 dB or more over a "
        "whole site. It was checked from 850 to 5,000 MHz and out to 20 km, and never against measurements in "
        "mountains or forest. Calibrate when you can.",
    ),
    ranges={
        "distance_m": (1.0, 50_000.0),
        "frequency_mhz": (150.0, 6000.0),
        "tx_height_m": (10.0, 200.0),
        "rx_height_m": (1.0, 10.0),
    },
    defaults={"tx_height_m": 30.0, "rx_height_m": 1.5, "radius_m": 50_000.0},
    default_heights_m={"building": 10.0, "foliage": 10.0, "built-up": 10.0},
)
MAPS = Maps(default_heights_m=TEMPLATE.default_heights_m, needs=Needs(margin_m=100))


class HeldOut(NamedTuple):
    """A set, with the errors of a fit to the other cities."""

    place: Place
    columns: Columns
    errors_db: Array

    @property
    def rmse_db(self) -> float:
        return math.sqrt(np.square(self.errors_db).mean())

    def rmse_without_offsets_db(self, errors_db: Array) -> float:
        return float(_without_offsets(self.place, self.columns, errors_db).std())


def general_preset() -> Model:
    sets = hold_out_cities()
    values, errors = _fit([(each.place, each.columns) for each in sets])
    coefficients = {name: Coefficient(1.0, held=True) for name in FIXED}
    coefficients.update({name: Coefficient(*np.round(pair, 2).tolist()) for name, *pair in zip(PRIORS, values, errors)})
    part = WeightedSum(
        coefficients=coefficients, sigma_db=sigma_db(sets), sigma_terms={"terrain_diffraction": SIGMA_PER_TERRAIN_DB}
    )
    validation = {
        "method": "Each city predicted by a fit to the others.",
        "rmse_db": {each.place.name: round(each.rmse_db, 1) for each in sets if each.place.absolute},
        "rmse_without_offsets_db": {
            each.place.name: round(each.rmse_without_offsets_db(each.errors_db), 1) for each in sets
        },
    }
    return replace(TEMPLATE, parts=(part,), validation=validation)


def hold_out_cities() -> list[HeldOut]:
    sets, held_out = [(place, _columns(place)) for place in places()], []
    for place, columns in sets:
        values, _ = _fit([other for other in sets if other[0].city != place.city])
        held_out.append(HeldOut(place, columns, _design(columns) @ values - _excess_db(place, columns)))
    return held_out


def sigma_db(sets: Sequence[HeldOut]) -> float:
    """The held-out error, offsets included, of the cities that have absolute losses."""
    absolute = [each for each in sets if each.place.absolute]
    weights = _city_weights([each.place for each in absolute])
    squares = sum(weight * np.square(each.errors_db).sum() for each, weight in zip(absolute, weights))
    return round(math.sqrt(squares / len({each.place.city for each in absolute})), 1)


def _columns(place: Place) -> Columns:
    def work(site: Site, paths: Paths) -> Columns:
        columns = {name: term_values(paths, site.transmitter, name) for name in (*FIXED, *PRIORS)}
        if place.absolute:
            return columns
        if site.electrical_tilt_deg is None:  # a scaled 65 degree sector, as in the protocol
            off_deg = (paths.bearing_deg - site.azimuth_deg + 180) % 360 - 180
            return {**columns, "pattern": np.minimum(12 * (off_deg / 65) ** 2, 25)}
        return {**columns, "pattern": antenna_of(site, Log()).attenuation_db(paths.bearing_deg, paths.depression_deg)}

    return place.measure(MAPS, work)


def _design(columns: Columns) -> Array:
    return np.column_stack([columns[name] for name in PRIORS])


def _excess_db(place: Place, columns: Columns) -> Array:
    return place.loss_db - sum(columns[name] for name in FIXED)


def _without_offsets(place: Place, columns: Columns, values: Array) -> Array:
    """What is left after a constant for each site and, where the antenna is in the values, a scale of its pattern."""
    known = place.data.site[:, None] == np.unique(place.data.site)
    known = np.column_stack([known, columns["pattern"]]) if "pattern" in columns else known.astype(float)
    return values - known @ np.linalg.lstsq(known, values, rcond=None)[0]


def _city_weights(chosen: Sequence[Place]) -> list[float]:
    """Of one row of each set, such that a city's rows add up to 1."""
    return [1 / len(place.loss_db) / sum(other.city == place.city for other in chosen) for place in chosen]


def _fit(sets: Sequence[tuple[Place, Columns]]) -> tuple[Array, Array]:
    """The coefficients, none negative, and their standard errors."""
    means, spreads = np.array(list(PRIORS.values())).T
    rows = [np.column_stack([np.diag(1 / spreads), means / spreads])]
    for (place, columns), weight in zip(sets, _city_weights([place for place, _ in sets])):
        both = np.column_stack([_design(columns), _excess_db(place, columns)])
        both = both if place.absolute else _without_offsets(place, columns, both)
        if "los" in place.data.columns:  # a traced scene has no low clutter, so its clear links can't teach that
            both = both[place.data.columns["los"] == "0"]
        rows.append(both * math.sqrt(weight * _SAMPLES_PER_CITY) / _SPREAD_DB)
    design, target = np.vstack(rows)[:, :-1], np.vstack(rows)[:, -1]
    values = require("scipy.optimize", "Fitting 'general'").nnls(design, target)[0]
    return values, np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
