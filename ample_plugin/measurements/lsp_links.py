"""A table of links with several large-scale parameters, made into a survey for each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import AmpleError
from ..base.log import Log
from ..models.parameters import PARAMETERS, PATH_LOSS
from ..tables.table import Table
from .screening import Screened
from .survey import Survey, measured_values, quantity_of

N_PATHS = "n_paths"
_LEAST_ASA = "asa_min_deg"
# (rows, the value's field, its parameter, the first survey, whose cells and blocks the others must share)
SurveyMaker = Callable[[Table, str, str, "Survey | None"], Survey]


def lsp_fields(names: Sequence[str], layer: str, log: Log) -> dict[str, str]:
    """The layer's field for each parameter that it has, and for `N_PATHS`."""
    present = {name.lower(): name for name in names}
    for parameter in PARAMETERS:
        for name in quantity_of(parameter).under_own_name(names):
            present.setdefault(parameter, name)
    if _LEAST_ASA in present:
        unused = f", not '{present['asa_deg']}'" if "asa_deg" in present else ""
        log.info(f"The azimuth spread is read from '{present[_LEAST_ASA]}'{unused}: it doesn't depend on north.")
        present["asa_deg"] = present[_LEAST_ASA]
    if not present.keys() & set(PARAMETERS[1:]):
        raise AmpleError(
            f"The layer '{layer}' has none of the fields {', '.join(PARAMETERS[1:])}. Name its fields so; for path "
            "loss alone, use 'Calibrate a model'."
        )
    return {name: present[name] for name in (*PARAMETERS, N_PATHS) if name in present}


def lsp_surveys(
    points: Table,
    fields: Mapping[str, str],
    make: SurveyMaker,
    log: Log,
    fewest_paths: int | None = None,
    most_loss_db: float | None = None,
) -> list[Survey]:
    """A link that lacks one parameter still serves the others."""
    values = {name: measured_values(points, field, "path-loss", name) for name, field in fields.items()}
    links = _filtered(values, points, fewest_paths, most_loss_db, log)
    surveys: list[Survey] = []
    for parameter in (name for name in PARAMETERS if name in fields):
        own = Screened(links.keep)
        if parameter != PATH_LOSS and N_PATHS in values:
            own.drop(values[N_PATHS] == 1, "with one path, and so no K-factor or spread")
        own.drop(np.isnan(values[parameter]), "with no number")
        if not own.keep.any():
            log.ignored(f"No link has a usable '{fields[parameter]}', so the model lacks it.")
            continue
        if own.counts:
            log.ignored(f"'{fields[parameter]}' is fitted without the links: {_listed(own)}.")
        survey = make(
            points.take(np.flatnonzero(own.keep)), fields[parameter], parameter, surveys[0] if surveys else None
        )
        dropped = {f"rows {reason}": count for reason, count in {**links.counts, **own.counts}.items()}
        surveys.append(replace(survey, rows_read=len(points), dropped={**dropped, **survey.dropped}))
    if all(survey.parameter == PATH_LOSS for survey in surveys):
        raise AmpleError(f"No link of '{points.name}' has a K-factor or a spread. Check that its fields hold numbers.")
    return surveys


def _filtered(
    values: Mapping[str, Array], points: Table, fewest_paths: int | None, most_loss_db: float | None, log: Log
) -> Screened:
    for name, limit, field in (("MIN_PATHS", fewest_paths, N_PATHS), ("MAX_LOSS_DB", most_loss_db, PATH_LOSS)):
        if limit is not None and field not in values:
            raise AmpleError(f"{name} needs the field {field}, which '{points.name}' lacks. Add it, or clear {name}.")
    links = Screened(np.ones(len(points), bool))
    if N_PATHS in values:
        links.drop(values[N_PATHS] < 1, "with no path")
    if fewest_paths is not None:
        links.drop(values[N_PATHS] < fewest_paths, f"with fewer than {fewest_paths} paths")
    if most_loss_db is not None:
        links.drop(values[PATH_LOSS] > most_loss_db, f"with over {most_loss_db:g} dB of loss")
    if not links.keep.any():
        raise AmpleError(
            f"No link of '{points.name}' is left: {_listed(links) or 'it has no features'}. Check the layer, "
            "MIN_PATHS and MAX_LOSS_DB."
        )
    if links.counts:
        log.ignored(
            f"Left out {np.count_nonzero(~links.keep):,} of {len(points):,} links: {_listed(links)}. These are the "
            "weakest, so the model is optimistic in deep shadow."
        )
    return links


def _listed(screened: Screened) -> str:
    return "; ".join(f"{count:,} {reason}" for reason, count in screened.counts.items())
