"""Numbers and lengths as people type them: decimal commas, grouped thousands, other minus signs, a unit after them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.units import LEVEL_HEIGHT_M, MEGAWATT, METRES, OWN_UNITS, Units, times, unit_key

EMPTY_WORDS = frozenset(("", "-", "--", "---", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "unknown"))
_LONGEST_EMPTY_WORD = max(map(len, EMPTY_WORDS))
# What programs write for 'no value' in a column of any quantity: rows of nines, and the ends of the integer types.
PLACEHOLDERS = (
    -999,
    -9999,
    9999,
    -99999,
    99999,
    -32768,
    32767,
    65535,
    2**28 - 1,
    -(2**31),
    2**31 - 1,
    2**32 - 1,
    2**63,
)
_DASHES = str.maketrans("−–—‒‐", "-----")
_UNIT = r"(?:[a-zμ°м米'\"(\[][a-zμ°м米'\" .()\[\]_-]{0,30})?"
_NUMBER = re.compile(rf"([-+]?) ?([\d.,](?:[\d.,' ’]{{0,40}}\d)?[.,]?)(e[-+]?\d{{1,3}})?(-?) ?({_UNIT})", re.ASCII)
# By decimal mark. Groups of thousands must be whole, so that a date or an address is no number.
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ’]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ’]\d{3})+)(,\d*)?"),
}
_EVIDENCE_VALUES = 5000
_QUOTES = str.maketrans("’′”″", "''\"\"")
_RANGE = re.compile(r"([\d.,]+) ?- ?([\d.,]+)(.*)")
_FEET_AND_INCHES = re.compile(r"(\d+) ?(?:'|ft)[ -]*(\d\d?(?:\.\d+)?) ?(?:\"|''|in)?")
_STOREYS = ("level", "levels", "floor", "floors", "storey", "storeys", "story", "stories")


def is_empty(value: Any) -> bool:
    """Null, blank, or a usual word for 'no value'."""
    if isinstance(value, str):
        text = value.strip()
        return len(text) <= _LONGEST_EMPTY_WORD and text.translate(_DASHES).lower() in EMPTY_WORDS
    return value is None or (isinstance(value, (float, np.floating)) and math.isnan(value))


def parse_number(value: Any, decimal: str | None = None, units: Units = OWN_UNITS, unit: str = "") -> float | None:
    """A finite number, or None when empty. Raises ValueError when it is no number.

    `decimal` is the table's decimal mark, which only settles the likes of '1,234' and '1.234'. Without it the first
    is refused. A unit after the number must be one of `units`, and is converted. A bare number is in `unit`.
    """
    if is_empty(value):
        return None
    number, stated = math.nan, ""
    with suppress(TypeError, OverflowError):
        number, stated = _from_text(value, decimal) if isinstance(value, str) else (float(value), "")
    if not math.isfinite(number):
        raise ValueError(f"'{str(value)[:40]}' is not a number")
    if stated and stated not in units:
        raise ValueError(f"'{str(value)[:40]}' is not a number in a known unit")
    number = float(units.get(stated or unit, float)(number))
    if not math.isfinite(number):  # watts have no logarithm there
        raise ValueError(f"'{str(value)[:40]}' is {'not above zero' if math.isnan(number) else 'too large'}")
    return number


def parse_numbers(
    values: Sequence[Any] | Array, decimal: str | None = None, units: Units = OWN_UNITS, unit: str = ""
) -> Array:
    """A column as float64, with NaN for what is empty or unreadable. Its own values tell the decimal mark first."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "fiub"):
        values = values.tolist() if isinstance(values, np.ndarray) else values
        decimal = decimal_mark(islice(values, _EVIDENCE_VALUES)) or decimal
        if len(values) > _EVIDENCE_VALUES and (distinct := _few_texts(values)):
            known = dict(zip(distinct, _parsed(distinct, decimal, units, unit).tolist()))
            return np.fromiter(map(known.__getitem__, values), np.float64, len(values))
    return _parsed(values, decimal, units, unit)


def _few_texts(values: Sequence[Any]) -> list[str]:
    """The distinct cells of a long column of text that repeats itself, as levels and channels do. Else none."""
    first = values[:_EVIDENCE_VALUES]
    if set(map(type, first)) != {str} or 10 * len(set(first)) > len(first):
        return []
    with suppress(TypeError):
        distinct = set(values)
        return list(distinct) if set(map(type, distinct)) == {str} else []
    return []


