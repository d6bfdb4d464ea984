"""How far some links depart from a standard, in the ways that should hold at another mast too.

Each mast has coefficients of its own, which scatter about those of the area (a random-effects model). So no number of
links from one mast fixes the area's coefficients more closely than masts differ.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import group_rows

Floats = NDArray[np.float64]

_BLOCK_CORRELATION = 0.2  # between the errors of two links in one block
_PRIOR_MASTS = 2.0  # the assumed scatter between masts weighs as much as this many measured ones
_PRIOR_LINKS = 2.0
_FEW_LINKS = 20  # their scatter is poorly known, so at this count the squared margin doubles
_ROUNDS = 3


class Effect(NamedTuple):
    """One coefficient of the departure. Those of one `kind` are kept or dropped together."""

    term: str
    kind: str
    area_sd: float  # how far an area may lie from the standard
    mast_sd: float  # how far a mast is assumed to lie from its area
    margin: float  # in standard errors: a smaller departure is dropped
    sign: int = 0  # the direction that physics expects, if any; a departure that way needs no margin
    assumed: float = 0.0  # for what the standard leaves out, such as foliage


class Departure(NamedTuple):
    coefficients: Floats
    covariance: Floats
    precision: Floats  # of each link's error, allowing for its neighbours


def fit_departure(
    effects: Sequence[Effect], columns: Floats, excess_db: Floats, weight: Floats, mast: NDArray, block: NDArray
) -> Departure:
    """`columns` has one for each effect: first the constant, then the others about their means, kind by kind."""
    area_sd, mast_sd = np.array([(each.area_sd, each.mast_sd) for each in effects]).T
    masts = list(group_rows(mast).values())
    crowd = np.bincount(block, weight)[block]
    variance = _link_variance(columns, excess_db, weight, masts, area_sd, mast_sd[0])
    precision = weight / (1 + np.maximum(crowd - 1, 0) * _BLOCK_CORRELATION) / variance
    weighted = columns * precision[:, None]
    grams = np.array([weighted[own].T @ columns[own] for own in masts])
    moments = np.array([excess_db[own] @ weighted[own] for own in masts])
    mast_variance = mast_sd**2
    for _ in range(_ROUNDS):
        # What is left of each mast's evidence once its own coefficients are integrated out.
        share = np.linalg.inv(np.eye(len(effects)) + grams * mast_variance)
        left, pulls = share @ grams, np.einsum("mij,mj->mi", share, moments)
        information = left.sum(axis=0) + np.diag(area_sd**-2.0)
        covariance = np.linalg.inv(information)
        found = covariance @ pulls.sum(axis=0)
        squares = np.square(mast_variance * (pulls - left @ found)).sum(axis=0)
        freedom = mast_variance * np.diag((left - left @ covariance @ left).sum(axis=0))
        mast_variance = (squares + _PRIOR_MASTS * mast_sd**2) / (freedom + _PRIOR_MASTS)
    return Departure(_beyond_margins(effects, found, information, weight.sum()), covariance, precision)


def _link_variance(
    columns: Floats, excess_db: Floats, weight: Floats, masts: list[NDArray], area_sd: Floats, assumed_db: float
) -> float:
    """About the common fit and each mast's own mean."""
    weighted = columns * weight[:, None] / max(excess_db.var(), 0.1)
    common = np.linalg.solve(weighted.T @ columns + np.diag(area_sd**-2.0), excess_db @ weighted)
    error_db = excess_db - columns @ common
    for own in masts:
        error_db[own] -= np.average(error_db[own], weights=weight[own])
    freedom = max(weight.sum() - len(area_sd) - len(masts), 0)
    return float((weight @ error_db**2 + _PRIOR_LINKS * assumed_db**2) / (freedom + _PRIOR_LINKS))


def _beyond_margins(effects: Sequence[Effect], found: Floats, information: Floats, links: float) -> Floats:
    """Each kind is judged by what it adds to those before it. Well beyond its margin, it is kept nearly whole."""
    root = np.linalg.cholesky((information + information.T) / 2).T
    scores, kinds = root @ found, np.array([each.kind for each in effects])
    # The share of each score that the data fixes, and not the prior.
    freedom = 1 - np.square(np.linalg.inv(root) / [[each.area_sd] for each in effects]).sum(axis=0)
    for own in group_rows(kinds).values():
        first = effects[own[0]]
        if first.sign * scores[own[0]] <= 0:
            chance = first.margin**2 * freedom[own].sum() * (1 + _FEW_LINKS / links)
            scores[own] *= max(1 - (chance / max(scores[own] @ scores[own], 1e-12)) ** 2, 0)
    return np.linalg.solve(root, scores)
