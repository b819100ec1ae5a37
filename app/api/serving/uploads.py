"""What a body that has been received holds: a JSON document, a file, or several files as a multipart upload."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from python_multipart.multipart import MultipartParser, parse_options_header

from ...core.errors import Code, excerpt, refusal
from ...formats.reading.documents import parse
from ...formats.reading.text import decode
from ...formats.scratch import blocks_of, scratch_file
from ...tables.files.archives import GZIP, ZIP
from ...tables.files.source import Upload

_MOST_PARTS = 20
_FIELD_NAME = re.compile(r'\bname="?([^";]*)')

Uploads = Mapping[str, Upload]


def _charset(content_type: str) -> str:
    return parse_options_header(content_type)[1].get(b"charset", b"").decode("latin-1") if ";" in content_type else ""


def document_in(body: IO[bytes], content_type: str) -> Any:
    body.seek(0)
    if body.read(len(ZIP)).startswith((GZIP, ZIP)):
        message = "This is an archive or a workbook: send the JSON itself as the body, plain or gzipped once"
        raise refusal("body", message, Code.UNREADABLE_BODY)
    body.seek(0)
    return parse(decode(body.read(), _charset(content_type)))


class _Parts:
    """Takes the files out of a multipart body. Any that is not named as one of `others` is the main one."""

    def __init__(self, others: Collection[str]) -> None:
        self._others, self._headers, self._parts = others, b"", 0
        self._name: str | None = None
        self.files: dict[str, IO[bytes]] = {}
        self.ended = False

    def begin(self) -> None:
        self._headers, self._parts = b"", self._parts + 1
        if self._parts > _MOST_PARTS:
            raise refusal("body", "The upload has many parts: send one file, named file")

    def header(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end] if len(self._headers) < 2000 else b""

    def header_finished(self) -> None:
        self._headers += b";"

    @property
    def _field(self) -> str:
        found = _FIELD_NAME.search(self._headers.decode("latin-1"))
        return found[1] if found else ""

    def headers_finished(self) -> None:
        is_file = b"filename" in self._headers or self._field == "file"
        self._name = self._field if self._field in self._others else "file" if is_file else None
        if self._name == "file" and self._field != "file" and b'filename=""' in self._headers:
            self._name = None  # a form's field for a file, with none chosen
        if self._name in self.files:
            remedy = (
                f"name the second {' or '.join(self._others)}" if self._others else "send each in a request of its own"
            )
            raise refusal("file", f"The upload has more than one file: {remedy}")
        if self._name:
            self.files[self._name] = scratch_file()

    def data(self, data: bytes, start: int, end: int) -> None:
        if self._name:
            self.files[self._name].write(data[start:end])
        elif end > start:
            name = excerpt(self._field)
            raise refusal("body", f"The form field {name} is not read: send the file as file, and options in the query")

    def end(self) -> None:
        self.ended = True


@contextmanager
def uploads_in(body: IO[bytes], content_type: str, others: Collection[str] = ()) -> Iterator[Uploads]:
    """Under "file", the file that a body is, or that it holds as a multipart upload. Any `others` that it holds too."""
    kind, details = parse_options_header(content_type)
    if kind.lower() != b"multipart/form-data":
        yield {"file": Upload(body, _charset(content_type))}
        return
    uploads = _Parts(others)
    try:
        _parse(body, details.get(b"boundary", b""), uploads)
        # A form sends an empty part for a file that was not chosen.
        yield {name: Upload(file) for name, file in uploads.files.items() if name == "file" or file.tell()}
    finally:
        for file in uploads.files.values():
            file.close()


def _parse(body: IO[bytes], boundary: bytes, uploads: _Parts) -> None:
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": uploads.begin,
                "on_header_value": uploads.header,
                "on_header_end": uploads.header_finished,
                "on_headers_finished": uploads.headers_finished,
                "on_part_data": uploads.data,
                "on_end": uploads.end,
            },
        )
        for block in blocks_of(body):
            parser.write(block)
    except ValueError:
        uploads.ended = False
    if not (uploads.ended and "file" in uploads.files):
        cause = "has no part named file" if uploads.ended else "is cut short or malformed"
        raise refusal(
            "file", f"The multipart body {cause}: send the file again, or as the raw body", Code.UNREADABLE_BODY
        )
