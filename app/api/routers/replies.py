"""Replies from bytes that a worker thread has made."""

from collections.abc import Iterable, Iterator, Mapping
from typing import IO

import orjson
from fastapi.responses import Response, StreamingResponse

from ...core.deadline import checkpoint
from ...execution.chunked_work import MEDIA_TYPES, Work
from ...formats.scratch import blocks_of, scratch_file


def json_reply(value: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(value), status, headers, "application/json")


def _headers(name: str, format: str) -> dict[str, str]:
    if format == "svg":
        return {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return {} if format == "json" else {"Content-Disposition": f'attachment; filename="{name}.{format}"'}


def whole_reply(body: bytes, name: str, format: str) -> Response:
    return Response(body, 200, _headers(name, format), MEDIA_TYPES[format])


def streamed_reply(parts: Iterator[bytes], length: int, name: str, format: str) -> Response:
    return StreamingResponse(parts, 200, _headers(name, format) | {"Content-Length": str(length)}, MEDIA_TYPES[format])


def _sent_and_closed(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from blocks_of(file)


def finished_reply(parts: Iterable[bytes], name: str, format: str) -> Response:
    """For a worker thread. The whole reply is made before any is sent, so that a failure can still be answered."""
    file = scratch_file()
    for part in parts:
        checkpoint()
        file.write(part)
    length = file.tell()
    file.seek(0)
    if length > 2**20:
        return streamed_reply(_sent_and_closed(file), length, name, format)
    with file:
        return whole_reply(file.read(), name, format)


def rendered_reply(work: Work, parts: Iterable[bytes], format: str) -> Response:
    """For a worker thread. A work knows its name and headers only once it is rendered."""
    reply = finished_reply(parts, "", format)
    reply.headers.update(_headers(work.name, format) | work.headers(format))
    return reply
