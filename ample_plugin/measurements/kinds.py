"""What a measured value is: a total level, an RSRP or a path loss. The first two lie some 30 dB apart."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ..base.log import Log
from ..tables.columns import name_key
from ..tables.labels import labels_of
from ..tables.spellings import LEVEL, PATH_LOSS, VALUE_KIND
from ..tables.table import Table

VALUE_KINDS = ("level", "rsrp", "path-loss")
_WITH_RSRP = re.compile(r"lte|^nr|^[45]g|eutra|nbiot|^catm")
_WITHOUT_RSRP = re.compile(
    r"^[23]g|gsm|gprs|edge|geran|umts|cdma|^utra|hs[du]?pa|evdo|1xrtt|ehrpd|wifi|wlan|^ble$|^bt$|bluetooth|lora|fsk|"
    r"tetra|dmr|p25|zigbee"
)
_GAP = "The two differ by some 30 dB on a 20 MHz carrier"


def has_rsrp(technology: str | None) -> bool | None:
    """Whether a technology such as 'LTE+' or 'GSM' has an RSRP. None if it is not known."""
    key = name_key(technology or "")
    return True if _WITH_RSRP.search(key) else False if _WITHOUT_RSRP.search(key) else None


def recorded_kinds(points: Table, field: str) -> list[str]:
    """Each row's kind as the import recorded it, or ''. The record is of the import's own value field only."""
    column = VALUE_KIND.find(points.columns)
    is_loss = bool(PATH_LOSS.find([field]))
    if column is None or name_key(field) not in (name_key(LEVEL.name), name_key(PATH_LOSS.name), "pathloss"):
        return [""] * len(points)
    kinds = ("path-loss",) if is_loss else ("level", "rsrp")
    return [label if label in kinds else "" for label in labels_of(points.columns[column.name])]


def commonest_kind(points: Table, field: str) -> str | None:
    return next((kind for kind, _ in Counter(filter(None, recorded_kinds(points, field))).most_common(1)), None)


def rows_of_kind(points: Table, field: str, kind: str, log: Log) -> Table:
    """Without the rows that are recorded as another kind. If all are, the user's word holds, with a warning."""
    recorded = np.array(recorded_kinds(points, field), str)
    other = (recorded != "") & (recorded != kind)
    if other.any() and (recorded == kind).any():
        log.ignored(
            f"{np.count_nonzero(other):,} of {len(points):,} rows are left out, since {VALUE_KIND.name} records them "
            f"as {recorded[other][0]}, not {kind}. {_GAP}, so give each kind a run of its own."
        )
        return points.take(np.flatnonzero(~other))
    if kind == "path-loss" or "path-loss" in recorded:  # their signs tell these apart, and the screening says so
        return points
    if other.any():
        own = recorded[other][0]
        log.suspect(
            f"'{field}' was imported as {own}, but the kind of value (VALUE_KIND) is {kind}. {_GAP}. Set it to {own}, "
            "unless the import was wrong."
        )
    elif not (recorded == kind).any():
        warn_if_named_otherwise(field, kind, log)
    return points


def warn_if_named_otherwise(name: str, kind: str, log: Log) -> None:
    own = "rsrp" if "rsrp" in name_key(name) else "level" if re.search("rssi|rscp", name_key(name)) else kind
    if own != kind:
        log.suspect(
            f"By its name, '{name}' is of the kind {own}, but the kind of value (VALUE_KIND) is {kind}. {_GAP}. Check "
            "which is right."
        )
