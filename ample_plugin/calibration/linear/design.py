"""The linear problem of a calibration: a matrix with a column for each term, and for each unknown of the equipment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.optional import require
from ..samples import USUAL_PATTERN_SCALE, Samples
from .normal_matrix import NormalMatrix

FLAT_SD_DB = 100.0
STEEP = "steepness"  # the column that stands in for a vertical pattern
_CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Prior:
    """One unknown, which adds to the coefficient of each of its terms.

    A shrunk unknown is drawn toward `mean`, the more the less the data says. Any other gets its least-squares value,
    unless the data can't fix it to within `sd`, or weakly puts it outside `bounds`: then it is held at `mean`.
    An `sd` of 0 fixes it.
    """

    terms: tuple[str, ...]
    mean: float
    sd: float
    shrunk: bool = False
    apart_sd: float | None = None  # how far LOS and NLOS, or groups, may differ: None as `sd`, 0 not at all
    bounds: tuple[float, float] = (-math.inf, math.inf)
    least: float = -math.inf  # a bounded form stays between these two, whatever the data says
    most: float = math.inf
    is_borrowed: bool = False  # beside a part that borrows this effect from `general`, its mean is 0


_PATTERN, _POWER = "pattern", "power"
_PATTERN_PRIOR = Prior((_PATTERN,), USUAL_PATTERN_SCALE, 0.3, shrunk=True)
# Path loss should have no pattern in it, so there the data has to show one.
_LEFTOVER_PATTERN_PRIOR = Prior((_PATTERN,), 0, 1, shrunk=True)
_POWER_PRIOR = Prior((_POWER,), 0, 30 * FLAT_SD_DB, shrunk=True)


class Design:
    """The unknowns are those of `priors`, then an offset for each site, then one for each device.

    The first branch's coefficients are the base, and every other branch has unknowns for its differences from it. So a
    difference that the data can't fix is held at zero.
    """

    def __init__(self, samples: Samples, family_priors: Sequence[Prior], columns: Mapping[str, Array]) -> None:
        self.samples, survey = samples, samples.traces.survey
        self.terms = list(columns)
        unknown_power = ~samples.power_known[survey.site]
        shared = [_LEFTOVER_PATTERN_PRIOR if survey.kind == "path-loss" else _PATTERN_PRIOR, _POWER_PRIOR]
        self.priors, owners = [*family_priors, *shared], [-1] * (len(family_priors) + 2)
        # Whether the branches share no coefficient of the propagation.
        self.is_apart = all(prior.apart_sd is None for prior in family_priors if prior.terms != (STEEP,))
        self.pattern, self.power = len(family_priors), len(family_priors) + 1
        for branch in range(1, len(samples.branch_keys)):
            for prior in family_priors:
                sd = prior.sd if prior.apart_sd is None else prior.apart_sd
                width = prior.bounds[1] - prior.bounds[0]
                self.priors.append(replace(prior, mean=0, sd=sd, bounds=(-width / 2, width / 2)))
                owners.append(branch)
        names = [*self.terms, _PATTERN, _POWER]
        uses = np.array([[name in prior.terms for prior in self.priors] for name in names], float)
        # For each branch, the matrix from the unknowns to the coefficients of the columns.
        self.to_coefficients = [uses * np.isin(owners, (-1, branch)) for branch in range(len(samples.branch_keys))]
        stacked = [*columns.values(), samples.attenuation_db, -1.0 * unknown_power]
        self.columns = np.empty((len(survey), len(stacked)), np.float32)
        for index, values in enumerate(stacked):
            self.columns[:, index] = values
        self.sites = slice(len(self.priors), len(self.priors) + len(survey.sites))
        self.devices = slice(self.sites.stop, self.sites.stop + len(samples.devices))
        self.size = self.devices.stop

    def predict(self, unknowns: Array, rows: Array, offsets: bool = True) -> Array:
        """The loss of these samples; without `offsets`, as a site that was not measured would get it.

        Several columns of unknowns give as many columns of loss.
        """
        loss_db = np.empty((len(rows), *unknowns.shape[1:]))
        for places, columns, to_coefficients in self._chunks(rows):
            loss_db[places] = columns @ (to_coefficients @ unknowns[: self.sites.start])
        site, device = self._offset_indexes(rows)
        return loss_db + unknowns[device] + (unknowns[site] if offsets else 0)

    def project(self, values: Array, rows: Array) -> Array:
        """The transposed design matrix of these samples, times a value for each."""
        total = np.add(*(np.bincount(index, values, self.size) for index in self._offset_indexes(rows)))
        for places, columns, to_coefficients in self._chunks(rows):
            total[: self.sites.start] += (values[places] @ columns) @ to_coefficients
        return total

    def gram(self, weight: Array, rows: Array) -> NormalMatrix:
        """The weighted normal matrix of these samples."""
        sparse, count = require("scipy.sparse", "Calibration"), self.sites.start
        site, device = self._offset_indexes(rows)
        entries = np.column_stack([site, device]).ravel(), np.arange(0, 2 * len(rows) + 1, 2)
        members = sparse.csr_matrix((np.ones(2 * len(rows)), *entries), (len(rows), self.size))
        by_prior = np.zeros((self.size, count))
        for places, columns, to_coefficients in self._chunks(rows):
            weighted = columns * weight[places, None]
            by_prior[:count] += to_coefficients.T @ (weighted.T @ columns) @ to_coefficients
            by_prior += (members[places].T @ weighted) @ to_coefficients
        shape = self.sites.stop - count, self.size - self.sites.stop
        pair = np.ravel_multi_index((site - count, device - self.sites.stop), shape)
        pairs = np.bincount(pair, weight, shape[0] * shape[1]).reshape(shape)
        devices = by_prior[self.devices]
        shared = np.block([[by_prior[:count], devices.T], [devices, np.diag(pairs.sum(axis=0))]])
        cross = np.hstack([by_prior[self.sites], pairs])
        return NormalMatrix(self.sites, shared, cross, pairs.sum(axis=1), np.zeros((shape[0], 0)))

    def _offset_indexes(self, rows: Array) -> tuple[Array, Array]:
        samples = self.samples
        return self.sites.start + samples.traces.survey.site[rows], self.devices.start + samples.device[rows]

    def _chunks(self, rows: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Places in `rows` that share a branch, their columns, and that branch's matrix."""
        branch = self.samples.branch[rows]
        for index, to_coefficients in enumerate(self.to_coefficients):
            places = np.flatnonzero(branch == index)
            for start in range(0, len(places), _CHUNK_ROWS):
                chunk = places[start : start + _CHUNK_ROWS]
                yield chunk, self.columns[rows[chunk]].astype(np.float64), to_coefficients
