"""The .qml file beside an output, which QGIS applies on opening that. One that the user has saved is never touched."""

from __future__ import annotations

import os
import re
import zlib
from pathlib import Path

from qgis.PyQt.QtXml import QDomDocument

from ...ample_plugin.base.log import Log
from ...ample_plugin.base.staging import Staging

_LAYER_SUFFIXES = (".tif", ".tiff", ".vrt", ".png", ".jpg", ".gpkg", ".shp", ".geojson", ".fgb", ".kml", ".csv")
# An attribute of the root tells our styles from the user's. It is a checksum, so that an edited one counts as theirs.
_MARK, _UNSIGNED = "ample", b' ample="1"'
_ANY_MARK = re.compile(rb' ample="\w+"')
_NO_STYLE = "<qgis/>"


def document_of(qml: str | bytes) -> QDomDocument:
    document = QDomDocument()
    document.setContent(qml)
    return document


class StyleFiles:
    """Stages styles with their outputs."""

    def __init__(self, staging: Staging, log: Log) -> None:
        self._staging, self._log = staging, log
        self._staged: dict[Path, Path] = {}

    def stage(self, path: Path, qml: str | None, is_raster: bool) -> None:
        """Without a style, that of the file's earlier content is taken back, since it might draw nothing now."""
        sidecar = path.absolute().with_suffix(".qml")
        latest = self._staged.get(sidecar, sidecar)
        document = document_of(qml or _NO_STYLE)
        if not os.path.lexists(latest):
            if qml is None:
                return
        elif not _is_ours(latest):
            self._log.info(f"{sidecar.name} is your own style, so it is left as it is. QGIS applies it to {path.name}.")
            return
        elif latest != sidecar or _has_namesake(path):
            old = document_of(latest.read_bytes())
            document = _shared(old, document) if is_raster else _shared(document, old)
        if sidecar not in self._staged:
            self._staged[sidecar] = Path(self._staging.stage(sidecar, [".qml"]))
        document.documentElement().setAttribute(_MARK, "1")
        self._staged[sidecar].write_bytes(_signed(document.toString().encode("utf-8", "replace")))


def _signed(text: bytes) -> bytes:
    unsigned = _ANY_MARK.sub(_UNSIGNED, text, 1)
    return unsigned.replace(_UNSIGNED, b' ample="%08x"' % zlib.crc32(unsigned.replace(b"\r", b"")), 1)


def _is_ours(sidecar: Path) -> bool:
    if not (sidecar.is_file() and os.access(sidecar, os.R_OK | os.W_OK)):
        return False
    text = sidecar.read_bytes()
    mark = document_of(text).documentElement().attribute(_MARK)
    return bool(mark) and (mark == "1" or _signed(text) == text)  # earlier versions wrote no checksum


def _has_namesake(path: Path) -> bool:
    return any(path.with_suffix(suffix).exists() for suffix in _LAYER_SUFFIXES if suffix != path.suffix.lower())


def _shared(vector: QDomDocument, raster: QDomDocument) -> QDomDocument:
    """town.tif and town.gpkg both read town.qml: a raster reads only its 'pipe', and a vector layer the rest."""
    root, pipe = vector.documentElement(), raster.documentElement().firstChildElement("pipe")
    root.removeChild(root.firstChildElement("pipe"))
    if not pipe.isNull():
        root.appendChild(vector.importNode(pipe, True))
    return vector
