"""The parameters that the algorithms for fixed links share."""

from __future__ import annotations

from ...ample_plugin.paths.scene import MAX_DISTANCE_M
from ...ample_plugin.planning.links.climate import Climate
from ...ample_plugin.prediction.clearance import STANDARD_K
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.parameters import Parameter, tr

LEVEL_RANGE_DBM = (-180, 0)
_USUAL = Climate()


def sensitivity_parameter(effect: str) -> Parameter:
    help_text = tr("The lowest level at which the radio works, at the modulation that you need.")
    return p.number("SENSITIVITY_DBM", tr("Receiver sensitivity (dBm)"), f"{help_text} {effect}", None, LEVEL_RANGE_DBM)


def radius_parameter(help_text: str) -> Parameter:
    return p.number("RADIUS_M", tr("Longest link (m)"), help_text, limits=(1, MAX_DISTANCE_M))


def air_parameters() -> list[Parameter]:
    gases = tr("For the absorption by gases, which counts from 10 GHz up.")
    return p.advanced(
        p.number(
            "K_FACTOR",
            tr("Effective earth radius factor k"),
            tr(
                "For the clearance, the heights needed and the elevation angles; the path loss stays the model's. "
                "If empty: 4/3, the standard atmosphere. Check a long link at 0.67 too."
            ),
            limits=(0.2, 1000),
        ),
        p.number("TEMPERATURE_C", tr("Air temperature (°C)"), gases, _USUAL.temperature_c, (-60, 60)),
        p.number("VAPOUR_G_M3", tr("Water vapour (g/m³)"), gases, _USUAL.vapour_g_m3, (0, 50)),
    )


def fading_parameters() -> list[Parameter]:
    return [
        p.number(
            "RAIN_RATE_MM_H",
            tr("Rain rate (mm/h)"),
            tr(
                "The rate that is exceeded for 0.01% of a year, from ITU-R P.837 or local records: about 25 in "
                "northern Europe and 100 in the wet tropics. If empty, rain is left out of the availability."
            ),
            limits=(0, 300),
        ),
        *p.advanced(
            p.number(
                "DN1",
                tr("Refractivity gradient dN1 (N-units/km)"),
                tr(
                    "For multipath fading: the gradient in the lowest 65 m that is not exceeded for 1% of a year, "
                    "from ITU-R P.453. Lower values, as on warm coasts, give more fading."
                ),
                _USUAL.dn1,
                (-1500, 0),
            ),
            p.number(
                "TERRAIN_ROUGHNESS_M",
                tr("Terrain roughness (m)"),
                tr(
                    "For multipath fading: the standard deviation of the terrain's height in a square of 110 km "
                    "around the link. The default is for plains; mountains have some hundreds of metres, and fade less."
                ),
                _USUAL.terrain_roughness_m,
                (0, 2000),
            ),
        ),
    ]


def read_radius_m(inputs: Inputs) -> float:
    return float(inputs.number("RADIUS_M") or MAX_DISTANCE_M)


def read_k_factor(inputs: Inputs) -> float:
    return float(inputs.number("K_FACTOR") or STANDARD_K)


def read_climate(inputs: Inputs) -> Climate:
    """Each field's parameter is its name in capitals."""
    own = (name for name in Climate._fields if inputs.algorithm.parameterDefinition(name.upper()))
    return Climate(**{name: inputs.number(name.upper()) for name in own})
