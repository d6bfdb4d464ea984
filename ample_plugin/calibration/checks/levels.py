"""Finding a survey whose path loss no propagation explains, as a wrong unit of power gives."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...models.parts.borrowed import LENDER
from ..samples import Samples

# Sites of the measured sets lie from 7 dB under `general` to 21 dB over it. Watts taken for dBm are some 20 dB under.
FAR_DB, _FAR_OVER_DB, _FAR_ON_THE_WHOLE_DB = 20.0, 25.0, 15.0
# For a quarter of the samples. A reflection gains up to 6 dB, and a corridor that guides the signal more.
_UNDER_FREE_SPACE_DB, _UNDER_FREE_SPACE_INDOORS_DB = 8.0, 14.0
_FEWEST_SAMPLES, _MOST_NAMED = 10, 5
_CAUSES = {
    ("level", -1): "Check that the power is in dBm and not in watts, that the antenna's gain is given, and that the "
    "values are of the kind in VALUE_KIND.",
    ("level", 1): "Check the sites' power and positions, and whether the values are RSRP (VALUE_KIND) or were measured "
    "indoors.",
    ("path-loss", -1): "If the values are levels without their minus sign, restore it and set VALUE_KIND to 'level' or "
    "'rsrp'. Otherwise check the power that they were computed from.",
    ("path-loss", 1): "Check the sites' positions, the power that the values were computed from, and whether they are "
    "levels without their minus sign.",
}


class _Fault(NamedTuple):
    words: str  # with a place for the size
    side: int  # 1 for too much loss


def implausible_levels(samples: Samples, measured_db: Array, explained_ids: Collection[str]) -> list[str]:
    """A warning on the whole survey, or else one for each kind of fault that single sites have.

    `measured_db` is free of the antennas' patterns. The sites in `explained_ids` are known to be wrong already.
    """
    survey = samples.traces.survey
    is_judged = samples.power_known & np.array([site.id not in explained_ids for site in survey.sites])
    rows = np.flatnonzero(is_judged[survey.site] & ~survey.censored)
    sites = {index: rows[own] for index, own in group_rows(survey.site[rows]).items() if len(own) >= _FEWEST_SAMPLES}
    sizes_db: dict[_Fault, dict[str, float]] = {}
    for index, own in sites.items():
        if found := _fault(samples, measured_db, own, FAR_DB):
            sizes_db.setdefault(found[0], {})[survey.sites[index].id] = found[1]
    sound = sum(not _fault(samples, measured_db, own, _FAR_ON_THE_WHOLE_DB) for own in sites.values())
    whole = _fault(samples, measured_db, rows, _FAR_ON_THE_WHOLE_DB) if len(rows) else None
    if whole and (2 * sound < len(sites) or not sizes_db):
        return [_warning(samples, "", *whole)]
    return [
        _warning(samples, _of_sites(list(own)), fault, float(np.median(list(own.values()))))
        for fault, own in sizes_db.items()
    ]


def _fault(samples: Samples, measured_db: Array, rows: Array, far_under_db: float) -> tuple[_Fault, float] | None:
    traces, indoors = samples.traces, samples.presets.general is None
    excess_db = float(np.median(measured_db[rows] - samples.presets.expected_db[rows]))
    if not indoors and not -far_under_db <= excess_db <= _FAR_OVER_DB:
        words = f"is {{:.0f}} dB {'more' if excess_db > 0 else 'less'} than '{LENDER}' gives"
        return _Fault(words, int(np.sign(excess_db))), abs(excess_db)
    under_db = float(np.percentile(traces.free_space_db[rows] - measured_db[rows], 75))
    if under_db > (_UNDER_FREE_SPACE_INDOORS_DB if indoors else _UNDER_FREE_SPACE_DB):
        return _Fault("lies {:.0f} dB or more under free space at a quarter of the places", -1), under_db
    return None


def _warning(samples: Samples, whose: str, fault: _Fault, size_db: float) -> str:
    causes = _CAUSES["path-loss" if samples.traces.survey.kind == "path-loss" else "level", fault.side]
    hills = " Hills can do this too: give a DEM (TERRAIN)." * (fault.side > 0 and samples.traces.maps.terrain is None)
    return f"The measured path loss{whose} {fault.words.format(size_db)}, and the model takes that on. {causes}{hills}"


def _of_sites(names: list[str]) -> str:
    listed, more = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED]), len(names) - _MOST_NAMED
    return f" of site{'s' * (len(names) > 1)} {listed}" + f" and {more:,} more" * (more > 0)
