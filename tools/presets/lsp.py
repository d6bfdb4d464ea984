"""The presets `lsp-uma`, `lsp-umi` and `lsp-inh`, fitted on the ray-traced sets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...ample_plugin.base.log import Log
from ...ample_plugin.calibration.lsp.calibrate import calibrate_lsp
from ...ample_plugin.models.equipment import Equipment
from ...ample_plugin.models.model import Model
from ...ample_plugin.paths.scene import Maps
from ..datasets import DataSet, munich, office

_MUNICH = "NVIDIA's Munich scene, map data © OpenStreetMap contributors (ODbL)"
_OUTDOORS = (
    "The simulation had no foliage, water, terrain or indoor receivers. Water counts as open ground. Foliage, and "
    "depth inside a building, add an assumed path loss and leave the other parameters as they are."
)
_INDOORS = "The simulated office has concrete walls and closed doors. For path loss through others, use 'indoor'."


class Scenario(NamedTuple):
    read: Callable[[], DataSet]
    what: str
    scene: str
    caution: str


SCENARIOS = {
    "uma": Scenario(lambda: munich("munich-uma"), "three city macrocells", _MUNICH, _OUTDOORS),
    "umi": Scenario(lambda: munich("munich-umi"), "two street microcells", _MUNICH, _OUTDOORS),
    "inh": Scenario(office, "two access points in an office", "an invented office of 120 x 50 m", _INDOORS),
}


def lsp_preset(scenario_name: str) -> Model:
    name, scenario = f"lsp-{scenario_name}", SCENARIOS[scenario_name]
    found = scenario.read()
    model, _ = calibrate_lsp(found.lsp_surveys(), Maps(found.regions), Log())
    # Every site that a preset serves is a new one.
    parts = tuple(replace(part, sigma_db=part.new_site_sigma_db, new_site_sigma_db=None) for part in model.parts)
    simulated = (
        f"'{name}' was fitted on simulation, not on measurements: {scenario.what}, with no scattering and without "
        "the weakest links. Calibrate on your own data before you rely on it."
    )
    return replace(
        model,
        name=name,
        description=f"Path loss, K-factor, delay spread and angular spreads, fitted on simulation of {scenario.what}.",
        source=f"Ray tracing with Sionna RT 2.2 of {scenario.scene}; links with 3 paths or more, and up to 150 dB",
        cautions=(simulated, scenario.caution),
        parts=parts,
        equipment=Equipment(),
    )
