"""Region maps from a street map and from an aerial photograph, scored against OpenStreetMap."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.geo.grid import Extent
from ..ample_plugin.geo.rasters import grid_of, memory_raster, warp
from ..ample_plugin.regions import classes
from .support.harness import data_folder, report, run, scratch


def main() -> None:
    maps = data_folder() / "maps"
    scores = street_map_scores(maps, scratch())
    for name, score in scores.items():
        report(f"Tsinghua street map, defaults: {name} IoU", score, at_least=0.80 if name == "building" else None)
    report(
        "Kampala photograph, trained west, scored east: building IoU", photograph_score(maps, scratch()), at_least=0.5
    )


def street_map_scores(maps: Path, folder: Path) -> dict[str, float]:
    run("regionsfromimage", INPUT=maps / "tsinghua-carto.tif", OUTPUT=folder / "image.tif")
    found = gdal.Open(str(folder / "image.tif"))
    grid = grid_of(found, "map")
    run("regionsfromosm", INPUT=maps / "tsinghua.osm", EXTENT=_text(grid.extent), OUTPUT=folder / "osm.tif")
    drawn = gdal.Translate("", str(folder / "osm.tif"), format="VRT", bandList=[1])
    truth, codes = warp(drawn, grid, "near"), found.ReadAsArray()
    scored = ("building", "water", "foliage", "lane")
    return {name: _iou(codes == classes.CODES[name], truth == classes.CODES[name]) for name in scored}


def photograph_score(maps: Path, folder: Path) -> float:
    image, outlines = maps / "kampala-aerial.tif", str(maps / "kampala-buildings.geojson")
    grid = grid_of(gdal.Open(str(image)), "image")
    box = grid.extent
    middle = (box.x_min + box.x_max) / 2
    samples = _samples(outlines, box._replace(x_max=middle), folder / "west.geojson")
    run("regionsfromimage", INPUT=image, SAMPLES=samples, CLASS_FIELD="class", OUTPUT=folder / "photo.tif")
    truth = np.zeros(grid.shape, np.uint8)
    target = memory_raster(grid, truth)
    gdal.Rasterize(target, outlines, burnValues=[1])
    target.FlushCache()
    east = np.s_[:, grid.width // 2 :]
    return _iou(gdal.Open(str(folder / "photo.tif")).ReadAsArray()[east] == classes.BUILDING, truth[east] > 0)


def _samples(outlines: str, box: Extent, path: Path) -> Path:
    """The buildings in the box, cut at its edge, and the rest of it as open ground."""
    source = gdal.VectorTranslate(str(path.with_suffix(".gpkg")), outlines, dstSRS=box.crs)
    corners = [(box.x_min, box.y_min), (box.x_max, box.y_min), (box.x_max, box.y_max), (box.x_min, box.y_max)]
    area = ogr.CreateGeometryFromWkt(f"POLYGON (({', '.join(f'{x} {y}' for x, y in [*corners, corners[0]])}))")
    roofs = ogr.Geometry(ogr.wkbMultiPolygon)
    for feature in source.GetLayer(0):
        roofs = roofs.Union(feature.GetGeometryRef().Buffer(0).Intersection(area))
    store = ogr.GetDriverByName("GeoJSON").CreateDataSource(str(path))
    layer = store.CreateLayer("samples", source.GetLayer(0).GetSpatialRef())
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTString))
    for name, geometry in (("building", roofs), ("open", area.Difference(roofs))):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField("class", name)
        feature.SetGeometry(geometry)
        layer.CreateFeature(feature)
    return path


def _text(box: Extent) -> str:
    return f"{box.x_min},{box.x_max},{box.y_min},{box.y_max} [EPSG:3857]"


def _iou(found: Array, truth: Array) -> float:
    return float((found & truth).sum() / (found | truth).sum())
