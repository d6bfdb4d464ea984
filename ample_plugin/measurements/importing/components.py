"""The power, delay and angles of multipath components, from a table's columns, in known units."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...base import units
from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import MINOR, Log
from ...tables.columns import Column, Quantity, listed, name_key
from ...tables.table import Table

POWER_KINDS = ("gain-db", "loss-db", "level-dbm", "gain-linear")
DELAY_UNITS = ("ns", "us", "ms", "s")
ANGLE_UNITS = ("deg", "rad")

_POWER = Quantity(
    "power_db",
    "path_gain gain power ray_power path_power received_power rx_power level loss ray_loss path_loss",
    dict.fromkeys(("db", "dbm", "linear"), lambda value: value),  # these tell the kind, and convert nothing
)
_DELAY = Quantity("delay_ns", "delay tau toa time_of_arrival excess_delay path_delay", units.NANOSECONDS)
_AZIMUTH = Quantity("aoa_deg", "aoa azimuth_of_arrival arrival_azimuth aoa_azimuth aoa_az phi_r azimuth", units.DEGREES)
# Elevation is 90 degrees less the zenith angle, so its spread is the same.
_ZENITH = Quantity(
    "zoa_deg", "zoa zenith_of_arrival arrival_zenith theta_r zenith eoa elevation_of_arrival aoa_el", units.DEGREES
)
QUANTITIES = (_POWER, _DELAY, _AZIMUTH, _ZENITH)
_DELAY_RANGE_NS = (0.01, 1e7)  # of the longest: 3 mm to 3,000 km
_MAX_POWER_DB = 500.0


@dataclass(frozen=True)
class MultipathOptions:
    """Each `_column`, kind and unit overrules what the column names say."""

    link_column: str | None = None
    power_column: str | None = None
    delay_column: str | None = None
    azimuth_column: str | None = None
    zenith_column: str | None = None
    power_kind: str | None = None
    delay_unit: str | None = None
    angle_unit: str | None = None
    tx_power_dbm: float | None = None
    crs: str | None = None


@dataclass(frozen=True)
class Components:
    power_db: Array
    reference_db: float | None  # path loss is this less the total power
    spread_of: dict[str, Array]  # delays and angles, by the field of their spread
    columns: set[str]


def read_components(table: Table, options: MultipathOptions, log: Log) -> Components:
    power = table.find(_POWER, options.power_column)
    if power is None:
        raise AmpleError(
            f"{table.name} has no filled column that looks like a path's power. Name it (POWER_FIELD) from: "
            f"{listed(table.columns)}."
        )
    power_db, reference_db = _power_db(table, power, options, log)
    spread_of, columns = {}, {power.name}
    for field, quantity, wanted, unit in (
        ("delay_spread_ns", _DELAY, options.delay_column, options.delay_unit),
        ("asa_deg", _AZIMUTH, options.azimuth_column, options.angle_unit),
        ("zsa_deg", _ZENITH, options.zenith_column, options.angle_unit),
    ):
        column = table.find(quantity, wanted)
        if column is None:
            log.caution(f"{table.name} has no column {quantity.name}, so {field} is empty. Name it if there is one.")
            continue
        values = table.numbers(column._replace(unit=unit or column.unit))
        spread_of[field] = np.where(np.abs(values) < 1e15, values, np.nan)
        columns.add(column.name)
        known = np.abs(values[~np.isnan(spread_of[field])])
        if not unit and known.any():
            (_check_delays if quantity is _DELAY else _check_angles)(known, column, log)
    return Components(power_db, reference_db, spread_of, columns)


def _power_db(table: Table, column: Column, options: MultipathOptions, log: Log) -> tuple[Array, float | None]:
    values = table.numbers(column)
    kind = options.power_kind or _power_kind(column)
    if kind == "gain-linear":
        power_db = 10 * np.log10(np.where(values > 0, values, np.nan))
    else:
        power_db = -values if kind == "loss-db" else values
    power_db = np.where(np.abs(power_db) < _MAX_POWER_DB, power_db, np.nan)
    if np.count_nonzero(power_db > 0) > np.count_nonzero(power_db <= 0):
        raise AmpleError(
            f"Read as {kind}, most paths in '{column.name}' arrive stronger than they left. Set the kind of power "
            f"(POWER_KIND) to the right one of {', '.join(POWER_KINDS)}."
        )
    log.info(f"'{column.name}' is read as {kind}.")
    if kind != "level-dbm":
        if options.tx_power_dbm is not None:
            log.ignored("The transmitted power has no effect, since the paths are not levels in dBm.", MINOR)
        return power_db, 0.0
    if options.tx_power_dbm is None:
        log.caution(f"'{column.name}' holds levels, so path_loss_db is empty. Give the transmitted power to get it.")
    return power_db, options.tx_power_dbm


def _power_kind(column: Column) -> str:
    if "loss" in name_key(column.name):
        return "loss-db"
    return {"dbm": "level-dbm", "linear": "gain-linear"}.get(column.unit, "gain-db")


def _check_delays(delays_ns: Array, column: Column, log: Log) -> None:
    longest_ns = np.percentile(delays_ns[delays_ns > 0], 90)
    if not _DELAY_RANGE_NS[0] < longest_ns < _DELAY_RANGE_NS[1]:
        guess = "they look like seconds" if longest_ns < 1 else "no radio path is that long"
        raise AmpleError(
            f"Read in {column.unit or 'ns'}, the delays in '{column.name}' are about {longest_ns:.2g} ns: {guess}. "
            "Set the unit of delay (DELAY_UNIT)."
        )
    if not column.unit:
        log.assumed(f"'{column.name}' names no unit, so it is read as nanoseconds. Set the unit of delay if it is not.")


def _check_angles(angles_deg: Array, column: Column, log: Log) -> None:
    if column.unit:
        return
    if angles_deg.max() <= 2 * math.pi + 0.01:
        raise AmpleError(
            f"The angles in '{column.name}' stay within {angles_deg.max():.2f}, so they may be radians. Set the unit "
            "of angles (ANGLE_UNIT)."
        )
    log.info(f"'{column.name}' is read as degrees.")
