"""How far some links depart from a standard, in the ways that should hold at another mast too.

Each mast has coefficients of its own, which scatter about those of the area (a random-effects model). So no number of
links from one mast fixes the area's coefficients more closely than masts differ.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...base.arrays import group_rows

if TYPE_CHECKING:
    from typing import TypeAlias

    from numpy.typing import NDArray

    Floats: TypeAlias = NDArray[np.float64]

_BLOCK_CORRELATION = 0.2  # between the errors of two links in one block
_PRIOR_MASTS = 2.0  # the assumed scatter between masts weighs as much as this many measured ones
_PRIOR_LINKS = 2.0
_FEW_LINKS = 20  # their scatter is poorly known, so at this count the squared margin doubles
_LINK_MARGIN = 2.0  # in standard errors of the links alone
_ROUNDS = 3


class Effect(NamedTuple):
    """One coefficient of the departure. Those of one `kind` are kept or dropped together."""

    term: str
    kind: str
    area_sd: float  # how far an area may lie from the standard
    mast_sd: float  # how far a mast is assumed to lie from its area
    margin: float  # in standard errors that count masts: a smaller departure is dropped
    sign: int = 0  # the direction that physics expects, if any; that way, `margin` is waived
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
    links, root = weight.sum(), _root(information)
    kept = _beyond_margins(effects, root, found, links, by_masts=True)
    # Whatever physics expects, the links themselves must show it.
    pooled = grams.sum(axis=0) + np.diag(area_sd**-2.0)
    pooled_fit = np.linalg.solve(pooled, moments.sum(axis=0))
    kept = np.minimum(kept, _beyond_margins(effects, _root(pooled), pooled_fit, links, by_masts=False))
    return Departure(np.linalg.solve(root, kept * (root @ found)), covariance, precision)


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


def _root(information: Floats) -> Floats:
    """It turns coefficients into scores: what each adds to those before it, in standard errors."""
    return np.linalg.cholesky((information + information.T) / 2).T


def _beyond_margins(effects: Sequence[Effect], root: Floats, found: Floats, links: float, by_masts: bool) -> Floats:
    """The fraction of each score to keep. Well beyond its margin, a kind is kept nearly whole."""
    scores, kept = root @ found, np.ones(len(effects))
    # The share of each score that the data fixes, and not the prior.
    freedom = 1 - np.square(np.linalg.inv(root) / [[each.area_sd] for each in effects]).sum(axis=0)
    for own in group_rows(np.array([each.kind for each in effects])).values():
        first, size = effects[own[0]], freedom[own].sum()
        if by_masts:
            chance = first.margin**2 * size * (first.sign * scores[own[0]] <= 0)
        else:  # about the same quantile of chi-square, for any number of terms
            chance = size + (_LINK_MARGIN**2 - 1) * min(size, np.sqrt(abs(size)))
        kept[own] = max(1 - (chance * (1 + _FEW_LINKS / links) / max(scores[own] @ scores[own], 1e-12)) ** 2, 0)
    return kept
