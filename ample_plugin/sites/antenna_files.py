"""Antenna pattern files: MSI/Planet, Radio Mobile and SPLAT!."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.units import DBI, DIPOLE_GAIN_DBI, MEGAHERTZ, NO_UNIT
from ..tables.numbers import parse_number
from ..tables.text import open_text
from .patterns import Cuts

SUFFIXES = (".msi", ".pln", ".ant", ".az", ".el")
MAX_BYTES = 2_000_000
_MAX_ATTENUATION_DB = 400.0
_SPLAT_FLOOR_DB = 40.0  # its files round weak fields to zero, which has no logarithm
_MAX_GAP_DEG = 45.0
_CUT_HEADING = re.compile(r"(horizontal|vertical)[\s:=]*(\d{0,6})", re.IGNORECASE)
_KEYWORD = re.compile(r"(gain|frequency)(?![a-z_])[\s:=]*(.*)", re.IGNORECASE)
_FLAT = (np.zeros(1), np.zeros(1))

_Lines = list[tuple[int, str]]  # with their numbers


@dataclass(frozen=True)
class PatternFile:
    cuts: Cuts
    gain_dbi: float | None = None
    frequency_mhz: float | None = None
    assumptions: tuple[str, ...] = ()
    # Only SPLAT! files say how the antenna is mounted.
    rotation_deg: float = 0.0
    mechanical_tilt_deg: float = 0.0
    tilt_bearing_deg: float = 0.0


class _Damaged(Exception):
    """What is wrong with a file, as a clause."""


def read_pattern(path: str | Path) -> PatternFile:
    """A pattern file. Either file of a SPLAT! pair brings in the other. A file is parsed again only once it changes."""
    if not os.path.isfile(path):
        raise AmpleError(f"There is no pattern file {path}. Check the path.")
    files = [Path(path).absolute()]
    other = {".az": ".el", ".el": ".az"}.get(files[0].suffix.lower())
    if other:
        files += [twin for twin in map(files[0].with_suffix, (other, other.upper())) if twin.is_file()][:1]
    return _read(tuple((file, file.stat().st_mtime_ns, file.stat().st_size) for file in files))


@lru_cache(maxsize=512)
def _read(versions: tuple[tuple[Path, int, int], ...]) -> PatternFile:
    path = versions[0][0]
    texts = {file.suffix.lower(): _lines(file) for file, _, _ in versions}
    lines = texts[path.suffix.lower()]
    try:
        if not lines:
            raise _Damaged("it is empty")
        if any(_CUT_HEADING.fullmatch(text) for _, text in lines):
            return _msi(lines, path.name)
        if path.suffix.lower() in (".az", ".el"):
            return _splat(texts.get(".az"), texts.get(".el"), path.stem)
        if path.suffix.lower() == ".ant":
            return _radio_mobile(lines, path.name)
        raise _Damaged("it has no HORIZONTAL and VERTICAL sections")
    except _Damaged as error:
        raise AmpleError(
            f"{' with '.join(str(file) for file, _, _ in versions)} can't be read: {error}. Give a whole MSI/Planet, "
            "Radio Mobile (.ant) or SPLAT! (.az, .el) pattern."
        ) from None


def _lines(path: Path) -> _Lines:
    with open_text(path, MAX_BYTES) as file:
        stripped = [line.replace("\x1a", "").strip() for line in file]
    return [(number, text) for number, text in enumerate(stripped, 1) if text and not text.startswith(("#", ";"))]


def _table(lines: _Lines, width: int) -> Array:
    rows = []
    for number, text in lines:
        cells = text.replace(";", " ").replace(", ", " ").split()
        cells = cells[0].split(",") if len(cells) == 1 < width else cells
        try:
            row = [parse_number(cell.replace(",", "."), units=NO_UNIT) for cell in cells]
        except ValueError:
            row = []
        if len(row) != width or any(value is None or abs(value) > 1e6 for value in row):
            raise _Damaged(f"line {number}, '{text[:40]}', is not {'one number' if width == 1 else 'two numbers'}")
        rows.append(row)
    return np.array(rows, dtype=np.float64).reshape(-1, width)


def _check_circle(angles_deg: Array, what: str) -> None:
    around_deg = np.unique(angles_deg % 360)
    if not len(around_deg) or np.abs(angles_deg).max() > 360:
        raise _Damaged(f"its {what} has no angles, or some beyond 360°")
    gaps_deg = np.diff(around_deg, append=around_deg[0] + 360)
    if gaps_deg.max() > _MAX_GAP_DEG:
        raise _Damaged(f"its {what} has no values for {gaps_deg.max():g}° after {around_deg[gaps_deg.argmax()]:g}°")


def _checked_attenuation(values_db: Array, what: str) -> Array:
    if values_db.min() < -0.5 or values_db.max() > _MAX_ATTENUATION_DB:
        raise _Damaged(f"its {what} is not in dB below the peak")
    return np.maximum(values_db, 0)


def _msi(lines: _Lines, name: str) -> PatternFile:
    keywords: dict[str, str] = {}
    sections: dict[str, tuple[str, _Lines]] = {}
    rows: _Lines | None = None
    for number, text in lines:
        heading, keyword = _CUT_HEADING.fullmatch(text), _KEYWORD.fullmatch(text)
        if heading:
            if heading[1].upper() in sections:
                raise _Damaged(f"line {number} starts a second {heading[1].upper()} section")
            rows = []
            sections[heading[1].upper()] = heading[2], rows
        elif keyword:
            keywords[keyword[1].lower()] = keyword[2]
        elif rows is not None and not text[0].isalpha():
            rows.append((number, text))
    assumptions: list[str] = []
    cuts = []
    for title in ("HORIZONTAL", "VERTICAL"):
        if title not in sections:
            raise _Damaged(f"it has no {title} section")
        count, rows = sections[title]
        if count and len(rows) not in (int(count), int(count) + 1):  # some repeat 0° as 360°
            raise _Damaged(f"its {title} section has {len(rows)} rows, not {count}")
        angles_deg, values_db = _table(rows, 2).T
        _check_circle(angles_deg, f"{title} section")
        if values_db.max() <= 0 and values_db.min() < -0.5:
            assumptions.append(f"{name} has negative values, which are read as dB relative to the peak.")
            values_db = -values_db
        if values_db.min() > 3:
            assumptions.append(f"The {title} section of {name} stays {values_db.min():g} dB or more below the peak.")
        cuts.append((angles_deg, _checked_attenuation(values_db, f"{title} section")))
    gain_dbi = _msi_gain_dbi(keywords.get("gain", ""), name, assumptions)
    return PatternFile(Cuts.through(*cuts), gain_dbi, _msi_frequency_mhz(keywords.get("frequency")), tuple(assumptions))


def _msi_gain_dbi(text: str, name: str, assumptions: list[str]) -> float | None:
    unit = re.search(r"[(\[]?(db[id]?)[)\]]?", text, re.IGNORECASE)
    try:
        gain = parse_number(text.replace(unit[0] if unit else "", "").replace(",", "."), units=NO_UNIT)
    except ValueError:
        raise _Damaged(f"its GAIN, '{text[:40]}', is not a number in dBd or dBi") from None
    if gain is None:
        return None
    if not -30 <= gain <= 70:
        raise _Damaged(f"its GAIN of {gain:g} is not that of any antenna")
    if unit and unit[1].lower() != "db":
        return float(DBI[unit[1].lower()](gain))
    assumptions.append(f"The GAIN of {name} has no unit, so it is read as dBd: {gain + DIPOLE_GAIN_DBI:.2f} dBi.")
    return gain + DIPOLE_GAIN_DBI


def _msi_frequency_mhz(text: str | None) -> float | None:
    """It only serves a warning, so a range or a remark counts as none."""
    try:
        frequency_mhz = parse_number(text, units=MEGAHERTZ)
    except ValueError:
        return None
    return frequency_mhz if frequency_mhz and frequency_mhz >= 30 else None


def _radio_mobile(lines: _Lines, name: str) -> PatternFile:
    if len(lines) not in (360, 720):
        raise _Damaged(f"it has {len(lines)} lines, where Radio Mobile's version 3 has 720")
    values_db = _checked_attenuation(-_table(lines, 1)[:, 0], "pattern")
    angles_deg = np.arange(360.0)
    if len(lines) == 360:
        assumption = f"{name} has only a horizontal cut, so no vertical pattern is applied."
        return PatternFile(Cuts.through((angles_deg, values_db), _FLAT), assumptions=(assumption,))
    return PatternFile(Cuts.through((angles_deg, values_db[:360]), (angles_deg - 90, values_db[360:])))


def _splat(azimuth: _Lines | None, elevation: _Lines | None, stem: str) -> PatternFile:
    horizontal, vertical, rotation_deg, tilt_deg, bearing_deg = _FLAT, _FLAT, 0.0, 0.0, 0.0
    assumptions = []
    if azimuth is None:
        assumptions.append(f"There is no {stem}.az beside {stem}.el, so no horizontal pattern is applied.")
    else:
        horizontal = _field_ratios(azimuth[1:], ".az file")
        _check_circle(horizontal[0], ".az file")
        rotation_deg = float(_table(azimuth[:1], 1)[0, 0])
    if elevation is None:
        assumptions.append(f"There is no {stem}.el beside {stem}.az, so no vertical pattern is applied.")
    else:
        angles_deg, values_db = _field_ratios(elevation[1:], ".el file")
        tilt_deg, bearing_deg = _table(elevation[:1], 2)[0].tolist()
        if not (-90 <= angles_deg.min() <= 0 < angles_deg.max() <= 90 and abs(tilt_deg) <= 90):
            raise _Damaged("its .el file doesn't run from above the horizon to at most 90° below it")
        if angles_deg.max() < 90:
            assumptions.append(f"{stem}.el ends at {angles_deg.max():g}°, so its last value holds below that.")
        order = np.argsort(angles_deg)
        ends_deg = np.union1d(angles_deg, [-90, 90])  # the ends hold, up to the zenith and down to the ground
        vertical = ends_deg, np.interp(ends_deg, angles_deg[order], values_db[order])
    cuts = Cuts.through(horizontal, vertical)
    return PatternFile(cuts, None, None, tuple(assumptions), rotation_deg, tilt_deg, bearing_deg)


def _field_ratios(lines: _Lines, what: str) -> tuple[Array, Array]:
    angles_deg, ratios = _table(lines, 2).T
    if not len(ratios) or ratios.min() < 0 or not 0 < ratios.max() <= 1.05:
        raise _Damaged(f"its {what} doesn't hold field ratios from 0 to 1")
    floor = min(10 ** (-_SPLAT_FLOOR_DB / 20), ratios[ratios > 0].min())
    return angles_deg, -20 * np.log10(np.clip(ratios, floor, 1))
