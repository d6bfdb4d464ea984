"""What a calibrated model answers beyond its survey: another mast height, and a whole cell from one patch."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ample_plugin.base.arrays import Array
from ..ample_plugin.base.log import Log
from ..ample_plugin.calibration.calibrate import calibrate_traces
from ..ample_plugin.calibration.validation import Z_90
from ..ample_plugin.geo.crs import WGS84, transform
from ..ample_plugin.measurements.traces import Traces, trace_survey
from ..ample_plugin.models.model import Model
from ..ample_plugin.models.parameters import PATH_LOSS
from ..ample_plugin.paths.links import Receivers
from ..ample_plugin.paths.scene import Maps
from ..ample_plugin.prediction.at_points import predict_points
from ..ample_plugin.prediction.predictor import LEVEL, SIGMA
from ..ample_plugin.prediction.setup import make_setup
from ..ample_plugin.sites.site import Site
from ..tools import datasets
from .support.harness import report

_PATCH_M, _PATCHES, _FEWEST_PATCH_SAMPLES = 60, 30, 40
# The errors of `ample-3d` on Duke, by blocks, kriged and at a new mast, and what `auto` may lose against them.
_DUKE_ERRORS_DB, _ALLOWANCE_DB = (7.8, 5.9, 8.4), 0.2


def main() -> None:
    recife, duke = (
        trace_survey(each.survey(), Maps(each.regions), Log()) for each in (datasets.recife(), datasets.duke())
    )
    model, site = calibrate_traces(recife, Log()).model, recife.survey.sites[0]
    ring = _around(recife, site, np.array([1000.0]))
    low_db, high_db = (_median(model, recife, replace(site, height_m=m), ring, PATH_LOSS) for m in (15, 60))
    report(f"Recife, {model.family}: loss at 1 km from 15 m less from 60 m", low_db - high_db, "dB", 16, 4)

    plain, kriged = (calibrate_traces(duke, Log(), kriging=kriging) for kriging in (False, True))
    errors_db = {"blocks": plain.rmse_db, "kriged": kriged.rmse_db, "new mast": plain.score.new_site_rmse_db}
    for (name, error_db), former_db in zip(errors_db.items(), _DUKE_ERRORS_DB):
        report(f"Duke, {plain.model.family}: {name}", float(error_db or 0), "dB", former_db + _ALLOWANCE_DB)
    for site in duke.survey.sites[::2]:
        ring = _around(duke, site, np.arange(400.0, 801, 20))
        now_dbm, high_dbm = (_median(plain.model, duke, replace(site, height_m=m), ring, LEVEL) for m in (24, 60))
        report(f"Duke, site {site.id}: level at 400 to 800 m, 60 m less 24 m", high_dbm - now_dbm, "dB", at_least=0)

    for family in ("auto", "tuned", "ample-3d"):
        rmse_db, inside = np.median(_from_patches(duke, family), axis=0)
        report(f"Duke, {family} on {_PATCH_M} m patches: RMSE over the cell", rmse_db, "dB")
        report(f"Duke, {family} on {_PATCH_M} m patches: inside the 90% interval", 100 * inside, "%", 97, 85)


def _around(traces: Traces, site: Site, distances_m: Array) -> Receivers:
    """Rings of receivers at the survey's usual height."""
    x_m, y_m = transform(site.lon_deg, site.lat_deg, WGS84, traces.survey.crs)
    places_m = np.outer(distances_m, np.exp(1j * np.radians(np.arange(0, 360, 5)))).ravel()
    lon_lat_deg = transform(x_m + places_m.real, y_m + places_m.imag, traces.survey.crs, WGS84)
    return Receivers(*lon_lat_deg, np.full(len(places_m), np.median(traces.survey.receivers.height_m)))


def _predicted(model: Model, traces: Traces, site: Site, receivers: Receivers, *bands: str) -> list[Array]:
    found = predict_points(make_setup(model, Log(), traces.maps.regions), [site], receivers, bands, Log())
    return [found.bands[band] for band in bands]


def _median(model: Model, traces: Traces, site: Site, receivers: Receivers, band: str) -> float:
    return float(np.nanmedian(_predicted(model, traces, site, receivers, band)[0]))


def _from_patches(traces: Traces, family: str) -> list[tuple[float, float]]:
    """For fits to one site's samples around a random one: the RMSE on its others, and the share in their interval."""
    survey, found = traces.survey, []
    for centre in np.random.default_rng(0).permutation(len(survey)):
        own = survey.site == survey.site[centre]
        near = np.hypot(survey.x_m - survey.x_m[centre], survey.y_m - survey.y_m[centre]) <= _PATCH_M
        if np.count_nonzero(own & near) < _FEWEST_PATCH_SAMPLES:
            continue
        model = calibrate_traces(traces.take(np.flatnonzero(own & near)), Log(), family).model
        rest = survey.take(np.flatnonzero(own & ~near))
        level_dbm, sigma_db = _predicted(model, traces, rest.sites[0], rest.receivers, LEVEL, SIGMA)
        error_db = rest.value_db - level_dbm
        found.append((float(np.sqrt(np.mean(error_db**2))), float(np.mean(np.abs(error_db) <= Z_90 * sigma_db))))
        if len(found) == _PATCHES:
            break
    return found
