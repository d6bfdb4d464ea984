"""One random outcome around a heatmap's medians, for system simulations.

Each field is a sum of plane waves, and so a function of the place alone: no radius or cell size changes it. All
parameters share the waves. Their amplitudes give each its correlation distance, and any two their correlation.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..geo.grid import Grid, Window
from ..models.model import Model
from ..models.parameters import MAX_SPREAD_DEG, PATH_LOSS, SPREAD_UNITS
from ..models.variation import Variation, matrix_power, possible_correlations
from ..sites.site import Site
from .predictor import LEVEL, LOS

MAX_SEED = 2**31 - 1
_WAVES = 480
_FINE_POWER = 1.6  # more and weaker waves at fine scales, where a few strong ones would show as hatching
_GOLDEN_TURN = math.pi * (3 - math.sqrt(5))


def require_variation(model: Model) -> None:
    for parameter in model.parameters:
        for condition, los in (("los", True), ("nlos", False)):
            variation = model.variation.get(condition)
            varies = variation and parameter in variation.distances_m and model.has_sigma(parameter, los)
            if any(model.cases(parameter, los)) and not varies:
                raise AmpleError(
                    f"The model '{model.name}' doesn't say how {parameter} varies in {condition.upper()}, so nothing "
                    "can be drawn from it. Clear SEED, or choose another model."
                )


class Waves:
    """Fields of mean 0 and deviation 1 around one mast."""

    def __init__(self, variation: Variation, rng: np.random.Generator) -> None:
        distances_m = np.array(list(variation.distances_m.values()))[:, None]
        # An exponential correlation has the share 1 - 1 / sqrt(1 + (k L)^2) of its power below the wavenumber k.
        middle_m = np.exp(np.log(distances_m).mean())
        edges, wavenumber = (
            np.sqrt((1 - (np.arange(_WAVES) + within) / _WAVES) ** (-2 * _FINE_POWER) - 1) / middle_m
            for within in (0, rng.uniform(0.25, 0.75, _WAVES))
        )
        weight = np.sqrt(-np.diff(1 / np.hypot(1, edges * distances_m), append=0))
        turn = rng.uniform(0, 2 * np.pi) + _GOLDEN_TURN * np.arange(_WAVES)
        self._vectors = wavenumber * np.array([np.cos(turn), np.sin(turn)])
        # Orthogonal over every few neighbouring waves, so that the sources are independent at every scale.
        shifts = np.outer(np.arange(len(weight)), np.arange(_WAVES)) / len(weight)
        sources = np.exp(2j * np.pi * (shifts + rng.random(_WAVES)))
        # Fields of unlike scales overlap only in part, so their waves must be the more alike.
        wanted = np.array(variation.correlations)
        amplitudes = weight * (matrix_power(possible_correlations(wanted / (weight @ weight.T)), 0.5) @ sources)
        # Where that can't reach the cross-correlations, the distances give way a little.
        reached = (amplitudes @ amplitudes.conj().T).real / 2
        amplitudes = matrix_power(wanted, 0.5) @ matrix_power(reached, -0.5) @ amplitudes
        self._amplitudes = dict(zip(variation.distances_m, amplitudes))

    def lines(self, step_m: Array, offsets: Array) -> Array:
        """The waves' phases at multiples of a step of (east, north) metres."""
        return np.exp(1j * np.outer(offsets, step_m @ self._vectors)).astype(np.complex64)

    def field(self, parameter: str, rows: Array, columns: Array) -> Array:
        """Over a grid, from the `lines` of its rows and of its columns."""
        weighted = (rows * self._amplitudes[parameter]).conj().astype(np.complex64)
        return weighted.view(np.float32) @ columns.view(np.float32).T


class Outcome:
    """Turns the medians on a grid into one outcome. The mast's place joins the seed, so masts are independent."""

    def __init__(self, grid: Grid, site: Site, model: Model, seed: int, widest_cells: int) -> None:
        place = round((site.lon_deg + 360) * 1e5), round((site.lat_deg + 90) * 1e5)
        self._column, self._row = map(float, grid.locate(site.lon_deg, site.lat_deg))
        self._column_step_m, self._row_step_m = grid.ground_matrix(self._column, self._row).T
        self._conditions = []
        for condition, variation in model.variation.items():
            waves = Waves(variation, np.random.default_rng([seed, *place, condition == "los"]))
            columns = waves.lines(self._column_step_m, np.arange(min(grid.width, widest_cells)))
            self._conditions.append((condition == "los", variation, waves, columns))

    def vary(self, window: Window, bands: Mapping[str, Array], sigmas_db: Mapping[str, Array]) -> None:
        """Change the values of a window in place."""
        for is_clear, variation, waves, columns in self._conditions:
            members = bands[LOS] == is_clear
            used = np.flatnonzero(members.any(axis=0))
            if not len(used):
                continue
            part = slice(None), slice(used[0], used[-1] + 1)
            rows = waves.lines(self._row_step_m, window.row + np.arange(window.height) + 0.5 - self._row)
            rows *= waves.lines(self._column_step_m, window.column + 0.5 - self._column)
            for parameter in sigmas_db.keys() & variation.distances_m.keys():
                change_db = waves.field(parameter, rows, columns[part[1]]) * sigmas_db[parameter][part]
                change_db[~members[part]] = 0
                _add(bands[parameter][part], parameter, change_db)
                if parameter == PATH_LOSS and LEVEL in bands:
                    bands[LEVEL][part] -= change_db


def _add(values: Array, parameter: str, change_db: Array) -> None:
    if parameter not in SPREAD_UNITS:
        values += change_db
    else:
        values *= np.power(np.float32(10), change_db / 10)
        np.minimum(values, MAX_SPREAD_DEG.get(parameter, np.inf), out=values)
