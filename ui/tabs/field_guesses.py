"""A first choice of a measurement layer's fields, by their names. The user sees it, and may change it."""

from __future__ import annotations

from collections.abc import Sequence

from ...ample_plugin.tables.columns import Quantity, name_key
from ...ample_plugin.tables.spellings import DEVICE, LEVEL, PATH_LOSS, PCI, SITE

_CELLULAR = ("pci", "rsrq", "earfcn", "nrarfcn")


def guess_fields(names: Sequence[str]) -> dict[str, str | None]:
    """By the parameters of `calibrate`."""

    def first(*quantities: Quantity) -> str | None:
        return next((column.name for quantity in quantities for column in quantity.columns(names)), None)

    return {"VALUE_FIELD": first(LEVEL, PATH_LOSS), "SITE_FIELD": first(SITE, PCI), "DEVICE_FIELD": first(DEVICE)}


def guess_kind(field: str | None, names: Sequence[str]) -> str | None:
    key = name_key(field or "")
    if "loss" in key or PATH_LOSS.find([key]):
        return "path-loss"
    # The import calls every level level_dbm. Beside a PCI or an RSRQ, it was an RSRP.
    if "rsrp" in key or (field == LEVEL.name and any(name_key(name) in _CELLULAR for name in names)):
        return "rsrp"
    return "level" if LEVEL.find([key]) else None
