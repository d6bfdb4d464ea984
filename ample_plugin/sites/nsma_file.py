"""Antenna patterns in the NSMA format (WG16.99.050, TIA/EIA-804-B), whose lines start with keys such as `PATCUT:,`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array
from ..base.units import DBI, NO_UNIT
from ..tables.numbers import parse_number
from .pattern_text import (
    FLAT,
    GAIN_RANGE_DBI,
    Damaged,
    Lines,
    PatternFile,
    checked_attenuation,
    field_attenuation_db,
    front_half,
    number_rows,
)
from .patterns import Cuts

_KEY = re.compile(r"([a-z][a-z0-9]{5})\s*:[\s,;]*(.*)", re.IGNORECASE)
_PLANES = {"H": "horizontal", "AZ": "horizontal", "V": "vertical", "EL": "vertical"}
_LEAST_SPAN_DEG = 270.0  # of a whole circle. A dish's envelope has few points, with wide gaps between them.


@dataclass
class _Cut:
    keys: dict[str, str]  # the file's, as they stand at this cut
    rows: Lines = field(default_factory=list)

    @property
    def rank(self) -> int:
        """Vertical polarisation comes first, then any other, and a cross-polar cut last."""
        sent, _, received = self.keys.get("POLARI", "").upper().replace(" ", "").partition("/")
        return 2 if received and received != sent else int(sent != "V")


def is_nsma(lines: Lines) -> bool:
    return any(text.upper().startswith("PATCUT") for _, text in lines)


def read_nsma(lines: Lines, name: str) -> list[PatternFile]:
    """A pattern for each of the file's frequencies."""
    header: dict[str, str] = {}
    cuts: list[_Cut] = []
    for number, whole in lines:
        text = whole.partition("!")[0].strip(" \t,;")
        if found := _KEY.fullmatch(text):
            key = found[1].upper()
            if key == "PATCUT":
                cuts.append(_Cut(dict(header)))
            (cuts[-1].keys if cuts and key != "PATFRE" else header)[key] = found[2]
        elif text and cuts:
            cuts[-1].rows.append((number, text))
    frequencies = dict.fromkeys(cut.keys.get("PATFRE") for cut in cuts)
    groups = [[cut for cut in cuts if cut.keys.get("PATFRE") == frequency] for frequency in frequencies]
    if not groups or len(groups) < (_number(header, "NOFREQ") or 0):
        raise Damaged("it lacks the cuts of a frequency")
    return [_pattern(group, name) for group in groups]


def _pattern(cuts: list[_Cut], name: str) -> PatternFile:
    keys = cuts[0].keys
    if len(cuts) < (_number(keys, "NUMCUT") or 0):
        raise Damaged(f"it has {len(cuts)} of the {keys['NUMCUT'][:10]} cuts that it announces")
    gain_unit, _, unit = keys.get("GUNITS", "").lower().replace(" ", "").partition("/")
    if gain_unit not in ("dbi", "dbd") or unit not in ("", "dbr", "dbi", "dbd", "lin"):
        raise Damaged(f"its GUNITS, '{keys.get('GUNITS', '')[:40]}', are not units such as DBI/DBR")
    gain = _number(keys, "MDGAIN")
    gain_dbi = None if gain is None else float(DBI[gain_unit](gain))
    if gain_dbi is not None and not GAIN_RANGE_DBI[0] <= gain_dbi <= GAIN_RANGE_DBI[1]:
        raise Damaged(f"its MDGAIN of {gain:g} is not that of any antenna")
    planes: dict[str, tuple[Array, Array]] = {}
    for cut in sorted((cut for cut in cuts if cut.rank < 2), key=lambda cut: cut.rank):
        if (plane := _PLANES.get(cut.keys["PATCUT"].upper())) and plane not in planes:
            planes[plane] = _points(cut, plane)
    if "horizontal" not in planes or np.ptp(planes["horizontal"][0]) < _LEAST_SPAN_DEG:
        raise Damaged("it has no co-polar horizontal cut that goes all the way round")
    if unit in DBI:  # the cuts are gains, and their peak is the antenna's at this frequency
        peak = max(values.max() for _, values in planes.values())
        gain_dbi = float(DBI[unit](peak))
        planes = {plane: (angles_deg, values - peak) for plane, (angles_deg, values) in planes.items()}
    for plane, (angles_deg, values) in planes.items():
        what = f"{plane} cut"
        values_db = field_attenuation_db(values, what) if unit == "lin" else checked_attenuation(-values, what)
        planes[plane] = -angles_deg if plane == "vertical" else angles_deg, values_db  # its elevations grow upward
    angles_deg, values_db = planes.get("vertical", FLAT)
    has_rear = bool(np.ptp(angles_deg) >= _LEAST_SPAN_DEG)
    vertical = (angles_deg, values_db) if has_rear else front_half(angles_deg, values_db)
    lacking = () if "vertical" in planes else (f"{name} has only a horizontal cut, so no vertical pattern is applied.",)
    return PatternFile(
        Cuts.through(planes["horizontal"], vertical, has_rear), gain_dbi, _number(keys, "PATFRE"), lacking
    )


def _points(cut: _Cut, plane: str) -> tuple[Array, Array]:
    count = _number(cut.keys, "NUPOIN")
    if not cut.rows or (count and abs(len(cut.rows) - count) > 1):  # some count 180° twice, or not at all
        raise Damaged(f"its {plane} cut has {len(cut.rows)} rows, not {count or 2:g}")
    with_phase = all(text.count(",") == 2 and ";" not in text for _, text in cut.rows)
    rows = [(number, text.rpartition(",")[0] if with_phase else text) for number, text in cut.rows]
    angles_deg, values = number_rows(rows, 2).T
    if np.abs(angles_deg).max() > 360:
        raise Damaged(f"its {plane} cut has angles beyond 360°")
    return angles_deg, values


def _number(keys: dict[str, str], key: str) -> float | None:
    try:
        return parse_number(keys.get(key, "").replace(",", "."), units=NO_UNIT)
    except ValueError:
        raise Damaged(f"its {key}, '{keys[key][:40]}', is not a number") from None
