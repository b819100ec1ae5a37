"""Reads a received body as a JSON document, as one file, or as a multipart upload of several files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from python_multipart.multipart import MultipartParser, parse_options_header

from ...core.errors import excerpt
from ...core.messages import refusal
from ...formats.reading.documents import parse
from ...formats.reading.shape import nearest
from ...formats.reading.text import decode
from ...formats.scratch import blocks_of, scratch_file
from ...inputs.kinds import InputKind
from ...inputs.upload_keys import next_key
from ...tables.files.archives import GZIP, ZIP
from ...tables.files.source import Upload

_MOST_PARTS = 64  # This is a history for each month of five years, and the other files.
_MOST_HEADER_BYTES = 2000
_NEAR = 0.8
_FIELD_NAME = re.compile(r'\bname="?([^";]*)')

Uploads = Mapping[str, Upload]


class ExpectedUploads(NamedTuple):
    """The files that a multipart body may hold."""

    others: Sequence[InputKind] = ()  # Those beside the main one. `next_key` names each of a kind that repeats.
    needs_file: bool = True  # Otherwise any file is enough.


ONE_FILE = ExpectedUploads()


def _charset(content_type: str) -> str:
    return parse_options_header(content_type)[1].get(b"charset", b"").decode("latin-1") if ";" in content_type else ""


def document_in(body: IO[bytes], content_type: str) -> Any:
    """Return the JSON document that a body holds."""
    body.seek(0)
    if body.read(len(ZIP)).startswith((GZIP, ZIP)):
        raise refusal("archive_in_place_of_json")
    body.seek(0)
    return parse(decode(body.read(), _charset(content_type)))


class _MultipartFiles:
    """Collects files from the multipart parser's callbacks. A file whose name is not in `others` is the main one."""

    def __init__(self, others: Sequence[InputKind]) -> None:
        self._others = {kind.name: kind for kind in others}
        self._main_part = ""  # The name under which the main file was sent.
        self._headers, self._part_count = b"", 0
        self._name: str | None = None
        self.files: dict[str, IO[bytes]] = {}
        self.chosen: set[str] = set()  # The files that came with a filename.
        self.ended = False

    def on_part_begin(self) -> None:
        self._headers, self._part_count = b"", self._part_count + 1
        if self._part_count > _MOST_PARTS:
            raise refusal("multipart_has_many_parts", limit=_MOST_PARTS)

    def on_header_value(self, data: bytes, start: int, end: int) -> None:
        if len(self._headers) < _MOST_HEADER_BYTES:
            self._headers += data[start:end]

    def on_header_end(self) -> None:
        self._headers += b";"

    @property
    def _field_name(self) -> str:
        found = _FIELD_NAME.search(self._headers.decode("latin-1"))
        return found[1] if found else ""

    @property
    def _has_filename(self) -> bool:
        """A form sends an empty filename for a file field in which nothing was chosen."""
        return b"filename" in self._headers and b'filename=""' not in self._headers

    def _name_of_file(self) -> str | None:
        """Return the name under which to keep the current part, or None if the part is not a file."""
        if self._field_name == "file" or self._field_name in self._others:
            return self._field_name
        return "file" if self._has_filename else None

    def _check_part(self) -> None:
        """A misspelt name must not make a file the main one."""
        part = self._field_name
        if self._name == "file" and part != "file" and (near := nearest(part.lower(), [*self._others], _NEAR)):
            raise refusal("multipart_part_misspelt", field=excerpt(part), near=near)
        if self._name in self.files:
            if not self._others:
                raise refusal("multipart_has_several_files", field="file")
            if self._name == "file" and (unknown := [one for one in (part, self._main_part) if one != "file"]):
                names = ", ".join(["file", *self._others])
                raise refusal(
                    "multipart_part_unknown", field=excerpt(unknown[0]) or "body", name=unknown[0], names=names
                )
            raise refusal("multipart_part_twice", field=part)
        if self._name == "file":
            self._main_part = part

    def on_headers_finished(self) -> None:
        self._name = self._name_of_file()
        if self._name in self._others and self._others[self._name].may_repeat:
            self._name = next_key(self._name, self.files)
        self._check_part()
        if self._name:
            self.files[self._name] = scratch_file()
            if self._has_filename:
                self.chosen.add(self._name)

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._name:
            self.files[self._name].write(data[start:end])
        elif end > start:
            raise refusal("multipart_field_not_read", name=excerpt(self._field_name))

    def on_end(self) -> None:
        self.ended = True


@contextmanager
def uploads_in(body: IO[bytes], content_type: str, expected: ExpectedUploads = ONE_FILE) -> Iterator[Uploads]:
    """Provide a body's files by name: the main one as "file", and any others that a multipart body has."""
    others, needs_file = expected
    kind, details = parse_options_header(content_type)
    if kind.lower() != b"multipart/form-data":
        yield {"file": Upload(body, _charset(content_type))}
        return
    uploads = _MultipartFiles(others)
    try:
        _parse_multipart(body, details.get(b"boundary", b""), uploads)
        # A form sends an empty part for a file that was not chosen. A chosen file is empty if its export has failed.
        wanted = uploads.chosen | ({"file"} if needs_file else set())
        files = {name: file for name, file in uploads.files.items() if file.tell() or name in wanted}
        if not files or (needs_file and "file" not in files):
            raise refusal("multipart_lacks_file", field="file")
        yield {name: Upload(file, is_empty_part=not file.tell()) for name, file in files.items()}
    finally:
        for file in uploads.files.values():
            file.close()


def _parse_multipart(body: IO[bytes], boundary: bytes, uploads: _MultipartFiles) -> None:
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": uploads.on_part_begin,
                "on_header_value": uploads.on_header_value,
                "on_header_end": uploads.on_header_end,
                "on_headers_finished": uploads.on_headers_finished,
                "on_part_data": uploads.on_part_data,
                "on_end": uploads.on_end,
            },
        )
        for block in blocks_of(body):
            parser.write(block)
    except ValueError:
        uploads.ended = False
    if not uploads.ended:
        raise refusal("multipart_malformed", field="file")
