"""Telling measurements from placeholders, missing fixes, stuck readings and values of the wrong kind."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log, percent

# Both exclusive. No receiver hears below -160 dBm, or reports a milliwatt.
LEVEL_RANGE_DBM = (-160.0, 0.0)
PATH_LOSS_RANGE_DB = (0.0, 300.0)
_PLACEHOLDERS = (0, -1, -200, -255, 255, -999, 999, -9999, 9999, -32768, 32767, 65535, -(2**31), 2**31 - 1)
_LEVEL_PLACEHOLDERS = (*_PLACEHOLDERS, 99, 127)
_NOT_DBM = (-30.0, 35.0)  # where SNR, RSRQ, bars and GSM's ASU lie
_PILE_ROWS = 10
_PILE_RATIO = 4
_PILE_NEIGHBOURS_DB = 3.0
_STUCK_GAP_DB = 10.0


@dataclass
class Screened:
    """The rows to keep, and how many were left out for each reason. A row counts under its first reason only."""

    keep: Array
    counts: dict[str, int] = field(default_factory=dict)
    stuck: dict[str, int] = field(default_factory=dict)  # those of `counts` that have been warned of already
    floor: float | None = None  # the weakest value, if readings pile up there: they are censored, and are kept

    def drop(self, rows: Array, reason: str) -> None:
        count = int(np.count_nonzero(rows & self.keep))
        if count:
            self.counts[reason] = self.counts.get(reason, 0) + count
            self.keep = self.keep & ~rows

    def report(self, log: Log, what: str, advice: str = "") -> None:
        """Log the counts. Losing most rows is an error, but stuck ones don't count: the rest of such a log is sound."""
        counts = {reason: count for reason, count in self.counts.items() if reason not in self.stuck}
        log.dropped(counts, int(self.keep.sum()) + sum(self.counts.values()), what, advice, alike=True)


def screen_positions(lon_deg: Array, lat_deg: Array) -> Screened:
    screened = Screened(np.ones(len(lon_deg), bool))
    screened.drop(np.isnan(lon_deg) | np.isnan(lat_deg), "with no position")
    screened.drop((np.abs(lon_deg) < 1e-6) & (np.abs(lat_deg) < 1e-6), "with a fix at 0, 0")
    screened.drop((lon_deg == -1) & (lat_deg == -1), "with a fix at -1, -1")
    screened.drop((np.abs(lon_deg) > 360) | (np.abs(lat_deg) > 90), "with a position that is not on the earth")
    return screened


def screen_values(values: Array, kind: str, name: str, log: Log, screened: Screened | None = None) -> Screened:
    """Screen floats, NaN where missing, going on from `screened` if given. Values of the other kind are an error."""
    screened = screened or Screened(np.ones(len(values), bool))
    is_loss = kind == "path-loss"
    what, unit = ("path loss", "dB") if is_loss else ("level", "dBm")
    is_placeholder = np.isin(values, _PLACEHOLDERS if is_loss else _LEVEL_PLACEHOLDERS)
    telling = values[screened.keep & ~is_placeholder & (np.abs(values) < PATH_LOSS_RANGE_DB[1])]
    lowest, highest = PATH_LOSS_RANGE_DB if is_loss else LEVEL_RANGE_DBM
    if len(telling) and is_loss:
        _check_losses(telling, name, log)
    elif len(telling) and not _are_dbm(telling, name, log):
        # Cutting such values off at 0 would only hide what they are.
        highest, is_placeholder = _NOT_DBM[1] + 10, is_placeholder & (np.abs(values) > 1)
    screened.drop(np.isnan(values), f"with no {what}")
    for value in np.unique(values[is_placeholder]):
        screened.drop(values == value, f"with the placeholder {value:.0f}")
    screened.drop(values <= lowest, f"with an impossible {what} ({lowest:g} {unit} or less)")
    screened.drop(values >= highest, f"with an impossible {what} ({highest:g} {unit} or more)")
    _find_piles(values, -1 if is_loss else 1, unit, name, screened, log)
    return screened


def _check_losses(values: Array, name: str, log: Log) -> None:
    median = np.median(values)
    if median < 0:
        raise AmpleError(
            f"'{name}' has a median of {median:.0f}, so it holds received levels or gains, not path loss. Set the kind "
            "of value to level, or choose another field."
        )
    if median < 30:
        log.suspect(
            f"'{name}' has a median of {median:.0f} dB, too low for path loss. Check that it is the right field."
        )


def _are_dbm(values: Array, name: str, log: Log) -> bool:
    low, median, high = np.percentile(values, [5, 50, 95])
    if _NOT_DBM[0] < low and high <= _NOT_DBM[1]:
        log.suspect(
            f"'{name}' runs from {values.min():g} to {values.max():g}, so its values are probably not dBm, or are "
            "stuck at a limit. SNR, RSRQ and ASU look like this: check that it is the right field."
        )
        return False
    if median > 0:
        raise AmpleError(
            f"'{name}' has a median of {median:.0f}, so it holds no levels in dBm, which are negative. If it is path "
            "loss, set the kind of value to path-loss; otherwise convert it to dBm, or choose another field."
        )
    return True


def _find_piles(values: Array, sign: int, unit: str, name: str, screened: Screened, log: Log) -> None:
    """Values that repeat far more often than those around them. `sign` times a value grows with the signal."""
    strengths, counts = np.unique(sign * values[screened.keep], return_counts=True)
    total = int(counts.sum())
    if len(counts) == 1 and total >= _PILE_ROWS:
        log.suspect(
            f"Every value of '{name}' is {sign * strengths[0]:g} {unit}: the reading is stuck. Use another field."
        )
    if len(counts) < 5:
        return
    below = np.concatenate([[0], np.cumsum(counts)])

    def is_pile(index: int) -> bool:
        """Against the rows per dB among the nearest other values, on whichever side has more."""
        crowds = [0.0]
        if index > 0:
            start = np.searchsorted(strengths, strengths[index - 1] - _PILE_NEIGHBOURS_DB, "right")
            crowds.append((below[index] - below[start]) / min(index - start, _PILE_NEIGHBOURS_DB))
        if index + 1 < len(counts):
            end = np.searchsorted(strengths, strengths[index + 1] + _PILE_NEIGHBOURS_DB)
            crowds.append((below[end] - below[index + 1]) / min(end - index - 1, _PILE_NEIGHBOURS_DB))
        return bool(counts[index] >= max(_PILE_ROWS, total / 200, _PILE_RATIO * max(crowds)))

    for index in filter(is_pile, sorted({0, int(counts.argmax()), len(counts) - 1})):
        value = float(sign * strengths[index])
        rows = f"{counts[index]:,} rows ({percent(counts[index], total)}) of '{name}'"
        if index == 0:
            screened.floor = value
            log.suspect(
                f"{rows} are at its weakest value, {value:g} {unit}, probably the receiver's floor. They are kept: "
                "calibrate with that value as a censored limit."
            )
        elif index == len(counts) - 1 and strengths[index] - strengths[index - 1] >= _STUCK_GAP_DB:
            reason = f"stuck at {value:g} {unit}"
            screened.drop(values == value, reason)
            screened.stuck[reason] = screened.counts[reason]
            log.ignored(
                f"{rows} are {reason}, {strengths[index] - strengths[index - 1]:.0f} dB from any other value. That is "
                "a limit of the logger, not a measurement, so they are left out.",
                counts[index] / total,
            )
        elif counts[index] >= total / 10 or index == len(counts) - 1:
            log.suspect(
                f"{rows} are exactly {value:g} {unit}. They are kept, but check that the reading was not stuck.",
                counts[index] / total,
            )
