"""Errors on what a fit has not seen: blocks of ground, and whole masts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..measurements.survey import Survey, numbered
from ..measurements.traces import Traces
from .fitting import Fit, Fitter
from .samples import Samples

FOLDS = 5
Z_90 = 1.6449
_MAST_FOLDS = 10
_FEWEST_PLACES, _FEWEST_BLOCKS = 20, 8
_LARGEST_FOLD_SHARE = 0.7


class TooFewPlaces(AmpleError):
    """A survey that is too small to be both fitted and tested."""


def block_folds(survey: Survey) -> Array:
    """No block shares a fold with any of its eight neighbours."""
    return (np.floor(survey.x_m / survey.block_m) + 2 * np.floor(survey.y_m / survey.block_m)).astype(int) % FOLDS


def with_workable_blocks(traces: Traces) -> Traces:
    """Halve the blocks until there are enough of them to hold some out."""
    survey = traces.survey
    seen = survey.take(np.flatnonzero(~survey.censored))
    step_m = max(survey.cell_m, 0.1)
    places = numbered(np.floor(seen.x_m / step_m), np.floor(seen.y_m / step_m)).max(initial=-1) + 1
    while places >= _FEWEST_PLACES and survey.block_m >= step_m / 2:
        blocks = numbered(np.floor(survey.x_m / survey.block_m), np.floor(survey.y_m / survey.block_m)).max() + 1
        largest = np.bincount(block_folds(survey), survey.weight).max() / survey.weight.sum()
        if blocks >= _FEWEST_BLOCKS and largest <= _LARGEST_FOLD_SHARE:
            return replace(traces, survey=survey)
        survey = replace(survey, block_m=survey.block_m / 2)
    raise TooFewPlaces(
        f"'{survey.name}' has too few usable points: {places:,} distinct places, and at least {_FEWEST_PLACES} are "
        "needed to fit a model and test it. Measure more places, or use a preset."
    )


def rmse_db(samples: Samples, predicted_db: Array, rows: Array = True) -> float:
    """Over these samples, less the censored ones. NaN if there are none."""
    survey = samples.traces.survey
    weight = survey.weight * ~survey.censored * rows
    return float(np.sqrt(weight @ (samples.loss_db - predicted_db) ** 2 / weight.sum())) if weight.any() else np.nan


def share_inside(survey: Survey, error_db: Array, sigma_db: Array) -> float:
    """The share of the samples that lie inside their 90% interval."""
    return float(np.average(np.abs(error_db) <= Z_90 * sigma_db, weights=survey.weight * ~survey.censored))


def fold_fits(fitter: Fitter, fold: Array) -> Iterator[tuple[Array, Array, Fit]]:
    """For each fold: its samples, the others, and the fit to those others."""
    for index in np.unique(fold):
        training = np.flatnonzero(fold != index)
        yield np.flatnonzero(fold == index), training, fitter(training)


@dataclass(frozen=True)
class HeldOut:
    """Each sample's loss as predicted without it. The last two are None where there is one mast."""

    by_block_db: Array
    by_mast_db: Array  # as a new site would get it
    by_mast_refitted_db: Array  # the same, with each site's mean error taken off: the shape alone


def hold_out(samples: Samples, fitter: Fitter) -> HeldOut:
    survey = samples.traces.survey

    def predictions(fold: Array, offsets: bool) -> Array:
        predicted_db = np.empty(len(survey))
        for rows, _, fit in fold_fits(fitter, fold):
            predicted_db[rows] = fit.logged_db(rows, offsets)
        return predicted_db

    by_block_db = predictions(block_folds(survey), offsets=True)
    mast = samples.traces.mast
    if mast.min() == mast.max():
        return HeldOut(by_block_db, None, None)
    by_mast_db = predictions(numbered(mast) % _MAST_FOLDS, offsets=False)
    weight = survey.weight * ~survey.censored
    bias_db = np.bincount(survey.site, weight * (samples.loss_db - by_mast_db))
    refitted_db = by_mast_db + (bias_db / np.maximum(np.bincount(survey.site, weight), 1e-9))[survey.site]
    # With known and unknown powers mixed, a fold may have seen only the other kind, and so can't know the level.
    fold, known = numbered(mast) % _MAST_FOLDS, samples.power_known[survey.site]
    for kind in (known, ~known):
        if len(np.unique(fold[kind])) == 1:
            by_mast_db = np.where(fold == fold[kind][0], refitted_db, by_mast_db)
    return HeldOut(by_block_db, by_mast_db, refitted_db)
