"""Receives a request's body, within the limits on its size and its rate."""

import asyncio
import time
from collections.abc import Callable

from starlette.requests import ClientDisconnect, Request

from ...core.messages import refusal
from ...core.settings import get_settings
from ...tables.files.archives import size_limit
from .compression import HEAD_BYTES, Decompressor, compression_of

# A sender may fall this far behind the slowest rate. It cannot get ahead, or a burst would pay for days of trickling.
_STALL_SECONDS = 30
_LEAST_BYTES_A_SECOND = 1024


def _limit(streams: bool) -> tuple[int, str]:
    """Return the most bytes that a body may have, and the name of the setting that says so."""
    settings = get_settings()
    if not streams and settings.max_document_bytes < settings.max_body_bytes:
        return settings.max_document_bytes, "JOINTLOT_MAX_DOCUMENT_BYTES"
    return settings.max_body_bytes, "JOINTLOT_MAX_BODY_BYTES"


class RequestBody:
    """A body that has not been received yet. The service receives it only once the request has a place in a lane."""

    def __init__(self, request: Request) -> None:
        self.request, length = request, request.headers.get("content-length", "")
        self.content_type = request.headers.get("content-type", "")
        self.declared_length = int(length) if length.isdecimal() else 0
        self._seconds_left: float = _STALL_SECONDS

    async def _next_part(self) -> tuple[bytes, bool]:
        """Return the next bytes of the body, and whether more will follow."""
        began = time.monotonic()
        try:
            async with asyncio.timeout(self._seconds_left):
                message = await self.request.receive()
        except TimeoutError:
            raise refusal("request_body_stalled", seconds=_STALL_SECONDS, rate=_LEAST_BYTES_A_SECOND) from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        part = message.get("body", b"")
        seconds_gained = len(part) / _LEAST_BYTES_A_SECOND - (time.monotonic() - began)
        self._seconds_left = min(self._seconds_left + seconds_gained, _STALL_SECONDS)
        return part, message.get("more_body", False)

    async def receive(self, write: Callable[[bytes], object], *, streams: bool = False) -> None:
        """Pass the body to `write` in parts, decompressed.

        Set `streams` if the route reads its body as a stream. The body is then not held in memory, and may be larger.
        """
        limit, setting = _limit(streams)
        if self.declared_length > limit:
            raise refusal("request_body_too_large", limit=limit, setting=setting)
        part, more = await self._next_part()
        while more and len(part) < HEAD_BYTES:
            rest, more = await self._next_part()
            part += rest
        compression = compression_of(self.request.headers.getlist("content-encoding"), part, streams=streams)
        decompressor = Decompressor(compression, size_limit(streams), write) if compression else None
        received = 0
        while (received := received + len(part)) <= limit:
            if decompressor:
                await decompressor.feed(part, is_last=not more)
            else:
                write(part)
            if not more:
                return
            part, more = await self._next_part()
        raise refusal("request_body_too_large", limit=limit, setting=setting)