def _parsed(values: Sequence[Any] | Array, decimal: str | None, units: Units, unit: str) -> Array:
    numbers = _plain_numbers(values, decimal)
    with np.errstate(over="ignore"):
        if numbers is None:
            numbers = np.fromiter(_one_by_one(values, decimal, units, unit), np.float64, len(values))
        elif unit:
            numbers = units[unit](numbers)
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


def length_m(value: Any, unit: str = "m", level_height_m: float = LEVEL_HEIGHT_M) -> float:
    """Metres from '18', '12,5 m', '7\'4"' or '3 floors': 0 for a blank, and NaN for what is no length.

    `unit`, which may be 'levels', is that of a bare number. A range ('10-12') gives its middle, and a list ('10;12')
    its largest.
    """
    if is_empty(value):
        return 0.0
    units = _lengths(level_height_m)
    if isinstance(value, (int, float)):  # a numeric field, asked for once a building, needs no parsing
        return float(units[unit](value)) if 0 <= value < math.inf else math.nan

    def one_m(text: str) -> float:
        text = " ".join(text.lstrip("~≈ ").rstrip(". ").split())
        if found := _FEET_AND_INCHES.fullmatch(text):
            return one_m(f"{found[1]} ft") + one_m(f"{found[2]} in")
        if found := _RANGE.fullmatch(text):
            return sum(_or_nan(end + found[3], None, units, unit) for end in found.group(1, 2)) / 2
        return _or_nan(text, None, units, unit)

    lengths_m = [one_m(part) for part in _tidy(str(value).translate(_QUOTES)).rstrip(";").split(";")]
    return max(lengths_m) if all(each_m >= 0 for each_m in lengths_m) else math.nan


@cache
def _lengths(level_height_m: float) -> Units:
    return {**METRES, **times(level_height_m, *_STOREYS)}


def decimal_mark(values: Iterable[Any]) -> str | None:
    """'.' or ',', by the values that can be read in one way only. None if none tells."""
    votes = {".": 0, ",": 0}
    for text in {value for value in values if isinstance(value, str) and ("," in value or "." in value)}:
        found = _NUMBER.fullmatch(_tidy(text))
        marks = _possible_marks(found[2]) if found else []
        if len(marks) == 1:
            votes[marks[0]] += 1
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def _plain_numbers(values: Sequence[Any] | Array, decimal: str | None) -> Array | None:
    """The quick way, for a column in which every value is a bare number."""
    with suppress(TypeError, ValueError, OverflowError):
        if len(values) and isinstance(values[0], str):
            joined = "\n".join(values)
            if "_" in joined or (decimal == "," and "." in joined):  # Python reads 1_2 as 12
                return None
            values = (
                joined.replace(",", ".").split("\n") if decimal == "," and joined.count("\n") < len(values) else values
            )
        elif not isinstance(values, np.ndarray) and str in set(map(type, values)):
            return None
        numbers = np.array(values, dtype=np.float64)
        return numbers if numbers.ndim == 1 else None
    return None


def _one_by_one(values: Iterable[Any], decimal: str | None, units: Units, unit: str) -> Iterator[float]:
    is_bare = re.compile(rf"-?\d{{1,30}}(?:[{decimal or '.'}]\d+)?", re.ASCII).fullmatch
    converted, parsed_once = units.get(unit, float), cache(lambda text: _or_nan(text, decimal, units, unit))
    for value in values:
        if isinstance(value, str):
            yield converted(float(value.replace(",", "."))) if is_bare(value) else parsed_once(value)
        else:
            yield _or_nan(value, decimal, units, unit)


def _or_nan(value: Any, decimal: str | None, units: Units, unit: str) -> float:
    try:
        number = parse_number(value, decimal, units, unit)
    except ValueError:
        return math.nan
    return math.nan if number is None else number


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_DASHES).strip()
    text = (text.replace("MW", MEGAWATT) if text.endswith(("MW", "MW)")) and "DBMW" not in text else text).lower()
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, form in _DIGITS.items() if form.fullmatch(digits)]


def _from_text(text: str, decimal: str | None) -> tuple[float, str]:
    """The number, and the unit after it."""
    found = _NUMBER.fullmatch(_tidy(text))
    if not found:
        return math.nan, ""
    sign, digits, exponent, trailing_minus, unit = found.groups("")
    marks = _possible_marks(digits)
    if not marks or (sign and trailing_minus) or not digits.strip(".,"):
        return math.nan, ""
    if len(marks) == 2 and "," in digits and not (decimal or exponent):
        raise ValueError(f"the comma in '{text.strip()}' may mark decimals or thousands")
    mark = marks[0] if len(marks) == 1 else "," if exponent and "," in digits else decimal or "."
    number = float(sign + trailing_minus + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
    return number, unit and (unit_key(unit) or unit)
