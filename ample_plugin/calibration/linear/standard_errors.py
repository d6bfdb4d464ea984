"""The doubt about a fit's unknowns, when the errors of nearby samples are alike.

The errors' correlation is taken as exponential in distance. Its range and strength are themselves uncertain, so the
result is averaged over them, by their restricted likelihood on a subsample.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.optional import require
from ...measurements.survey import numbered
from .design import Design
from .least_squares import Posterior
from .likelihood import Likelihood
from .normal_matrix import Inverse

_SUBSAMPLE, _SUBSAMPLE_MASTS, _CELLS = 250, 3, 500
_CHUNK_ROWS = 50_000
_RANGES = np.geomspace(0.02, 1.5, 7)  # in median link lengths
_CORRELATED_SHARES = np.array([0.05, 0.4, 0.75, 0.97])


def spatial_covariance(design: Design, fitted: Posterior) -> Array:
    """Of the priors' free unknowns."""
    samples, traces, free = design.samples, design.samples.traces, fitted.free
    rows = np.arange(len(traces.survey))
    # How hard each sample's error pulls on the fit.
    evening = np.sqrt(fitted.sharpness)[samples.branch]  # gives every branch's errors the same spread
    pull = traces.survey.weight * evening / fitted.noise_variance
    residual_db = (samples.loss_db - design.predict(fitted.unknowns, rows)) * evening
    if samples.limit_db is not None:
        score, pull = Likelihood(design, rows, free, fitted.inflation).slopes(fitted.unknowns, fitted.sigma_db)
        # Errors that pull as the true scores do.
        even = pull.sum() / traces.survey.weight.sum()
        residual_db, pull = score / traces.survey.weight / even, traces.survey.weight * even
    ranges_m = _RANGES * np.median(traces.distance_m)
    correlated_db2, independent_db2 = _variances_db2(design, free, residual_db, ranges_m)
    wanted = np.eye(design.size, design.sites.start)[:, free[: design.sites.start]]
    response = Inverse(fitted.prior_precision.plus(design.gram(pull * evening, rows)), free).times(wanted)
    covariance = response.T @ fitted.prior_precision.plus(design.gram(pull**2, rows), independent_db2).times(response)
    cell = _cells(design)
    moves = _moves(design, response, pull, cell)
    middles = np.array([members[len(members) // 2] for members in group_rows(cell).values()])
    for cells in group_rows(traces.mast[middles]).values():  # the errors of different masts are independent
        apart_m = _apart_m(design, middles[cells])
        shared_db2 = sum(own_db2 * np.exp(-apart_m / range_m) for own_db2, range_m in zip(correlated_db2, ranges_m))
        covariance += moves[cells].T @ shared_db2 @ moves[cells]
    return covariance


def _moves(design: Design, response: Array, pull: Array, cell: Array) -> Array:
    """How far each unknown moves if all of a cell's errors grow by a decibel."""
    sparse, count = require("scipy.sparse", "Calibration"), len(cell)
    pulls = sparse.csc_matrix((pull, (cell, np.arange(count))))
    chunks = np.array_split(np.arange(count), count // _CHUNK_ROWS + 1)
    return sum(pulls[:, rows] @ design.predict(response, rows) for rows in chunks)


def _variances_db2(design: Design, free: Array, residual_db: Array, ranges_m: Array) -> tuple[Array, float]:
    """The expected variance that is correlated at each range, and that which is not."""
    linalg, traces = require("scipy.linalg", "Calibration"), design.samples.traces
    largest = np.argsort(-np.bincount(traces.mast))[:_SUBSAMPLE_MASTS]
    rows = np.random.default_rng(0).permutation(np.flatnonzero(np.isin(traces.mast, largest)))[:_SUBSAMPLE]
    # A fit takes up part of any wide trend in the errors. What it can't touch is free of that bias.
    columns = np.array([design.project(np.ones(1), row)[free] for row in rows[:, None]])
    contrasts = linalg.null_space(columns.T[columns.any(axis=0)], rcond=1e-7)
    contrasts = contrasts if contrasts.shape[1] >= 5 else np.eye(len(rows))
    errors_db, apart_m, count = residual_db[rows] @ contrasts, _apart_m(design, rows), contrasts.shape[1]
    variance_db2, log_likelihood = np.empty((2, len(ranges_m), len(_CORRELATED_SHARES)))
    for i, range_m in enumerate(ranges_m):
        correlation = contrasts.T @ np.exp(-apart_m / range_m) @ contrasts
        for j, share in enumerate(_CORRELATED_SHARES):
            root = linalg.cholesky(share * correlation + (1 - share) * np.eye(count), lower=True)
            variance_db2[i, j] = np.mean(linalg.solve_triangular(root, errors_db, lower=True) ** 2) + 1e-12
            log_likelihood[i, j] = -np.log(np.diag(root)).sum() - count / 2 * np.log(variance_db2[i, j])
    chance = np.exp(log_likelihood - log_likelihood.max())
    expected_db2 = variance_db2 * chance / chance.sum()
    return expected_db2 @ _CORRELATED_SHARES, float(expected_db2.sum(axis=0) @ (1 - _CORRELATED_SHARES))


def _cells(design: Design) -> Array:
    """Each mast's samples in the smallest squares that are few enough."""
    traces, survey = design.samples.traces, design.samples.traces.survey
    size_m = max(survey.block_m / 8, max(np.ptp(survey.x_m), np.ptp(survey.y_m)) / _CELLS)
    while True:
        cell = numbered(traces.mast, np.floor(survey.x_m / size_m), np.floor(survey.y_m / size_m))
        if cell.max() < _CELLS + 4 * (traces.mast.max() + 1):
            return cell
        size_m *= max((cell.max() / _CELLS) ** 0.5, 1.2)


def _apart_m(design: Design, rows: Array) -> Array:
    """Infinite between the samples of different masts."""
    traces, survey = design.samples.traces, design.samples.traces.survey
    apart_m = np.hypot(*(at[rows] - at[rows, None] for at in (survey.x_m, survey.y_m)))
    return np.where(traces.mast[rows] == traces.mast[rows, None], apart_m, np.inf)
