"""The one heatmap that follows the marker: redrawn in place, coarse first and then in full."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtXml import QDomDocument

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.rasters import grid_of, open_raster
from ...processing_provider.frame.layer_order import reveal
from ...processing_provider.frame.layers import crs_text
from ...processing_provider.frame.parameters import tr
from ...processing_provider.frame.style import literal
from ...processing_provider.rendering import open_layer
from . import results, storage
from .exporting import note_sites
from .jobs import AlgorithmJob
from .quantities import source_of
from .runner import Runner

# The layer's properties. The first holds its own id, so that a duplicate doesn't count.
_LIVE, _STYLE, _DRAFT = "ample/live", "ample/style", "ample/draft"
_DRAFT_RADIUS_CELLS = 120
_PAINTING_S = 0.05  # the canvas has the cores for this long, to paint the draft
_LEAST_GAIN = 2  # in cell size; below it, the full picture comes nearly as soon


class HeatmapRequest(NamedTuple):
    band: str
    title: str
    inputs: dict[str, Any]
    reach_m: float
    transmitter: dict[str, Any]  # as the fields of a site


class LiveHeatmap(QObject):
    changed = pyqtSignal()

    def __init__(self, runner: Runner, parent: QObject) -> None:
        super().__init__(parent)
        self._runner = runner
        self._is_current = True  # the layer shows the latest request
        self._inputs: list[Path] = []  # the files that it was made from
        runner.ended.connect(self._drop_if_stale)

    @property
    def layer(self) -> Any:
        layers = QgsProject.instance().mapLayers().values()
        return next((layer for layer in layers if layer.customProperty(_LIVE) == layer.id()), None)

    @property
    def is_complete(self) -> bool:
        return self.layer is not None and self._is_current and not self.layer.customProperty(_DRAFT)

    def draw(self, request: HeatmapRequest, draft_only: bool = False) -> None:
        self._is_current = False
        self._inputs = [storage.file_of(value) for value in request.inputs.values() if isinstance(value, QgsMapLayer)]
        draft_cell_m = _draft_cell_m(request)
        if draft_cell_m is None:
            self._run(request, {}, lambda job: self._show(job, request, is_draft=False))
        else:
            self._run(
                request,
                {"CELL_SIZE_M": draft_cell_m, "DRAFT": True},
                lambda job: self._show_draft(job, request, draft_only),
            )
        self.changed.emit()

    def keep(self) -> None:
        """The next run gets a layer of its own."""
        self.layer.removeCustomProperty(_LIVE)
        self.changed.emit()

    def save(self, path: Path) -> None:
        layer, style = self.layer, QDomDocument()
        layer.exportNamedStyle(style)
        storage.save_copy(storage.file_of(layer), path, style.toString(), self._inputs)
        storage.point_at(layer, path)
        self.keep()

    def forget_request(self) -> None:
        """The heatmap of a project that was just opened goes with its settings."""
        self._is_current = True

    def clear(self) -> None:
        self._runner.cancel()
        self._remove()

    def _run(self, request: HeatmapRequest, changes: dict[str, Any], succeeded: Any, delay_s: float = 0) -> None:
        source = source_of(request.band)
        job = AlgorithmJob(source.algorithm, {**request.inputs, **changes}, source.files)
        job.delay_s = delay_s
        self._runner.run(job, succeeded)

    def _show_draft(self, job: AlgorithmJob, request: HeatmapRequest, draft_only: bool) -> None:
        self._show(job, request, is_draft=True)
        if not draft_only:
            self._run(request, {}, lambda job: self._show(job, request, is_draft=False), _PAINTING_S)

    def _show(self, job: AlgorithmJob, request: HeatmapRequest, is_draft: bool) -> None:
        output, layer = source_of(request.band).output, self.layer
        path = job.path(output)
        raster = open_raster(str(path), "heatmap")
        styles = {raster.GetRasterBand(style.band).GetDescription(): style for style in job.styles[output]}
        style = styles[request.band]
        if layer is None:
            layer = results.add(open_layer(path), style, visible=False)
        else:
            replaced = storage.file_of(layer).parent
            storage.point_at(layer, path)
            storage.discard(replaced)
            if layer.customProperty(_STYLE) != repr(style):  # else the user's own changes to it stay
                results.restyle(layer, style)
        layer.setCustomProperty(_LIVE, layer.id())
        layer.setCustomProperty(_STYLE, repr(style))
        layer.setCustomProperty(_DRAFT, "yes" if is_draft else "")
        name = literal(f"{request.title}: {raster.GetMetadataItem('AMPLE_RUN')}")
        layer.setName(tr("Draft of {0}").format(name) if is_draft else results.unused_name(name, layer))
        results.describe(layer, job)
        note_sites(layer, job.inputs, request.transmitter)
        reveal(layer)
        self._is_current = True
        self.changed.emit()

    def _drop_if_stale(self, job: AlgorithmJob) -> None:
        """A heatmap of other settings than the dock shows would mislead."""
        if (job.cancelled or job.error is not None) and not self._is_current:
            self._remove()

    def _remove(self) -> None:
        self._is_current = True
        if self.layer is not None:
            folder = storage.file_of(self.layer).parent
            QgsProject.instance().removeMapLayer(self.layer.id())
            storage.discard(folder)
        self.changed.emit()


def _draft_cell_m(request: HeatmapRequest) -> float | None:
    """None where the full picture is small anyway."""
    layer = request.inputs.get("REGIONS") or request.inputs.get("TERRAIN")
    if layer is None or layer.providerType() != "gdal":
        return None
    try:
        grid = grid_of(open_raster(layer.source(), "map"), "map", crs_text(layer.crs()))
    except AmpleError:  # the algorithm will say what is wrong
        return None
    reach_m = min(request.reach_m, grid.cell_size_m * math.sqrt(grid.width * grid.height) / 2)
    cell_m = reach_m / _DRAFT_RADIUS_CELLS
    return (
        float(f"{cell_m:.2g}") if cell_m >= _LEAST_GAIN * request.inputs.get("CELL_SIZE_M", grid.cell_size_m) else None
    )
