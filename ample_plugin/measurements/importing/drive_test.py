"""A logger's file as clean measurement points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base import units
from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...tables.columns import Quantity, listed, name_key
from ...tables.numbers import parse_numbers
from ...tables.positions import POSITION_QUANTITIES, find_positions
from ...tables.reading import read_table
from ...tables.spellings import DEVICE, LEVEL, MEASUREMENT_QUANTITIES, PATH_LOSS, RX_HEIGHT, SITE, TIME, VALUE_KIND
from ...tables.table import Table
from ..kinds import has_rsrp
from ..screening import Screened, screen_positions, screen_values
from . import details
from .value_column import Values, find_values, value_kinds

_ACCURACY = Quantity("accuracy_m", "accuracy gps_accuracy horizontal_accuracy h_acc", units.METRES)
_OPENCELLID_ACCURACY = Quantity("rating", "", units.METRES)
_POOR_ACCURACY_M = 50.0
_SNR = Quantity("snr_db", "snr lora_snr lsnr rx_snr packet_snr pkt_snr", units.DB)
_LORA_SIGNS = Quantity("spreading_factor", "sf datr gtw_id gateway_id gw_id gateway gwaddr dev_eui spreading hop_limit")
_HOP_LIMIT = Quantity("hop_limit", "")
_LOWEST_LORA_SNR_DB = -32.0
# CellMapper writes no header. Its last two columns are optional.
_CELLMAPPER = ("lat", "lon", "altitude", "mcc", "mnc", "lac", "cid", "signal", "type", "subtype", "arfcn", "psc")
_SEPARATOR_ADVICE = "If numbers have decimal commas, save the file with semicolons or tabs between its columns."


@dataclass(frozen=True)
class ImportOptions:
    """Each `_column` overrules the search by name."""

    crs: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    value_column: str | None = None
    value_kind: str | None = None  # 'level', 'rsrp' or 'path-loss'
    site_column: str | None = None
    device_column: str | None = None
    time_column: str | None = None
    rx_height_column: str | None = None
    site_id: str | None = None  # for rows that name none
    max_position_error_m: float | None = None
    correct_lora: bool = True
    encoding: str | None = None


@dataclass(frozen=True)
class DriveTest:
    x: Array
    y: Array
    crs: str
    value_field: str  # 'level_dbm' or 'path_loss_db'
    fields: dict[str, Any]
    dropped: dict[str, int]


def import_drive_test(path: str | Path, options: ImportOptions, log: Log) -> DriveTest:
    named = {
        SITE.name: options.site_column,
        DEVICE.name: options.device_column,
        TIME.name: options.time_column,
        RX_HEIGHT.name: options.rx_height_column,
    }
    expected = (*POSITION_QUANTITIES, *MEASUREMENT_QUANTITIES)
    all_named = (options.x_column, options.y_column, options.value_column, *named.values())
    table = read_table(path, expected, log.part(0, 0.6), all_named, options.encoding, _cellmapper_header)
    if not len(table):
        log.dropped(table.broken, sum(table.broken.values()), f"rows of {table.name}", _SEPARATOR_ADVICE)
    positions = find_positions(table, log, options.crs, options.x_column, options.y_column)
    if positions is None:
        raise AmpleError(
            f"{table.name} has no filled columns that look like longitude and latitude. Name them (X_FIELD, Y_FIELD) "
            f"from: {listed(table.columns)}."
        )
    values = find_values(
        table, options.value_column, "level" if options.value_kind == "rsrp" else options.value_kind, log
    )
    log.progress(0.7)

    screened = screen_positions(*positions.lon_lat_deg())
    screened.counts.update(table.broken)
    screened.drop((positions.x == 0) & (positions.y == 0), "with a fix at 0, 0")
    _screen_accuracy(table, options.max_position_error_m, screened, log)
    screen_values(values.numbers, values.kind, values.column, log, screened)
    advice = _SEPARATOR_ADVICE if table.broken else f"Check that '{values.column}' and the position columns are right."
    screened.report(log, f"rows of {table.name}", advice)
    rows = np.flatnonzero(screened.keep)

    value_field = PATH_LOSS.name if values.kind == "path-loss" else LEVEL.name
    found = details.Details(table, rows, named, log)
    log.progress(0.85)
    fields = {value_field: values.numbers[rows], "site_id": None, **found.fields}
    fields["site_id"] = _site_ids(fields["site_id"], len(rows), options.site_id, table.name, log)
    sources = {"position": list(positions.columns), value_field: values.columns, **found.sources}
    log.info("Read " + "; ".join(f"{field} from {listed(names)}" for field, names in sources.items() if names) + ".")
    used = {name for names in sources.values() for name in names}
    if len(values.columns) > 1:  # each stays beside the level, since it gives only some of the rows
        used -= set(values.columns)
    if options.correct_lora and _is_lora_rssi(table, values, fields):
        fields[value_field] = _packet_power_dbm(table, values.numbers, log)[rows]
        used.discard(values.column)  # the raw RSSI stays beside it
    kinds = value_kinds(table, values, rows, fields.get("technology"), options.value_kind, log)
    if any(kinds):
        fields[VALUE_KIND.name] = kinds
        used.add(VALUE_KIND.name)
    _advise(values, fields, kinds, log)
    _warn_of_relays(table, rows, fields["site_id"], log)
    fields.update(details.other_columns(table, rows, used, list(fields), log))
    return DriveTest(positions.x[rows], positions.y[rows], positions.crs, value_field, fields, screened.counts)


def _cellmapper_header(row: Sequence[str]) -> Sequence[str] | None:
    if not 10 <= len(row) <= len(_CELLMAPPER) + 1 or any(row[len(_CELLMAPPER) :]):
        return None
    mcc, level_dbm = parse_numbers([row[3], row[7]], ".")
    return _CELLMAPPER if 100 <= mcc <= 999 and level_dbm < 0 and has_rsrp(row[8]) is not None else None


def _screen_accuracy(table: Table, limit_m: float | None, screened: Screened, log: Log) -> None:
    is_opencellid = {"mcc", "measuredat"} <= set(map(name_key, table.columns))
    column = table.find(_OPENCELLID_ACCURACY if is_opencellid else _ACCURACY)
    if column is None:
        if limit_m is not None:
            log.ignored(f"{table.name} has no column of position accuracy, so the limit on it has no effect.")
        return
    errors_m = table.numbers(column)
    poor = np.count_nonzero(screened.keep & (errors_m > _POOR_ACCURACY_M))
    if limit_m is not None:
        screened.drop(errors_m > limit_m, f"with a position error over {limit_m:g} m")
    elif poor:
        log.suspect(
            f"By '{column.name}', {poor:,} of {len(table):,} positions may be over {_POOR_ACCURACY_M:g} m "
            "off. They are kept; set the largest position error to leave them out."
        )


def _site_ids(ids: list[str | None] | None, count: int, default: str | None, table: str, log: Log) -> list[str | None]:
    if default:
        return [site_id or default for site_id in ids] if ids else [default] * count
    if not ids or not any(ids):
        log.caution(
            f"{table} has no column of site or cell ids, so site_id is empty. Name that column, or give one site's id "
            "for all rows."
        )
        return [""] * count  # nulls alone would make a numeric field
    if None in ids:
        log.caution(
            f"{ids.count(None):,} of {count:,} rows name no site or cell. Fill in their ids, or filter them out."
        )
    return ids


def _is_lora_rssi(table: Table, values: Values, fields: dict[str, Any]) -> bool:
    key = name_key(values.column)
    if values.kind != "level" or "rssi" not in key or key in ("signalrssi", "rssis"):  # those are corrected already
        return False
    technologies = set(filter(None, fields.get("technology", ())))
    if any(name.lower().startswith("lora") for name in technologies):
        return True
    return bool(table.find(_LORA_SIGNS) or any("lora" in name_key(name) for name in table.columns))


def _packet_power_dbm(table: Table, rssi_dbm: Array, log: Log) -> Array:
    """Below the noise, RSSI measures the noise; the packet lies SNR under it (Semtech SX1276 data sheet, 5.5.5)."""
    column = table.find(_SNR)
    if column is None:
        log.caution("This LoRa log has no SNR, so levels near the noise floor read too high. Export the SNR too.")
        return rssi_dbm
    snr_db = table.numbers(column)
    below_noise = (snr_db < 0) & (snr_db >= _LOWEST_LORA_SNR_DB)
    log.info(f"LoRa: '{column.name}' is added to the RSSI of the {below_noise.sum():,} packets below the noise.")
    return rssi_dbm + np.where(below_noise, snr_db, 0)


def _advise(values: Values, fields: dict[str, Any], kinds: list[str | None], log: Log) -> None:
    technologies = Counter(filter(None, fields.get("technology", ())))
    if len(set(map(name_key, technologies))) > 1 and values.kind == "level":  # LTE+ is LTE
        shares = ", ".join(f"{name[:20]} ({count:,} rows)" for name, count in technologies.most_common(6))
        log.suspect(
            f"The levels are of several technologies: {shares}. Each may report another quantity, so filter or split "
            "by the field technology when you calibrate."
        )
    counts = Counter(kinds)
    if any(counts):
        shares = ", ".join(f"{kind or 'unknown'} ({count:,} rows)" for kind, count in counts.most_common())
        log.info(f"The kind of value is recorded in {VALUE_KIND.name}: {shares}.")
    else:
        log.info("The log doesn't say whether its levels are RSRP or total power. Say so when you calibrate.")


def _warn_of_relays(table: Table, rows: Array, site_ids: list[str | None], log: Log) -> None:
    """Each relay of a mesh lowers a packet's hop limit, and the level is then that of the last relay."""
    column = table.find(_HOP_LIMIT)
    if column is None:
        return
    limits = np.nan_to_num(table.numbers(column)[rows], nan=-1).tolist()
    highest = dict(sorted(zip(site_ids, limits), key=lambda pair: pair[1]))
    if relayed := sum(0 <= limit < highest[site_id] for site_id, limit in zip(site_ids, limits)):
        log.suspect(
            f"By '{column.name}', {relayed:,} packets came through a relay, so their level is not the sender's. They "
            "are kept: filter them out by that field before you calibrate."
        )
