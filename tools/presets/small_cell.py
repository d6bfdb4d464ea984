"""The preset `small-cell`: the family `ample-streets`, fitted on the ray-traced street microcells of Munich."""

from __future__ import annotations

from dataclasses import replace

from ...ample_plugin.base.log import Log
from ...ample_plugin.calibration.calibrate import calibrate
from ...ample_plugin.calibration.families.ample_3d import HILLS
from ...ample_plugin.models.equipment import Equipment
from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parts.corrections import with_free_space_floors
from ...ample_plugin.models.parts.part import Coefficient
from ...ample_plugin.models.parts.weighted_sum import WeightedSum
from ...ample_plugin.paths.scene import Maps
from ..datasets import DataSet, munich

# Wider than the set's one band and one height. The bands are those of `munich-uma`, and the masts stay below its roofs.
_RANGES = {"distance_m": (1, 500), "frequency_mhz": (850, 5000), "tx_height_m": (4, 15), "rx_height_m": (1, 2.5)}


def small_cell_preset(found: DataSet | None = None) -> Model:
    """A benchmark gives part of the set, to score the rest."""
    found = found or munich("munich-umi")
    model = calibrate(found.survey(), Maps(found.regions), Log(), "ample-streets").model
    hills = {"terrain_diffraction": Coefficient(HILLS.mean, held=True)}  # the set is flat
    # Every site that a preset serves is a new one.
    sums = [
        replace(part.retuned(hills), sigma_db=part.new_site_sigma_db, new_site_sigma_db=None, distance_m=None)
        for part in model.parts
        if isinstance(part, WeightedSum)
    ]
    return replace(
        model,
        name="small-cell",
        description="Path loss along the streets from a mast below the roofs, fitted on simulation of two small cells.",
        source=(
            "Ray tracing with Sionna RT 2.2 of NVIDIA's Munich scene, map data © OpenStreetMap contributors (ODbL); "
            "masts of 10 m at 2.1 GHz; links with 3 paths or more, and up to 150 dB"
        ),
        cautions=(
            "'small-cell' was fitted on ray tracing without scattering, not on measurements, so courtyards and distant "
            "side streets probably come out too weak. Open ground behind low houses comes out too strong. Calibrate "
            "the family 'ample-streets' before you rely on it, and use 'general' outside dense streets.",
            *model.cautions,
        ),
        parts=with_free_space_floors(sums, 0.0),
        ranges=dict(_RANGES),
        equipment=Equipment(),
    )
