"""The `ample` command."""

from __future__ import annotations

import json
import signal
import sys
import tempfile
from pathlib import Path

from ...ample_plugin.base.errors import AmpleError
from .launcher import QgisProfile

USAGE = """\
usage: ample demo [FOLDER]                      a heatmap of a generated town, here or in FOLDER
       ample list                               the algorithms
       ample help ample:pathloss                one algorithm's parameters
       ample run ample:pathloss -- NAME=VALUE...

Everything but `demo` goes to QGIS's qgis_process, with AMPLE enabled in a private profile."""
# The demo needs QGIS's Python, which may not be this one. So it runs as an algorithm of a plugin made for the occasion.
_DEMO_PLUGIN = "from ample.processing_provider.command.demo_plugin import DemoPlugin as classFactory\n"


def main() -> int:
    arguments = sys.argv[1:]
    if arguments in ([], ["-h"], ["--help"], ["demo", "-h"], ["demo", "--help"]):
        print(USAGE)
        return 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _check_values(arguments)
        with tempfile.TemporaryDirectory(prefix="ample-profile-") as folder:
            profile = QgisProfile(Path(folder))
            return _demo(profile, arguments[1:]) if arguments[0] == "demo" else profile.run_gently(arguments).returncode
    except AmpleError as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        print(f"QGIS can't be started: {error}. Check that {tempfile.gettempdir()} has room.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _check_values(arguments: list[str]) -> None:
    """qgis_process skips a word without '=' in silence, as in 'RADIUS_M 500'."""
    for word in arguments[arguments.index("--") + 1 :] if "--" in arguments else ():
        if "=" not in word and not word.startswith("--"):
            raise AmpleError(f"'{word}' is not of the form NAME=VALUE. Put quotes around a value that has spaces.")


def _demo(profile: QgisProfile, arguments: list[str]) -> int:
    if len(arguments) > 1 or any(argument.startswith("-") for argument in arguments):
        raise AmpleError(f"The demo takes one folder at most, not '{' '.join(arguments)}'. Run 'ample demo [FOLDER]'.")
    profile.add_plugin("ample_demo", _DEMO_PLUGIN)
    print("Generating a town, its region map and a path-loss heatmap...", flush=True)
    command = ["--json", "run", "ampledemo:demo", "--", f"FOLDER={Path(*arguments).absolute()}"]
    finished = profile.run_gently(command, capture_output=True)
    if finished.returncode:
        # The message comes last, after notes of QGIS's own that matter only in a crash.
        said = finished.stderr.strip() or "qgis_process failed, and gave no reason."
        raise AmpleError(said if "Traceback" in said or finished.returncode != 1 else said.splitlines()[-1])
    print(json.loads(finished.stdout)["results"]["SUMMARY"])
    return 0


if __name__ == "__main__":
    sys.exit(main())
