"""Runs a script in the real QGIS desktop: on a virtual screen, in a private profile, with the ZIP at hand."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from ..processing_provider.command.launcher import profile_variables
from .package import ROOT, build_zip

SCREEN = 1366, 768
# Nothing may reach for the network: no news feed, version check, plugin repository or font download.
_SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
[fonts]
downloadMissingFonts=false
[PythonPlugins]
processing=true
db_manager=false
MetaSearch=false
grassprovider=false
otbprovider=false
sagaprovider=false
"""
_START = """
import runpy
runpy.run_path({user!r}, run_name="desktop_user")["start"](**{arguments!r})
"""


class Visit(NamedTuple):
    steps: dict[str, dict[str, Any]]  # by name: its 'value', or its 'error'
    exit_code: int
    output: str


def has_desktop() -> bool:
    return bool(_qgis() and shutil.which("xvfb-run"))


def visit(script: Path, folder: Path, timeout_s: float = 600) -> Visit:
    """Call each function of the script's list `STEPS` with a `desktop_user.User`. `folder` is for it to fill."""
    settings, findings, start = folder / "profiles" / "default" / "QGIS", folder / "steps.json", folder / "start.py"
    settings.mkdir(parents=True)
    folder.chmod(0o700)
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (settings / name).write_text(_SETTINGS)
    arguments = {"script": str(script), "plugin_zip": str(build_zip(folder)), "findings": str(findings), "size": SCREEN}
    start.write_text(_START.format(user=str(ROOT / "tools" / "desktop_user.py"), arguments=arguments))
    screen = ["xvfb-run", "-a", "-s", f"-screen 0 {SCREEN[0]}x{SCREEN[1]}x24 -dpi 96"]
    options = ["--nologo", "--noversioncheck", "--profiles-path", str(folder), "--code", str(start)]
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(
            [*screen, str(_qgis()), *options],
            env=_environment(folder),
            cwd=folder,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)
            process.wait()
    steps = json.loads(findings.read_text()) if findings.exists() else {}
    return Visit(steps, process.returncode, (folder / "output.txt").read_text(errors="replace"))


def values_of(visited: Visit) -> dict[str, Any]:
    """What each step returned. It is an error if one failed."""
    errors = [step["error"] for step in visited.steps.values() if "error" in step]
    if errors or visited.exit_code:
        raise RuntimeError("\n".join(errors) or visited.output)
    return {name: step["value"] for name, step in visited.steps.items()}


def _qgis() -> str | None:
    return shutil.which("qgis")


def _environment(folder: Path) -> dict[str, str]:
    # The checkout must not stand in for the installed plugin.
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    others = os.pathsep.join(path for path in paths if not Path(path, "ample").exists())
    (folder / "temporary").mkdir()
    own = {"PYTHONPATH": others, "QT_QPA_PLATFORM": "xcb", "PROJ_NETWORK": "OFF", "TMPDIR": str(folder / "temporary")}
    return {**os.environ, **profile_variables(folder), "XDG_DATA_HOME": str(folder), "LANG": "C.UTF-8", **own}
