"""Builds the ZIP that QGIS's 'Install from ZIP' and the plugin repository take."""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_FILES = ("LICENSE", "README.md", "__init__.py", "metadata.txt", "plugin.py")
_FOLDERS = ("ample_plugin", "docs", "processing_provider", "resources", "ui")
_REGULAR_FILE = 0o100644 << 16


def shipped_files() -> list[Path]:
    """Relative to the repository's root."""
    inside = (path.relative_to(ROOT) for name in _FOLDERS for path in (ROOT / name).rglob("*") if path.is_file())
    kept = [path for path in inside if not any(part.startswith(".") or part == "__pycache__" for part in path.parts)]
    return sorted([*map(Path, _FILES), *kept])


def build_zip(folder: Path) -> Path:
    """The same files always give the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(exist_ok=True)
    path = folder / f"ample-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for file in shipped_files():
            entry = zipfile.ZipInfo(f"ample/{file.as_posix()}")
            entry.external_attr = _REGULAR_FILE
            archive.writestr(entry, (ROOT / file).read_bytes(), zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    print(build_zip(ROOT / "dist"))
