"""Maximum likelihood where the receiver misses weak signals, which flattens a least-squares fit.

Truncated samples never arrived. Censored ones were logged at the limit, or as lost.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.optional import require
from ..samples import hazard
from .design import Design
from .normal_matrix import Inverse, NormalMatrix

_LOG_SIGMA_SD = 0.5  # about the least-squares value; it only matters for a branch with next to no samples


class Likelihood:
    def __init__(self, design: Design, rows: Array, free: Array, inflation: float) -> None:
        samples, survey = design.samples, design.samples.traces.survey
        self._design, self._rows, self._free = design, rows, free
        self._weight, self._branch = survey.weight[rows] / inflation, samples.branch[rows]
        self._loss_db, self._limit_db = samples.loss_db[rows], samples.limit_db[rows]
        self._censored = survey.censored[rows] if survey.limit and survey.limit.kind == "censored" else None

    def maximise(
        self, start: Array, sigma_db: Array, covariance: Inverse, mean: Array, precision: NormalMatrix
    ) -> tuple[Array, Array, Inverse]:
        """The unknowns, each branch's sigma, and the unknowns' covariance, from a least-squares start."""
        design, free, count = self._design, self._free, covariance.rank
        # Along the covariance's axes the problem is nearly round, so it takes few steps.
        sigma_axes = (2 * self._by_branch(self._weight, sigma_db) + _LOG_SIGMA_SD**-2) ** -0.5

        def unpack(point: Array) -> tuple[Array, Array]:
            unknowns = start + covariance.root(point[:count])[: design.size]
            return unknowns, np.clip(sigma_axes * point[count:], -5, 5)

        def cost(point: Array) -> tuple[float, Array]:
            unknowns, widening = unpack(point)
            log_likelihood, by_median, by_log_sigma = self._terms(unknowns, sigma_db * np.exp(widening))
            moved = (unknowns - mean) * free
            pull = precision.times(moved)
            total = moved @ pull / 2 + widening @ widening / _LOG_SIGMA_SD**2 / 2
            slope = np.zeros(covariance.size)
            slope[: design.size] = pull - design.project(self._weight * by_median, self._rows)
            sigma_slope = widening / _LOG_SIGMA_SD**2 - self._by_branch(self._weight * by_log_sigma, sigma_db)
            slopes = covariance.root_transposed(slope), sigma_slope * sigma_axes
            return total - self._weight @ log_likelihood, np.concatenate(slopes)

        minimize = require("scipy.optimize", "Calibration").minimize
        point = minimize(cost, np.zeros(count + len(sigma_db)), jac=True, method="L-BFGS-B", options={"gtol": 1e-3}).x
        unknowns, widening = unpack(point)
        sigma_db = sigma_db * np.exp(widening)
        return unknowns, sigma_db, self._covariance(unknowns, sigma_db, precision)

    def slopes(self, unknowns: Array, sigma_db: Array) -> tuple[Array, Array]:
        """Each sample's weighted score for its median, and the information that it holds on it."""
        by_median = self._terms(unknowns, sigma_db)[1]
        return self._weight * by_median, self._weight * by_median**2

    def _covariance(self, unknowns: Array, sigma_db: Array, precision: NormalMatrix) -> Inverse:
        """From the products of the scores. The sigmas follow the unknowns, to allow for the doubt about them."""
        design, rows = self._design, self._rows
        _, by_median, by_log_sigma = self._terms(unknowns, sigma_db)
        information = precision.plus(design.gram(self._weight * by_median**2, rows))
        on_sigma = self._by_branch(self._weight * by_log_sigma**2, sigma_db) + _LOG_SIGMA_SD**-2
        products = self._weight * by_median * by_log_sigma
        shared = [design.project(products * (self._branch == branch), rows) for branch in range(len(sigma_db))]
        free = np.append(self._free, np.ones(len(sigma_db), bool))
        return Inverse(information.bordered(np.column_stack(shared), on_sigma), free)

    def _terms(self, unknowns: Array, sigma_db: Array) -> tuple[Array, Array, Array]:
        """Each sample's log-likelihood, and its derivatives by the median and by log sigma."""
        median_db, own_db = self._design.predict(unknowns, self._rows), sigma_db[self._branch]
        z = (self._loss_db - median_db) / own_db
        log_likelihood, by_median, by_log_sigma = -(z**2) / 2 - np.log(own_db), z.copy(), z**2 - 1
        if self._censored is None:
            room = (self._limit_db - median_db) / own_db
            log_cdf, ratio = hazard(room)
            return log_likelihood - log_cdf, (by_median + ratio) / own_db, by_log_sigma + ratio * room
        lost = self._censored
        log_likelihood[lost], by_median[lost] = hazard(-z[lost])
        by_log_sigma[lost] = by_median[lost] * z[lost]
        return log_likelihood, by_median / own_db, by_log_sigma

    def _by_branch(self, values: Array, like: Array) -> Array:
        return np.bincount(self._branch, values, len(like))
