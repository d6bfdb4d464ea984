"""Runs the commands that the README and the docs show.

The ```sh blocks of a page run in order as one script, in a fresh copy of the demo's folder, with `ample` on the PATH.
`qgis_process` stands for the same command, so that it finds the plugin and leaves the user's profile alone.
Blocks of any other kind (```console, ```text, ```python) are not run. A line that starts with `./run` is only checked
to be one of its commands, since CI runs those itself. Downloads come from the made-up world of `mirror.py`.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ..processing_provider.command.launcher import find_qgis_process
from .mirror import offline
from .package import ROOT

_BLOCK = re.compile(r"^ *```sh\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
_RUN_LINE = re.compile(r"^ *\./run +(\S+).*$", re.MULTILINE)


def script_of(page_text: str) -> str:
    """A page's commands. A `./run` line becomes a search for its command in the usage."""
    checked = _RUN_LINE.sub(r'grep -qe "^  \1 " <<<"$RUN_USAGE"', "".join(_BLOCK.findall(page_text)))
    return checked.strip()


def main(names: list[str]) -> int:
    pages = [Path(name) for name in names] or [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    scripts = {page: script for page in pages if (script := script_of(page.read_text(encoding="utf-8")))}
    failed = 0
    with tempfile.TemporaryDirectory(prefix="ample-examples-") as name:
        scratch = Path(name)
        command = scratch / "ample"
        command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m ample.processing_provider.command.cli "$@"\n')
        command.chmod(0o755)
        (scratch / "qgis_process").symlink_to(command)
        usage = subprocess.run(["bash", ROOT / "run", "help"], capture_output=True, text=True, check=True).stdout
        environment = {**os.environ, "PATH": os.pathsep.join([name, *os.get_exec_path()]), "RUN_USAGE": usage}
        environment["AMPLE_QGIS_PROCESS"] = str(find_qgis_process())
        subprocess.run([command, "demo", scratch / "demo"], check=True, stdout=subprocess.DEVNULL)
        for number, (page, script) in enumerate(scripts.items()):
            finished = subprocess.run(
                ["bash", "-exo", "pipefail", "-c", script],
                cwd=shutil.copytree(scratch / "demo", scratch / str(number)),
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            print(f"{os.path.relpath(page)}: {'FAILED' if finished.returncode else 'ok'}", flush=True)
            if finished.returncode:
                failed += 1
                print(finished.stdout[-4000:])
    print(f"examples: {len(scripts) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    with offline():
        sys.exit(main(sys.argv[1:]))
