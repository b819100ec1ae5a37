"""Adapts uvicorn's httptools protocol to two habits of real clients.

- Java's client offers an upgrade to HTTP/2 in every request, and the parser then skips the body. We parse such a
  request again without the offer.
- Many clients write their whole body before they read. If we closed the connection after an early refusal, they would
  get a broken pipe and never see the refusal. So we first drain the rest of the body.

This module uses uvicorn's private names, so pyproject.toml caps uvicorn's version.
"""

import asyncio
from typing import Any, cast

import httptools
from uvicorn._types import ASGI3Application, ASGIReceiveCallable, ASGISendCallable, ASGISendEvent, Scope
from uvicorn.protocols.http.httptools_impl import RequestResponseCycle

from .connection_limits import DRAIN_SECONDS, LimitedConnection


def _is_answered_early(cycle: RequestResponseCycle) -> bool:
    """Return whether the whole reply has been sent while the request's body is still arriving."""
    return cycle.response_complete and cycle.more_body


class _DeferredCloseTransport:
    """Wraps a request's transport, and ignores `close` while the request's body is still arriving."""

    def __init__(self, cycle: RequestResponseCycle) -> None:
        self._cycle, self._transport = cycle, cycle.transport

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def close(self) -> None:
        if not _is_answered_early(self._cycle):
            self._transport.close()


def _close_if_body_withheld(cycle: RequestResponseCycle, app: ASGI3Application) -> ASGI3Application:
    """Wrap the app so that the connection closes after a reply to a client that still waits for "100 Continue".

    That client may or may not send its body, so we could not tell the body from the next request.
    """

    async def run(scope: Scope, receive: ASGIReceiveCallable, send: ASGISendCallable) -> None:
        async def send_and_mark_for_closing(message: ASGISendEvent) -> None:
            if cycle.waiting_for_100_continue and cycle.more_body:
                cycle.keep_alive = False
            await send(message)

        await app(scope, receive, send_and_mark_for_closing)

    return run


class Connection(LimitedConnection):
    """One client's connection. `jointlot serve` gives this class to uvicorn as its HTTP protocol."""

    _drain_timer: asyncio.TimerHandle | None = None

    def _should_upgrade(self) -> bool:
        """Keep uvicorn from starting a request that offers an upgrade. `parse` parses that request again."""
        return True

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self._drain_timer and not _is_answered_early(self.cycle):
            self._end_draining()

    def parse(self, data: bytes) -> bytes:
        """Parse some data. If a request offers an upgrade, return it without the offer, and then the data after it."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            method, version = self.parser.get_method(), self.parser.get_http_version().encode()
            kept = [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
            if len(kept) == len(self.headers):  # This is a CONNECT request, which has no Upgrade header.
                raise httptools.HttpParserError from None
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # uvicorn sets this too.
            return b"\r\n".join([b"%s %s HTTP/%s" % (method, self.url, version), *kept, b"", data[offer.args[0] :]])
        return b""

    def on_message_complete(self) -> None:
        """Record that the body has ended. uvicorn's own method skips this if the reply has already been sent."""
        super().on_message_complete()
        if not self.parser.should_upgrade():
            self.cycle.more_body = False
            self.cycle.message_event.set()

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: ASGI3Application) -> None:
        if cycle.waiting_for_100_continue:
            app = _close_if_body_withheld(cycle, app)
        if cycle.waiting_for_100_continue or not cycle.keep_alive:
            cycle.transport = cast(asyncio.Transport, _DeferredCloseTransport(cycle))
        super()._start_asgi_task(cycle, app)

    def on_response_complete(self) -> None:
        super().on_response_complete()
        if _is_answered_early(self.cycle):
            self._cancel_drain_timer()
            self._drain_timer = self.loop.call_later(DRAIN_SECONDS, self.transport.close)

    def _cancel_drain_timer(self) -> None:
        if self._drain_timer:
            self._drain_timer.cancel()
            self._drain_timer = None

    def _end_draining(self) -> None:
        """Once the refused body has ended, wait for the next request or close the connection."""
        self._cancel_drain_timer()
        if not self.cycle.response_complete:  # The next request has begun.
            return
        if self.cycle.keep_alive:
            self.timeout_keep_alive_task = self.loop.call_later(self.timeout_keep_alive, self.transport.close)
        else:
            self.transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_drain_timer()
        super().connection_lost(exc)
