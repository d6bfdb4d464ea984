"""The style of a DEM."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsHillshadeRenderer
from qgis.PyQt.QtXml import QDomDocument

from ..frame.style import MAP, RasterStyle

_DEGREES_PER_M = 1 / 100_000  # between those of latitude and of longitude
_SUN_AZIMUTH_DEG, _SUN_ALTITUDE_DEG = 315, 45


@dataclass(frozen=True)
class Hillshade(RasterStyle):
    """Of a DEM in degrees. It is faint, to lie over a region map."""

    title: str
    opacity: float = 0.35
    kind: str = MAP

    def renderer(self) -> QgsHillshadeRenderer:
        renderer = QgsHillshadeRenderer(None, 1, _SUN_AZIMUTH_DEG, _SUN_ALTITUDE_DEG)
        renderer.setZFactor(_DEGREES_PER_M)
        return renderer

    def qml(self) -> str:
        # The heights must be resampled before they are shaded, or each pixel shows as a step.
        document = QDomDocument()
        document.setContent(super().qml())
        pipe = document.documentElement().firstChildElement("pipe")
        resampling = pipe.appendChild(document.createElement("provider")).appendChild(
            document.createElement("resampling")
        )
        for name in ("zoomedInResamplingMethod", "zoomedOutResamplingMethod"):
            resampling.toElement().setAttribute(name, "bilinear")
        resampling.toElement().setAttribute("enabled", "true")
        pipe.appendChild(document.createElement("resamplingStage")).appendChild(document.createTextNode("provider"))
        return str(document.toString())
