"""A network's coverage, written tile by tile so that memory follows the tile and not the area."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, closing

import numpy as np

from ...base.errors import AmpleError
from ...base.log import Log
from ...geo.rasters import RasterWriter
from ..demand import Demand
from ..jobs import Runner, in_own_threads
from ..layout import Layout
from ..messages import demand_in_area, report_findings, report_unreached
from ..service import UPLINK
from .servers import BEST_SERVER, serve_tile
from .totals import Totals


def map_coverage(
    layout: Layout,
    paths: Mapping[str, str],
    log: Log,
    demand: Demand | None = None,
    runner: Runner = in_own_threads,
    tile_cells: int | None = None,
) -> Totals:
    """Write the bands that `paths` has a file for."""
    tiles = layout.tiles(tile_cells, len({sector.carrier for sector in layout.sectors}))
    cell_demand, total = demand_in_area(demand, layout, log.part(0, 0.02)) if demand else (None, None)
    totals = Totals(layout, total)
    with ExitStack() as stack:
        writers = {band: stack.enter_context(_writer(layout, band, path)) for band, path in paths.items()}
        results = stack.enter_context(closing(runner(serve_tile, tiles, log.part(0.02, 1))))
        for tile, served in zip(tiles, results):
            place = layout.place_of(tile)
            for band, writer in writers.items():
                writer.write([served.bands[band]], place.column, place.row)
            totals.add(tile, served, cell_demand and cell_demand.weights(place))
            layout.findings.merge(served.findings)
    if not totals.served_km2.any():
        raise AmpleError("No cell's centre lies within a site's radius. Raise RADIUS_M, or lower CELL_SIZE_M.")
    report_findings(layout, demand, log)
    report_unreached(None, float(totals.served_km2.sum()), totals.area_km2, log)
    if demand and total:
        report_unreached(demand, float(totals.served_demand.sum()), total, log)
    if layout.study.service.link == UPLINK:
        log.info("In the uplink, the SINR counts noise alone: the interference of other devices is not known.")
    return totals


def _writer(layout: Layout, band: str, path: str) -> RasterWriter:
    setup, service, sectors = layout.study.setup, layout.study.service, layout.sectors
    metadata = {
        "AMPLE_MODEL": " ".join([setup.model.description, *setup.model.cautions]),
        "AMPLE_SERVICE": service.describe(setup.level_kind, [sector.site for sector in sectors]),
    }
    if band != BEST_SERVER:
        return RasterWriter(path, layout.grid, [band], metadata=metadata)
    writer = RasterWriter(path, layout.grid, [band], np.uint16 if len(sectors) < 65_536 else np.int32, 0, metadata)
    writer.dataset.GetRasterBand(1).SetCategoryNames(["", *(sector.site.id for sector in sectors)])
    return writer
