"""Times as loggers and spreadsheets write them, turned into ISO 8601 text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..base.arrays import Array
from ..base.log import STANDING, Log
from ..base.optional import require
from ..base.units import NO_UNIT
from .numbers import parse_numbers

# dateutil reads up to the minute, which repeats. The seconds and the zone keep the form that they were typed in.
_MOMENT = re.compile(
    r"(\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./ ](?:\d\d?|[A-Za-z]{3})[-./ ]\d{4})"
    r"(?:[T_ ,]+(\d\d?[:.]\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?\d\d)?)?",
    re.ASCII,
)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-./ ])(\d\d?)[-./ ]\d{4}", re.ASCII)
_EPOCH_RANGE_S = (9.4e8, 4.2e9)  # the years 2000 to 2100
_SPREADSHEET_RANGE_DAYS = (36_526, 73_050)
_SPREADSHEET_EPOCH_DAYS = 25_569


def iso_times(texts: Sequence[str | None], name: str, log: Log) -> list[str | None]:
    """What is no full date, or could be two dates, stays as it was typed."""
    if not np.isnan(parse_numbers(texts[:100], ".", NO_UNIT)).all():
        counted = _from_counts(parse_numbers(texts, ".", NO_UNIT), name, log)
        return counted or list(texts)
    distinct = set(filter(None, texts))
    day_first = _is_day_first(distinct, name, log)

    @cache
    def to_minute(date: str, clock: str, half: str) -> str | None:
        has_order = bool(_DAY_AND_MONTH.match(date))
        if has_order and day_first is None:
            return None
        parser = require("dateutil.parser", f"Reading the dates in '{name}'")
        try:
            moment = parser.parse(f"{date} {clock.replace('.', ':')} {half}", dayfirst=has_order and day_first)
        except ValueError:
            return None
        return str(moment.isoformat(timespec="minutes") if clock else moment.date())

    def iso(text: str) -> str:
        if not (found := _MOMENT.fullmatch(text)):
            return text
        date, clock, seconds, half, zone = found.groups("")
        start = to_minute(date, clock, half)
        rest = f":{seconds.replace(',', '.') or '00'}{zone.replace('UTC', 'Z')}" if clock else ""
        return start + rest if start else text

    known: dict[str | None, str] = {text: iso(text) for text in distinct}
    return list(map(known.get, texts))


def _from_counts(numbers: Array, name: str, log: Log) -> list[str | None] | None:
    typical = np.nanmedian(np.clip(numbers, 0, 1e30))
    per_second = [scale for scale in (1, 1e3, 1e6, 1e9) if _EPOCH_RANGE_S[0] < typical / scale < _EPOCH_RANGE_S[1]]
    is_days = _SPREADSHEET_RANGE_DAYS[0] < typical < _SPREADSHEET_RANGE_DAYS[1]
    if per_second:
        seconds, unit, zone = numbers / per_second[0], "s" if per_second == [1] else "ms", "Z"
    elif (
        is_days and np.nanmax(numbers) - typical < 366 and np.nansum(numbers - np.floor(numbers))
    ):  # else seconds of the day
        log.info(f"The numbers in '{name}' are read as a spreadsheet's dates.")
        seconds, unit, zone = np.rint((np.maximum(numbers, 0) - _SPREADSHEET_EPOCH_DAYS) * 86_400), "s", ""
    else:
        return None
    valid = (_EPOCH_RANGE_S[0] < seconds) & (seconds < _EPOCH_RANGE_S[1])
    moments = np.rint(np.where(valid, seconds, 0) * 1000).astype(np.int64).astype("datetime64[ms]")
    texts = moments.astype(f"datetime64[{unit}]").astype("S23").tolist()
    return [text.decode() + zone if is_valid else None for text, is_valid in zip(texts, valid.tolist())]


def _is_day_first(texts: set[str], name: str, log: Log) -> bool | None:
    dates = {found.groups() for found in map(_DAY_AND_MONTH.match, texts) if found}
    day_first = any(int(first) > 12 or mark == "." for first, mark, _ in dates)
    month_first = any(int(second) > 12 for _, _, second in dates)
    if dates and day_first == month_first:
        log.caution(
            f"The dates in '{name}' may have the day or the month first, so they are kept as they were typed.", STANDING
        )
    return None if day_first == month_first else day_first
