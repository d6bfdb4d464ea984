"""Puts Processing models together from code, with a layout for the modeler."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QPointF, QSizeF

Source = QgsProcessingModelChildParameterSource
Place = tuple[float, float]  # column and row
_BOX, _PITCH = QSizeF(230, 34), (260, 62)


class ModelBuilder:
    def __init__(self, title: str, group: str = "", about: str = "") -> None:
        self.model = QgsProcessingModelAlgorithm(title, group)
        self._help, self._inputs = {"ALG_DESC": about}, list[str]()

    def step(self, step_id: str, algorithm: str, place: Place = (0, 0), **sources: Any) -> None:
        """A source is a `Source`, a list of them, or a fixed value."""
        child = QgsProcessingModelChildAlgorithm(f"ample:{algorithm}")
        child.setChildId(step_id)
        child.setDescription(child.algorithm().displayName())
        # The modeler of 3.22 marks a step as broken if a tick box has no source.
        flags = {p.name(): p.defaultValue() for p in child.algorithm().parameterDefinitions() if p.type() == "boolean"}
        for name, value in {**flags, **sources}.items():
            listed = value if isinstance(value, list) else [value]
            child.addParameterSources(name, [v if isinstance(v, Source) else Source.fromStaticValue(v) for v in listed])
        self.model.addChildAlgorithm(_placed(child, place))

    def input(
        self,
        name: str,
        step_ids: list[str],
        place: Place = (0, 0),
        label: str = "",
        help_text: str = "",
        default: Any = None,
        dialog_start: float | None = None,
        required: bool = False,
        advanced: bool = False,
    ) -> None:
        """Ask the user for these steps' parameter of this name. The first step's gives what is not set here."""
        own = self.model.childAlgorithm(step_ids[0]).algorithm().parameterDefinition(name)
        if own.type() == "enum":  # the modeler's own choices pass a number, and ours are names
            definition = QgsProcessingParameterString(name, own.description(), own.defaultValue())
            definition.setMetadata({"widget_wrapper": {"value_hints": own.options()}})
        else:
            definition = own.clone()
        flags = own.flags() | own.Flag.FlagAdvanced if advanced else own.flags() & ~own.Flag.FlagAdvanced
        definition.setFlags(flags & ~own.Flag.FlagOptional if required else flags)
        definition.setDescription(label or own.description())
        definition.setHelp(help_text or own.help())
        if default is not None:
            definition.setDefaultValue(default)
        if dialog_start is not None:  # where a needed number would start at 0; a script must still give it
            definition.setGuiDefaultValueOverride(dialog_start)
        self._help[name] = definition.help()
        self._inputs.append(name)
        self.model.addModelParameter(definition, _placed(QgsProcessingModelParameter(name), place))
        for step_id in step_ids:
            self.model.childAlgorithm(step_id).addParameterSources(name, [Source.fromModelParameter(name)])

    def output(self, step_id: str, name: str, place: Place = (0, 0), key: str = "", mandatory: bool = False) -> None:
        """Offer a step's output, as the model's parameter `step_id:key`. The key is its own name unless given."""
        key = key or name
        child = self.model.childAlgorithm(step_id)
        own = child.algorithm().parameterDefinition(name)
        output = QgsProcessingModelOutput(key, own.description())
        output.setChildId(step_id)
        output.setChildOutputName(name)
        output.setMandatory(mandatory)
        child.setModelOutputs({**child.modelOutputs(), key: _placed(output, place)})
        self._help[f"{step_id}:{key}"] = own.help()

    def finished(self) -> QgsProcessingModelAlgorithm:
        self.model.setHelpContent(self._help)
        self.model.setParameterOrder(self._inputs)
        self.model.updateDestinationParameters()
        return self.model


def _placed(component: Any, place: Place) -> Any:
    component.setSize(_BOX)
    component.setPosition(QPointF(_PITCH[0] * (place[0] + 0.55), _PITCH[1] * (place[1] + 0.8)))
    return component
