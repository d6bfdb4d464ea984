"""A fit that blends a constant, log-distance and all the terms, by how well each predicts a transmitter it hasn't seen.

The blend is chosen among the samples that are fitted, so any validation of this fit tests that choice too.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.optional import require
from ...measurements.survey import numbered
from ...models.terms import parse_term
from ...models.traits import Trait
from ..validation import FOLDS, block_folds
from .design import Design
from .least_squares import Posterior, least_squares

# What the constant, log-distance and the whole form each leave out.
_LEFT_OUT = Trait.DISTANCE | Trait.SURROUNDINGS, Trait.SURROUNDINGS, Trait.NONE
_SECTORS, _LARGEST_SECTOR_SHARE = 6, 0.7
_MOST_TRIAL_SAMPLES = 20_000
# Forms whose errors differ by less than about this share of the variance get like weights, not all or nothing.
_EVENNESS = 0.02


def blended_fit(design: Design, rows: Array) -> Posterior:
    """Each branch is fitted alone, as clear paths scatter far less. The standard errors are the unshrunk fit's."""
    samples, whole, count = design.samples, least_squares(design, rows), design.pattern
    unknowns, sigma_db = np.zeros(design.size), whole.sigma_db.copy()
    for branch in range(len(samples.branch_keys)):
        own = rows[samples.branch[rows] == branch]
        # The first branch's unknowns come first, and those of each other are its differences from them.
        start = branch and design.power + 1 + (branch - 1) * count
        found = _blended(design, whole.free[:count] | whole.free[start : start + count], own if len(own) else rows)
        if len(own):
            sigma_db[branch] = np.sqrt(np.mean(np.square(samples.loss_db[own] - design.predict(found, own))))
        unknowns[start : start + count] = found[:count] - unknowns[:count]
        unknowns[count:] += found[count:] * len(own) / len(rows)
    return replace(whole, unknowns=unknowns, sigma_db=sigma_db)


def _blended(design: Design, free: Array, rows: Array) -> Array:
    forms = [_form(design, free, left_out) for left_out in _LEFT_OUT]
    trial = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_TRIAL_SAMPLES])
    return _weights(_held_out_errors_db(forms, trial)) @ [least_squares(form, rows).unknowns for form in forms]


def _form(design: Design, free: Array, left_out: Trait) -> Design:
    """Such terms are fixed at 0, as are the differences between branches. One that isn't free keeps its prior."""
    simpler, kept = copy(design), [term for term in design.terms if not parse_term(term).traits & left_out]
    simpler.priors = [
        *(
            replace(prior, sd=0) if not is_free else prior if prior.terms[0] in kept else replace(prior, mean=0, sd=0)
            for prior, is_free in zip(design.priors, free)
        ),
        *design.priors[design.pattern : design.power + 1],
        *(replace(prior, sd=0) for prior in design.priors[design.power + 1 :]),
    ]
    return simpler


def _held_out_errors_db(forms: list[Design], rows: Array) -> Array:
    """By sample and form. With one mast, the directions from it stand in for other masts."""
    samples, traces = forms[0].samples, forms[0].samples.traces
    fold = numbered(traces.mast[rows]) % FOLDS
    if not fold.any():
        fold = (traces.bearing_deg[rows] // (360 / _SECTORS)).astype(int) % _SECTORS
        if np.bincount(fold).max() > _LARGEST_SECTOR_SHARE * len(rows):
            fold = block_folds(traces.survey)[rows]
    errors_db = np.zeros((len(rows), len(forms)))
    for index in np.unique(fold) if np.ptp(fold) else ():
        held = fold == index
        for place, form in enumerate(forms):
            predicted_db = form.predict(least_squares(form, rows[~held]).unknowns, rows[held], offsets=False)
            errors_db[held, place] = predicted_db - samples.loss_db[rows[held]]
    return errors_db


def _weights(errors_db: Array) -> Array:
    """Those of least squared error that are not negative and add up to 1."""
    count = errors_db.shape[1]
    scaled = errors_db / np.sqrt(max(np.square(errors_db).sum(axis=0).min(), 1e-12))
    # Any weight on the row of ones gives the same solution, up to its scale.
    system = np.vstack([scaled, np.sqrt(_EVENNESS) * np.eye(count), np.ones(count)])
    weights = require("scipy.optimize", "Calibration").nnls(system, np.append(np.zeros(len(system) - 1), 1))[0]
    return weights / weights.sum()
