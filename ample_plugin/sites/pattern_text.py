"""What the readers of antenna pattern files share: their result, and lines of numbers."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.units import NO_UNIT
from ..tables.numbers import parse_number
from ..tables.text import open_text
from .patterns import Cuts

FLAT = (np.zeros(1), np.zeros(1))
GAIN_RANGE_DBI = (-30, 70)
_MAX_ATTENUATION_DB = 400.0
_MAX_GAP_DEG = 45.0
_FIELD_FLOOR_DB = 40.0  # files round weak fields to zero, which has no logarithm

Lines = list[tuple[int, str]]  # with their numbers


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


class Damaged(Exception):
    """What is wrong with a file, as a clause."""


def read_lines(path: Path, max_bytes: int) -> Lines:
    with open_text(path, max_bytes) as file:
        stripped = [line.replace("\x1a", "").strip() for line in file]
    return [(number, text) for number, text in enumerate(stripped, 1) if text and not text.startswith(("#", ";"))]


def number_rows(lines: Lines, width: int) -> Array:
    rows = []
    for number, text in lines:
        cells = text.replace(";", " ").replace(", ", " ").split()
        cells = cells[0].split(",") if len(cells) == 1 < width else cells
        try:
            row = [parse_number(cell.replace(",", "."), units=NO_UNIT) for cell in cells]
        except ValueError:
            row = []
        if len(row) != width or any(value is None or abs(value) > 1e6 for value in row):
            raise Damaged(f"line {number}, '{text[:40]}', is not {'one number' if width == 1 else 'two numbers'}")
        rows.append(row)
    return np.array(rows, dtype=np.float64).reshape(-1, width)


def check_circle(angles_deg: Array, what: str) -> None:
    around_deg = np.unique(angles_deg % 360)
    if not len(around_deg) or np.abs(angles_deg).max() > 360:
        raise Damaged(f"its {what} has no angles, or some beyond 360°")
    gaps_deg = np.diff(around_deg, append=around_deg[0] + 360)
    if gaps_deg.max() > _MAX_GAP_DEG:
        raise Damaged(f"its {what} has no values for {gaps_deg.max():g}° after {around_deg[gaps_deg.argmax()]:g}°")


def checked_attenuation(values_db: Array, what: str) -> Array:
    if values_db.min() < -0.5 or values_db.max() > _MAX_ATTENUATION_DB:
        raise Damaged(f"its {what} is not in dB below the peak")
    return np.maximum(values_db, 0)


def field_attenuation_db(ratios: Array, what: str) -> Array:
    if not len(ratios) or ratios.min() < 0 or not 0 < ratios.max() <= 1.05:
        raise Damaged(f"its {what} doesn't hold field ratios from 0 to 1")
    floor = min(10 ** (-_FIELD_FLOOR_DB / 20), ratios[ratios > 0].min())
    return -20 * np.log10(np.clip(ratios, floor, 1))


def front_half(angles_deg: Array, values_db: Array) -> tuple[Array, Array]:
    """A vertical cut whose ends hold, up to the zenith and down to the ground."""
    order, ends_deg = np.argsort(angles_deg), np.union1d(angles_deg, [-90, 90])
    return ends_deg, np.interp(ends_deg, angles_deg[order], values_db[order])
