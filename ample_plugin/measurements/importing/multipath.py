"""A table of multipath components as one row of large-scale parameters per link."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...tables.columns import Quantity, listed
from ...tables.labels import labels_of
from ...tables.numbers import is_empty
from ...tables.positions import POSITION_QUANTITIES, find_positions
from ...tables.reading import read_table
from ...tables.spellings import FREQUENCY, SITE
from ...tables.table import Positions, Table, unique_names
from ..screening import Screened, screen_positions
from . import components
from .components import MultipathOptions
from .spreads import Multipath

LINK = Quantity("link_id", "link link_index link_no")
_RECEIVER = Quantity("rx_id", "rx receiver receiver_id rx_index point_id")
_ROW_ID = Quantity("id", "")
LINK_QUANTITIES = (LINK, _RECEIVER, SITE, FREQUENCY, *POSITION_QUANTITIES)
_SPREADS = ("delay_spread_ns", "asa_deg", "zsa_deg")


def lsp_from_multipath(path: str | Path, links: Table | None, options: MultipathOptions, log: Log) -> Table:
    """`links` adds positions and other columns, by the link's id."""
    if links is not None and not len(links):
        raise AmpleError(f"The layer of links, {links.name}, has no rows. Check its filter and its selection.")
    named = [value for name, value in vars(options).items() if name.endswith("_column")]
    rays = read_table(path, (*LINK_QUANTITIES, *components.QUANTITIES), log.part(0, 0.6), named)
    parts = components.read_components(rays, options, log)
    own_positions = find_positions(rays, log, options.crs) if links is None else None
    keys = _key_columns(rays, options.link_column, own_positions, log)
    link = _numbered(zip(*(labels_of(rays.columns[name]) for name in keys)))

    rows, pathless = _usable_paths(rays, keys[0], link, parts, log)
    log.progress(0.8)

    _, first, link = np.unique(link[rows], return_index=True, return_inverse=True)
    results = _parameters(link, rows, parts, log)
    own = [name for name in rays.columns if name not in parts.columns and rays.is_filled(name)]
    own = [name for name in own if name in keys or _is_constant(rays, name, rows, link, first)]
    kept = Screened(np.ones(len(first), bool))
    if links is None:
        positions, placed = own_positions, rows[first]
    else:
        positions = find_positions(links, log, options.crs)
        placed = _joined(rays, keys, rows[first], links)
        kept.drop(placed < 0, f"that are not in {links.name}")
        pathless = len(links) - len(np.unique(placed[placed >= 0]))
    if positions:
        kept.drop(~screen_positions(*positions.take(placed).lon_lat_deg()).keep, "with no position")
        positions = positions.take(placed[kept.keep])
    else:
        log.caution("The links have no positions, so the result is a table. Give a layer of links to get points.")
    kept.report(log, f"links of {rays.name}", "Check that both tables use the same link ids.")
    if pathless:
        log.ignored(
            f"{pathless:,} links have no path in {rays.name}, and are left out. A fit without them is optimistic."
        )

    carried = {name: rays.typed(name, rows[first][kept.keep]) for name in own}
    if links is not None:
        others = [name for name in links.columns if name not in carried and name.lower() != "fid"]
        carried.update({name: links.typed(name, placed[kept.keep]) for name in others})
    site = SITE.find(carried)
    if site and site.name.lower() != SITE.name:  # as in imported measurements
        carried[SITE.name] = labels_of(carried[site.name])
    titles = [f"input_{name}" if name.lower() in (*results, "fid", "geom") else name for name in carried]
    fields = dict(zip(unique_names(titles), carried.values()))
    return Table(rays.name, {**fields, **{name: values[kept.keep] for name, values in results.items()}}, positions)


