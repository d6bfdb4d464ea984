"""Requests with QGIS's proxy, certificates and time-out.

They don't pass through QGIS's own network manager, which replaces the User-Agent that Overpass asks for.
"""

from __future__ import annotations

import configparser
import time
from typing import Any

from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkAccessManager, QNetworkProxyQuery, QNetworkReply, QNetworkRequest

from ...ample_plugin.base.log import Log
from ...ample_plugin.sources.client import Fault, Reply, Request
from ..frame.algorithm import RESOURCES

_POLL_MS = 100
_FIRST_HTTP_ERROR = 400


class Connection:
    """A `Send`, for the thread that made it."""

    def __init__(self) -> None:
        self._manager = QNetworkAccessManager()
        self._manager.setRedirectPolicy(QNetworkRequest.RedirectPolicy.NoLessSafeRedirectPolicy)
        self._timeout_s = QgsNetworkAccessManager.timeout() / 1000 or float("inf")
        metadata = configparser.ConfigParser(interpolation=None)
        metadata.read(RESOURCES.parent / "metadata.txt", "utf-8")
        self._agent = f"AMPLE-for-QGIS/{metadata['general']['version']}"

    def __call__(self, request: Request, log: Log) -> Reply:
        outgoing = self._outgoing(request)
        proxies = QgsNetworkAccessManager.instance().proxyFactory().queryProxy(QNetworkProxyQuery(outgoing.url()))
        self._manager.setProxy(proxies[0])
        reply = self._manager.get(outgoing) if request.body is None else self._manager.post(outgoing, request.body)
        try:
            self._wait_for(reply, log)
            status = reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute) or 0
            if reply.error() != QNetworkReply.NetworkError.NoError and status < _FIRST_HTTP_ERROR:
                raise Fault("its reply was cut short" if status else f"there was no answer ({reply.errorString()})")
            return Reply(status, bytes(reply.rawHeader(b"Content-Range")).decode("latin-1"), bytes(reply.readAll()))
        finally:
            reply.abort()
            reply.deleteLater()

    def _outgoing(self, request: Request) -> QNetworkRequest:
        outgoing = QNetworkRequest(QUrl(request.url))
        for name, value in {"User-Agent": self._agent, **request.headers}.items():
            outgoing.setRawHeader(name.encode(), value.encode())
        if outgoing.url().scheme() == "https":
            secure = outgoing.sslConfiguration()
            secure.setCaCertificates([*secure.caCertificates(), *QgsApplication.authManager().trustedCaCertsCache()])
            outgoing.setSslConfiguration(secure)
        return outgoing

    def _wait_for(self, reply: Any, log: Log) -> None:
        """No Python runs inside the event loop, where an exception would end QGIS."""
        loop, timer = QEventLoop(), QTimer()
        reply.finished.connect(loop.quit)
        timer.timeout.connect(loop.quit)
        timer.start(_POLL_MS)
        received, heard_s = 0, time.monotonic()
        try:
            while not reply.isFinished():
                if reply.bytesAvailable() > received:
                    received, heard_s = reply.bytesAvailable(), time.monotonic()
                elif time.monotonic() - heard_s > self._timeout_s:
                    raise Fault(f"it was silent for {self._timeout_s:g} s")
                expected = reply.header(QNetworkRequest.KnownHeaders.ContentLengthHeader)
                log.progress(min(received / expected, 1) if expected else 0)
                loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        finally:
            timer.stop()
