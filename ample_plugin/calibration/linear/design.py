"""The linear problem of a calibration.

Every sample's loss, its value with the sign turned for a level and any known power put in, is

    its branch's terms + a share of the antenna pattern - an unknown power + its site's offset + its device's offset
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.errors import AmpleError
from ...base.log import Log
from ...base.optional import require
from ...measurements.survey import numbered
from ...measurements.traces import Traces
from ...models.model import PATH_LOSS
from ...prediction.power import own_power_dbm
from ...sites.antenna import antenna_of
from ..families.family import FLAT_SD_DB, Prior

MAX_SITES, MAX_DEVICES, MAX_GROUPS = 2000, 500, 20
_FEWEST_BRANCH_SAMPLES, _FEWEST_BRANCH_BLOCKS = 50, 3
_CHUNK_ROWS = 100_000
_PATTERN, _POWER = "pattern", "power"
# Scattering fills a pattern's nulls, so somewhat less than its full attenuation is usual.
_PATTERN_PRIOR = Prior((_PATTERN,), 0.7, 0.3, shrunk=True)
# Path loss should have no pattern in it, so there the data has to show one.
_LEFTOVER_PATTERN_PRIOR = Prior((_PATTERN,), 0, 1, shrunk=True)
_POWER_PRIOR = Prior((_POWER,), 0, 30 * FLAT_SD_DB, shrunk=True)


class BranchKey(NamedTuple):
    condition: str
    group: str | None


@dataclass(frozen=True)
class Samples:
    """What is the same for every family."""

    traces: Traces
    loss_db: Array
    limit_db: Array  # the loss beyond which a sample is missed; None without a limit
    attenuation_db: Array  # by the antenna's pattern
    power_known: Array  # by site
    devices: list[str]
    device: Array
    branch_keys: list[BranchKey]
    branch: Array
    block: Array  # numbers each mast's spatial blocks, within which errors are alike


def make_samples(traces: Traces, split_los: bool, log: Log) -> Samples:
    survey = traces.survey
    devices, device = np.unique(survey.device, return_inverse=True)
    groups = np.unique(survey.group)
    for what, count, most in (
        ("measured sites", len(survey.sites), MAX_SITES),
        ("devices", len(devices), MAX_DEVICES),
        ("values of the split field", len(groups), MAX_GROUPS),
    ):
        if count > most:
            raise AmpleError(f"There are {count:,} {what}, and the limit is {most:,}. Check the field, or use fewer.")
    attenuation_db, power_dbm = np.zeros(len(survey)), np.zeros(len(survey.sites))
    if survey.parameter == PATH_LOSS:
        attenuation_db = traces.attenuation_db(log)
        if survey.kind != "path-loss":
            for index, site in enumerate(survey.sites):
                antenna = antenna_of(site, log)
                own_dbm = own_power_dbm(site, antenna, survey.kind)
                if own_dbm is None and own_power_dbm(site, antenna, "level") is not None:
                    raise AmpleError(
                        f"RSRP is per resource element, so the power of {site.label} is not enough. Give the sites "
                        "bandwidth_mhz or rs_power_dbm, or clear their power to have an offset fitted."
                    )
                power_dbm[index] = np.nan if own_dbm is None else own_dbm
    radiated_dbm = np.nan_to_num(power_dbm)[survey.site]
    limit_db = survey.limit and radiated_dbm + survey.sign * survey.limit.value_db
    block = numbered(traces.mast, np.floor(survey.x_m / survey.block_m), np.floor(survey.y_m / survey.block_m))
    keys, branch = _branches(traces, block, split_los, log)
    loss_db, known = radiated_dbm + survey.sign * survey.value_db, ~np.isnan(power_dbm)
    return Samples(traces, loss_db, limit_db, attenuation_db, known, devices.tolist(), device, keys, branch, block)


def _branches(traces: Traces, block: Array, split_los: bool, log: Log) -> tuple[list[BranchKey], Array]:
    """The largest comes first."""

    def is_enough(rows: Array) -> bool:
        rows = rows[~traces.survey.censored[rows]]  # lost signals alone fix no line
        weight = traces.survey.weight[rows].sum()
        return weight >= _FEWEST_BRANCH_SAMPLES and len(np.unique(block[rows])) >= _FEWEST_BRANCH_BLOCKS

    members: dict[BranchKey, Array] = {}
    for value, rows in group_rows(traces.survey.group).items():
        group = value if traces.survey.split_field else None
        clear, blocked = rows[traces.los[rows]], rows[~traces.los[rows]]
        if traces.survey.parameter == "k_factor_db":
            members[BranchKey("los", group)] = rows
        elif split_los and is_enough(clear) and is_enough(blocked):
            members.update({BranchKey("los", group): clear, BranchKey("nlos", group): blocked})
        else:
            members[BranchKey("any", group)] = rows
            if split_los and traces.is_traced:
                heard = [np.count_nonzero(~traces.survey.censored[some]) for some in (clear, blocked)]
                log.assumed(
                    f"With {heard[0]:,} LOS and {heard[1]:,} NLOS samples{f' of {group}' if group else ''}, "
                    "there are too few of one kind to fit them apart. One sum serves both."
                )
    keys = sorted(members, key=lambda key: -len(members[key]))
    branch = np.empty(len(block), np.intp)
    for index, key in enumerate(keys):
        branch[members[key]] = index
    return keys, branch


class Design:
    """The unknowns are those of `priors`, then an offset for each site, then one for each device.

    The first branch's coefficients are the base, and every other branch has unknowns for its differences from it. So a
    difference that the data can't fix is held at zero.
    """

    def __init__(self, samples: Samples, family_priors: Sequence[Prior], columns: Mapping[str, Array]) -> None:
        self.samples, survey = samples, samples.traces.survey
        self.terms = list(dict.fromkeys(term for prior in family_priors for term in prior.terms))
        unknown_power = ~samples.power_known[survey.site]
        shared = [_LEFTOVER_PATTERN_PRIOR if survey.kind == "path-loss" else _PATTERN_PRIOR, _POWER_PRIOR]
        self.priors, owners = [*family_priors, *shared], [-1] * (len(family_priors) + 2)
        self.is_apart = all(prior.apart_sd is None for prior in family_priors)  # branches share no coefficient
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
        stacked = [*(columns[term] for term in self.terms), samples.attenuation_db, -1.0 * unknown_power]
        self.columns = np.empty((len(survey), len(stacked)), np.float32)
        for index, values in enumerate(stacked):
            self.columns[:, index] = values
        self.sites = slice(len(self.priors), len(self.priors) + len(survey.sites))
        self.devices = slice(self.sites.stop, self.sites.stop + len(samples.devices))
        self.size = self.devices.stop

    def predict(self, unknowns: Array, rows: Array, offsets: bool = True) -> Array:
        """The loss of these samples; without `offsets`, as a site that was not measured would get it."""
        loss_db = np.empty(len(rows))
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

    def gram(self, weight: Array, rows: Array) -> Array:
        """The weighted normal matrix of these samples."""
        sparse = require("scipy.sparse", "Calibration")
        site, device = self._offset_indexes(rows)
        entries = np.column_stack([site, device]).ravel(), np.arange(0, 2 * len(rows) + 1, 2)
        members = sparse.csr_matrix((np.ones(2 * len(rows)), *entries), (len(rows), self.size))
        gram = (members.T @ sparse.diags(weight) @ members).toarray()
        count = self.sites.start
        for places, columns, to_coefficients in self._chunks(rows):
            weighted = columns * weight[places, None]
            gram[:count, :count] += to_coefficients.T @ (weighted.T @ columns) @ to_coefficients
            across = (members[places].T @ weighted) @ to_coefficients
            gram[:, :count] += across
            gram[:count, :] += across.T
        return gram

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
