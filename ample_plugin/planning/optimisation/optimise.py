"""From a network to a better one: trace, search, and check the result on every cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...base.errors import AmpleError
from ...base.log import STANDING, Log
from ...prediction.findings import Findings
from ...sites.antenna import ASSUMED_VERTICAL_BEAMWIDTH_DEG
from ...sites.site import Site
from ..coverage.changes import Changes, map_changes
from ..demand import Demand
from ..jobs import Runner, in_own_threads
from ..layout import Layout
from ..sectors import Sector
from .limits import Freedom, Limits, Setting
from .network import Network
from .search import Search
from .traces import trace_sample
from .trials import Trials, try_errors

MAX_ANTENNAS = 3000
ONE_DISTRICT = "Optimise one district at a time, with its neighbours marked in FIXED_FIELD."


class Step(NamedTuple):
    site: Site  # after the change
    text: str
    gain_percent: float  # in points, once the steps before it are made


@dataclass(frozen=True)
class Optimised:
    changes: Changes  # on every cell; its layout is the new plan
    steps: list[Step]
    trials: Trials | None

    @property
    def percents(self) -> tuple[float, float]:
        """Before and after: of the demand if there is one, and else of the area."""
        return self.changes.percents(bool(self.changes.demand_total))

    def summary(self) -> str:
        layout, (before, after) = self.changes.layout, self.percents
        what = "the demand" if self.changes.demand_total else layout.scope
        if not self.steps:
            return f"At {layout.criterion}, {before:.1f}% of {what} is covered, and no change was found that gains."
        return (
            f"At {layout.criterion}, changing {len(self.steps):,} of {len(layout.sectors):,} antennas raises coverage "
            f"from {before:.1f}% to {after:.1f}% of {what}."
        )


def check_count(sites: Sequence[Site]) -> None:
    if len(sites) > MAX_ANTENNAS:
        raise AmpleError(
            f"The sites (SITES) are {len(sites):,} antennas, and the limit is {MAX_ANTENNAS:,}. {ONE_DISTRICT}"
        )


def optimise(
    layout: Layout,
    limits: Limits,
    log: Log,
    demand: Demand | None = None,
    runner: Runner = in_own_threads,
    tile_cells: int | None = None,
) -> Optimised:
    freedoms = [Freedom(sector, layout.study, limits) for sector in layout.sectors]
    _check(freedoms, layout, limits, log)
    sample = trace_sample(layout, freedoms, demand, runner, log.part(0, 0.2), tile_cells)
    network = Network(sample, layout.sectors, layout.study.service)
    search = Search(network, freedoms, limits, log.part(0.2, 0.6))
    search.run()
    if not search.is_finished:
        log.caution(
            f"The search stopped at its time limit of {limits.time_limit_s:g} s, so this is the best plan so far, and "
            "another run may differ. Raise TIME_LIMIT_S."
        )
    ranked, settings = search.ranked(), search.settings
    after = [freedom.sector(setting) for freedom, setting in zip(freedoms, settings)]
    steps = [
        Step(after[index].site, _described(freedoms[index], settings[index]), 100 * gain / sample.total)
        for index, gain in ranked
    ]
    trials = try_errors(network, layout, after, log.part(0.6, 0.7)) if steps else None
    del search, network, sample  # the tiles need the memory

    def compared(sectors: Sequence[Sector], part: Log) -> Changes:
        by_code = {sector.code: sector for sector in sectors}
        masts = [tuple(by_code[sector.code] for sector in mast) for mast in layout.masts]
        return map_changes(
            layout, replace(layout, masts=masts, findings=Findings()), {}, part, demand, runner, tile_cells
        )

    result = Optimised(compared(after, log.part(0.7, 1)), steps, trials)
    if steps and result.percents[1] <= result.percents[0]:
        log.info("The changes that gained on the sample gain nothing on the whole area, so the plan is kept as it is.")
        result = Optimised(compared(layout.sectors, log.part(1, 1)), [], None)
    _warn_of_changes(result, layout, log)
    return result


def _check(freedoms: Sequence[Freedom], layout: Layout, limits: Limits, log: Log) -> None:
    if not any(freedom.is_free for freedom in freedoms):
        raise AmpleError(
            "No antenna can change within the limits. Tilts and turns need an azimuth or a pattern; for omnis, allow "
            "another power with MAX_POWER_DOWN_DB or MAX_POWER_UP_DB. Check FIXED_FIELD too."
        )
    if (limits.max_power_down_db or limits.max_power_up_db) and not any(f.choices["boost_db"][1:] for f in freedoms):
        log.ignored("No power is changed: the sites' own have no effect in the uplink, or on a model's fitted powers.")
    if layout.study.service.min_sinr_db is None:
        log.caution(
            "No least SINR (MIN_SINR_DB) is given, so interference doesn't count, and the changes may add to it. Give "
            "one, such as 0 dB for LTE."
        )


def _warn_of_changes(result: Optimised, given: Layout, log: Log) -> None:
    new = {sector.site.id: sector for sector in result.changes.layout.sectors}
    pairs = [(sector, new[sector.site.id]) for sector in given.sectors]
    if count := sum(not _has_beam(old) and _has_beam(new) for old, new in pairs):
        log.caution(
            f"{count:,} of the changed sectors had no tilt, and so no vertical pattern. A tilt gives them a beam of "
            f"{ASSUMED_VERTICAL_BEAMWIDTH_DEG:g}°, and part of the gain is that beam's. Give their present tilts."
        )
    if count := sum(bool(old.predictor.measured) and not new.predictor.measured for old, new in pairs):
        log.caution(
            f"{count:,} of the changed antennas were measured. They keep their offsets through same_radio_as, but "
            "otherwise count as new sites, with a wider error and no kriged correction. That affects their gains.",
            STANDING,
        )
    if result.trials:
        (log.info if result.trials.survives else log.caution)(result.trials.summary())


def _has_beam(sector: Sector) -> bool:
    return getattr(sector.predictor.antenna.pattern, "vertical_beamwidth_deg", True) is not None


def _described(freedom: Freedom, setting: Setting) -> str:
    parts, old_deg = [], freedom.given_tilt_deg
    if setting.tilt_deg is not None:
        start = "" if old_deg is None else f" from {old_deg:g}°"
        parts.append(f"{freedom.tilt_field.partition('_')[0]} tilt{start} to {setting.tilt_deg:g}°")
    if setting.turn_deg:
        parts.append(f"azimuth from {freedom.given.site.azimuth_deg:g}° to {freedom.site(setting).azimuth_deg:g}°")
    if setting.boost_db:
        parts.append(f"power {'up' if setting.boost_db > 0 else 'down'} by {abs(setting.boost_db):g} dB")
    return ", ".join(parts).capitalize().replace(" db", " dB")
