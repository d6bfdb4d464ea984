"""Ids and other labels, which tables store as text, whole numbers or floats."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

_WHOLE_WITH_POINT = re.compile(r"(-?\d+)[.,]0")
_ESCAPED_FORMULA = re.compile(r"^'(?=\s*[=+@-].)")  # as our own CSV files and spreadsheets write '+north'


def label_of(value: Any) -> str:
    """The text of an id, such that 7, 7.0, '7.0' and ' 7' agree. Null gives ''."""
    if isinstance(value, (float, np.floating)):
        return "" if math.isnan(value) else str(int(value)) if float(value).is_integer() else str(value)
    text = "" if value is None else unicodedata.normalize("NFKC", str(value)).strip()
    text = _ESCAPED_FORMULA.sub("", text) if text.startswith("'") else text
    whole = text.endswith((".0", ",0")) and _WHOLE_WITH_POINT.fullmatch(text)
    return whole[1] if whole else text


def labels_of(values: Sequence[Any]) -> list[str]:
    """`label_of` for a whole column, quickly."""
    try:
        known = {value: label_of(value) for value in set(values)}
        return list(map(known.__getitem__, values))
    except (TypeError, KeyError):  # a list in a cell; NaN, which equals nothing
        return list(map(label_of, values))
