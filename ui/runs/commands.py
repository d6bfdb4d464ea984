"""A run of the dock as a `qgis_process` command."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProject

from ...processing_provider.command.launcher import program_to_type
from ...processing_provider.command.shell import quoted
from .jobs import AlgorithmJob
from .storage import file_of, is_temporary


def command_of(job: AlgorithmJob) -> str:
    """It writes its files into the folder where it is run."""
    values = {**{key: _text(job, value) for key, value in job.inputs.items()}, **job.outputs}
    words = [f"{key}={quoted(value, os.name == 'nt')}" for key, value in values.items()]
    return " ".join([quoted(program_to_type(), os.name == "nt"), "run", f"ample:{job.name}", "--", *words])


def fleeting_inputs(job: AlgorithmJob) -> list[str]:
    """The names of the inputs that the command won't find as they are, once QGIS is closed."""
    names = []
    for value in job.inputs.values():
        layer = _layer(job, value)
        if layer is None:
            names += [os.path.basename(value)] if isinstance(value, str) and is_temporary(value) else []
        elif layer.isTemporary() or layer.isModified() or is_temporary(file_of(layer)):
            names.append(layer.name())
    return names


def _layer(job: AlgorithmJob, value: Any) -> Any:
    return QgsProject.instance().mapLayer(value) if value in job.layer_ids else None


def _text(job: AlgorithmJob, value: Any) -> str:
    layer = _layer(job, value)
    if layer is not None:
        if layer.providerType() in ("gdal", "ogr"):
            return str(layer.publicSource())
        return str(QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), layer.publicSource()))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
