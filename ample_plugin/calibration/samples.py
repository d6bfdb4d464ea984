"""A survey as every family sees it: a loss for each sample, and the branches that are fitted apart."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.errors import AmpleError
from ..base.log import STANDING, Log
from ..base.optional import require
from ..measurements.survey import Survey, numbered
from ..measurements.traces import Traces
from ..models.parameters import K_FACTOR, PATH_LOSS
from ..prediction.power import own_power_dbm
from ..sites.antenna import antenna_of
from ..sites.budget import assumed_spacing
from .presets import Presets

MAX_SITES, MAX_DEVICES, MAX_GROUPS = 2000, 500, 20
USUAL_PATTERN_SCALE = 0.7  # scattering fills a pattern's nulls, so somewhat less than its full attenuation is usual
_FEWEST_BRANCH_SAMPLES, _FEWEST_BRANCH_BLOCKS = 50, 3


class BranchKey(NamedTuple):
    condition: str
    group: str | None


@dataclass(frozen=True)
class Samples:
    traces: Traces
    loss_db: Array  # the value with the sign turned for a level, and any known power put in
    limit_db: Array  # the loss beyond which a sample is missed; None without a limit
    attenuation_db: Array  # by the antenna's pattern
    power_known: Array  # by site
    devices: list[str]
    device: Array
    branch_keys: list[BranchKey]
    branch: Array
    block: Array  # numbers each mast's spatial blocks, within which errors are alike
    steepness: Array  # what stands in for a vertical pattern that isn't known
    presets: Presets = None  # type: ignore[assignment]  # once traced; the large-scale parameters have none

    @property
    def plain_loss_db(self) -> Array:
        """Each sample's path loss before any fit. NaN where the power isn't known, or the signal was lost."""
        survey = self.traces.survey
        loss_db = self.loss_db - USUAL_PATTERN_SCALE * (survey.kind != "path-loss") * self.attenuation_db
        return np.where(self.power_known[survey.site] & ~survey.censored, loss_db, np.nan)


def check_counts(survey: Survey) -> None:
    """Of what gets unknowns of its own. It needs no tracing, and so can come first."""
    for what, count, most in (
        ("measured sites", len(survey.sites), MAX_SITES),
        ("devices", len(np.unique(survey.device)), MAX_DEVICES),
        ("values of the split field", len(np.unique(survey.group)), MAX_GROUPS),
    ):
        if count > most:
            raise AmpleError(f"There are {count:,} {what}, and the limit is {most:,}. Check the field, or use fewer.")


def make_samples(traces: Traces, split_los: bool, log: Log) -> Samples:
    survey = traces.survey
    check_counts(survey)
    devices, device = np.unique(survey.device, return_inverse=True)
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
                if survey.kind == "rsrp" and own_dbm is not None and (spacing := assumed_spacing(site)):
                    log.say(*spacing)
                power_dbm[index] = np.nan if own_dbm is None else own_dbm
    radiated_dbm = np.nan_to_num(power_dbm)[survey.site]
    limit_db = survey.limit and radiated_dbm + survey.sign * survey.limit.value_db
    block = numbered(traces.mast, np.floor(survey.x_m / survey.block_m), np.floor(survey.y_m / survey.block_m))
    keys, branch = _branches(traces, block, split_los, log)
    loss_db, known = radiated_dbm + survey.sign * survey.value_db, ~np.isnan(power_dbm)
    return Samples(
        traces,
        loss_db,
        limit_db,
        attenuation_db,
        known,
        devices.tolist(),
        device,
        keys,
        branch,
        block,
        traces.steepness(),
    )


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
        if traces.survey.parameter == K_FACTOR:
            members[BranchKey("los", group)] = rows
        elif split_los and is_enough(clear) and is_enough(blocked):
            members.update({BranchKey("los", group): clear, BranchKey("nlos", group): blocked})
        else:
            members[BranchKey("any", group)] = rows
            if split_los and traces.is_traced:
                heard = [np.count_nonzero(~traces.survey.censored[some]) for some in (clear, blocked)]
                log.assumed(
                    f"With {heard[0]:,} LOS and {heard[1]:,} NLOS samples{f' of {group}' if group else ''}, "
                    "there are too few of one kind to fit them apart. One sum serves both. Measure more of that kind.",
                    STANDING,
                )
    keys = sorted(members, key=lambda key: -len(members[key]))
    branch = np.empty(len(block), np.intp)
    for index, key in enumerate(keys):
        branch[members[key]] = index
    return keys, branch


def hazard(z: Array) -> tuple[Array, Array]:
    """log Phi(z), and phi(z) / Phi(z)."""
    log_cdf = require("scipy.special", "Calibration with a limit").log_ndtr(z)
    return log_cdf, np.exp(-(z**2) / 2 - math.log(2 * math.pi) / 2 - log_cdf)
