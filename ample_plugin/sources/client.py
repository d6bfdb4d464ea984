"""Where a request goes, and what follows when it fails. The connection itself is the caller's."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from http.client import responses
from typing import NamedTuple, TypeVar

from ..base.errors import AmpleError
from ..base.log import Log
from .cache import Cache
from .services import Service

MIRROR_VARIABLE = "AMPLE_MIRROR"
_RATE_LIMITED, _RATE_LIMIT_WAIT_S = 429, 30.0
_POLL_S = 0.1

Result = TypeVar("Result")


class Request(NamedTuple):
    url: str
    headers: Mapping[str, str]
    body: bytes | None = None  # makes it a POST


class Reply(NamedTuple):
    status: int
    content_range: str
    body: bytes


class Fault(Exception):
    """A failure that a further try may mend. Its text completes 'The download failed: ...'."""

    def __init__(self, cause: str, least_wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.least_wait_s = least_wait_s


# Gives a whole reply of any status, or raises `Fault`. It stops when the log is cancelled.
Send = Callable[[Request, Log], Reply]


class Route:
    """Where an address leads: to its own host, or to the user's mirror."""

    def __init__(self, mirror: str | None = None) -> None:
        self.mirror = (mirror or os.environ.get(MIRROR_VARIABLE, "")).rstrip("/")
        if self.mirror:
            check_address(self.mirror, "The mirror (MIRROR)")

    def locate(self, address: str) -> str:
        return f"{self.mirror}/{address.partition('://')[2]}" if self.mirror else address

    def host(self, service: Service) -> str:
        """With no password in it, since it goes into messages."""
        return self.locate(service.address).split("/")[2].rpartition("@")[2]


class Client:
    def __init__(self, send: Send, cache: Cache, route: Route) -> None:
        self.cache, self.route, self._send = cache, route, send
        self.requests = self.received_bytes = 0
        self.doubted_urls: list[str] = []  # they answered 404, which may yet prove to be a fault

    def ask(self, service: Service, request: Request, accepted: tuple[int, ...], log: Log) -> Reply:
        """One try. Another status is a `Fault` if it may pass, and otherwise an error."""
        self.requests += 1
        reply = self._send(request, log)
        self.received_bytes += len(reply.body)
        if reply.status in accepted:
            return reply
        cause = f"it answered {reply.status} {responses.get(reply.status, '')}".strip()
        if reply.status >= 500 or reply.status in (408, _RATE_LIMITED):
            raise Fault(cause, _RATE_LIMIT_WAIT_S * (reply.status == _RATE_LIMITED))
        raise self.failure(service, cause)

    def persist(self, service: Service, attempt: Callable[[], Result], log: Log) -> Result:
        """The result of the first try that meets no `Fault`."""
        waits_s = list(service.waits_s)
        while True:
            try:
                return attempt()
            except Fault as fault:
                if not waits_s:
                    raise self.failure(service, f"{fault}, on the last of {len(service.waits_s) + 1} tries") from fault
                wait_s = max(waits_s.pop(0), fault.least_wait_s)
                log.info(f"{service.name}: {fault}. Trying again in {wait_s:g} s.")
            pause(wait_s, log)

    def failure(self, service: Service, cause: str) -> AmpleError:
        host = self.route.host(service)
        return AmpleError(f"The download from {service.name} ({host}) failed: {cause}. {service.advice}")


def check_address(address: str, what: str) -> None:
    if not address.lower().startswith(("http://", "https://")) or not address.partition("://")[2].strip("/"):
        raise AmpleError(f"{what} is '{address}', which is not a web address. It must start with https:// or http://.")


def pause(duration_s: float, log: Log) -> None:
    end_s = time.monotonic() + duration_s
    while time.monotonic() < end_s:
        log.progress(0)
        time.sleep(_POLL_S)
