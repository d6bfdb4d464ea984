"""Finds `qgis_process` and gives it a private profile with the plugin enabled.

It serves the `ample` command, in a Python that may have no QGIS. Inside QGIS, no process is ever started.
"""

from __future__ import annotations

import glob
import importlib.util
import os
import shutil
import signal
import subprocess  # nosec B404
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from ...ample_plugin.base.errors import AmpleError
from .shell import command_line

PLUGIN = Path(__file__).resolve().parents[2]
_OVERRIDE = "AMPLE_QGIS_PROCESS"
# On Windows the program works only through its batch file, which is named after the QGIS that it starts.
_NAMES = ("qgis_process-qgis", "qgis_process-qgis-ltr", "qgis_process")
_SETTINGS = ("QGIS/QGIS3.ini", "QGIS/QGIS4.ini", "qgis.org/QGIS3.ini", "qgis.org/QGIS4.ini")  # the last two on macOS
_PATIENCE_S = 60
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
    own += [str(Path(os.environ["OSGEO4W_ROOT"], "bin"))] if os.environ.get("OSGEO4W_ROOT") else []
    names = [named] if named else [f"qgis_process-{Path(os.environ.get('QGIS_PREFIX_PATH', 'qgis')).name}", *_NAMES]
    for folder, name in product([*own, *os.get_exec_path(), *usual], names):
        found = shutil.which(name, path=folder)
        if found:
            unwrapped = Path(f"{found}.bin")  # Debian's wrapper passes an option that 3.22 refuses
            return unwrapped if unwrapped.exists() else Path(found)
    if named:
        raise AmpleError(f"{_OVERRIDE} is '{named}', which is not a program. Set it to the path of qgis_process.")
    raise AmpleError(
        f"QGIS's qgis_process was not found. Install QGIS 3.22 or newer, or set {_OVERRIDE} to that program's path."
    )


@cache
def program_to_type() -> str:
    """What starts `qgis_process` in this machine's shell."""
    try:
        program = find_qgis_process()
    except AmpleError:
        return "qgis_process"
    # A shell need not have the folders that QGIS adds to its own PATH.
    return program.name if str(program.parent) in os.defpath.split(os.pathsep) else str(program)


def profile_variables(folder: str | Path) -> dict[str, str]:
    """The environment variables under which QGIS opens no window, and keeps its settings and caches in a folder."""
    private = ("QGIS_CUSTOM_CONFIG_PATH", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    unless_set = {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": str(folder)}
    if os.environ.get("WINDIR"):  # without a window, Qt doesn't ask Windows for its fonts
        unless_set["QT_QPA_FONTDIR"] = str(Path(os.environ["WINDIR"], "Fonts"))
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
        return subprocess.run(command_line(self._program, arguments), env=self._environment(), **options)  # nosec B603

    def run_gently(self, arguments: Sequence[str], capture_output: bool = False) -> subprocess.CompletedProcess[str]:
        """As `run`, which answers Ctrl-C by killing the process."""
        command, pipe = command_line(self._program, arguments), subprocess.PIPE if capture_output else None
        options: dict[str, Any] = {"stdout": pipe, "stderr": pipe, "encoding": "utf-8", "errors": "replace"}
        with subprocess.Popen(command, env=self._environment(), **options) as process:  # nosec B603
            try:
                output, errors = process.communicate()
            except KeyboardInterrupt:
                _stop(process)
                raise
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    def _enable_plugins(self) -> None:
        # `qgis_process plugins enable` does the same, but costs a start of QGIS.
        names = ["processing", *(plugin.name for plugin in self._plugins.iterdir())]
        lines = ["[PythonPlugins]", *(f"{name}=true" for name in names), "[fonts]", "downloadMissingFonts=false", ""]
        for name in _SETTINGS:
            settings = self._folder / "profiles" / "default" / name
            settings.parent.mkdir(parents=True, exist_ok=True)
            settings.write_text("\n".join(lines))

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


def _stop(process: subprocess.Popen[Any]) -> None:
    """Let the run cancel itself, so that it removes its scratch files. A second Ctrl-C kills it."""
    try:
        for _ in range(_PATIENCE_S):
            if os.name != "nt":  # again and again, since QGIS doesn't listen while it starts
                process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=1)
                return
    finally:
        process.kill()


def _has_qgis() -> bool:
    return importlib.util.find_spec("qgis") is not None
