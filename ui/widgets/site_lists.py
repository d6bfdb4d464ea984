"""What a sites layer holds, read as the algorithms read it."""

from __future__ import annotations

from statistics import mode
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.sites.site import Site
from ...ample_plugin.sites.site_table import read_sites
from ...ample_plugin.tables.spellings import SITE_QUANTITIES
from ...processing_provider.frame.layers import read_points
from ...processing_provider.frame.parameters import tr
from ..runs.storage import file_of

_MOST_LISTED_SITES = 20_000
_FILLER = 1000.0  # a valid height and frequency, for listing sites that lack their own


def has_site_field(layer: Any, field: str) -> bool:
    """Whether a sites layer has this field, in any of its spellings."""
    names = [] if layer is None else layer.fields().names()
    return any(quantity.find(names) for quantity in SITE_QUANTITIES if quantity.name == field)


def sites_of(layer: Any) -> list[Site]:
    if layer is None or not layer.featureCount():
        return []
    if layer.featureCount() > _MOST_LISTED_SITES:
        raise AmpleError(tr("'{0}' has too many sites to list. Filter the layer.").format(layer.name()))
    points = read_points(QgsProcessingFeatureSource(layer, QgsProcessingContext()), Log())
    return read_sites(points, Log(), _FILLER, _FILLER, folder=file_of(layer).parent)


def usual_equipment(layer: Any) -> dict[str, float]:
    """The commonest frequency, power and bandwidth, by parameter."""
    try:
        sites = sites_of(layer)
    except AmpleError:
        return {}
    fields = [field for field in ("frequency_mhz", "power_dbm", "bandwidth_mhz") if has_site_field(layer, field)]
    known = {field: [getattr(site, field) for site in sites if getattr(site, field) is not None] for field in fields}
    return {field.upper(): float(mode(values)) for field, values in known.items() if values}
