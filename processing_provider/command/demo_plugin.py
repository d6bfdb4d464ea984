"""The demo as a plugin of its own, through which `ample demo` reaches QGIS's Python. The toolbox never shows it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingOutputString, QgsProcessingProvider

from ...ample_plugin.base.log import Log
from ..frame.algorithm import Algorithm
from ..frame.inputs import Inputs
from ..frame.outputs import Outputs
from ..frame.parameters import text
from .demo import run_demo


class Demo(Algorithm):
    ID = "demo"
    GROUP = "predict"
    TITLE = "Demo"

    def parameters(self) -> list[Any]:
        return [text("FOLDER", "Folder", "Where the files go.")]

    def results(self) -> list[Any]:
        return [QgsProcessingOutputString("SUMMARY", "Summary")]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        # Layers and a project are safe here: qgis_process runs its algorithm on the main thread.
        return {"SUMMARY": run_demo(Path(inputs.raw("FOLDER")))}


class DemoProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "ampledemo"

    def name(self) -> str:
        return "AMPLE demo"

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(Demo())


class DemoPlugin:
    def __init__(self, iface: Any) -> None:
        self.provider = DemoProvider()

    def initProcessing(self) -> None:
        QgsApplication.processingRegistry().addProvider(self.provider)
