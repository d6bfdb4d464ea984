"""Scores the preset `general` with each city left out, and rewrites its tables in the docs."""

from __future__ import annotations

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.models.model_file import load_preset
from ..ample_plugin.models.parameters import PATH_LOSS
from ..ample_plugin.models.parts.part import median_db
from ..tools.presets import general
from ..tools.presets.general_sets import Place
from .support.doc_sections import table, write_section
from .support.general_checks import write_checks
from .support.harness import report

_PEERS = ("3gpp-uma", "uma")
_NINE_IN_TEN = 1.645


def main() -> None:
    sets = general.hold_out_cities()
    sigma_db = general.sigma_db(sets)
    scores = {each.place.name: _scores(each, sigma_db) for each in sets}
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
    write_checks(load_preset("general"))


def _scores(held_out: general.HeldOut, sigma_db: float) -> dict[str, float]:
    place, columns, errors_db = held_out
    predicted_db = {"free space": columns["free_space"], **_peers_db(place)}
    others = {name: values - place.loss_db for name, values in predicted_db.items()}
    scores: dict[str, float] = {"samples": len(errors_db)}
    for name, values in {"general": errors_db, **others}.items():
        scores[name] = held_out.rmse_without_offsets_db(values)
    if place.absolute:
        spread_db = sigma_db + general.SIGMA_PER_TERRAIN_DB * columns["terrain_diffraction"]
        scores["mean error"] = float(errors_db.mean())
        scores["mean error by rows"] = float(np.average(errors_db, weights=place.rows))
        scores["RMSE"] = held_out.rmse_db
        scores["in the 90% interval (%)"] = 100 * float(np.mean(np.abs(errors_db) <= _NINE_IN_TEN * spread_db))
    return scores


def _peers_db(place: Place) -> dict[str, Array]:
    """The peers need a real map."""
    if not place.data.regions:
        return {}
    peers = {name: load_preset(name) for name in _PEERS}
    return place.measure(
        general.MAPS,
        lambda site, paths: {
            name: median_db(paths, peer.parts_of(PATH_LOSS), site.transmitter) for name, peer in peers.items()
        },
    )
