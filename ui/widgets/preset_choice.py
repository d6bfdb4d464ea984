"""A list of the presets by title, under the headings of their groups."""

from __future__ import annotations

import html
from collections.abc import Collection, Mapping
from typing import Any

from qgis.PyQt.QtCore import Qt

from ...ample_plugin.models.catalogue import CATALOGUE, Group
from ...ample_plugin.models.model_file import preset_names
from ...processing_provider.frame.parameters import tr
from .basic import emphasised
from .controls import Choice


class PresetChoice(Choice):
    """`first` gives the titles of any choices that stand before the presets."""

    def __init__(self, first: Mapping[Any, str], default: Any = None) -> None:
        titles, names = dict(first), preset_names()
        for name, listing in CATALOGUE.items():
            if name in names:
                titles.setdefault(_heading(listing.group), tr(listing.group.value))
                titles[name] = tr(listing.title)
        super().__init__(titles, default)
        self._first = list(first)
        self.widget.setMaxVisibleItems(len(titles))  # it counts the hidden ones too
        self.widget.setStyleSheet("combobox-popup: 0")  # some themes give a menu, too tall for the screen
        self.widget.view().setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        for index, value in enumerate(titles):
            item = self.widget.model().item(index)
            if value in CATALOGUE:
                tip = f"<p>{html.escape(tr(CATALOGUE[value].use))}</p><p><code>{value}</code></p>"
                item.setData(tip, Qt.ItemDataRole.ToolTipRole)
            elif value not in first:
                emphasised(item).setEnabled(False)
                item.setForeground(self.widget.palette().text())

    def show_only(self, names: Collection[str]) -> None:
        """The others are hidden and not removed, so that a saved project can still name one."""
        listed = [name for name in (*names, self.value()) if name in CATALOGUE]
        headings = {_heading(CATALOGUE[name].group) for name in listed}
        for index in range(self.widget.count()):
            value = self.widget.itemData(index)
            is_choice = value in self._first or value in listed
            self.widget.view().setRowHidden(index, not is_choice and value not in headings)
            self.widget.model().item(index).setEnabled(is_choice)  # or the wheel would stop at it


def _heading(group: Group) -> str:
    return f"group {group.name}"
