"""A region map from an image: chooses the method, runs it and writes the map."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log, percent
from ...geo.grid import Extent, Grid
from ...geo.rasters import grid_of, open_raster
from .. import classes
from ..class_names import ClassNames
from ..vector.shape import Shape
from ..writing import write_blocks
from .clusters import DEFAULT_CLUSTERS, Clusters, find_clusters
from .colour_table import cluster_table
from .colours import to_hex
from .floor_plan import MAX_PLAN_PIXELS, classify_floor_plan, close_diagonals, on_paper, plan_grid
from .legend import ASSUMED, FROM_SHAPE, Legend, cluster_pixels, make_legend, palette_fit
from .palettes import AROUND, FLOOR_PLAN, NO_PALETTE, OSM_CARTO, palette_colours
from .photograph import classify_photograph, pixels_per_cell
from .picture import MAX_PIXELS, Picture, read_picture, window_of
from .resampling import resampled
from .samples import TrainingSamples
from .street_map import classify_street_map

AUTO, BY_CLUSTERS, BY_CLASSIFIER = METHODS = ("auto", "clusters", "classifier")
_MIN_PALETTE_FIT = 0.5
_COARSE_PIXEL_M = 4.0
_LOW_ZOOM_PIXEL = 27.0  # in Web Mercator units: between zooms 12 and 13


@dataclass(frozen=True)
class ImageSource:
    path: str
    name: str
    crs: str = ""  # overrides the file's own
    width_m: float | None = None  # places an image that has no georeference
    origin: tuple[float, float] | None = None  # the longitude and latitude of its lower left corner

    @property
    def placed_crs(self) -> str:
        return plan_grid(1, 1, self.width_m, self.origin).crs if self.width_m else self.crs

    def grid(self, dataset: Any) -> Grid:
        if self.width_m:
            return plan_grid(dataset.RasterXSize, dataset.RasterYSize, self.width_m, self.origin)
        if self.origin:
            raise AmpleError("The origin (ORIGIN) is set without the image's width. Give WIDTH_M too.")
        if dataset.GetGeoTransform(can_return_null=True) is None:
            raise AmpleError(
                f"The image '{self.name}' has no georeference, so its scale is unknown. Give its width in metres "
                "(WIDTH_M), or georeference it."
            )
        return grid_of(dataset, "image", self.crs)


@dataclass(frozen=True)
class ImageRules:
    """How colours become classes."""

    palette: str = OSM_CARTO
    colours: Mapping[int, int] = field(default_factory=dict)  # the user's own, which come first
    samples: Sequence[Shape] | None = None
    names: ClassNames = field(default_factory=ClassNames)
    clusters: int = DEFAULT_CLUSTERS
    method: str = AUTO
    park_code: int = classes.FOLIAGE

    @property
    def indoor(self) -> bool:
        codes = {*self.colours.values(), *(shape.code for shape in self.samples or ())}
        return self.palette == FLOOR_PLAN or not codes.isdisjoint(classes.PARTITIONS)


def regions_from_image(
    path: str, source: ImageSource, rules: ImageRules, extent: Extent | None, cell_size_m: float | None, log: Log
) -> tuple[dict[int, str], dict[str, Array]]:
    """Writes the map. Returns the names of the classes on it, and the columns of the table of clusters."""
    if rules.method == BY_CLASSIFIER and rules.samples is None:
        raise AmpleError("The classifier learns from samples, and none are given. Choose a layer for SAMPLES.")
    dataset = open_raster(source.path, "image")
    whole = source.grid(dataset)
    window = window_of(whole, extent, source.name)
    grid = whole.part(window)
    target = grid.with_cell_size(cell_size_m) if cell_size_m else grid
    target.check_size(MAX_PIXELS, "The region map", "Use larger cells or a smaller extent.")
    if rules.indoor:
        grid.check_size(MAX_PLAN_PIXELS, "The floor plan", "Export it at a lower resolution.")
    if rules.method == BY_CLASSIFIER:
        pixels_per_cell(grid)
    samples = (
        None if rules.samples is None else TrainingSamples(rules.samples, whole, rules.names.names, log.part(0, 0))
    )
    if source.width_m:
        corner = f"{whole.extent.x_min:.2f}, {whole.extent.y_min:.2f} in {whole.crs}"
        log.info(
            f"The image is placed with its lower left corner at {corner}, and pixels of {whole.geotransform[1]:.3g} m."
        )

    picture = training = read_picture(dataset, source.name, whole, window, log.part(0, 0.2))
    if samples and extent:  # samples outside the extent count too
        training = read_picture(dataset, source.name, whole, samples.window, log.part(0.2, 0.2))
    del dataset  # and with it GDAL's cache of the image
    codes, table = _classify(picture, training, samples, rules, log.part(0.2, 0.9))
    del picture, training

    if target != grid:
        codes = resampled(codes, grid, target, rules.indoor)
    if rules.indoor:
        close_diagonals(codes)
    own = rules.names.user_classes
    names = write_blocks(path, target, lambda part: (codes[part.slices], None), False, own, log.part(0.9, 1))
    coarsest_m = max(grid.cell_size_m, target.cell_size_m)
    if classes.BUILDING in names and coarsest_m > 1.01 * _COARSE_PIXEL_M:
        log.map_gap(
            f"With pixels or cells of {coarsest_m:.1f} m, small buildings merge or vanish, so counts of walls are "
            f"rough. Use {_COARSE_PIXEL_M:g} m or less: for a street map, zoom 16 or more."
        )
    return names, table


def _classify(
    picture: Picture, training: Picture, samples: TrainingSamples | None, rules: ImageRules, log: Log
) -> tuple[Array, dict[str, Array]]:
    if rules.indoor:
        on_paper(picture)
        on_paper(training)
    clusters = find_clusters(picture.pixels, rules.clusters)
    is_photograph = clusters.is_photograph and not rules.indoor
    if samples and (rules.method == BY_CLASSIFIER or (rules.method == AUTO and is_photograph)):
        log.info("The image is classified as a photograph, by colour and texture, so no clusters are listed.")
        if rules.colours:
            log.ignored("The classifier learns from the samples alone, so the table of colours is not used.")
        codes = classify_photograph(picture, training, samples.labels(training), rules.names.names, log)
        return codes, cluster_table(None, [], rules.names.names)

    palette = _palette(picture, clusters, rules, log)
    legend = make_legend(clusters, palette, rules.colours, rules.indoor)
    if samples:
        log.info("The samples name the clusters of a drawn map. For a photograph, set METHOD to 'classifier'.")
        may_take = np.array([rules.indoor or source != FROM_SHAPE for source in legend.sources]) & ~legend.is_rare
        sampled = samples.colours(training, legend, may_take, log)
        legend = make_legend(clusters, palette, rules.colours, rules.indoor, sampled)
    numbers, pixels = cluster_pixels(picture, legend, rules.indoor, log.part(0, 0.3))
    _report_assumed(legend, pixels, rules, log)
    if rules.indoor:
        codes = classify_floor_plan(picture, legend, numbers, log.part(0.3, 1))
    else:
        coarse = picture.grid.cell_size_m > _COARSE_PIXEL_M
        codes = classify_street_map(picture, legend, numbers, coarse, log.part(0.3, 1))
    return codes, cluster_table(legend, pixels, rules.names.names)


def _palette(picture: Picture, clusters: Clusters, rules: ImageRules, log: Log) -> dict[int, int]:
    """The palette's colours, if it suits the image."""
    if rules.palette == FLOOR_PLAN:
        return palette_colours(FLOOR_PLAN)
    guided = bool(rules.colours or rules.samples)
    if clusters.is_grey and not guided:
        raise AmpleError(
            f"The image '{picture.name}' is grey, so its colours can't tell the classes apart. Use a colour map, or "
            "give samples; for a floor plan, choose the palette 'floor-plan'."
        )
    if rules.palette == NO_PALETTE or rules.indoor:
        return {}
    _, lat_deg = picture.grid.to_lon_lat(picture.grid.width / 2, picture.grid.height / 2)
    low_zoom = picture.grid.cell_size_m > _LOW_ZOOM_PIXEL * math.cos(math.radians(lat_deg))
    palette = palette_colours(OSM_CARTO, rules.park_code, low_zoom)
    fits = palette_fit(clusters, palette) >= _MIN_PALETTE_FIT
    if clusters.is_photograph and not fits and not guided and rules.method == AUTO:
        raise AmpleError(
            f"The image '{picture.name}' looks like a photograph, which no palette fits. Give SAMPLES: a few polygons "
            "of each class, drawn on the image. For a scanned map, set METHOD to 'clusters'."
        )
    if not fits:
        (log.info if guided else log.ignored)(
            f"The image '{picture.name}' is not in the style of the palette '{OSM_CARTO}', so that is not used."
        )
        return {}
    if low_zoom:
        log.map_gap(
            "At this zoom the map shows no buildings, so towns become 'built-up', with no walls. Use zoom 16 or more."
        )
    return palette


def _report_assumed(legend: Legend, pixels: Array, rules: ImageRules, log: Log) -> None:
    assumed = (np.array(legend.sources) == ASSUMED) & (legend.codes != AROUND) & (pixels > 0)
    for code in np.unique(legend.codes[assumed]).tolist():
        members = np.flatnonzero(assumed & (legend.codes == code))
        largest = ", ".join(to_hex(colour) for colour in legend.colours[members[np.argsort(-pixels[members])[:5]]])
        log.assumed(
            f"{percent(pixels[members].sum(), pixels.sum())} of the image has unlisted colours, such as {largest}, "
            f"and is taken as {rules.names.names[code]}. Correct the table of clusters if that is wrong."
        )
