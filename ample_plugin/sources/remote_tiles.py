"""The part of a cloud-optimised GeoTIFF that an area needs, by range requests.

GDAL says from the header where the blocks lie, and decodes them in a local file with holes for the rest. Its own
/vsicurl/ can't be cancelled, keeps nothing on disk, and fails alike for a missing tile and for a dead network.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from osgeo import gdal, gdal_array

from ..base.errors import AmpleError
from ..base.log import Log
from ..geo.crs import WGS84
from ..geo.grid import Extent, Grid, Window
from ..geo.rasters import NO_DATA, RasterWriter, gdal_call, grid_of, open_raster, read_band
from ..regions.writing import block_windows
from .client import Client, Fault, Request
from .services import Service, Tile

HEADER_BYTES = 1 << 16
_MARGIN_PIXELS = 2
_MAX_GAP_BYTES, _MAX_REQUEST_BYTES = 64, 8_000_000  # neighbouring blocks come in one request
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FETCH_SHARE = 0.8  # of the progress


class _Span(NamedTuple):
    start: int
    size: int


class _Missing(Exception):
    """The server has no such tile."""


def cut_out(client: Client, service: Service, tile: Tile, box_deg: Extent, path: Path, log: Log) -> bool:
    """Write the tile's pixels in the box as a GeoTIFF. False after a 404, which `confirm_missing` must then check."""
    url = client.route.locate(service.tile_address(tile))
    if client.cache.get(f"{url} is missing") is not None:
        return False
    try:
        client.persist(service, lambda: _Download(client, service, url, log).cut(tile, box_deg, path), log)
    except _Missing:
        client.doubted_urls.append(url)
        return False
    return True


def confirm_missing(client: Client, service: Service, has_other_tiles: bool, log: Log) -> None:
    """A wrong mirror or a moved bucket answers 404 too. So a 404 counts, and is cached, only beside a real tile."""
    if client.doubted_urls and not has_other_tiles:
        assert service.known_tile
        url = client.route.locate(service.tile_address(service.known_tile))
        try:
            _Download(client, service, url, log).fetch(0, len(_TIFF_STARTS[0]), log)
        except _Missing:
            advice = (
                "Check the mirror's address (MIRROR), and that it holds this area."
                if client.route.mirror
                else "The service may have moved, or a proxy may block it."
            )
            cause = "it answered 404 Not Found for this area, and also for a tile that is known to exist"
            raise client.failure(service._replace(advice=advice), cause) from None
    while client.doubted_urls:
        client.cache.put(f"{client.doubted_urls.pop()} is missing", b"")


