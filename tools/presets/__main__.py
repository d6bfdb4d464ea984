"""Writes the fitted presets to the given folder, or over the shipped ones."""

from __future__ import annotations

import sys
from pathlib import Path

from ...ample_plugin.models.model_file import PRESET_FOLDER, save_model
from ...processing_provider.headless import start_qgis
from ..folders import NoData
from .general import general_preset
from .indoor import indoor_preset
from .lsp import SCENARIOS, lsp_preset
from .multi_wall import multi_wall_preset
from .small_cell import small_cell_preset


def write_presets(folder: Path) -> None:
    # All are fitted before any is written, so that a failure leaves the folder as it was.
    models = [general_preset(), *map(lsp_preset, SCENARIOS), multi_wall_preset(), indoor_preset(), small_cell_preset()]
    folder.mkdir(parents=True, exist_ok=True)
    for model in models:
        path = folder / f"{model.name}.json"
        save_model(model, path)
        print(path)


if __name__ == "__main__":
    start_qgis()
    try:
        write_presets(Path(sys.argv[1]) if sys.argv[1:] else PRESET_FOLDER)
    except NoData as reason:
        sys.exit(f"No preset was written, because {reason}.")
