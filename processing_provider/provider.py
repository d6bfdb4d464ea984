"""The provider `ample`."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..ample_plugin.base.discovery import submodules
from . import algorithms
from .frame.algorithm import ICON, RESOURCES, Algorithm
from .frame.shipped_model import ShippedModel


def algorithm_classes() -> list[type[Algorithm]]:
    found: list[type[Algorithm]] = []
    for module in submodules(algorithms.__name__, algorithms.__path__):
        members = vars(module).values()
        found += [
            m for m in members if isinstance(m, type) and issubclass(m, Algorithm) and m.__module__ == module.__name__
        ]
    return found


class AmpleProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "ample"

    def name(self) -> str:
        return "AMPLE"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """What QGIS 4 asks instead."""
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def load(self) -> bool:
        QgsApplication.processingRegistry().providerAdded.connect(self._complete_models)
        return bool(super().load())

    def _complete_models(self) -> None:
        """A model finds its steps, and so its outputs, only once this provider is in the registry."""
        QgsApplication.processingRegistry().providerAdded.disconnect(self._complete_models)
        for algorithm in self.algorithms():
            if isinstance(algorithm, ShippedModel):
                algorithm.read()

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        for path in sorted(RESOURCES.glob("models/*.model3")):
            self.addAlgorithm(ShippedModel(path))
