"""The parameters that every predicting algorithm shares: the model, and how its levels are counted."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.models.catalogue import CHANNEL_PRESET, OUTDOOR_PRESET
from ...ample_plugin.models.equipment import LEVEL_KINDS
from ...ample_plugin.models.model_file import load_model, load_preset, preset_names
from ...ample_plugin.models.parameters import PATH_LOSS
from ...ample_plugin.models.settings import SETTINGS, settings_of
from ...ample_plugin.paths.scene import MAX_DISTANCE_M
from ...ample_plugin.prediction.setup import CONDITION_CHOICES, Setup, make_setup
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.parameters import Parameter, tr
from .map_inputs import map_parameters, read_maps
from .receiver_inputs import rx_height_parameter

MODEL_FILTER = "AMPLE models (*.json)"
POWER_RANGE_DBM = (-60, 100)


def preset_parameter(help_text: str, names: Sequence[str]) -> Parameter:
    return p.choice("PRESET", tr("Preset model (or give a model file)"), help_text, names)


def model_parameters() -> list[Parameter]:
    help_text = tr(
        "A ready-made model; give this or a model file. Start from 'general' outdoors, from 'small-cell' for a mast "
        "below the roofs, and from 'indoor' on a floor plan. 'itu-p1812' and 'itm' (Longley-Rice) are the terrain "
        "models that regulators ask for. 'uma', 'umi' and 'suburban-868' are AMPLE as published, and are optimistic. "
        "'multi-wall' is a worst case indoors. The others give the large-scale parameters, or are standard formulas to "
        "compare with."
    )
    return [
        preset_parameter(help_text, preset_names()),
        p.file("MODEL", tr("Model file"), tr("A model saved by a calibration; give this or a preset."), MODEL_FILTER),
        *map_parameters(),
        rx_height_parameter(),
        *p.advanced(
            p.choice(
                "CONDITION",
                tr("Line of sight"),
                tr(
                    "'auto' traces each path over the buildings and the terrain. With neither map, it takes every path "
                    "as blocked. 'los' and 'nlos' treat every path as clear or as blocked."
                ),
                CONDITION_CHOICES,
                "auto",
            ),
            p.choice(
                "LEVEL_KIND",
                tr("Kind of level"),
                tr(
                    "'level' is the total received power. 'rsrp' is per LTE or NR resource element, and needs the "
                    "site's bandwidth or reference power. If empty: what the model was calibrated on, else 'level'."
                ),
                LEVEL_KINDS,
            ),
            p.number(
                "RX_GAIN_DBI",
                tr("Receiver antenna gain (dBi)"),
                tr("Added to the level. Use a negative value for body or vehicle loss."),
                0,
                (-60, 60),
            ),
            p.number(
                "REFERENCE_POWER_DBM",
                tr("Radiated power of the measured sites (dBm)"),
                tr(
                    "Only for a model that was calibrated with no known power: the mean EIRP of its sites (per "
                    "resource element, for RSRP). With it, the model can give path loss, and sites can use their own "
                    "power."
                ),
                limits=POWER_RANGE_DBM,
            ),
            p.text(
                "SPLIT_VALUE",
                tr("Group of a split model"),
                tr(
                    "For a model that was fitted separately for each value of a field, such as season: the value to "
                    "predict for."
                ),
            ),
        ),
        *setting_parameters(),
    ]


def setting_parameters() -> list[Parameter]:
    """None has a default here, since each model has its own."""
    found = []
    for name, each in SETTINGS.items():
        texts = name.upper(), tr(f"{each.title} ({each.unit})" if each.unit else each.title), tr(each.help)
        found.append(p.choice(*texts, each.choices) if each.choices else p.number(*texts, limits=each.limits))
        if 0 < each.limits[0] < 0.01:
            found[-1].setMetadata({**found[-1].metadata(), "widget_wrapper": {"decimals": 3}})
    return p.advanced(*found)


def read_settings(inputs: Inputs) -> dict[str, Any]:
    """Those that are given, for `with_settings`."""
    read = {name: (inputs.choice if each.choices else inputs.number)(name.upper()) for name, each in SETTINGS.items()}
    return {name: value for name, value in read.items() if value is not None}


def raster_area_parameters() -> list[Parameter]:
    return [
        p.number(
            "RADIUS_M",
            tr("Radius (m)"),
            tr("How far from the transmitter to predict. If empty: the model's range, within the map."),
            limits=(1, MAX_DISTANCE_M),
        ),
        p.number(
            "CELL_SIZE_M",
            tr("Cell size (m)"),
            tr(
                "If empty, that of the region map or the terrain. Larger cells are faster, and paths still cross every "
                "cell of the map."
            ),
            limits=(0.01, 10_000),
        ),
    ]


def read_setup(inputs: Inputs, log: Log, needs_path_loss: bool = True, also_used: Collection[str] = ()) -> Setup:
    """`also_used` names the settings that the algorithm uses itself, so that the model need not have them."""
    preset, path = inputs.choice("PRESET"), inputs.file("MODEL")
    if bool(preset) == bool(path):
        example = OUTDOOR_PRESET if needs_path_loss else CHANNEL_PRESET
        raise AmpleError(
            "Both a preset (PRESET) and a model file (MODEL) are set. Clear one of them."
            if preset
            else f"No model is chosen. Set a preset (PRESET), such as '{example}', or a model file (MODEL)."
        )
    model = load_preset(preset) if preset else load_model(path)
    if needs_path_loss and PATH_LOSS not in model.parameters:
        raise AmpleError(f"The model '{model.name}' has no path loss. Use it with 'lsp', or choose another.")
    unneeded = set(also_used) - settings_of(*model.parts).keys()
    return make_setup(
        model,
        log,
        *read_maps(inputs),
        rx_height_m=inputs.number("RX_HEIGHT_M"),
        condition=inputs.choice("CONDITION"),
        group=inputs.text("SPLIT_VALUE"),
        level_kind=inputs.choice("LEVEL_KIND"),
        reference_power_dbm=inputs.number("REFERENCE_POWER_DBM"),
        rx_gain_dbi=inputs.number("RX_GAIN_DBI"),
        settings={name: value for name, value in read_settings(inputs).items() if name not in unneeded},
    )
