"""Choosing a preset or a model file, and seeing what it was made for."""

from __future__ import annotations

import html
import re
from pathlib import Path
from textwrap import shorten
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.models.catalogue import CATALOGUE, INDOOR_PRESET, OUTDOOR_PRESET, presets_for
from ...ample_plugin.models.model import Model
from ...ample_plugin.models.model_file import load_model, load_preset
from ...ample_plugin.models.settings import SETTINGS, settings_of, value_text
from ...processing_provider.frame.parameters import tr
from ..floor_plans import is_floor_plan
from ..workspace import Workspace
from .basic import folded, hint
from .form import Form
from .preset_choice import PresetChoice

_FILE = "file"
_MOST_LETTERS = 90
_FOLDED = [name for name, each in SETTINGS.items() if not (each.is_quantile or each.replaces_regions)]


class ModelPicker(Form):
    model_changed = pyqtSignal()

    def __init__(self, workspace: Workspace, key: str, maps: Form) -> None:
        super().__init__(workspace, key, "pathloss")
        self._maps = maps
        self.model: Model | None = None
        self.is_indoors = False
        self.add("PRESET", tr("Model"), PresetChoice({_FILE: tr("Calibrated model (file)")}, OUTDOOR_PRESET))
        self.add("MODEL", tr("Model file"))
        self.summary = hint()
        self.layout().addWidget(self.summary)
        for name, each in SETTINGS.items():
            if each.choices:
                self.choice(name.upper(), tr(each.title), {})
            else:
                self.number(name.upper(), tr(each.title), f" {each.unit}".replace(" %", "%").rstrip())
        self._conditions = folded(tr("Radio conditions"), *(self._rows[name.upper()] for name in _FOLDED))
        self.layout().addWidget(self._conditions)
        self.changed.connect(self._load)
        maps.changed.connect(self._follow_maps)
        workspace.project_changed.connect(self._follow_project)
        self._load()

    def values(self) -> dict[str, Any]:
        """With a file the preset is None, which clears the one that an algorithm's dialog may start from."""
        return {**super().values(), **({"PRESET": None} if self["PRESET"].value() == _FILE else {})}

    def use_file(self, path: Path) -> None:
        self["MODEL"].set(path)
        self["PRESET"].set(_FILE)

    def mirror(self, other: ModelPicker) -> None:
        for name in ("PRESET", "MODEL", *map(str.upper, SETTINGS)):
            self[name].mirror(other[name])

    def _follow_maps(self) -> None:
        """A preset gives way to the usual one when the maps go from outdoors to indoors, or back."""
        is_indoors, preset = is_floor_plan(self._maps["REGIONS"].value()), self["PRESET"].value()
        if is_indoors != self.is_indoors and not self._workspace.settings.restoring:
            self.is_indoors = is_indoors
            if preset != _FILE and preset not in presets_for(True, is_indoors):
                self["PRESET"].set(INDOOR_PRESET if is_indoors else OUTDOOR_PRESET)
            self.model_changed.emit()  # the usual radio is another too
        self._show_settings()

    def _follow_project(self) -> None:
        self.is_indoors = is_floor_plan(self._maps["REGIONS"].value())
        with self._workspace.settings.quietly():
            self._load()

    def _load(self) -> None:
        preset, path = self["PRESET"].value(), self["MODEL"].value()
        self.use("MODEL", preset == _FILE)
        self.model, text = None, tr("Choose a model file, or make one in the Calibrate tab.")
        if preset != _FILE or path:
            try:
                self.model = load_model(path) if preset == _FILE else load_preset(preset)
                about = _origin(self.model) if preset == _FILE else tr(CATALOGUE[preset].use)
                text = f"{about} {_ranges(self.model)}".strip()
            except AmpleError as error:
                text = str(error)
        self.summary.setText(text)
        self.summary.setToolTip("" if self.model is None else f"<p>{html.escape(self.model.description)}</p>")
        self._show_settings()
        self.model_changed.emit()

    def _show_settings(self) -> None:
        """Those that the model takes. An empty one reads as the model's own value."""
        self["PRESET"].show_only(presets_for("REGIONS" in self._maps.values(), self.is_indoors))
        own = settings_of(*self.model.parts) if self.model else {}
        self._conditions.setVisible(any(name in own for name in _FOLDED))
        for name, each in SETTINGS.items():
            self.use(name.upper(), name in own and not (each.replaces_regions and "REGIONS" in self._maps.values()))
            widget, text = self[name.upper()].widget, tr("Default: {0}").format(value_text(name, own.get(name)))
            if each.choices:
                widget.setItemText(0, text)
            else:
                widget.setSpecialValueText(text)


def _origin(model: Model) -> str:
    """A calibration's description names its family, and then its drive test, which tells two files apart."""
    return shorten(re.sub(r"^Family: .*?\. ", "", model.description), _MOST_LETTERS, placeholder="…")


def _ranges(model: Model) -> str:
    def span(quantity: str, unit: str, large_unit: str) -> str:
        lowest, highest = model.ranges[quantity]
        sizes = [(end / 1000, large_unit) if end >= 1000 else (end, unit) for end in (lowest, highest)]
        low, high = (f"{float(f'{size:.3g}'):,g}\N{NO-BREAK SPACE}{name}" for size, name in sizes)
        return low if low == high else tr("{0} to {1}").format(low, high)

    wording = {
        "frequency_mhz": ("{0}", "MHz", "GHz"),
        "tx_height_m": (tr("masts of {0}"), "m", "km"),
        "distance_m": (tr("paths of {0}"), "m", "km"),
    }
    parts = [text.format(span(name, *units)) for name, (text, *units) in wording.items() if name in model.ranges]
    return tr("Made for {0}.").format(", ".join(parts)) if parts else ""