def _usable_paths(rays: Table, key: str, link: Array, parts: components.Components, log: Log) -> tuple[Array, int]:
    """Their rows, and the count of links that are listed with no path."""
    screened = Screened(np.ones(len(rays), bool), dict(rays.broken))
    screened.drop(np.array([label is None for label in rays.labels(key, np.arange(len(rays)))], bool), "of no link")
    # A ray tracer may list a link that nothing reaches as one empty row. That is a result, not a bad row.
    is_blank = screened.keep & np.isnan([parts.power_db, *parts.spread_of.values()]).all(axis=0)
    pathless = len(np.setdiff1d(link[is_blank], link[screened.keep & ~is_blank]))
    screened.drop(is_blank & np.isin(link, link[~is_blank]), "with no power")
    screened.keep &= ~is_blank
    screened.drop(np.isnan(parts.power_db), "with no power")
    for field, values in parts.spread_of.items():
        screened.drop(np.isnan(values), "with no delay" if field == "delay_spread_ns" else "with no angle")
    screened.report(log, f"paths of {rays.name}", "Check its columns.")
    rows = np.flatnonzero(screened.keep)
    if not len(rows):
        raise AmpleError(f"{rays.name} has no path with a power. Check its columns.")
    partial = len(np.intersect1d(link[~screened.keep & ~is_blank], link[rows]))
    if partial:
        log.ignored(f"{partial:,} links lost a path that can't be read, so their values come from their other paths.")
    return rows, pathless


def _key_columns(rays: Table, wanted: str | None, positions: Positions | None, log: Log) -> list[str]:
    """A receiver's id alone would merge its links to several transmitters, or on several frequencies."""
    column = rays.find(LINK, wanted) or rays.find(_RECEIVER)
    keys = [column.name] if column else list(positions.columns) if positions else []
    if not keys:
        raise AmpleError(
            f"{rays.name} has no column that says which link a path belongs to. Name it (LINK_FIELD) from: "
            f"{listed(rays.columns)}."
        )
    further = (rays.find(SITE), rays.find(FREQUENCY))
    keys += [found.name for found in further if found and found.name not in keys]
    log.info(f"Paths are grouped into links by {listed(keys)}.")
    return keys


def _numbered(keys: Iterable[Any]) -> Array:
    """A number for each key, in the order in which they first appear."""
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def _is_constant(rays: Table, name: str, rows: Array, link: Array, first: Array) -> bool:
    codes = _numbered(labels_of(rays.cells(name, rows)))
    return bool((codes == codes[first][link]).all())


def _parameters(link: Array, rows: Array, parts: components.Components, log: Log) -> dict[str, Array]:
    paths = Multipath(link, parts.power_db[rows])
    count = len(paths.n_paths)
    reference_db = parts.reference_db
    if reference_db is not None and (np.abs(paths.strongest_db) < 0.01).all():
        log.caution("Every link's strongest path is at 0 dB, so the powers are relative, and path_loss_db is empty.")
        reference_db = None
    results = {
        "path_loss_db": (np.nan if reference_db is None else reference_db) - paths.total_db,
        "k_factor_db": paths.k_factor_db,
        **{field: np.full(count, np.nan) for field in _SPREADS},
        "n_paths": paths.n_paths,
    }
    for field, values in parts.spread_of.items():
        results[field] = (paths.circular_spread_deg if field == "asa_deg" else paths.spread)(values[rows])
    single = np.count_nonzero(paths.n_paths == 1)
    if single:
        log.caution(f"{single:,} of {count:,} links have one path, so they have no K-factor, and their spreads are 0.")
    return results


def _joined(rays: Table, keys: list[str], rows: Array, links: Table) -> Array:
    """The row of `links` for each of these rows of `rays`, or -1."""
    pairs: list[tuple[str, str]] = []
    for key in keys:
        quantity = next((known for known in LINK_QUANTITIES if known.find([key])), Quantity(key, ""))
        column = Quantity(key, "").find(links.columns) or quantity.find(links.columns)
        if column is None and not pairs:
            column = _ROW_ID.find(links.columns)
            if column is None:
                raise AmpleError(f"{links.name} has no field '{key}' to join the paths by. Add it, or rename its ids.")
        if column:
            pairs.append((key, column.name))
    places: dict[tuple[str, ...], int] = {}
    for row, label in enumerate(zip(*(labels_of(links.columns[name]) for _, name in pairs))):
        if not is_empty(label[0]) and places.setdefault(label, row) != row:
            raise AmpleError(f"{links.name} has the link '{', '.join(label)}' twice. Give each link one row.")
    wanted = zip(*(labels_of(rays.cells(key, rows)) for key, _ in pairs))
    return np.array([places.get(label, -1) for label in wanted], dtype=np.intp)
