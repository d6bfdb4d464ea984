"""Where the dock's results are: in a temporary folder, and beside the project once that is saved."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProcessingUtils, QgsProject

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.staging import Staging
from ...processing_provider.frame.layer_order import set_expanded
from ...processing_provider.frame.parameters import tr


def new_folder(name: str) -> Path:
    """For one run's files. QGIS removes it when it closes."""
    _scratch().mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=_scratch()))


def is_temporary(path: str | Path) -> bool:
    return Path(path).parent.parent == _scratch()


def discard(folder: Path) -> None:
    """Remove a run's folder, unless a layer or a saved project may need it."""
    in_use = {file_of(layer).parent for layer in QgsProject.instance().mapLayers().values()}
    if folder.parent == _scratch() and folder not in in_use:
        shutil.rmtree(folder, ignore_errors=True)


def file_of(layer: QgsMapLayer) -> Path:
    return Path(layer.source().partition("|")[0])


def point_at(layer: QgsMapLayer, path: Path) -> None:
    """Let a layer read another file. It keeps its name, its style and its place."""
    _, bar, options = layer.source().partition("|")
    node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    shows_legend = node is not None and node.isExpanded()
    layer.setDataSource(f"{path}{bar}{options}", layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
    if shows_legend:
        set_expanded(node, True)
    layer.triggerRepaint()


def lasting(path: Path) -> Path:
    """A temporary result's copy beside the saved project, made with the other files of its run."""
    if not is_temporary(path) or not path.exists():
        return path
    project = QgsProject.instance()
    if project.projectStorage() is not None or not project.absoluteFilePath():
        raise AmpleError(
            tr("The project is not a file, so its AMPLE results stay temporary. Export those that you need.")
        )
    folder = Path(project.absolutePath(), f"{project.baseName()}_ample", path.parent.name)
    try:
        if not (folder / path.name).exists():
            shutil.copytree(path.parent, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*-shm"))
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        message = tr("The results can't be copied to {0}, and stay temporary. Save the project in another place.")
        raise AmpleError(message.format(folder.parent)) from error
    return folder / path.name


def move_layers_beside_project() -> None:
    temporary = [layer for layer in QgsProject.instance().mapLayers().values() if is_temporary(file_of(layer))]
    edited = {file_of(layer).parent: layer.name() for layer in temporary if layer.isEditable()}
    for layer in temporary:
        if file_of(layer).parent not in edited:
            point_at(layer, lasting(file_of(layer)))
    if edited:
        message = tr("'{0}' is being edited, so it stays temporary. Stop editing it, and save the project again.")
        raise AmpleError(message.format(next(iter(edited.values()))))


def save_copy(source: Path, target: Path) -> None:
    staging = Staging()
    try:
        shutil.copyfile(source, staging.stage(target, [source.suffix]))
        staging.commit()
    except OSError as error:
        message = tr("{0} can't be written: {1}. Choose another place.")
        raise AmpleError(message.format(target, error.strerror)) from error
    finally:
        staging.discard()


def _scratch() -> Path:
    return Path(QgsProcessingUtils.tempFolder(), "ample")
