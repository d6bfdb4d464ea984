"""How the errors of several parameters' fits go together, and how far each reaches."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...base.arrays import Array, group_rows
from ...measurements.survey import numbered
from ...models.variation import Variation, possible_correlations
from ..result import Calibration

_FEWEST_SAMPLES = 20
_ANCHORS, _MOST_PARTNERS = 1000, 20_000
_EDGES_M = np.geomspace(0.1, 10_000, 41)
_TRUSTED_PAIRS = 200  # more pairs in a bin share the same samples, and tell little more


def residual_variation(results: Sequence[Calibration]) -> dict[str, Variation]:
    """By condition. One with too few samples takes the statistics of all."""
    variation = {}
    for condition, is_clear in (("los", True), ("nlos", False)):
        members = {}
        for result in results:
            parameter = result.traces.survey.parameter
            if any(part.holds(is_clear) for part in result.model.parts):
                rows = np.flatnonzero(result.traces.los == is_clear)
                members[parameter] = result, rows if len(rows) >= _FEWEST_SAMPLES else np.arange(len(result.traces.los))
        if members:
            distances_m = {name: float(f"{_distance_m(*member):.3g}") for name, member in members.items()}
            matrix, parts = np.eye(len(members)), list(members.values())
            for one, other in combinations(range(len(parts)), 2):
                matrix[one, other] = matrix[other, one] = _correlation(parts[one], parts[other])
            rounded: Array = np.round(possible_correlations(matrix), 3) + 0.0
            variation[condition] = Variation(distances_m, tuple(map(tuple, rounded.tolist())))
    return variation


def _errors(result: Calibration, rows: Array) -> Array:
    """About the fit to all samples, scaled to a deviation of 1."""
    error_db = (result.measured_loss_db - result.fitted_loss_db)[rows]
    return (error_db - error_db.mean()) / max(error_db.std(), 1e-9)


def _distance_m(result: Calibration, rows: Array) -> float:
    """The L of the exp(-separation / L) that is nearest to the correlation between places of one site."""
    survey, error = result.traces.survey, _errors(result, rows)
    place, site = (survey.x_m + 1j * survey.y_m)[rows], survey.site[rows]
    rng = np.random.default_rng(0)
    partners = {index: rng.permutation(own)[:_MOST_PARTNERS] for index, own in group_rows(site).items()}
    sums = np.zeros((4, len(_EDGES_M) + 1))
    for anchor in rng.permutation(len(rows))[:_ANCHORS]:
        others = partners[site[anchor]]
        others = others[others != anchor]
        apart_m = np.abs(place[others] - place[anchor])
        bins = np.searchsorted(_EDGES_M, apart_m)
        summed = None, apart_m, error[others] * error[anchor], (error[others] ** 2 + error[anchor] ** 2) / 2
        sums += [np.bincount(bins, values, sums.shape[1]) for values in summed]
    pairs, total_m, products, squares = sums[:, sums[3] > 0]
    if not len(pairs):
        return float(survey.block_m)
    apart_m = total_m / pairs
    # A distance far below the samples' spacing can't be told from one just below it.
    tried_m = np.geomspace(max(apart_m[0] / 3, _EDGES_M[0]), max(apart_m[-1], 1), 300)
    misfit = (products / squares - np.exp(-apart_m / tried_m[:, None])) ** 2 @ np.minimum(pairs, _TRUSTED_PAIRS)
    return float(tried_m[np.argmin(misfit)])


def _correlation(*members: tuple[Calibration, Array]) -> float:
    """Over the links that both parameters have; 0 if those are few."""
    keys = []
    for result, rows in members:
        survey = result.traces.survey
        ids, cell_m = np.array([site.id for site in survey.sites]), survey.cell_m or 0.01
        own: tuple[Array, ...] = (
            ids[survey.site],
            survey.x_m // cell_m,
            survey.y_m // cell_m,
            np.round(survey.receivers.height_m, 1),
        )
        keys.append([key[rows] for key in (*own, survey.device)])
    one_links, other_links = np.split(numbered(*map(np.concatenate, zip(*keys))), [len(members[0][1])])
    _, *shared = np.intersect1d(one_links, other_links, return_indices=True)
    one, other = (_errors(*member)[places] for member, places in zip(members, shared))
    if len(one) < _FEWEST_SAMPLES or not (one.std() and other.std()):
        return 0.0
    return float(np.corrcoef(one, other)[0, 1])
