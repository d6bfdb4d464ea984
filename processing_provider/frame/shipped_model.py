"""A Processing model from resources/models, in the toolbox beside the algorithms that it chains."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingException, QgsProcessingModelAlgorithm

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from .algorithm import group_titles, unknown_parameters
from .inputs import Inputs
from .outputs import Outputs
from .parameters import tr


class ShippedModel(QgsProcessingModelAlgorithm):
    """Its id is the file's name, where QGIS would take the title. Only its mandatory outputs must be given."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.read()

    def read(self) -> None:
        self.fromFile(str(self._path))
        for name, is_needed in self._skippable_outputs().items():
            definition = self.parameterDefinition(name)
            definition.setFlags(definition.flags() | definition.Flag.FlagOptional)
            # QGIS loads layers in no set order, so one that only feeds the next step could hide the heatmap.
            definition.setCreateByDefault(not is_needed or definition.type() == "fileDestination")

    def name(self) -> str:
        return self._path.stem

    def displayName(self) -> str:
        return tr(super().displayName())

    def groupId(self) -> str:
        return "workflows"

    def group(self) -> str:
        return group_titles()[self.groupId()]

    def createInstance(self) -> ShippedModel:
        return ShippedModel(self._path)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Any:
        refusal = unknown_parameters(self, parameters)
        return (False, refusal) if refusal else super().checkParameterValues(parameters, context)

    def processAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> Any:
        # QGIS hands a step nothing for an input that was left out, even if that has a default.
        values = {**{each.name(): each.defaultValue() for each in self.parameterDefinitions()}, **parameters}
        try:
            self._check(values, context)
        except AmpleError as error:
            raise QgsProcessingException(str(error)) from None
        for name, is_needed in self._skippable_outputs().items():
            if is_needed and not values.get(name):
                values[name] = QgsProcessing.TEMPORARY_OUTPUT
        return super().processAlgorithm(values, context, feedback)

    def _skippable_outputs(self) -> dict[str, bool]:
        """By parameter name: whether the step must write it all the same."""
        found = {}
        for child in self.childAlgorithms().values():
            for output in child.modelOutputs().values():
                if child.algorithm() and not output.isMandatory():
                    own = child.algorithm().parameterDefinition(output.childOutputName())
                    found[f"{child.childId()}:{output.name()}"] = not own.flags() & own.Flag.FlagOptional
        return found

    def _check(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        """Refuse a late step's bad output, choice or number before the first step runs. Inputs keep their names."""
        with Outputs(Inputs(self, parameters, context), Log()) as outputs:
            outputs.check()
        for child in self.childAlgorithms().values():
            for name, sources in child.parameterSources().items():
                kind = child.algorithm().parameterDefinition(name).type()
                if kind in ("enum", "number") and [source.parameterName() for source in sources] == [name]:
                    inputs = Inputs(child.algorithm(), {name: parameters.get(name)}, context)
                    (inputs.choices if kind == "enum" else inputs.number)(name)
