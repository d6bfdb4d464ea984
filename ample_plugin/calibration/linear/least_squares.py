"""Fitting a design: least squares with priors, in which neighbouring samples count for less than independent ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .design import Design
from .likelihood import Likelihood
from .normal_matrix import Inverse, NormalMatrix

_UNSHRUNK = 100.0  # the widening of a prior that is only there to tell whether the data can fix its unknown
_HELD_SHARE = 0.9  # a shrunk unknown whose spread the data narrows less than this is held
_WELL_FIXED_SHARE = 0.1  # an unknown fixed this closely may lie outside its bounds
_SITE_SD_DB, _POWER_SD_DB, _DEVICE_SD_DB = 3.0, 10.0, 10.0
_MEAN_OFFSET_SD_DB = 0.01
# Until a survey has blocks enough to say, half of the error's variance is taken to be shared within a block.
_USUAL_CORRELATION, _USUAL_CORRELATION_BLOCKS = 0.5, 10
_LEAST_SIGMA_DB = 0.05
_MOST_SHARPNESS = 25.0
_PATTERN_PRESENT = 0.25  # measured path loss with less of the pattern than this has had it taken out
_PATTERN_ERRORS = 2.5  # and so has one with less than this many standard errors


@dataclass(frozen=True)
class Posterior:
    unknowns: Array
    free: Array  # False where an unknown is held or fixed
    covariance: Array  # of the free unknowns, the priors' first, less the sites' offsets
    prior_precision: NormalMatrix
    sigma_db: Array  # of single samples, by branch
    noise_variance: float  # the samples' variance, times how many of them are worth one that is independent
    inflation: float  # that number of samples
    sharpness: Array  # by branch: how much more its samples weigh for scattering less, as clear paths do


def least_squares(design: Design, rows: Array) -> Posterior:
    """Fit these samples. The first rounds learn how noisy and alike they are, and how much the sites differ."""
    samples = design.samples
    weight, loss_db = samples.traces.survey.weight[rows], samples.loss_db[rows]
    branch, branches = samples.branch[rows], len(samples.branch_keys)
    members = [branch == index for index in range(branches)]
    grams = [design.gram(weight[own], rows[own]) for own in members]
    moments = np.array([design.project((weight * loss_db)[own], rows[own]) for own in members])
    counts, sharpness = np.bincount(branch, weight, branches), np.ones(branches)
    block_weight = np.bincount(samples.block[rows], weight)
    crowd = block_weight @ block_weight / weight.sum()
    noise_variance, site_sd_db = 1.0, _SITE_SD_DB
    measured = np.sum([gram.own for gram in grams], axis=0) > 0
    known = measured & samples.power_known
    for final in (False, False, True):
        mean, precision = _prior(design, site_sd_db, measured)
        worth = sharpness / noise_variance
        unknowns, free, covariance = _solve(design, list(zip(grams, worth)), worth @ moments, mean, precision)
        residual_db = loss_db - design.predict(unknowns, rows)
        if final:
            break
        spent = min(np.count_nonzero(free[: design.sites.start]) + measured.sum(), weight.sum() / 2)
        variance = max(weight @ residual_db**2 / (weight.sum() - spent), _LEAST_SIGMA_DB**2)
        sigma_db = np.sqrt((np.bincount(branch, weight * residual_db**2, branches) + variance) / (counts + 1))
        if design.is_apart and samples.limit_db is None:
            sharpness = np.minimum(variance / sigma_db**2, _MOST_SHARPNESS)
        inflation = _inflation(samples.block[rows], weight, residual_db * np.sqrt(sharpness[branch]), crowd, spent)
        noise_variance = variance * inflation
        squares = (unknowns[design.sites] ** 2 + covariance.site_diagonal)[known].sum()
        site_sd_db = np.sqrt((squares + _SITE_SD_DB**2) / max(known.sum(), 1))
    if samples.limit_db is not None:
        likelihood = Likelihood(design, rows, free, inflation)
        unknowns, sigma_db, covariance = likelihood.maximise(unknowns, sigma_db, covariance, mean, precision)
        # Rows at the limit seem to have no spread. Where they prevail, start again from that of the best heard branch.
        heard = np.bincount(branch, weight * ~samples.traces.survey.censored[rows], branches)
        if (2 * heard < counts).any():
            sigma_db = np.maximum(sigma_db, sigma_db[np.argmax(heard)] * (2 * heard < counts))
            unknowns, sigma_db, covariance = likelihood.maximise(unknowns, sigma_db, covariance, mean, precision)
    return Posterior(unknowns, free, covariance.shared, precision, sigma_db, noise_variance, inflation, sharpness)


def _inflation(block: Array, weight: Array, residual_db: Array, crowd: float, spent: float) -> float:
    """The design effect of sampling in blocks: 1 + (samples per block - 1) x their correlation."""
    if crowd <= 1.001:
        return 1.0
    sums_db = np.bincount(block, weight * residual_db)
    seen = (sums_db @ sums_db / max(weight @ residual_db**2, 1e-12) - 1) / (crowd - 1)
    spare_blocks = max(weight.sum() / crowd - spent / 2, 0)
    trust = spare_blocks / (spare_blocks + _USUAL_CORRELATION_BLOCKS)
    return float(1 + (crowd - 1) * (trust * np.clip(seen, 0, 1) + (1 - trust) * _USUAL_CORRELATION))


def _prior(design: Design, site_sd_db: float, measured: Array) -> tuple[Array, NormalMatrix]:
    known = design.samples.power_known
    mean, sd = np.zeros(design.size), np.full(design.size, _DEVICE_SD_DB)
    mean[: design.sites.start] = [prior.mean for prior in design.priors]
    sd[: design.sites.start] = [(prior.sd or 1) * (1 if prior.shrunk else _UNSHRUNK) for prior in design.priors]
    sd[design.sites] = np.where(known, site_sd_db, _POWER_SD_DB)
    shared = np.diag(np.delete(sd, design.sites) ** -2.0)
    # Offsets average to zero, so that the model's own sum is that of the mean site and the mean device.
    shared[design.sites.start :, design.sites.start :] += _MEAN_OFFSET_SD_DB**-2
    sums = np.column_stack([measured & known, measured & ~known]) / _MEAN_OFFSET_SD_DB
    return mean, NormalMatrix(design.sites, shared, np.zeros((len(known), len(shared))), sd[design.sites] ** -2.0, sums)


def _solve(
    design: Design, grams: list[tuple[NormalMatrix, float]], moment: Array, mean: Array, precision: NormalMatrix
) -> tuple[Array, Array, Inverse]:
    """The posterior, with the unknowns that the data can't fix held one at a time, the least fixed first."""
    count = design.sites.start
    sd, shrunk = (np.array([getattr(prior, name) for prior in design.priors]) for name in ("sd", "shrunk"))
    lowest, highest = np.array([prior.bounds for prior in design.priors]).T
    free = np.ones(design.size, bool)
    free[:count] = (sd > 0) & (sum(np.diag(gram.shared)[:count] for gram, _ in grams) > 0)
    total = precision
    for gram, worth in grams:
        total = total.plus(gram, worth)
    start = mean.copy()
    # A branch may fix its own value although the first branch, and so the difference from it, is in doubt.
    judged = np.eye(count)
    differences = np.flatnonzero(~shrunk & (np.arange(count) > design.power))
    judged[differences, (differences - design.power - 1) % design.pattern] = 1
    while True:
        covariance = Inverse(total, free)
        unknowns = start + covariance.times(moment - sum(worth * gram.times(start) for gram, worth in grams))
        sums = judged[:, free[:count]]
        own = covariance.shared[: sums.shape[1], : sums.shape[1]]
        share = free[:count] * np.sqrt(np.abs(np.sum(sums @ own * sums, axis=1))) / np.where(sd > 0, sd, 1)
        wild = ((unknowns[:count] < lowest) | (unknowns[:count] > highest)) & (share > _WELL_FIXED_SHARE)
        doubt = np.where(shrunk, share / _HELD_SHARE, np.maximum(share, 1.0001 * wild))
        doubt[design.power] = 0
        least_pattern = 0.0
        if design.samples.traces.survey.kind == "path-loss":
            least_pattern = max(_PATTERN_PRESENT, _PATTERN_ERRORS * (share * sd)[design.pattern])
        if doubt.max() > 1:
            free[np.argmax(doubt)] = False
        elif unknowns[design.pattern] < least_pattern and free[design.pattern]:
            free[design.pattern], start[design.pattern] = False, 0
        else:
            return unknowns, free, covariance
