"""A network's maps for reports: steps of colour over a backdrop, with the masts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from osgeo import gdal

from ..base.arrays import Array
from ..base.lazy import lazy
from ..base.optional import optional
from ..geo.grid import Grid
from ..geo.rasters import gdal_call, open_raster, warp
from ..planning.coverage.pictures import Pictures
from ..planning.layout import Layout
from ..regions import classes
from ..sites.site import Site
from .figures import INK, panels, short
from .page import Page

_MAX_LABELS = 25
_MAX_LEGEND_ROWS = 24
_OPACITY = 0.8
_METRES_UNDER_KM = 0.5
# Grey, from 0 for black to 1 for white, so that the colours on top keep their hue.
_SHADES = {classes.BUILDING: 0.35, classes.BUILT_UP: 0.7, classes.FOLIAGE: 0.8, classes.WATER: 0.65, classes.LANE: 1.0}
_SHADES.update(dict.fromkeys(classes.PARTITIONS, 0.0))
_OPEN_SHADE = 0.93


def map_height_in(grid: Grid) -> float:
    return float(np.clip(7.5 * grid.height / grid.width, 3, 6.5))


def map_km(grid: Grid, columns: Array, rows: Array) -> tuple[Array, Array]:
    """Pixel positions on a plot whose origin is the grid's lower left corner."""
    across_km, down_km = np.linalg.norm(grid.ground_matrix(grid.width / 2, grid.height / 2), axis=0) / 1000
    return columns * across_km, (grid.height - rows) * down_km


def sites_km(grid: Grid, sites: Sequence[Site]) -> tuple[Array, Array]:
    return map_km(grid, *grid.locate(*np.reshape([(site.lon_deg, site.lat_deg) for site in sites], (-1, 2)).T))


def map_axes(figure: Any, grid: Grid) -> Any:
    (axes,), (width_km, height_km) = panels(figure), map_km(grid, grid.width, 0)
    axes.set(xlim=(0, width_km), ylim=(0, height_km), xlabel="km", ylabel="km", aspect="equal", anchor="C")
    if max(width_km, height_km) < _METRES_UNDER_KM:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda km, _: f"{1000 * km:g}")
            axis.set_label_text("m")
    axes.grid(False)
    return axes


def mark_masts(axes: Any, grid: Grid, sites: Sequence[Site], names: Sequence[str], colour: str, label: str) -> None:
    x_km, y_km = sites_km(grid, sites)
    few = len(sites) <= _MAX_LABELS
    size, width = (55, 0.8) if few else (9, 0.3)
    axes.scatter(x_km, y_km, s=size, c=colour, marker="^", edgecolors=INK, linewidths=width, label=label)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for name, place in zip(names if few else (), zip(x_km, y_km)):
        axes.annotate(short(name, 18), place, (6, 5), textcoords="offset points", fontsize=8, bbox=backing)


class Atlas:
    """Adds maps of one layout to a page."""

    def __init__(self, page: Page, layout: Layout, pictures: Pictures) -> None:
        self._page, self._layout, self._pictures = page, layout, pictures

    def categories(self, index: Array, labels: Sequence[str], colours: Any, title: str, caption: str) -> None:
        """`index` is a picture of places in `labels`, or NaN. `colours` is a list, or the name of a ramp."""

        def draw(figure: Any) -> None:
            self._draw(figure, index, labels, colours, title)

        self._page.figure(draw, caption, map_height_in(self._layout.grid))

    def steps(self, band: str, breaks: Sequence[float], ramp: str, title: str, caption: str) -> None:
        values, ends = self._pictures.bands[band], [f"{value:g}".replace("-", "−") for value in breaks]
        labels = [f"> {ends[-1]}", *[f"{low} to {high}" for low, high in zip(ends, ends[1:])][::-1], f"≤ {ends[0]}"]
        index = np.where(np.isnan(values), np.nan, len(breaks) - np.searchsorted(breaks, values))
        self.categories(index, labels, ramp, title, caption)

    def _draw(self, figure: Any, index: Array, labels: Sequence[str], colours: Any, title: str) -> None:
        layout, (height, width) = self._layout, np.array(index.shape) * self._pictures.stride
        axes = map_axes(figure, layout.grid)
        if isinstance(colours, str):
            ramp = optional("matplotlib.cm").ScalarMappable(cmap=colours)
            colours = ramp.to_rgba(np.linspace(1, 0, len(labels)))
        rgb = optional("matplotlib.colors").to_rgba_array(colours)[:, :3]
        known, picture = ~np.isnan(index), np.repeat(self._backdrop[..., None], 3, axis=2)
        picture[known] += _OPACITY * (rgb[index[known].astype(np.intp)] - picture[known])
        box = np.ravel(map_km(layout.grid, np.array([0, width]), np.array([height, 0])))
        axes.imshow(picture.clip(0, 1), extent=box, interpolation="nearest")
        names = [mast[0].site.id + f" +{len(mast) - 1}" * (len(mast) > 1) for mast in layout.masts]
        mark_masts(axes, layout.grid, [mast[0].site for mast in layout.masts], names, "white", "Sites")
        if len(labels) <= _MAX_LEGEND_ROWS:
            patches = [optional("matplotlib.patches").Patch(color=colour, alpha=_OPACITY) for colour in rgb]
            options = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "fontsize": 9}
            axes.legend(patches, [short(label, 28) for label in labels], title=title, **options)

    @lazy
    def _backdrop(self) -> Array:
        """The classes of the region map, on shaded relief."""
        maps, grid = self._layout.study.setup.maps, self._pictures.grid
        shade = np.full(grid.shape, _OPEN_SHADE, np.float32)
        if maps.regions:
            codes = _resampled(maps.regions.path, maps.regions.grid, grid, "near")
            for code, grey in _SHADES.items():
                shade[codes == code] = grey
        if maps.terrain and min(grid.shape) > 1:
            down, across = np.gradient(_resampled(maps.terrain.path, maps.terrain.grid, grid, "bilinear"))
            lit = np.nan_to_num(down + across) / grid.cell_size_m  # from the upper left
            shade *= 0.9 + 0.2 * np.tanh(2 * lit)
        return shade.clip(0, 1)


def _resampled(path: str, own: Grid, grid: Grid, resampling: str) -> Array:
    """`own` has the CRS that the user may have assigned to the file."""
    source = open_raster(path, "map")
    options = {"format": "VRT", "bandList": [1], "outputSRS": own.crs}
    return warp(gdal_call(f"The map {path} can't be read", gdal.Translate, "", source, **options), grid, resampling)
