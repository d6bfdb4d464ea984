"""The report on the links among all sites."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array, group_rows
from ..base.log import Digest
from ..base.optional import optional
from ..models.model import Model
from ..planning.links.matrix import SAME_BAND_RATIO, LinkMatrix, Status
from ..prediction.clearance import CLEAR_RADII
from .figures import GREEN, GREY, ORANGE, PURPLE, legend, panels, short
from .page import Number, Page, number

STATUS_COLOURS = dict(zip(Status, (GREEN, ORANGE, PURPLE, GREY, "#d5dae1", "#000000")))
_MEANINGS = (
    f"It works, and {CLEAR_RADII:.0%} of the first Fresnel zone is free.",
    "It works, but something stands in the Fresnel zone or in the ray, so the prediction is less sure.",
    "The ray is clear, but the margin is too small.",
    "The ray is blocked, and the link does not work.",
    f"The two frequencies differ by more than {SAME_BAND_RATIO - 1:.0%}.",
    "One of the sites is off the maps, or inside a building.",
)
_MOST_IN_TABLE, _MOST_TICKS, _MOST_IN_PICTURE, _MOST_NAMES = 40, 60, 1000, 30
_PICTURE_FROM = 13


def link_matrix_page(matrix: LinkMatrix, model: Model, warnings: Digest) -> Page:
    page = Page("Link matrix", f"{len(matrix.sites):,} sites, by the model '{model.name}'")
    (islands, cut_off), criteria, members = matrix.network, matrix.criteria, group_rows(matrix.places)

    def named(nodes: Sequence[int]) -> str:
        ids = [matrix.sites[index].id for node in nodes for index in members[node]]
        return ", ".join(ids[:_MOST_NAMES]) + f" and {len(ids) - _MOST_NAMES:,} more" * (len(ids) > _MOST_NAMES)

    def size(nodes: Sequence[int]) -> int:
        return sum(len(members[node]) for node in nodes)

    page.key_figures(
        [
            ("Working links", number(int(matrix.works.sum()), 0), f"of {len(matrix.a):,} pairs"),
            ("Islands", number(len(islands), 0), f"the largest has {size(islands[0]):,} of the sites"),
            ("Critical sites", number(len(cut_off), 0), "whose loss would split an island"),
        ]
    )
    rule = "There is no sensitivity, so a link counts as working if its ray is clear."
    if criteria.sensitivity_dbm is not None:
        rule = (
            f"A link works if its median level is at least {number(criteria.min_margin_db, 1, 'dB')} over "
            f"{number(criteria.sensitivity_dbm, 1, 'dBm')}, both ways."
        )
    if len(islands) > 1:
        page.verdict(f"The network falls into {len(islands):,} islands", [rule], "caution")
    elif cut_off:
        page.verdict("All sites are connected, but the loss of one could split them", [rule])
    else:
        page.verdict("All sites are connected, and stay so if any one of them is lost", [rule], "good")
    counts = np.bincount(matrix.status, minlength=len(Status))
    page.table(
        ("Status", "Pairs", "Meaning"), [(each.label, counts[each], _MEANINGS[each]) for each in Status if counts[each]]
    )
    page.section("Islands", "Sites that reach each other, directly or through others. A mast's own antennas always do.")
    rows: list[Any] = [(rank, size(nodes), named(nodes)) for rank, nodes in enumerate(islands, 1)]
    page.table(("Island", "Sites", "Ids"), rows)
    page.section("Critical sites", "Without one of these, others lose touch with the rest of their island.")
    rows = [(named([node]), size(nodes), named(nodes)) for node, nodes in cut_off.items()]
    if rows:
        page.table(("Site", "Cuts off", "Ids"), sorted(rows, key=lambda row: -row[1]))
    else:
        page.text("There are none.")
    _matrix(page, matrix, np.concatenate([members[node] for nodes in islands for node in nodes]))
    page.warnings(warnings)
    return page


def _matrix(page: Page, matrix: LinkMatrix, order: Array) -> None:
    page.section("The matrix", "The sites are in the order of their islands. The layer has every figure of each pair.")
    if len(order) > _MOST_IN_PICTURE:
        page.note(f"It is shown for up to {_MOST_IN_PICTURE:,} sites.")
        return
    ids, place = [matrix.sites[index].id for index in order], np.argsort(order)

    def square(there: Array, back: Array) -> Array:
        cells = np.full((len(ids), len(ids)), np.nan)
        cells[place[matrix.a], place[matrix.b]], cells[place[matrix.b], place[matrix.a]] = there, back
        return cells

    status, values = square(matrix.status, matrix.status), matrix.values
    if len(ids) >= _PICTURE_FROM:
        page.figure(lambda figure: _draw(figure, status, ids), "The status of each pair.", 7.5)
    if len(ids) > _MOST_IN_TABLE:
        return
    cells, meaning = (
        square(values["margin_ab_db"], values["margin_ba_db"]),
        "the margin in dB from its row to its column",
    )
    if np.isnan(cells).all():
        cells, meaning = square(values["clearance_m"], values["clearance_m"]), "the clearance in metres"
    page.text(f"Each cell is {meaning}. Brackets mark a link that does not work, and a star an obstructed one.")

    def cell(value: float, own: float) -> Number:
        look = "{}*" if own == Status.OBSTRUCTED else "({})" if own > Status.OBSTRUCTED and value == value else "{}"
        return Number(look.format(number(value, 1)))

    page.table(("From", *ids), [(name, *map(cell, *row)) for name, *row in zip(ids, cells, status)])


def _draw(figure: Any, status: Array, ids: list[str]) -> None:
    [axes] = panels(figure)
    colours = optional("matplotlib.colors").ListedColormap(list(STATUS_COLOURS.values()))
    axes.imshow(status, cmap=colours, vmin=-0.5, vmax=len(Status) - 0.5, interpolation="nearest")
    axes.grid(False)
    ticks = range(0, len(ids), -(-len(ids) // _MOST_TICKS))
    for axis, rotation in ((axes.xaxis, 90), (axes.yaxis, 0)):
        axis.set_ticks(ticks)
        axis.set_ticklabels([short(ids[index], 16) for index in ticks], rotation=rotation, fontsize=7)
    for each in (each for each in Status if (status == each).any()):
        axes.plot([], [], "s", color=STATUS_COLOURS[each], label=each.label)
    legend(axes, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=len(Status))
