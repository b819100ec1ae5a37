"""Limits what one connection can hold before any key is checked. uvicorn's httptools protocol has no such limits.

This module uses uvicorn's private names, so pyproject.toml caps uvicorn's version.
"""

import asyncio
import math
import os
from typing import ClassVar

import httptools
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from ...core.errors import Refusal
from ...core.logs import fields, log
from ...core.messages import refusal
from .problems import problem

DRAIN_SECONDS = 60
"""The rest of a refused request is read and discarded for at most this long."""

_LONGEST_URL = 65_535  # httptools can parse no more.
_MOST_HEAD_BYTES = 2**17  # This leaves room for the longest URL and a Kerberos ticket.
_HEAD_SECONDS = 60
_MOST_UNFINISHED_HEADS = 256  # A head nearly always arrives in one piece, so even a busy server has only a few.
_UNREAD_REPLY_SECONDS = 300


class LimitedConnection(HttpToolsProtocol):
    """Limits a request's head, which is its request line and its headers, and the wait for a caller to read its reply.

    The trailers and the chunk sizes of a chunked body count as a head too, since the parser holds them in the same way.
    """

    _unfinished_heads: ClassVar[dict["LimitedConnection", None]] = {}  # The oldest comes first.
    _head_bytes = 0  # This counts the bytes since the parser last handed on a head or some of a body.
    _is_refused = False
    _head_timer: asyncio.TimerHandle | None = None
    _reply_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.url = b""
        self._head_timer = self.loop.call_later(_HEAD_SECONDS, self._end_slow_head)

    def parse(self, data: bytes) -> bytes:
        """Feed the parser, and return any data that must be fed to it next."""
        raise NotImplementedError

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        try:
            while data and not self._is_refused:
                if room := _MOST_HEAD_BYTES - self._head_bytes:
                    self._head_bytes += min(len(data), room)
                    data = self.parse(data[:room]) + data[room:]
                elif len(self.url) > _LONGEST_URL:
                    raise httptools.HttpParserError
                else:
                    self._refuse(refusal("request_head_too_large", field="request", limit=_MOST_HEAD_BYTES), 431)
        except httptools.HttpParserError:
            self._refuse(refusal("http_malformed", field="request", limit=_LONGEST_URL))
        if self._head_bytes and self._is_between_requests and not self._is_refused:
            self._wait_for_rest_of_head()

    @property
    def _is_between_requests(self) -> bool:
        return self.cycle is None or (self.cycle.response_complete and not self.cycle.more_body)

    def _wait_for_rest_of_head(self) -> None:
        self._head_timer = self._head_timer or self.loop.call_later(_HEAD_SECONDS, self._end_slow_head)
        self._unfinished_heads[self] = None
        if len(self._unfinished_heads) > _MOST_UNFINISHED_HEADS:
            next(iter(self._unfinished_heads))._end_slow_head()

    def _stop_waiting_for_head(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None
            self._unfinished_heads.pop(self, None)

    def _end_slow_head(self) -> None:
        self._stop_waiting_for_head()
        if self._head_bytes and not self.transport.is_closing():
            self._refuse(refusal("request_head_stalled", field="request", seconds=_HEAD_SECONDS))
        self.transport.close()

    def on_headers_complete(self) -> None:
        self._head_bytes = 0
        self._stop_waiting_for_head()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head_bytes = 0

    def _refuse(self, error: Refusal, status: int = 0) -> None:
        """Answer with problem+json, like every other error, and end the connection."""
        request_id = os.urandom(8).hex()
        log.warning(f"A request was refused unread. {error.faults[0]['message']}", extra=fields(request_id=request_id))
        reply = problem({"jointlot.request_id": request_id}, error, status)
        headers = [b"%s: %s" % header for header in (*reply.raw_headers, (b"x-request-id", request_id.encode()))]
        lines = [*headers, b"connection: close", b"", reply.body]
        self.transport.write(STATUS_LINE[reply.status_code] + b"\r\n".join(lines))
        self._stop_waiting_for_head()
        # The parser and the headers hold what has arrived so far.
        self._is_refused, self.parser, self.url, self.headers = True, httptools.HttpRequestParser(self), b"", []
        self.scope = None  # type: ignore[assignment]
        if self._is_between_requests:  # If we closed at once, a caller who is still writing would lose the reply.
            self.transport.write_eof()
            self._head_timer = self.loop.call_later(DRAIN_SECONDS, self.transport.close)
        else:
            self.transport.close()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._drop_unless_read(math.inf)

    def _drop_unless_read(self, unsent_before: float) -> None:
        """A reply that nobody reads would keep its memory or its temporary file for good."""
        if (unsent := self.transport.get_write_buffer_size()) < unsent_before:
            self._reply_timer = self.loop.call_later(_UNREAD_REPLY_SECONDS, self._drop_unless_read, unsent)
        else:
            self.transport.abort()

    def _stop_waiting_for_reader(self) -> None:
        if self._reply_timer:
            self._reply_timer.cancel()

    def resume_writing(self) -> None:
        self._stop_waiting_for_reader()
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting_for_head()
        self._stop_waiting_for_reader()
        self._unset_keepalive_if_required()  # After a reset, uvicorn would leave this timer running for minutes.
        super().connection_lost(exc)
