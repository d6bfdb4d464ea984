"""A first choice of a measurement layer's fields, by their names and first rows. The user may change it."""

from __future__ import annotations

from collections.abc import Sequence

from ...ample_plugin.measurements.kinds import commonest_kind
from ...ample_plugin.tables.columns import Quantity, name_key
from ...ample_plugin.tables.spellings import DEVICE, LEVEL, PATH_LOSS, PCI, SITE
from ...ample_plugin.tables.table import Table

_CELLULAR = ("pci", "rsrq", "earfcn", "nrarfcn")


def guess_fields(names: Sequence[str], rows: Table | None = None) -> dict[str, str | None]:
    """By the parameters of `calibrate`. A field with no value in the `rows` is the last choice."""

    def first(*quantities: Quantity) -> str | None:
        found = [(quantity, column) for quantity in quantities for column in quantity.columns(names)]
        holding = [(quantity, column) for quantity, column in found if rows and rows.holds(quantity, column)]
        return next((column.name for _, column in holding or found), None)

    return {"VALUE_FIELD": first(LEVEL, PATH_LOSS), "SITE_FIELD": first(SITE, PCI), "DEVICE_FIELD": first(DEVICE)}


def guess_kind(field: str | None, names: Sequence[str], rows: Table | None = None) -> str | None:
    """What the import recorded in the `rows`, or else what the names suggest."""
    if field and rows and (recorded := commonest_kind(rows, field)):
        return recorded
    key = name_key(field or "")
    if "loss" in key or PATH_LOSS.find([key]):
        return "path-loss"
    # Beside a PCI or an RSRQ, a level of no recorded kind is an RSRP.
    if "rsrp" in key or (field == LEVEL.name and any(name_key(name) in _CELLULAR for name in names)):
        return "rsrp"
    return "level" if LEVEL.find([key]) else None
