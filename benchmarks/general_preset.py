"""Fits the preset `general`, scores it with each city left out, and rewrites its file and its tables in the docs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.base.optional import require
from ..ample_plugin.models.model import PATH_LOSS, Branch, Coefficient, Model
from ..ample_plugin.models.model_file import PRESET_FOLDER, load_preset, save_model
from ..ample_plugin.models.terms import term_values
from ..ample_plugin.paths.paths import Paths
from ..ample_plugin.paths.scene import Maps
from ..ample_plugin.sites.antenna import antenna_of
from ..ample_plugin.sites.site import Site
from .support.doc_sections import table, write_section
from .support.general_checks import write_checks
from .support.general_sets import Place, places
from .support.harness import report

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
_SIGMA_PER_TERRAIN_DB = 0.05  # assumed: no set has a real DEM
_PEERS = ("3gpp-uma", "uma")
_NINE_IN_TEN = 1.645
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


def main() -> None:
    sets = [(place, _columns(place)) for place in places()]
    errors_db = {}
    for place, columns in sets:
        coefficients = _fit([other for other in sets if other[0].city != place.city])
        errors_db[place.name] = _design(columns) @ coefficients[0] - _excess_db(place, columns)
    sigma_db = _sigma_db(sets, errors_db)
    scores = {place.name: _scores(place, columns, errors_db[place.name], sigma_db) for place, columns in sets}
    model = _model(*_fit(sets), sigma_db, scores)
    save_model(model, PRESET_FOLDER / "general.json")
    duke, munich, rural = (scores[name] for name in ("duke-cbrs", "munich-uma", "lebanon-lora868, rural"))
    report("duke-cbrs, offsets removed", duke["general"], "dB", at_most=9.4)
    report("munich-uma, offsets removed, less 3gpp-uma", munich["general"] - munich["3gpp-uma"], "dB", at_most=0.5)
    report("lebanon-lora868, rural rows: size of the mean error", abs(rural["mean error by rows"]), "dB", at_most=6)
    report("the same, averaged in cells first", abs(rural["mean error"]), "dB")
    titles = (
        "samples",
        "mean error",
        "mean error by rows",
        "RMSE",
        "in the 90% interval (%)",
        "general",
        "free space",
        *_PEERS,
    )
    heads = [*titles[:5], *(f"offsets removed: {title}" for title in titles[5:])]
    rows = [[name, *(score.get(title) for title in titles)] for name, score in scores.items()]
    write_section("general", table(["set", *heads], rows, 1))
    write_checks(model)


def _columns(place: Place) -> Columns:
    peers = {name: load_preset(name) for name in _PEERS} if place.data.regions else {}

    def work(site: Site, paths: Paths) -> Columns:
        columns = {name: term_values(paths, site, name) for name in (*FIXED, *PRIORS)}
        columns.update({name: model.median_db(PATH_LOSS, paths, site) for name, model in peers.items()})
        if place.absolute:
            return columns
        if site.electrical_tilt_deg is None:  # a scaled 65 degree sector, as in the protocol
            off_deg = (paths.bearing_deg - site.azimuth_deg + 180) % 360 - 180
            return {**columns, "pattern": np.minimum(12 * (off_deg / 65) ** 2, 25)}
        return {**columns, "pattern": antenna_of(site, Log()).attenuation_db(paths.bearing_deg, paths.depression_deg)}

    return place.measure(Maps(default_heights_m=TEMPLATE.default_heights_m, margin_m=100), work)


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
    values = require("scipy.optimize", "This benchmark").nnls(design, target)[0]
    return values, np.sqrt(np.diag(np.linalg.inv(design.T @ design)))


def _sigma_db(sets: Sequence[tuple[Place, Columns]], errors_db: Columns) -> float:
    """The held-out error, offsets included, of the cities that have absolute losses."""
    absolute = [place for place, _ in sets if place.absolute]
    squares = sum(w * np.square(errors_db[place.name]).sum() for place, w in zip(absolute, _city_weights(absolute)))
    return round(math.sqrt(squares / len({place.city for place in absolute})), 1)


def _scores(place: Place, columns: Columns, errors_db: Array, sigma_db: float) -> dict[str, float]:
    others = {name: columns[name] - place.loss_db for name in ("free_space", *_PEERS) if name in columns}
    scores: dict[str, float] = {"samples": len(errors_db)}
    for name, values in {"general": errors_db, **others}.items():
        scores[name.replace("_", " ")] = float(_without_offsets(place, columns, values).std())
    if place.absolute:
        spread_db = sigma_db + _SIGMA_PER_TERRAIN_DB * columns["terrain_diffraction"]
        scores["mean error"] = float(errors_db.mean())
        scores["mean error by rows"] = float(np.average(errors_db, weights=place.rows))
        scores["RMSE"] = math.sqrt(np.square(errors_db).mean())
        scores["in the 90% interval (%)"] = 100 * float(np.mean(np.abs(errors_db) <= _NINE_IN_TEN * spread_db))
    return scores


def _model(values: Array, errors: Array, sigma_db: float, scores: Mapping[str, Mapping[str, float]]) -> Model:
    coefficients = {name: Coefficient(1.0, held=True) for name in FIXED}
    coefficients.update({name: Coefficient(*np.round(pair, 2).tolist()) for name, *pair in zip(PRIORS, values, errors)})
    branch = Branch("any", coefficients, sigma_db, sigma_terms={"terrain_diffraction": _SIGMA_PER_TERRAIN_DB})
    validation = {
        "method": "Each city predicted by a fit to the others.",
        "rmse_db": {name: round(score["RMSE"], 1) for name, score in scores.items() if "RMSE" in score},
        "rmse_without_offsets_db": {name: round(score["general"], 1) for name, score in scores.items()},
    }
    return replace(TEMPLATE, parameters={PATH_LOSS: (branch,)}, validation=validation)
