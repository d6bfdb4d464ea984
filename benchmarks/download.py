"""How much of a full-size terrain tile `downloadmaps` reads, and its time and memory, from a mirror on 127.0.0.1."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..tools.made_up_world import World
from ..tools.mirror import Mirror
from .support.harness import best_time_s, command_time_s, peak_memory_mb, report, run, scratch

_SOUTH, _WEST = 42, 1
_RADIUS_M = 5000
_PLACES_ACROSS = 5


class FullSize(World):
    """The terrain has the real tiles' pixels, blocks and overviews, and noise so that it packs no better."""

    terrain_rows, cover_rows, block_pixels = 3600, 3600, 1024

    def elevation_m(self, lon_deg: Array, lat_deg: Array) -> Array:
        smooth_m = super().elevation_m(lon_deg, lat_deg)
        return smooth_m + np.random.default_rng(1).random(smooth_m.shape, np.float32)


def main() -> None:
    with Mirror(FullSize()) as mirror:

        def values(east_deg: float, north_deg: float, radius_m: float = _RADIUS_M) -> dict[str, Any]:
            files = {"TERRAIN": scratch() / "dem.tif", "REGIONS": scratch() / "map.tif", "CACHE": scratch() / "cache"}
            centre = f"{_WEST + east_deg},{_SOUTH + north_deg} [EPSG:4326]"
            return {"CENTRE": centre, "RADIUS_M": radius_m, "MIRROR": mirror.url, **files}

        def terrain_bytes(east_deg: float, north_deg: float) -> int:
            mirror.asked.clear()
            run("downloadmaps", **values(east_deg, north_deg), CLEAR_CACHE=True, CELL_SIZE_M=100)
            ranges = [asked.headers["Range"][6:].split("-") for asked in mirror.asked if "copernicus" in asked.path]
            return sum(int(last) - int(first) + 1 for first, last in ranges)

        places = itertools.product(np.linspace(0.08, 0.92, _PLACES_ACROSS).tolist(), repeat=2)
        read_bytes = [terrain_bytes(*place) for place in places]
        corner_bytes = terrain_bytes(1024 / 3600, 1 - 1024 / 3600)
        tile = scratch() / "tile.tif"
        tile_bytes = tile.write_bytes(mirror.tile(mirror.asked[0].path) or b"")
        report("A full-size terrain tile", tile_bytes / 1e6, "MB")
        share = 100 * float(np.mean(read_bytes)) / tile_bytes
        report(f"Share read for a 5 km radius, mean of {len(read_bytes)} places", share, "%", at_most=20)
        report("Share read for a 5 km radius, where four blocks meet", 100 * corner_bytes / tile_bytes, "%")

        wide = values(0.5, 0.5, 40_000)
        fresh_s = best_time_s(lambda: run("downloadmaps", **wide, CLEAR_CACHE=True))
        mirror.asked.clear()
        cached_s = best_time_s(lambda: run("downloadmaps", **wide))
        report("Requests of a second run", len(mirror.asked), at_most=0)
        warp = ["gdalwarp", "-q", "-overwrite", "-t_srs", "EPSG:32631", "-r", "bilinear", "-co", "COMPRESS=DEFLATE"]
        warp_s = command_time_s([*warp, tile, scratch() / "warped.tif"])
        report("Both maps for a 40 km radius / gdalwarp of the terrain's tile", fresh_s / warp_s, "x")
        report("The same from the cache / gdalwarp", cached_s / warp_s, "x")
        report("Memory for a 40 km radius", peak_memory_mb("downloadmaps", **wide, CLEAR_CACHE=True), "MB")
