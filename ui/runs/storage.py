"""Where the dock's results are: in a temporary folder, and beside the project once that is saved."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProcessingUtils, QgsProject, QgsVectorFileWriter

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.staging import Staging, is_same_file, unwritable
from ...ample_plugin.geo.files import files_behind
from ...processing_provider.frame.layer_order import is_result, set_expanded
from ...processing_provider.frame.loading import reload_layers
from ...processing_provider.frame.parameters import tr
from ...processing_provider.frame.style_files import StyleFiles


def new_folder(name: str) -> Path:
    """For one run's files. QGIS removes it when it closes."""
    _scratch().mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=_scratch()))


def is_temporary(path: str | Path) -> bool:
    """In a folder of one of the dock's runs, or of one of the toolbox's temporary outputs."""
    return Path(path).parent.parent in (_scratch(), _scratch().parent)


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
    provider = "gdal" if layer.providerType() == "gdal" else "ogr"
    layer.setDataSource(f"{path}{bar}{options}", layer.name(), provider, QgsDataProvider.ProviderOptions())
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
            folder.mkdir(parents=True, exist_ok=True)
            with Staging() as staging:
                scratch = Path(staging.stage(folder / path.name, [path.suffix.lower()])).parent
                for file in path.parent.iterdir():
                    if file.is_file() and not file.name.endswith("-shm") and not (folder / file.name).exists():
                        shutil.copyfile(file, scratch / file.name)
                staging.commit()
    except (OSError, AmpleError) as error:
        message = tr("The results can't be copied to {0}, and stay temporary. Save the project on a disk with room.")
        raise AmpleError(message.format(folder.parent)) from error
    return folder / path.name


def move_layers_beside_project() -> None:
    """Our results, from the dock or from the toolbox. Edits to them are saved too, as they would else be lost."""
    layers = filter(is_result, QgsProject.instance().mapLayers().values())
    temporary = [layer for layer in layers if layer.providerType() == "memory" or is_temporary(file_of(layer))]
    edited = [layer for layer in temporary if layer.isEditable()]
    stuck = [layer for layer in edited if not layer.commitChanges()]
    try:
        for layer in temporary:
            if layer not in stuck:
                point_at(layer, lasting(_written_out(layer) if layer.providerType() == "memory" else file_of(layer)))
    finally:
        for layer in edited:
            layer.startEditing()
    if stuck:
        message = tr("The edits to '{0}' can't be saved, so it stays temporary. Mend them, and save the project again.")
        raise AmpleError(message.format(stuck[0].name()))


def _written_out(layer: QgsMapLayer) -> Path:
    path, options = new_folder("layer") / "layer.gpkg", QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    if "fid" in map(str.lower, layer.fields().names()):  # whose values need not be distinct
        options.layerOptions = ["FID=ample_fid"]
    context = QgsProject.instance().transformContext()
    failure, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)
    if failure != QgsVectorFileWriter.WriterError.NoError:
        raise AmpleError(tr("'{0}' can't be saved, and stays temporary: {1}").format(layer.name(), reason))
    return path


def save_copy(source: Path, target: Path, qml: str | None = None, inputs: Iterable[Path] = ()) -> None:
    """`qml` is a raster's style. `inputs` are the files that it was made from, which it may not replace."""
    if any(is_same_file(file, target) for used in inputs for file in (used, *files_behind(used))):
        raise AmpleError(tr("{0} is an input of this result. Choose another name.").format(target))
    with Staging() as staging:
        staged = staging.stage(target, [".tif", ".tiff"] if source.suffix == ".tif" else [source.suffix])
        try:
            shutil.copyfile(source, staged)
        except OSError as error:
            raise unwritable(target, error) from error
        if qml:
            StyleFiles(staging, Log()).stage(target, qml, is_raster=True)
        staging.commit()
    reload_layers([str(target)], QgsProject.instance())


def _scratch() -> Path:
    return Path(QgsProcessingUtils.tempFolder(), "ample")
