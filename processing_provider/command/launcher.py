"""Finds `qgis_process` and gives it a private profile with the plugin enabled.

It serves the `ample` command, in a Python that may have no QGIS. Inside QGIS, no process is ever started.
"""

from __future__ import annotations

import glob
import importlib.util
import os
import shutil
import subprocess  # nosec B404
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...ample_plugin.base.errors import AmpleError

PLUGIN = Path(__file__).resolve().parents[2]
_OVERRIDE = "AMPLE_QGIS_PROCESS"
_NAMES = ("qgis_process", "qgis_process-qgis", "qgis_process-qgis-ltr")
_USUAL_FOLDERS = (
    "/Applications/QGIS*.app/Contents/MacOS",
    "/Applications/QGIS*.app/Contents/MacOS/bin",
    "C:/OSGeo4W/bin",
    "C:/Program Files/QGIS*/bin",
)


def find_qgis_process() -> Path:
    """The one that the user names, else this Python's own, else the first on the PATH or in a usual place."""
    named = os.environ.get(_OVERRIDE)
    usual = [folder for pattern in _USUAL_FOLDERS for folder in sorted(glob.glob(pattern), reverse=True)]
    own = [str(Path(sys.base_prefix, "bin"))] if _has_qgis() else []
    folders = os.pathsep.join([*own, *os.get_exec_path(), *usual])
    for name in [named] if named else _NAMES:
        found = shutil.which(name, path=folders)
        if found:
            unwrapped = Path(f"{found}.bin")  # Debian's wrapper passes an option that 3.22 refuses
            return unwrapped if unwrapped.exists() else Path(found)
    if named:
        raise AmpleError(f"{_OVERRIDE} is '{named}', which is not a program. Set it to the path of qgis_process.")
    raise AmpleError(
        f"QGIS's qgis_process was not found. Install QGIS 3.22 or newer, or set {_OVERRIDE} to that program's path."
    )


def profile_variables(folder: str | Path) -> dict[str, str]:
    """The environment variables under which QGIS opens no window, and keeps its settings and caches in a folder."""
    private = ("QGIS_CUSTOM_CONFIG_PATH", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    unless_set = {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": str(folder)}
    return {
        **{name: os.environ.get(name) or value for name, value in unless_set.items()},
        **dict.fromkeys(private, str(folder)),
    }


class QgisProfile:
    """A QGIS profile in an empty folder. It holds this plugin, or the copy in the folder `plugin`."""

    def __init__(self, folder: Path, plugin: Path = PLUGIN) -> None:
        self._program = find_qgis_process()
        self._folder, self._plugins = folder, folder / "plugins"
        self._plugins.mkdir()
        try:
            (self._plugins / "ample").symlink_to(plugin, target_is_directory=True)
        except OSError:  # on Windows, links need a privilege
            shutil.copytree(plugin, self._plugins / "ample")
        self._enable_plugins()

    def add_plugin(self, name: str, source: str) -> None:
        """Enable one more Processing plugin, whose `__init__.py` is this text."""
        folder = self._plugins / name
        folder.mkdir()
        (folder / "__init__.py").write_text(source, encoding="utf-8")
        shutil.copy(PLUGIN / "metadata.txt", folder)
        self._enable_plugins()

    def run(self, arguments: Sequence[str], **options: Any) -> subprocess.CompletedProcess[Any]:
        """Run `qgis_process`. The options are those of `subprocess.run`."""
        return subprocess.run([str(self._program), *arguments], env=self._environment(), **options)  # nosec B603

    def _enable_plugins(self) -> None:
        # `qgis_process plugins enable` does the same, but costs a start of QGIS.
        names = ["processing", *(plugin.name for plugin in self._plugins.iterdir())]
        settings = self._folder / "profiles" / "default" / "QGIS"
        settings.mkdir(parents=True, exist_ok=True)
        lines = ["[PythonPlugins]", *(f"{name}=true" for name in names), "[fonts]", "downloadMissingFonts=false", ""]
        for file in ("QGIS3.ini", "QGIS4.ini"):
            (settings / file).write_text("\n".join(lines))

    def _environment(self) -> dict[str, str]:
        # QGIS takes its Python from the first python3 on the PATH, and fails if that is pyenv's or another's.
        first = [self._program.parent]
        if _has_qgis() and self._program.parent.resolve() == Path(sys.base_prefix, "bin").resolve():
            first.insert(0, Path(sys.executable).parent)  # a venv on QGIS's Python, which may add packages
        return {
            **os.environ,
            "PATH": os.pathsep.join([*map(str, first), *os.get_exec_path()]),
            **profile_variables(self._folder),
            "QGIS_PLUGINPATH": str(self._plugins),
        }


def _has_qgis() -> bool:
    return importlib.util.find_spec("qgis") is not None
