"""A run's outputs as layers of the project, with their names and their history."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ...processing_provider.frame.layer_order import Run, add_to_group, head_legend, numbered, reveal, set_expanded
from ...processing_provider.frame.loading import apply_style
from ...processing_provider.frame.style import Style
from ...processing_provider.rendering import open_layer
from .commands import command_of
from .exporting import note_sites
from .jobs import AlgorithmJob


def load_output(job: AlgorithmJob, output: str, visible: bool = True) -> Any:
    """The heatmaps of one job come into one group."""
    layer = open_layer(job.results[output], job.titles.get(output, job.title))
    describe(layer, job)
    note_sites(layer, job.inputs)
    return add(layer, next(iter(job.styles.get(output, ())), None), visible, Run(job.folder.name, job.title))


def add(layer: QgsMapLayer, style: Style | None = None, visible: bool = True, run: Run | None = None) -> Any:
    layer.setName(unused_name(layer.name()))
    if style:
        apply_style(layer, style)
    add_to_group(layer, style, visible, run)
    return layer


def restyle(layer: QgsMapLayer, style: Style) -> None:
    """Its legend stays open if it was."""
    root = QgsProject.instance().layerTreeRoot()
    expanded = [node for node in root.findLayers() if node.layer() is layer and node.isExpanded()]
    apply_style(layer, style)
    head_legend(layer, style, root)
    for node in expanded:
        set_expanded(node, True)


def layers_of(source: str | None) -> list[Any]:
    """Those that the toolbox has loaded from one output."""
    layers = QgsProject.instance().mapLayers().values()
    return [layer for layer in layers if source and Path(layer.source()) == Path(source)]


def show_band(source: str | None, band: str) -> None:
    for layer in layers_of(source):
        if layer.bandName(layer.renderer().usesBands()[0]).endswith(band):
            reveal(layer)


def describe(layer: QgsMapLayer, job: AlgorithmJob) -> None:
    """What was assumed, and how to make it again, stay with the layer."""
    metadata = layer.metadata()
    metadata.setAbstract("\n".join([*job.log.digest.main, *job.log.digest.details, *job.log.notes]))
    metadata.setHistory([command_of(job)])
    layer.setMetadata(metadata)


def unused_name(name: str, renamed: QgsMapLayer | None = None) -> str:
    taken = {layer.name() for layer in QgsProject.instance().mapLayers().values() if layer is not renamed}
    return numbered(name, taken)
