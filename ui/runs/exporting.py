"""The map that is on show, as a PDF or a KMZ file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.crs import WGS84
from ...processing_provider.frame.layer_order import is_heatmap
from ...processing_provider.frame.parameters import tr
from .jobs import AlgorithmJob

_SITES = "ample/sites"  # a heatmap's property: the inputs of an export that show where its signal comes from
_SITE_INPUTS = ("SITES", "TX_HEIGHT_M", "FREQUENCY_MHZ", "POWER_DBM")


def shown_map(canvas: Any) -> Any:
    layer = next((layer for layer in _rasters(canvas) if is_heatmap(layer)), None)
    if layer is None:
        raise AmpleError(tr("No map is on show to export. Draw one, or tick one in the Layers panel."))
    return layer


def note_sites(layer: Any, inputs: dict[str, Any], only: dict[str, Any] | None = None) -> None:
    """The sites layer of a run, or `only` the fields of its one transmitter, with lon and lat."""
    noted = {"only": only} if only else {name: inputs[name] for name in _SITE_INPUTS if name in inputs}
    layer.setCustomProperty(_SITES, json.dumps(noted))


def export_job(canvas: Any, path: Path) -> AlgorithmJob:
    layer = shown_map(canvas)
    inputs = json.loads(layer.customProperty(_SITES, "{}"))
    only, project = inputs.pop("only", None), QgsProject.instance()
    if project.mapLayer(inputs.get("SITES", "")) is None:
        inputs = {}
    if path.suffix.lower() == ".kmz":
        name, inputs["INPUT"] = "exportkmz", layer
    else:
        maps = (each for each in _rasters(canvas) if not is_heatmap(each) and each.renderer().type() != "hillshade")
        name = "exportpdf"
        inputs.update(INPUT=[layer.id()], BACKDROP=next(maps, None), TITLE=project.title() or None)
    return AlgorithmJob(name, inputs, {"OUTPUT": str(path)}, {"SITES": _as_layer(only)} if only else {})


def _rasters(canvas: Any) -> list[Any]:
    return [layer for layer in canvas.layers() if isinstance(layer, QgsRasterLayer) and layer.isValid()]


def _as_layer(site: dict[str, Any]) -> QgsVectorLayer:
    point = QgsPointXY(site.pop("lon"), site.pop("lat"))
    fields = "".join(
        f"&field={name}:{'string' if isinstance(value, str) else 'double'}" for name, value in site.items()
    )
    layer = QgsVectorLayer(f"Point?crs={WGS84}{fields}", tr("Transmitter"), "memory")
    feature = QgsFeature(layer.fields())
    feature.setAttributes(list(site.values()))
    feature.setGeometry(QgsGeometry.fromPointXY(point))
    layer.dataProvider().addFeature(feature)
    return layer
