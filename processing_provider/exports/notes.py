"""What an exported map says of itself and of its sites."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsRasterLayer

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.rasters import open_raster
from ...ample_plugin.planning.coverage.maps import MODEL_KEY, RESULT_KEY, SERVICE_KEY, WARNINGS_KEY
from ...ample_plugin.reports.coverage import as_given
from ...ample_plugin.reports.page import MISSING, number
from ...ample_plugin.sites.site import Site
from ...ample_plugin.sources.credits import read_credits
from ..frame.layers import stored_in
from ..frame.parameters import tr
from ..frame.style import as_typed

MAX_LEGEND_ROWS = 36


class MapNotes(NamedTuple):
    title: str
    result: str
    service: str
    model: str
    warnings: list[str]
    credits: list[str]


def read_notes(layer: QgsRasterLayer) -> MapNotes:
    if not layer.crs().isValid():
        raise AmpleError(
            f"The map '{layer.name()}' has no CRS. Give it one with Raster > Projections > Assign Projection."
        )
    dataset, path = open_raster(layer.source(), "map"), stored_in(layer)[0]
    keys = RESULT_KEY, SERVICE_KEY, MODEL_KEY, WARNINGS_KEY
    result, service, model, warnings = (dataset.GetMetadataItem(key) or "" for key in keys)
    title = as_typed(layer.name())
    if path and title in (path.stem, path.name):  # a bare file, which nobody has named
        band = dataset.GetRasterBand(max([1, *layer.renderer().usesBands()[:1]]))
        title = _band_titles().get(band.GetDescription(), title)
    further = [warning for warning in warnings.splitlines() if warning not in model]
    return MapNotes(title, result, service, model, further, read_credits(path) if path else [])


def site_facts(sites: Sequence[Site]) -> dict[str, list[str]]:
    """Columns of text by their headings, without those that no site has."""
    numbers = {
        "height_m": tr("Height (m)"),
        "frequency_mhz": tr("MHz"),
        "power_dbm": tr("Power (dBm)"),
        "gain_dbi": tr("Gain (dBi)"),
        "eirp_dbm": tr("EIRP (dBm)"),
        "rs_power_dbm": tr("RS (dBm)"),
        "azimuth_deg": tr("Azimuth (°)"),
        "electrical_tilt_deg": tr("E-tilt (°)"),
        "mechanical_tilt_deg": tr("M-tilt (°)"),
    }
    columns: dict[str, list[str]] = {
        tr("Site"): [site.id for site in sites],
        tr("Latitude"): [number(site.lat_deg, 5) for site in sites],
        tr("Longitude"): [number(site.lon_deg, 5) for site in sites],
        **{title: [as_given(getattr(site, name)) for site in sites] for name, title in numbers.items()},
        tr("Antenna"): [Path(site.antenna).name if site.antenna else MISSING for site in sites],
    }
    return {title: cells for title, cells in columns.items() if set(cells) - {MISSING}}


def _band_titles() -> dict[str, str]:
    return {
        "path_loss_db": tr("Path loss"),
        "level_dbm": tr("Level"),
        "field_strength_dbuv_m": tr("Field strength"),
        "best_server": tr("Best server"),
        "sinr_db": tr("SINR"),
        "probability": tr("Probability of coverage"),
        "throughput_mbps": tr("Throughput"),
        "spreading_factor": tr("Fastest spreading factor"),
        "level_change_db": tr("Change in level"),
        "sinr_change_db": tr("Change in SINR"),
        "outcome": tr("Coverage won and lost"),
    }
