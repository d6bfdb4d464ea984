"""Antenna pattern files: MSI/Planet, NSMA, Radio Mobile and SPLAT!."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.units import DBI, DIPOLE_GAIN_DBI, MEGAHERTZ, NO_UNIT
from ..tables.numbers import parse_number
from .nsma_file import is_nsma, read_nsma
from .pattern_text import (
    FLAT,
    GAIN_RANGE_DBI,
    Damaged,
    Lines,
    PatternFile,
    check_circle,
    checked_attenuation,
    field_attenuation_db,
    front_half,
    number_rows,
    read_lines,
)
from .patterns import Cuts

SUFFIXES = (".msi", ".pln", ".adf", ".ant", ".az", ".el")
MAX_BYTES = 2_000_000
_CUT_HEADING = re.compile(r"(horizontal|vertical)[\s:=]*(\d{0,6})", re.IGNORECASE)
_KEYWORD = re.compile(r"(gain|frequency)(?![a-z_])[\s:=]*(.*)", re.IGNORECASE)


def read_pattern(path: str | Path, frequency_mhz: float = 0.0) -> PatternFile:
    """The file's pattern, or of several the one nearest in frequency. Either file of a SPLAT! pair brings in the other.

    A file is parsed again only once it changes.
    """
    if not os.path.isfile(path):
        raise AmpleError(f"There is no pattern file {path}. Check the path.")
    files = [Path(path).absolute()]
    other = {".az": ".el", ".el": ".az"}.get(files[0].suffix.lower())
    if other:
        files += [twin for twin in map(files[0].with_suffix, (other, other.upper())) if twin.is_file()][:1]
    patterns = _read(tuple((file, file.stat().st_mtime_ns, file.stat().st_size) for file in files))
    return min(patterns, key=lambda pattern: abs((pattern.frequency_mhz or 0) - frequency_mhz))


@lru_cache(maxsize=512)
def _read(versions: tuple[tuple[Path, int, int], ...]) -> list[PatternFile]:
    path = versions[0][0]
    texts = {file.suffix.lower(): read_lines(file, MAX_BYTES) for file, _, _ in versions}
    lines = texts[path.suffix.lower()]
    try:
        if not lines:
            raise Damaged("it is empty")
        if any(_CUT_HEADING.fullmatch(text) for _, text in lines):
            return [_msi(lines, path.name)]
        if is_nsma(lines):
            return read_nsma(lines, path.name)
        if path.suffix.lower() in (".az", ".el"):
            return [_splat(texts.get(".az"), texts.get(".el"), path.stem)]
        if path.suffix.lower() == ".ant":
            return [_radio_mobile(lines, path.name)]
        raise Damaged("it has no HORIZONTAL and VERTICAL sections, and no PATCUT")
    except Damaged as error:
        raise AmpleError(
            f"{' with '.join(str(file) for file, _, _ in versions)} can't be read: {error}. Give a whole MSI/Planet, "
            "NSMA (.adf), Radio Mobile (.ant) or SPLAT! (.az, .el) pattern."
        ) from None


def _msi(lines: Lines, name: str) -> PatternFile:
    keywords: dict[str, str] = {}
    sections: dict[str, tuple[str, Lines]] = {}
    rows: Lines | None = None
    for number, text in lines:
        heading, keyword = _CUT_HEADING.fullmatch(text), _KEYWORD.fullmatch(text)
        if heading:
            if heading[1].upper() in sections:
                raise Damaged(f"line {number} starts a second {heading[1].upper()} section")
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
            raise Damaged(f"it has no {title} section")
        count, rows = sections[title]
        if count and len(rows) not in (int(count), int(count) + 1):  # some repeat 0° as 360°
            raise Damaged(f"its {title} section has {len(rows)} rows, not {count}")
        angles_deg, values_db = number_rows(rows, 2).T
        check_circle(angles_deg, f"{title} section")
        if values_db.max() <= 0 and values_db.min() < -0.5:
            assumptions.append(f"{name} has negative values, which are read as dB relative to the peak.")
            values_db = -values_db
        if values_db.min() > 3:
            assumptions.append(f"The {title} section of {name} stays {values_db.min():g} dB or more below the peak.")
        cuts.append((angles_deg, checked_attenuation(values_db, f"{title} section")))
    values_db = np.concatenate([cut_db for _, cut_db in cuts])
    if 0.5 <= values_db.max() <= 1.05:
        assumptions.append(
            f"The values of {name} run up to {values_db.max():g}, like linear ratios. They are read as dB below the "
            "peak, as the MSI format has them. If they are ratios, convert them: -20 log10 of a field ratio."
        )
    gain_dbi = _msi_gain_dbi(keywords.get("gain", ""), name, assumptions)
    return PatternFile(
        Cuts.through(cuts[0], cuts[1]), gain_dbi, _msi_frequency_mhz(keywords.get("frequency")), tuple(assumptions)
    )


def _msi_gain_dbi(text: str, name: str, assumptions: list[str]) -> float | None:
    unit = re.search(r"[(\[]?(db[id]?)[)\]]?", text, re.IGNORECASE)
    try:
        gain = parse_number(text.replace(unit[0] if unit else "", "").replace(",", "."), units=NO_UNIT)
    except ValueError:
        raise Damaged(f"its GAIN, '{text[:40]}', is not a number in dBd or dBi") from None
    if gain is None:
        return None
    if not GAIN_RANGE_DBI[0] <= gain <= GAIN_RANGE_DBI[1]:
        raise Damaged(f"its GAIN of {gain:g} is not that of any antenna")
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


def _radio_mobile(lines: Lines, name: str) -> PatternFile:
    if len(lines) not in (360, 720):
        raise Damaged(f"it has {len(lines)} lines, where Radio Mobile's version 3 has 720")
    values_db = checked_attenuation(-number_rows(lines, 1)[:, 0], "pattern")
    angles_deg = np.arange(360.0)
    if len(lines) == 360:
        assumption = f"{name} has only a horizontal cut, so no vertical pattern is applied."
        return PatternFile(Cuts.through((angles_deg, values_db), FLAT, has_rear=False), assumptions=(assumption,))
    return PatternFile(Cuts.through((angles_deg, values_db[:360]), (angles_deg - 90, values_db[360:])))


def _splat(azimuth: Lines | None, elevation: Lines | None, stem: str) -> PatternFile:
    horizontal, vertical, rotation_deg, tilt_deg, bearing_deg = FLAT, FLAT, 0.0, 0.0, 0.0
    assumptions = []
    if azimuth is None:
        assumptions.append(f"There is no {stem}.az beside {stem}.el, so no horizontal pattern is applied.")
    else:
        horizontal = _field_ratios(azimuth[1:], ".az file")
        check_circle(horizontal[0], ".az file")
        rotation_deg = float(number_rows(azimuth[:1], 1)[0, 0])
    if elevation is None:
        assumptions.append(f"There is no {stem}.el beside {stem}.az, so no vertical pattern is applied.")
    else:
        angles_deg, values_db = _field_ratios(elevation[1:], ".el file")
        tilt_deg, bearing_deg = number_rows(elevation[:1], 2)[0].tolist()
        if not (-90 <= angles_deg.min() <= 0 < angles_deg.max() <= 90 and abs(tilt_deg) <= 90):
            raise Damaged("its .el file doesn't run from above the horizon to at most 90° below it")
        if angles_deg.max() < 90:
            assumptions.append(f"{stem}.el ends at {angles_deg.max():g}°, so its last value holds below that.")
        vertical = front_half(angles_deg, values_db)
    cuts = Cuts.through(horizontal, vertical, has_rear=False)
    return PatternFile(cuts, None, None, tuple(assumptions), rotation_deg, tilt_deg, bearing_deg)


def _field_ratios(lines: Lines, what: str) -> tuple[Array, Array]:
    angles_deg, ratios = number_rows(lines, 2).T
    return angles_deg, field_attenuation_db(ratios, what)
