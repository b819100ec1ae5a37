"""Makes HTTP replies from bytes, with the headers that each format needs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import IO

import orjson
from fastapi.responses import Response, StreamingResponse

from ...core.deadline import checkpoint
from ...execution.chunked_work import Work
from ...formats.scratch import blocks_of, scratch_file

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "svg": "image/svg+xml",
}
_MOST_BYTES_IN_MEMORY = 2**20


def json_reply(value: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(value), status, headers, "application/json")


def _headers(name: str, format: str) -> dict[str, str]:
    if format == "svg":
        return {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return {} if format == "json" else {"Content-Disposition": f'attachment; filename="{name}.{format}"'}


def bytes_reply(body: bytes, name: str, format: str) -> Response:
    return Response(body, 200, _headers(name, format), MEDIA_TYPES[format])


def streamed_reply(parts: Iterator[bytes], length: int, name: str, format: str) -> Response:
    return StreamingResponse(parts, 200, _headers(name, format) | {"Content-Length": str(length)}, MEDIA_TYPES[format])


def _blocks_then_close(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from blocks_of(file)


def buffered_reply(parts: Iterable[bytes], name: str, format: str) -> Response:
    """Collect all the parts before sending any, so that a failure can still get an error reply.

    This blocks, so call it on a worker thread.
    """
    file = scratch_file()
    for part in parts:
        checkpoint()
        file.write(part)
    length = file.tell()
    file.seek(0)
    if length > _MOST_BYTES_IN_MEMORY:
        return streamed_reply(_blocks_then_close(file), length, name, format)
    with file:
        return bytes_reply(file.read(), name, format)


def rendered_reply(work: Work, parts: Iterable[bytes], format: str) -> Response:
    """Buffer a work's output. Its file name and headers are added last, since they are known only after rendering."""
    reply = buffered_reply(parts, "", format)
    reply.headers.update(_headers(work.name, format) | work.headers(format))
    return reply
