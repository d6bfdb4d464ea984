"""Rebuilds the presets `lsp-uma`, `lsp-umi` and `lsp-inh` from the ray-traced sets, and `multi-wall` from its table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.lsp.calibrate import calibrate_lsp
from ..ample_plugin.models.formulas.entry_loss import partition_loss_db
from ..ample_plugin.models.model import PATH_LOSS, Branch, Coefficient, Model
from ..ample_plugin.models.model_file import PRESET_FOLDER, save_model
from ..ample_plugin.models.terms.indoor import MATERIAL_NAMES
from ..ample_plugin.paths.scene import Maps
from .support.datasets import DataSet, munich, office
from .support.harness import report

_MUNICH = "NVIDIA's Munich scene, map data © OpenStreetMap contributors (ODbL)"
_OUTDOORS = (
    "The simulation had no foliage, water, terrain or indoor receivers. Water counts as open ground. Foliage, and "
    "depth inside a building, add an assumed path loss and leave the other parameters as they are."
)
_INDOORS = (
    "The simulated office has bare concrete walls and closed doors. Light walls, glass and doors count as much as a "
    "wall here: for path loss through other materials, use 'multi-wall'."
)
# Each band's lower edge, and the frequency that its losses are taken at. The last has no upper edge.
_BANDS_MHZ = {1: 900, 1500: 1900, 2200: 2400, 3000: 3500, 4500: 5500, 5925: 6500}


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


def main() -> None:
    for model in [_multi_wall(), *(_fitted(f"lsp-{name}", scenario) for name, scenario in SCENARIOS.items())]:
        save_model(model, PRESET_FOLDER / f"{model.name}.json")
        report(f"{model.name}: coefficients written", sum(len(branch.coefficients) for branch in model.branches))


def _fitted(name: str, scenario: Scenario) -> Model:
    found = scenario.read()
    model, _ = calibrate_lsp(found.lsp_surveys(), Maps(found.regions), Log())
    # Every site that a preset serves is a new one.
    parameters = {
        parameter: tuple(replace(each, sigma_db=each.new_site_sigma_db, new_site_sigma_db=None) for each in branches)
        for parameter, branches in model.parameters.items()
    }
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
        parameters=parameters,
        radios=None,
    )


def _multi_wall() -> Model:
    edges_mhz = [*_BANDS_MHZ, 1_000_000]
    losses = {
        f"crossings_within:{name}:{from_mhz}:{to_mhz}": Coefficient(partition_loss_db(name, _BANDS_MHZ[from_mhz]))
        for from_mhz, to_mhz in zip(edges_mhz, edges_mhz[1:])
        for name in MATERIAL_NAMES
    }
    free = {"free_space": Coefficient(1.0)}
    return Model(
        name="multi-wall",
        family="multi-wall",
        description="One floor of a building: free space, and a loss for each wall, door and window on the path.",
        source="Losses: 3GPP TR 38.901 V16.1, Table 7.4.3-1 (wall: concrete; door and light wall: wood; glass: plain "
        "glass). The spreads are assumed: those of its indoor office, Table 7.4.1-1",
        cautions=(
            "'multi-wall' takes every 'wall' as concrete, and follows the straight line only. Behind two or more such "
            "walls it is pessimistic, often by tens of dB, since signal goes round by doors and corridors. Edit the "
            "losses in a copy of the model file, or calibrate.",
        ),
        parameters={PATH_LOSS: (Branch("los", free, 3.0), Branch("nlos", {**free, **losses}, 8.03))},
        ranges={"distance_m": (1, 150), "frequency_mhz": (700, 7125)},
        defaults={"tx_height_m": 2.5, "rx_height_m": 1.0},
    )
