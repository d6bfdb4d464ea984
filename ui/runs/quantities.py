"""What a heatmap can show, and the algorithm and the output that give it."""

from __future__ import annotations

from typing import NamedTuple

from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parameters import PARAMETERS, PATH_LOSS
from ...ample_plugin.prediction.predictor import FIELD_STRENGTH, LEVEL, SIGMA
from ...processing_provider.frame.parameters import tr
from ...processing_provider.styles.bands import band_style


class Source(NamedTuple):
    algorithm: str
    output: str

    @property
    def files(self) -> dict[str, str]:
        return {
            "OUTPUT": f"{self.algorithm}.tif",
            **{name: f"{name.lower()}.tif" for name in {self.output} - {"OUTPUT"}},
        }


def source_of(band: str) -> Source:
    output = {LEVEL: "LEVEL", SIGMA: "SIGMA", FIELD_STRENGTH: "FIELD_STRENGTH"}.get(band, "OUTPUT")
    return Source("pathloss" if band in (LEVEL, SIGMA, PATH_LOSS, FIELD_STRENGTH) else "lsp", output)


def quantities_of(model: Model | None) -> dict[str, str]:
    """The bands that a model gives, with their titles."""
    bands = [LEVEL, PATH_LOSS]
    if model is not None:
        has_loss, has_sigma = (
            PATH_LOSS in model.parameters,
            any(model.has_sigma(PATH_LOSS, los) for los in (True, False)),
        )
        given = {LEVEL: has_loss, PATH_LOSS: has_loss and is_absolute(model), SIGMA: has_sigma}
        given[FIELD_STRENGTH] = given[PATH_LOSS] and not gives_rsrp(model)
        bands = [band for band in dict.fromkeys([*given, *PARAMETERS]) if given.get(band, band in model.parameters)]
    return {band: f"{title_of(band, model)} ({band_style(band).unit})" for band in bands}


def title_of(band: str, model: Model | None) -> str:
    if band != LEVEL:
        return band_style(band).title
    return "RSRP" if gives_rsrp(model) else tr("Received level")


def level_notice(model: Model) -> str:
    """For when a change of model changes what a level means."""
    if not gives_rsrp(model):
        return tr("Levels are now the power of the whole carrier. That is about 30 dB above RSRP at 20 MHz.")
    return tr(
        "Levels are now RSRP, which is what this model's drive test measured. RSRP is the power of one subcarrier, "
        "so at 20 MHz the same coverage reads about 30 dB lower."
    )


def is_absolute(model: Model | None) -> bool:
    """False for a model that was calibrated with no known power: it gives a level, and takes no power."""
    return model is None or model.equipment.absolute


def gives_rsrp(model: Model | None) -> bool:
    return model is not None and model.equipment.level_kind == "rsrp"


def is_kriged(model: Model | None) -> bool:
    return model is not None and any(s.correction for s in model.equipment.sites.values())
