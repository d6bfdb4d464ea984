"""What coverage maps and site selection both have to say about a run."""

from __future__ import annotations

from ..base.errors import AmpleError
from ..base.log import MINOR, Log, percent
from ..geo.grid import Window
from ..models.traits import Trait
from ..prediction.findings import PREDICTED, VOIDS_FILLED
from ..regions.vector.build import COARSEST_FOR_BUILDINGS_M
from .demand import CellDemand, Demand
from .layout import MAX_TILE_CELLS, Layout
from .tile import FLOOR_PLAN, INDOORS, RIM, RIM_COVERED, RIM_INTERFERING

_RESAMPLING_SHARE = 0.001  # of a demand, which resampling may lose
_NOTABLE_RIM_SHARE = 0.01
_LOWEST_ENTRY_MHZ = 500.0


def demand_in_area(demand: Demand, layout: Layout, log: Log) -> tuple[CellDemand, float]:
    """The demand on the layout's grid, and the amount that shares refer to: all of it, or all in the extent."""
    cells, (height, width), side = demand.on(layout.grid, log), layout.grid.shape, MAX_TILE_CELLS
    inside = 0.0
    for row in range(0, height, side):
        for column in range(0, width, side):
            log.progress(row / height)
            inside += float(
                cells.weights(Window(column, row, min(side, width - column), min(side, height - row))).sum()
            )
            if inside and not layout.has_extent:
                return cells, cells.total
    if not inside:
        where = "the extent" if layout.has_extent else "the area around the sites"
        raise AmpleError(f"None of the demand '{demand.name}' lies in {where}. Check its place and its CRS.")
    if cells.total - inside > _RESAMPLING_SHARE * cells.total:
        log.info(
            f"{percent(cells.total - inside, cells.total)} of the demand lies outside the extent, and is left out."
        )
    return cells, inside


def report_unreached(demand: Demand | None, reached: float, total: float, log: Log) -> None:
    """Of the demand, or without one of the area."""
    if total - reached > _RESAMPLING_SHARE * total:
        what = f"the demand '{demand.name}'" if demand else "the extent"
        log.map_gap(
            f"{percent(total - reached, total)} of {what} lies off the maps or beyond every site's radius, and counts "
            "as not covered. EXTENT sets the area that counts.",
            1 - reached / total,
        )


def report_findings(layout: Layout, demand: Demand | None, log: Log) -> None:
    counts = layout.findings.counts
    # Masts that overlap have read the same pixels, so only the share is known.
    voids = counts.pop(("terrain voids",), 0)
    if voids:
        log.map_gap(
            f"{percent(voids, counts['terrain pixels',])} of the terrain in reach is void. {VOIDS_FILLED}",
            voids / counts["terrain pixels",],
        )
    layout.findings.report(layout.study.setup.model, log)
    _report_entry_loss(layout, log)
    if counts[FLOOR_PLAN] and not demand:
        log.caution(
            "On a floor plan, whatever lies outside the building counts as floor to be covered. Give the building's "
            "outline as the demand (DEMAND)."
        )
    cell_m, map_cell_m = layout.study.cell_size_m, layout.study.grid.cell_size_m
    if demand and layout.findings.class_cells["building"] and cell_m > 1.01 * max(map_cell_m, COARSEST_FOR_BUILDINGS_M):
        log.caution(
            f"Demand is judged at the centre of its {cell_m:.3g} m cell. For demand in a building that is often a "
            "street, so the covered demand can be far too high. Clear CELL_SIZE_M, or lower it to "
            f"{COARSEST_FOR_BUILDINGS_M:g}."
        )
    _report_radius(layout, log)


def _report_entry_loss(layout: Layout, log: Log) -> None:
    counts, facade = layout.findings.counts, layout.study.service.entry_loss
    if facade == "none" or counts[FLOOR_PLAN]:
        return
    if built_up := layout.findings.class_cells["built-up"]:
        log.caution(
            f"Built-up cells ({percent(built_up, counts['scene cells',])} of the area) pay no entry "
            "loss, so their coverage is that of the street. For indoor coverage there, raise the threshold by the "
            "entry loss, or add building outlines to the map.",
            built_up / counts["scene cells",],
        )
    if not counts[INDOORS]:
        log.info("No receiver is inside a building, so none pays an entry loss: this is outdoor coverage.")
        return
    losses_db = sorted({round(sector.entry_loss_db, 1) for sector in layout.sectors})
    log.info(
        f"{percent(counts[INDOORS], counts[PREDICTED])} of the cells are inside buildings, and pay an entry "
        f"loss of {losses_db[0]:g}{f' to {losses_db[-1]:g}' if losses_db[1:] else ''} dB (3GPP TR 38.901, '{facade}')."
    )
    if min(sector.site.frequency_mhz for sector in layout.sectors) < _LOWEST_ENTRY_MHZ:
        log.extrapolated(
            f"The entry loss is defined from {_LOWEST_ENTRY_MHZ:g} MHz up, and is extrapolated below that.",
            MINOR,
        )
    if Trait.ENTRY_LOSS in layout.study.setup.model.traits:
        log.info(
            "The model has an indoor term of its own, so a cell pays the larger of that and the entry loss. If the "
            "model was fitted on measurements inside buildings, set ENTRY_LOSS to 'none'."
        )


def _report_radius(layout: Layout, log: Log) -> None:
    counts, radius = layout.findings.counts, f"{layout.study.radius_m:,.6g} m"
    if counts[RIM_COVERED] > _NOTABLE_RIM_SHARE * counts[RIM]:
        log.caution(
            f"The radius, not the signal, limits coverage: along {percent(counts[RIM_COVERED], counts[RIM])} of the "
            f"circles of {radius}, the site still covers. Raise RADIUS_M."
        )
    if counts[RIM_INTERFERING] > _NOTABLE_RIM_SHARE * counts[RIM]:
        log.caution(
            f"The radius cuts interference short: along {percent(counts[RIM_INTERFERING], counts[RIM])} of the circles "
            f"of {radius}, the site still costs another over 1 dB of SINR. Beyond them the SINR is too high. Raise "
            "RADIUS_M."
        )
