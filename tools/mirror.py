"""A stand-in on 127.0.0.1 for the services that `downloadmaps` reads, with their faults on request.

The tests, the benchmarks and the manual's examples all run inside `offline`, so none can reach a real service.
"""

from __future__ import annotations

import functools
import os
import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qs, urlsplit

from ..ample_plugin.sources.cache import FOLDER_VARIABLE
from ..ample_plugin.sources.client import MIRROR_VARIABLE
from .made_up_world import World

# Written out apart from the plugin's own addresses, which they thus check.
_TERRAIN = re.compile(
    r"/copernicus-dem-(30|90)m\.s3\.amazonaws\.com/"
    r"(Copernicus_DSM_COG_(10|30)_([NS]\d\d)_00_([EW]\d{3})_00_DEM)/\2\.tif"
)
_COVER = re.compile(
    r"/esa-worldcover\.s3\.eu-central-1\.amazonaws\.com/v200/2021/map/"
    r"ESA_WorldCover_10m_2021_v200_([NS]\d\d)([EW]\d{3})_Map\.tif"
)
_BOX = re.compile(r'way\["building"\]\(([-\d.,]+)\)')
_TIMED_OUT = '<remark> runtime error: Query timed out in "query" at line 1 after 41 seconds. </remark>'


class Asked(NamedTuple):
    path: str
    headers: Any
    form: str  # the query to Overpass


class Mirror(ThreadingHTTPServer):
    """Use it in a `with` statement.

    `fault` says how to answer each request: None, a status, or 'stall', 'hang-up', 'cut', 'short', 'garbled',
    'portal', 'no-ranges' or 'remark'.
    """

    def __init__(self, world: World | None = None) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.world, self.url = world or World(), f"http://127.0.0.1:{self.server_port}"
        self.fault: Callable[[Asked], int | str | None] = lambda asked: None
        self.asked: list[Asked] = []
        self.sent_bytes = 0
        self.closing = threading.Event()
        self.tile = functools.cache(self._tile)

    def __enter__(self) -> Mirror:
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()

    def _tile(self, path: str) -> bytes | None:
        if (found := _TERRAIN.fullmatch(path)) and int(found[1]) == 3 * int(found[3]):
            return self.world.terrain_tile(int(found[1]), _degrees(found[4]), _degrees(found[5]))
        if (found := _COVER.fullmatch(path)) and not (_degrees(found[1]) % 3 or _degrees(found[2]) % 3):
            return self.world.cover_tile(_degrees(found[1]), _degrees(found[2]))
        return None


@contextmanager
def offline() -> Iterator[Mirror]:
    """Give this process and its children a default mirror, and a cache that is thrown away."""
    with Mirror() as mirror, tempfile.TemporaryDirectory(prefix="ample-cache-") as cache:
        # Never unset, so that work which outlives the mirror fails instead of going to the real services.
        os.environ.update({MIRROR_VARIABLE: mirror.url, FOLDER_VARIABLE: cache})
        yield mirror


class _Handler(BaseHTTPRequestHandler):
    server: Mirror

    def do_GET(self) -> None:
        form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()).get("data", [""])[0]
        asked = Asked(self.path, self.headers, form)
        self.server.asked.append(asked)
        fault = self.server.fault(asked)
        if fault == "stall":
            self.server.closing.wait()
        if fault in ("stall", "hang-up"):
            return
        if isinstance(fault, int) or fault == "portal":
            self._reply(fault if isinstance(fault, int) else 200, b"<html><body>Not now.</body></html>", {}, None)
        else:
            self._reply(*(self._buildings(form, fault) if form else self._range(fault)), fault)

    do_POST = do_GET

    def log_message(self, *_: Any) -> None:
        pass

    def _buildings(self, form: str, fault: str | None) -> tuple[int, bytes, dict[str, str]]:
        box = _BOX.search(form)
        if not box or not self.path.endswith("/api/interpreter"):
            return 400, b"<html>parse error</html>", {}
        if not self.headers.get("User-Agent", "").startswith("AMPLE"):
            return 406, b"<html>Not Acceptable</html>", {}
        elements = self.server.world.buildings(*map(float, box[1].split(",")))
        if fault == "remark":
            elements = elements.partition("<way")[0] + _TIMED_OUT
        return 200, f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{elements}\n</osm>\n'.encode(), {}

    def _range(self, fault: str | None) -> tuple[int, bytes, dict[str, str]]:
        tile = self.server.tile(urlsplit(self.path).path)  # a proxy gets the whole address
        if tile is None:
            return 404, b"<Error><Code>NoSuchKey</Code></Error>", {}
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not wanted or fault == "no-ranges":
            return 200, tile, {}
        first, last = int(wanted[1]), min(int(wanted[2]), len(tile) - 1)
        if first > last:
            return 416, b"<Error><Code>InvalidRange</Code></Error>", {}
        return 206, tile[first : last + 1], {"Content-Range": f"bytes {first}-{last}/{len(tile)}"}

    def _reply(self, status: int, body: bytes, headers: dict[str, str], fault: str | None) -> None:
        """'cut' states the whole length and sends half; 'short' states none."""
        self.send_response(status)
        for name, value in {**headers, **({} if fault == "short" else {"Content-Length": str(len(body))})}.items():
            self.send_header(name, value)
        self.end_headers()
        if fault in ("cut", "short"):
            body = body[: len(body) // 2]
        elif fault == "garbled":
            body = body[:4] + body[:3:-1]
        self.server.sent_bytes += len(body)
        with suppress(ConnectionError):
            self.wfile.write(body)


def _degrees(name: str) -> int:
    return int(name[1:]) * (-1 if name[0] in "SW" else 1)
