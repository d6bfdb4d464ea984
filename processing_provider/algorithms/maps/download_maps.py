"""The algorithm `downloadmaps`."""

from __future__ import annotations

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.sources.area import MAX_BUILDINGS_KM2, MAX_SIDE_M, Area
from ....ample_plugin.sources.cache import DEFAULT_LIMIT_MB, Cache
from ....ample_plugin.sources.client import Client, Route
from ....ample_plugin.sources.maps import Order, download_maps
from ....ample_plugin.sources.services import OVERPASS
from ...frame import parameters as define
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.connection import Connection
from ...inputs.region_inputs import default_height_parameters, default_heights_m
from ...styles.rasters import region_style
from ...styles.terrain import Hillshade


class DownloadMaps(Algorithm):
    ID = "downloadmaps"
    GROUP = "maps"
    TITLE = tr("Download maps")
    TAGS = "dem,terrain,elevation,copernicus,worldcover,openstreetmap,overpass,fetch"
    HELP = tr(
        "Makes a DEM and a region map for any place, from open data that needs no account. Give a centre and a "
        "radius, or an extent, up to {0:g} km a side.\n"
        "It connects to Amazon S3 for the terrain (Copernicus GLO-30) and the land cover (ESA WorldCover). For up to "
        "{1:g} km², it also asks overpass-api.de for OpenStreetMap's buildings. That server's operators ask commercial "
        "users to use another one.\n"
        "The terrain includes roofs and trees. Its file says so, and later runs allow for that. Downloads are cached, "
        "so a second run works offline."
    ).format(MAX_SIDE_M / 1000, MAX_BUILDINGS_KM2)

    def parameters(self) -> list[Parameter]:
        return [
            define.point("CENTRE", tr("Centre"), tr("Click it on the map, or type 'longitude,latitude [EPSG:4326]'.")),
            define.number(
                "RADIUS_M",
                tr("Radius (m)"),
                tr("The maps cover the square around a circle of this radius. Up to 3,500 m, they get buildings."),
                limits=(10, MAX_SIDE_M / 2),
            ),
            define.extent("EXTENT", tr("Extent"), tr("The area to map, in place of a centre and a radius.")),
            define.flag(
                "BUILDINGS",
                tr("Buildings from OpenStreetMap"),
                tr("Without them, towns are built-up land, which has a height but no walls or streets."),
                default=True,
            ),
            *default_height_parameters(),
            *define.advanced(
                define.number(
                    "CELL_SIZE_M",
                    tr("Cell size (m)"),
                    tr(
                        "The size of the region map's cells. If empty, 2 m with buildings, and otherwise 10 to 30 m, "
                        "depending on the area."
                    ),
                    limits=(0.1, 1000),
                ),
                define.text(
                    "OVERPASS_URL", tr("Overpass server"), tr("Where to ask for the buildings."), OVERPASS.address
                ),
                define.text(
                    "MIRROR",
                    tr("Mirror"),
                    tr(
                        "A request for https://HOST/PATH then goes to MIRROR/HOST/PATH. If empty, the environment "
                        "variable AMPLE_MIRROR, or else the services themselves."
                    ),
                ),
                define.text(
                    "CACHE",
                    tr("Cache folder"),
                    tr("If empty, the environment variable AMPLE_CACHE, or else a folder among your user's caches."),
                ),
                define.number(
                    "CACHE_LIMIT_MB",
                    tr("Size of the cache (MB)"),
                    tr(
                        "After the run, the downloads that have gone unused for longest are removed, down to this size."
                    ),
                    DEFAULT_LIMIT_MB,
                    (0, 1_000_000),
                ),
                define.flag(
                    "CLEAR_CACHE",
                    tr("Clear the cache first"),
                    tr("Downloads everything again, for example to get new edits to OpenStreetMap."),
                ),
            ),
            define.raster_output(
                "TERRAIN", tr("Terrain"), tr("Heights of the surface above sea level, in metres, about every 30 m.")
            ),
            define.raster_output(
                "REGIONS", tr("Region map"), tr("Woods, water, built-up land and buildings, in the local UTM zone.")
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        order = Order(
            _area(inputs),
            inputs.flag("BUILDINGS"),
            inputs.number("CELL_SIZE_M"),
            inputs.text("OVERPASS_URL"),
            default_heights_m(inputs),
        )
        cache, limit_mb = Cache(inputs.text("CACHE")), inputs.number("CACHE_LIMIT_MB")
        client = Client(Connection(), cache, Route(inputs.text("MIRROR")))
        if inputs.flag("CLEAR_CACHE"):
            cache.clear()
        try:
            names = download_maps(client, order, outputs.path("TERRAIN"), outputs.path("REGIONS"), log)
        finally:
            cache.trim(limit_mb)
        outputs.show("REGIONS", tr("Region map"), region_style(names))
        outputs.show("TERRAIN", tr("Terrain"), Hillshade(tr("Terrain")))


def _area(inputs: Inputs) -> Area:
    centre_deg, radius_m, extent = (
        inputs.point("CENTRE", WGS84),
        inputs.number("RADIUS_M"),
        inputs.extent("EXTENT", WGS84),
    )
    if extent and not (centre_deg or radius_m):
        return Area.over(extent)
    if centre_deg and radius_m and not extent:
        return Area.around(*centre_deg, radius_m)
    raise AmpleError(
        f"The area is {'given twice' if extent else 'missing'}. Give either {inputs.label('CENTRE')} and "
        f"{inputs.label('RADIUS_M')}, or {inputs.label('EXTENT')}."
    )
