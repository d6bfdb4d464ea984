"""Numbers as people type them: decimal commas, grouped thousands, other minus signs, a unit after them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ..base.arrays import Array
from .units import OWN_UNITS, Units

EMPTY_WORDS = frozenset(("", "-", "--", "---", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "unknown"))
_DASHES = str.maketrans("−–—‒‐", "-----")
_NUMBER = re.compile(r"([-+]?) ?([\d.,](?:[\d.,' ’]{0,40}\d)?[.,]?)(e[-+]?\d{1,3})?(-?) ?([a-zμ°]*)", re.ASCII)
# By decimal mark. Groups of thousands must be whole, so that a date or an address is no number.
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ’]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ’]\d{3})+)(,\d*)?"),
}
_EVIDENCE_VALUES = 5000


def is_empty(value: Any) -> bool:
    """Null, blank, or a usual word for 'no value'."""
    if isinstance(value, str):
        return value.strip().translate(_DASHES).lower() in EMPTY_WORDS
    return value is None or (isinstance(value, (float, np.floating)) and math.isnan(value))


def parse_number(value: Any, decimal: str | None = None, units: Units = OWN_UNITS) -> float | None:
    """A finite number, or None when empty. Raises ValueError when it is no number.

    `decimal` is the table's decimal mark, which only settles the likes of '1,234' and '1.234'. Without it the first
    is refused. A unit after the number must be one of `units`, and is converted.
    """
    if is_empty(value):
        return None
    try:
        number = _from_text(value, decimal, units) if isinstance(value, str) else float(value)
    except (TypeError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"'{str(value)[:40]}' is not a number")
    return number


def parse_numbers(values: Sequence[Any] | Array, decimal: str | None = None, units: Units = OWN_UNITS) -> Array:
    """A column as float64, with NaN for what is empty or unreadable. Its own values tell the decimal mark first."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "fiub"):
        values = values.tolist() if isinstance(values, np.ndarray) else values
        decimal = decimal_mark(islice(values, _EVIDENCE_VALUES)) or decimal
    numbers = _plain_numbers(values, decimal)
    if numbers is None:
        numbers = np.fromiter(map(_Parsed(decimal, units).of, values), np.float64, len(values))
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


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


class _Parsed(dict):
    """Each distinct text is parsed once."""

    def __init__(self, decimal: str | None, units: Units) -> None:
        self._decimal, self._units = decimal, units
        self._bare = re.compile(rf"-?\d{{1,30}}(?:[{decimal or '.'}]\d+)?", re.ASCII).fullmatch

    def of(self, value: Any) -> float:
        if not isinstance(value, str):
            return self._parse(value)
        return float(value.replace(",", ".")) if self._bare(value) else self[value]

    def __missing__(self, text: str) -> float:
        number = self[text] = self._parse(text)
        return number

    def _parse(self, value: Any) -> float:
        try:
            number = parse_number(value, self._decimal, self._units)
        except ValueError:
            return math.nan
        return math.nan if number is None else number


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_DASHES).strip().lower()
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, form in _DIGITS.items() if form.fullmatch(digits)]


def _from_text(text: str, decimal: str | None, units: Units) -> float:
    found = _NUMBER.fullmatch(_tidy(text))
    if not found:
        return math.nan
    sign, digits, exponent, trailing_minus, unit = found.groups("")
    marks = _possible_marks(digits)
    if not marks or (sign and trailing_minus) or (unit and unit not in units) or not digits.strip(".,"):
        return math.nan
    if len(marks) == 2 and "," in digits and not (decimal or exponent):
        raise ValueError(f"the comma in '{text.strip()}' may mark decimals or thousands")
    mark = marks[0] if len(marks) == 1 else "," if exponent and "," in digits else decimal or "."
    number = float(sign + trailing_minus + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
    return float(units[unit](number)) if unit else number
