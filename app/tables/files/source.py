"""An uploaded file, and the options that say how to read it."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Literal, NamedTuple, cast

from ...core.errors import Code, refusal
from ...formats.reading.text import Encoding, detect_encoding
from ..cells import Sheet
from ..options import FileOptions, TableOptions
from .archives import OLE, ZIP, unpacked

_JSON = re.compile(r"\s*(\{|\[\s*[{\]])")
# Only these tags, since a text table's first heading may be `<id>`.
_TAGS = r"html|head|body|meta|title|link|style|script|table|div|center|form|font|span|br|h[1-6]|(\w+:)?workbook"
_MARKUP = re.compile(
    rf"\s*(<[?!]|<({_TAGS})[\s/>]|<[pb][\s>].*?<table|([\w-]+:.*\n([ \t].*\n)*)*MIME-Version:)", re.IGNORECASE
)
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
}


class Upload(NamedTuple):
    file: IO[bytes]
    charset: str = ""  # as the caller declared it
    sheet: Sheet | None = None  # in the file's place: rows that are in memory already


@dataclass
class Source:
    file: IO[bytes]
    charset: str = ""
    options: TableOptions = field(default_factory=TableOptions)
    streams: bool = True  # or else it is held in memory, and so may unpack only to the size of a document
    sheet: Sheet | None = None

    @classmethod
    def of(cls, upload: Upload, options: FileOptions, *, streams: bool = True) -> "Source":
        """Takes from `options` those that say how to read a table."""
        own = {name: value for name, value in options.items() if name in TableOptions.__annotations__}
        return cls(upload.file, upload.charset, cast(TableOptions, own), streams, upload.sheet)

    @cached_property
    def content(self) -> IO[bytes]:
        """What there is to read: the file, or the table inside it if it is zipped or gzipped."""
        return unpacked(self.file, self.streams)

    @cached_property
    def _head(self) -> bytes:
        self.content.seek(0)
        return self.content.read(4096)

    @cached_property
    def encoding(self) -> Encoding:
        return detect_encoding(self.content, self.charset, self.options.get("encoding", ""))

    @cached_property
    def form(self) -> Literal["json", "text", "workbook"]:
        """Told from the bytes, since names and content types are often wrong."""
        if self.sheet or self._head.startswith((ZIP, OLE)):
            return "workbook"
        cause = next((kind for mark, kind in _OTHER_FILES.items() if self._head.startswith(mark)), "")
        text = "" if cause else self._head.decode(self.encoding.name, errors="ignore")
        if not text:
            message = f"The file is {cause or 'empty'}: send JSON, CSV, xlsx, xls or ods"
            raise refusal("body", message, Code.UNREADABLE_BODY)
        return "workbook" if _MARKUP.match(text) else "json" if _JSON.match(text) else "text"

    def close(self) -> None:
        """Close the file, and delete what was unpacked from it."""
        vars(self).get("content", self.file).close()
        self.file.close()
