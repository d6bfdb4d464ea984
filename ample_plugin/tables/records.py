"""JSON records as a table. A LoRaWAN uplink gives one row for each gateway that heard it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import starmap
from typing import Any

from ..base.errors import AmpleError
from ..base.log import Log
from .columns import name_key
from .table import Table, check_size, unique_names

_Path = tuple[str, ...]
_RECEPTION = "[]"  # starts the path of what a gateway reports
_POSITION_KEYS = ("latitude", "longitude", "altitude", "lat", "lon", "lng", "long", "alt", "accuracy")
_GATEWAY_LISTS = ("gateways", "gws", "hotspots", "rxinfo", "rxmetadata")
_PAYLOAD_KEYS = {"payload_fields", "decoded_payload", "decoded", "object"}
_BETWEEN_VALUES = re.compile(r"[\s,]*")
_MAX_DEPTH = 12


def read_records(text: str, name: str, log: Log) -> Table:
    """An array of objects, an object that holds one, or one object on each line."""
    columns: dict[_Path, list[Any]] = {}
    count = 0
    for record in _records(text, name, log):
        receptions: list[dict[str, Any]] = []
        shared = dict(_leaves(record, (), receptions))
        for reception in receptions or ([{}] if shared else []):
            for path, value in (*shared.items(), *_leaves(reception, (_RECEPTION,), [])):
                cells = columns.setdefault(path, [])
                cells += [None] * (count - len(cells))
                cells.append(value)
            count += 1
            check_size(name, count, len(columns))
    if not columns:
        raise AmpleError(f"{name} holds no records. Give a JSON array of objects, or one object on each line.")
    # Of two keys with one name, the device's own report gets it, and the gateway's comes last.
    paths = sorted(columns, key=lambda path: (not _PAYLOAD_KEYS.intersection(path), path[0] == _RECEPTION, len(path)))
    names = unique_names(map(_column_name, paths))
    return Table(name, {key: columns[path] + [None] * (count - len(columns[path])) for key, path in zip(names, paths)})


def _records(text: str, name: str, log: Log) -> Iterator[dict[str, Any]]:
    decoder, end = json.JSONDecoder(strict=False), 0
    while (start := _BETWEEN_VALUES.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        log.progress(start / len(text))
        try:
            value, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            place = f" at line {error.lineno}, column {error.colno}" if isinstance(error, json.JSONDecodeError) else ""
            raise AmpleError(f"{name} is not valid JSON{place}. Mend it there, or export it again.") from None
        if isinstance(value, dict):
            lists = [item for item in value.values() if _is_objects(item)]
            value = max(lists, key=len) if lists and not any(starmap(_is_receptions, value.items())) else [value]
            if len(value) == 1 and list(map(_is_objects, value[0].values())) == [True]:
                (value,) = value[0].values()
        yield from (item for item in value if isinstance(item, dict)) if isinstance(value, list) else ()


def _is_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _is_receptions(name: str, value: Any) -> bool:
    if not _is_objects(value):
        return False
    keys = set(map(name_key, value[0]))
    return "rssi" in keys and (
        name_key(name) in _GATEWAY_LISTS or any(key.startswith(("gtw", "gateway")) for key in keys)
    )


def _leaves(record: dict[str, Any], path: _Path, receptions: list[dict[str, Any]]) -> Iterator[tuple[_Path, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            if len(path) < _MAX_DEPTH:
                yield from _leaves(value, (*path, key), receptions)
        elif not isinstance(value, list):
            yield (*path, key), _printable(value) if isinstance(value, str) else value
        elif _is_receptions(key, value):
            receptions += value


def _printable(text: str) -> str:
    """JSON can spell half of a character, which no file format stores."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def _column_name(path: _Path) -> str:
    key = _printable(path[-1])
    # A position beside the RSSI is the gateway's, and must never pass for the device's.
    is_its_own = name_key(key) in _POSITION_KEYS or path[1:] in (("id",), ("name",))
    return f"gateway_{key}" if path[0] == _RECEPTION and is_its_own else key
