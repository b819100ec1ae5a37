"""Request bodies, within their limits. A large one waits on disk."""

import asyncio
from collections.abc import Callable, Collection

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from ...core.errors import Code, Refusal, refusal
from ...core.settings import get_settings
from ...formats.scratch import scratch_file
from ...models.base import Model
from ...tables.files.archives import size_limit
from .packing import HEAD_BYTES, Unpacker, packing_of
from .runs import Deadline
from .service import Service
from .uploads import Uploads, uploads_in

_STALL_SECONDS = 30


def _too_large(limit: int, setting: str) -> Refusal:
    return refusal(
        "body", f"The body is larger than {limit:,} bytes (JOINTLOT_{setting}): send it in parts", Code.TOO_LARGE
    )


class Unread:
    """A body that is still on the wire. It is received only once it has a place in a lane."""

    def __init__(self, request: Request) -> None:
        self.request, length = request, request.headers.get("content-length", "")
        self.content_type = request.headers.get("content-type", "")
        self.declared_length = int(length) if length.isdecimal() else 0

    async def _next_part(self) -> tuple[bytes, bool]:
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                message = await self.request.receive()
        except TimeoutError:
            cause = f"Nothing more of the body came for {_STALL_SECONDS} s: send it again"
            raise refusal("body", cause, Code.UPLOAD_STALLED) from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        return message.get("body", b""), message.get("more_body", False)

    async def receive(self, write: Callable[[bytes], object], *, streams: bool = False) -> None:
        """`write` gets it unpacked."""
        settings = get_settings()
        limit, setting = settings.max_body_bytes, "MAX_BODY_BYTES"
        if not streams and settings.max_document_bytes < limit:
            limit, setting = settings.max_document_bytes, "MAX_DOCUMENT_BYTES"
        if self.declared_length > limit:
            raise _too_large(limit, setting)
        part, more = await self._next_part()
        while more and len(part) < HEAD_BYTES:
            rest, more = await self._next_part()
            part += rest
        packing = packing_of(self.request.headers.getlist("content-encoding"), part, streams=streams)
        unpacker = Unpacker(packing, size_limit(streams), write) if packing else None
        received = 0
        while (received := received + len(part)) <= limit:
            if unpacker:
                await unpacker.take(part, is_last=not more)
            else:
                write(part)
            if not more:
                return
            part, more = await self._next_part()
        raise _too_large(limit, setting)

    async def with_uploads(
        self, service: Service, work: Callable[[Uploads], Response], others: Collection[str] = (),
        *, deadline: Deadline | None, streams: bool, solves: Model | None = None, outlives_caller: bool = False,
        is_job: bool = False,
    ) -> Response:  # fmt: skip
        """Receive it, and work on its files in the bulk lane. A job has another, as it may wait for the store."""

        def task() -> Response:
            with uploads_in(file, self.content_type, others) as uploads:
                return work(uploads)

        with service.stored if is_job else service.bulk as lane, scratch_file() as file:
            await self.receive(file.write, streams=streams)
            if solves:
                await service.readiness.wait_for(solves)
            return await lane.run(task, deadline, None if outlives_caller else self.request)
