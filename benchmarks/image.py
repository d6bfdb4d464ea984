"""Speed and memory of a region map from a street map, against scikit-learn's KMeans on every pixel."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ..ample_plugin.base.optional import optional
from ..ample_plugin.regions.image.clusters import DEFAULT_CLUSTERS
from .support.harness import Skip, best_time_s, data_folder, peak_memory_mb, report, run, scratch

_FEW_CLUSTERS = 8  # KMeans's own default


def main() -> None:
    learn = optional("sklearn.cluster")
    if learn is None:
        raise Skip("scikit-learn is not installed")
    output = scratch() / "regions.tif"
    preview, image = _street_map(500), _street_map(2_000)
    report(
        "Preview of 500 x 500 pixels", best_time_s(lambda: run("regionsfromimage", INPUT=preview, OUTPUT=output)), "s"
    )
    taken_s = best_time_s(lambda: run("regionsfromimage", INPUT=image, OUTPUT=output))
    report("2,000 x 2,000 pixels, from file to file", taken_s, "s")
    pixels = np.ascontiguousarray(gdal.Open(str(image)).ReadAsArray().reshape(3, -1).T, np.float32)
    for count, target in ((DEFAULT_CLUSTERS, 5), (_FEW_CLUSTERS, None)):
        peer_s = best_time_s(lambda count=count: learn.KMeans(count, n_init=1, random_state=0).fit(pixels), 1)  # type: ignore[misc]
        report(f"KMeans on every pixel ({count} clusters, one start) / that", peer_s / taken_s, "x", at_least=target)
    memory_mb = peak_memory_mb("regionsfromimage", INPUT=_street_map(10_000), OUTPUT=output)
    report("Memory for 10,000 x 10,000 pixels", memory_mb, "MB", at_most=1500)


def _street_map(side: int) -> Path:
    """Ottawa's map, repeated to fill a square."""
    source, path = gdal.Open(str(data_folder() / "maps" / "ottawa-carto.tif")), scratch() / f"map-{side}.tif"
    rgb = source.ReadAsArray()[:3]
    target = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 3, gdal.GDT_Byte, ["TILED=YES"])
    target.SetGeoTransform(source.GetGeoTransform())
    target.SetProjection(source.GetProjection())
    for band, values in enumerate(rgb, 1):
        repeated = np.pad(values, [(0, max(side - size, 0)) for size in values.shape], mode="symmetric")
        target.GetRasterBand(band).WriteArray(repeated[:side, :side])
    return path