class _Download:
    """One try at one tile. What it fetches enters the cache only once GDAL has decoded it."""

    def __init__(self, client: Client, service: Service, url: str, log: Log) -> None:
        self._client, self._service, self._url, self._log = client, service, url, log
        self._parts: dict[_Span, bytes] = {}
        self._new: list[_Span] = []
        self._whole = b""  # from a server that ignores ranges

    def cut(self, tile: Tile, box_deg: Extent, path: Path) -> None:
        sparse = path.with_suffix(".sparse")
        try:
            with sparse.open("wb") as file:
                window, blocks = self._read_header(file, tile, box_deg)
                self._load(blocks, _FETCH_SHARE)
                for block in blocks:
                    if len(self._parts[block]) != block.size:
                        raise Fault("its file is cut short")
                    file.seek(block.start)
                    file.write(self._parts[block])
            _decode(sparse, window, path, self._log.part(_FETCH_SHARE, 1))
        except Fault:
            for span in self._parts:  # the server's file may have changed since these were kept
                self._client.cache.forget(self._key(span))
            raise
        finally:
            sparse.unlink(missing_ok=True)
        for span in self._new:
            self._client.cache.put(self._key(span), self._parts[span])

    def _read_header(self, file: BinaryIO, tile: Tile, box_deg: Extent) -> tuple[Window, list[_Span]]:
        """The window of the box, and its blocks. The header's length is not known, so it grows until it serves."""
        span = _Span(0, HEADER_BYTES)
        while True:
            self._load([span], share=0)
            file.write(self._parts[span])
            file.flush()
            try:
                dataset = gdal_call("No TIFF", gdal.OpenEx, file.name, gdal.OF_RASTER, ["GTiff"])
                grid = grid_of(dataset, "tile", WGS84)
                window = _window(grid, tile, box_deg)
                blocks = gdal_call("No index", _blocks, dataset.GetRasterBand(1), window)
                break
            except AmpleError:
                if len(self._parts[span]) < span.size:
                    raise Fault("its file is damaged") from None
                span = _Span(file.tell(), 3 * file.tell())
            finally:
                dataset = None  # an open file can't be removed on Windows
        if not _is_tile(grid, tile):
            raise self._client.failure(self._service, f"{self._url.rpartition('/')[2]} is not the tile that it names")
        return window, blocks

    def _load(self, spans: Sequence[_Span], share: float) -> None:
        for span in spans:
            kept = self._client.cache.get(self._key(span))
            if kept is not None:
                self._parts[span] = kept
        runs = list(_runs([span for span in spans if span not in self._parts]))
        for done, run in enumerate(runs):
            log = self._log.part(share * done / len(runs), share * (done + 1) / len(runs))
            content = self.fetch(run[0].start, sum(run[-1]), log)
            self._parts.update({span: content[span.start - run[0].start :][: span.size] for span in run})
            self._new += run

    def fetch(self, start: int, end: int, log: Log) -> bytes:
        """Fewer bytes only where the file ends."""
        request = Request(self._url, {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"})

        def attempt() -> bytes:
            status, content_range, body = self._client.ask(
                self._service, request, (200, 206, *[404] * (not start)), log
            )
            if status == 404:
                raise _Missing
            if (status == 200 or not start) and not body.startswith(_TIFF_STARTS):
                raise Fault("its reply is not a GeoTIFF")
            if status == 200:
                self._whole = body
                return body[start:end]
            stated = re.fullmatch(rf"bytes {start}-\d+/(\d+)", content_range)
            if not stated or len(body) != min(end, int(stated[1])) - start:
                raise Fault("its reply was cut short")
            return body

        return self._whole[start:end] if self._whole else self._client.persist(self._service, attempt, log)

    def _key(self, span: _Span) -> str:
        return f"{self._url} {span.start}+{span.size}"


def _window(grid: Grid, tile: Tile, box_deg: Extent) -> Window:
    lon_deg = np.array([box_deg.x_min, box_deg.x_max]) + (tile.wrapped_west_deg - tile.west_deg)
    columns, rows = grid.to_pixel(lon_deg, np.array([box_deg.y_max, box_deg.y_min]))
    margin = np.array([-_MARGIN_PIXELS, _MARGIN_PIXELS])
    return grid.window_over(columns + margin, rows + margin)


def _is_tile(grid: Grid, tile: Tile) -> bool:
    corners_deg = np.array([tile.wrapped_west_deg, tile.south_deg] * 2) + [0, 0, tile.size_deg, tile.size_deg]
    return bool(np.abs(corners_deg - grid.extent[:4]).max() <= tile.size_deg / min(grid.shape))


def _blocks(band: Any, window: Window) -> list[_Span] | None:
    """None if the index lies beyond the bytes at hand. A block that it doesn't list is empty."""
    width, height = band.GetBlockSize()
    places = [
        [band.GetMetadataItem(f"BLOCK_{what}_{column}_{row}", "TIFF") for what in ("OFFSET", "SIZE")]
        for row in range(window.row // height, (window.row + window.height - 1) // height + 1)
        for column in range(window.column // width, (window.column + window.width - 1) // width + 1)
    ]
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        return None
    return sorted(_Span(int(start), int(size)) for start, size in places if start and size)


def _runs(spans: Sequence[_Span]) -> Iterator[list[_Span]]:
    run: list[_Span] = []
    for span in spans:
        if run and (span.start - sum(run[-1]) > _MAX_GAP_BYTES or sum(span) - run[0].start > _MAX_REQUEST_BYTES):
            yield run
            run = []
        run.append(span)
    if run:
        yield run


def _decode(sparse: Path, window: Window, path: Path, log: Log) -> None:
    source = open_raster(str(sparse), "tile")
    try:
        grid, no_data = grid_of(source, "tile", WGS84).part(window), source.GetRasterBand(1).GetNoDataValue()
        dtype = gdal_array.GDALTypeCodeToNumericTypeCode(source.GetRasterBand(1).DataType)
        if no_data is None:
            no_data = NO_DATA if np.issubdtype(dtype, np.floating) else np.iinfo(dtype).min
        parts = block_windows(grid)
        with RasterWriter(str(path), grid, ["value"], dtype, no_data) as writer:
            for done, part in enumerate(parts):
                log.progress(done / len(parts))
                try:
                    values = read_band(source, 1, Window(window.column + part.column, window.row + part.row, *part[2:]))
                except AmpleError:
                    raise Fault("its file is damaged") from None
                writer.write([values], part.column, part.row)
                source.FlushCache()  # GDAL would otherwise keep every block
    finally:
        source = None
