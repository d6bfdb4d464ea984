"""Made-up drive tests with known coefficients."""

import numpy as np

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.measurements.survey import Columns, make_survey
from ample.ample_plugin.models.model_file import load_model, save_model
from ample.ample_plugin.tables.table import Table

from .scenes import lon_lat


def around(rng, count, nearest_m=20, farthest_m=2000):
    """East, north and distance of places that are spread evenly in the logarithm of distance."""
    distance_m, turn = nearest_m * (farthest_m / nearest_m) ** rng.random(count), rng.uniform(0, 2 * np.pi, count)
    return distance_m * np.sin(turn), distance_m * np.cos(turn), distance_m


def points_at(east_m, north_m, **columns):
    cells = {name: np.broadcast_to(values, np.shape(east_m)).tolist() for name, values in columns.items()}
    return Table.of_points("drive", *lon_lat(east_m, north_m), cells)


def survey_of(sites, east_m, north_m, value, kind="path-loss", log=None, fields=None, **options):
    """`fields` are further columns, by their names in `Columns`."""
    columns = Columns("value", **{name: name for name in fields or {}})
    points = points_at(east_m, north_m, value=value, **(fields or {}))
    return make_survey(points, sites, columns, kind, log or Log(), **options)


def fitted(result, condition=None):
    """The coefficients of a calibration's first branch, or of the one for a condition."""
    return next(each for each in result.model.parts if condition in (None, each.condition)).coefficients


def saved(model, folder):
    """The model as it comes back from its file."""
    save_model(model, folder / "saved.json")
    return load_model(folder / "saved.json")
