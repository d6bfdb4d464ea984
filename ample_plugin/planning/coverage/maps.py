"""A network's coverage, written tile by tile so that memory follows the tile and not the area."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing

import numpy as np

from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.rasters import RasterWriter
from ...prediction.predictor import LEVEL
from ..demand import Demand
from ..jobs import Runner, in_own_threads
from ..layout import Layout
from ..messages import demand_in_area, report_findings, report_unreached
from ..service import UPLINK
from .areas import Areas
from .rates import Rates, describe_rates
from .servers import BEST_SERVER, FASTEST_SF, SINR, THROUGHPUT, serve_tile
from .totals import Totals

# Keys of a map's metadata, which exports show.
RESULT_KEY, SERVICE_KEY, MODEL_KEY, WARNINGS_KEY = "AMPLE_RESULT", "AMPLE_SERVICE", "AMPLE_MODEL", "AMPLE_WARNINGS"


def map_coverage(
    layout: Layout,
    paths: Mapping[str, str],
    log: Log,
    demand: Demand | None = None,
    runner: Runner = in_own_threads,
    tile_cells: int | None = None,
    areas: Areas | None = None,
) -> Totals:
    """Write the bands that `paths` has a file for."""
    service = layout.study.service
    if FASTEST_SF in paths and not service.spreading_factor:
        raise AmpleError("The fastest spreading factor (FASTEST_SF) is LoRa's. Give SPREADING_FACTOR or a LoRa RADIO.")
    rates = Rates(layout.sectors, service) if THROUGHPUT in paths else None
    if rates:
        log.info(describe_rates(service))
    tiles = layout.tiles(tile_cells, len({sector.carrier for sector in layout.sectors}))
    cell_demand, total = demand_in_area(demand, layout, log.part(0, 0.02)) if demand else (None, None)
    totals = Totals(layout, total)
    with ExitStack() as stack:
        writers = {band: stack.enter_context(map_writer(layout, band, path)) for band, path in paths.items()}
        results = stack.enter_context(closing(runner(serve_tile, tiles, log.part(0.02, 1))))
        for tile, served in zip(tiles, results):
            place, bands = layout.place_of(tile), served.bands
            if rates and service.spreading_factor:
                bands[THROUGHPUT] = rates.lora_mbps(bands[BEST_SERVER], bands[FASTEST_SF])
            elif rates:
                bands[THROUGHPUT] = rates.shannon_mbps(bands[BEST_SERVER], bands[SINR])
            if areas:
                areas.add(place, bands[LEVEL], served.covered)
            for band, writer in writers.items():
                writer.write([bands[band]], place.column, place.row)
            totals.add(tile, served, cell_demand and cell_demand.weights(place))
            layout.findings.merge(served.findings)
        _report(totals, demand, log)
        note_result(writers.values(), totals.summary(), log)
    return totals


def note_result(writers: Iterable[RasterWriter], summary: str, log: Log) -> None:
    """So that a map which is handed on still tells what was found, and what was doubtful."""
    for writer in writers:
        writer.dataset.SetMetadataItem(RESULT_KEY, summary)
        if log.warnings:
            writer.dataset.SetMetadataItem(WARNINGS_KEY, "\n".join([*log.digest.main, *log.digest.details]))


def _report(totals: Totals, demand: Demand | None, log: Log) -> None:
    layout, total = totals.layout, totals.demand
    if not totals.served_km2.any():
        raise AmpleError("No cell's centre lies within a site's radius. Raise RADIUS_M, or lower CELL_SIZE_M.")
    report_findings(layout, demand, log)
    report_unreached(None, float(totals.served_km2.sum()), totals.area_km2, log)
    if demand and total:
        report_unreached(demand, float(totals.served_demand.sum()), total, log)
    if layout.study.service.link == UPLINK:
        log.info("In the uplink, the SINR counts noise alone: the interference of other devices is not known.")


def map_writer(layout: Layout, band: str, path: str) -> RasterWriter:
    model, sectors = layout.study.setup.model, layout.sectors
    metadata = {MODEL_KEY: " ".join([model.description, *model.cautions]), SERVICE_KEY: layout.meaning}
    if band == THROUGHPUT:  # whoever is handed the map would take it for every user's rate
        metadata[SERVICE_KEY] += f" {describe_rates(layout.study.service)}"
    if band != BEST_SERVER:
        return RasterWriter(path, layout.grid, [band], metadata=metadata)
    writer = RasterWriter(path, layout.grid, [band], np.uint16 if len(sectors) < 65_536 else np.int32, 0, metadata)
    writer.dataset.GetRasterBand(1).SetCategoryNames(["", *(sector.site.id for sector in sectors)])
    return writer
