"""Streams XML and HTML. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Iterable, Iterator
from typing import IO
from xml.parsers import expat

from ....core.deadline import checkpoint
from ....core.settings import MIB
from ....formats.reading.text import Encoding, detect_encoding, opened_as_text
from .layout import Layout, unreadable

LONGEST_TAG = 8 * MIB  # parsers read an unfinished tag again with each block
_BLOCK = 2**18
_CHARSET = re.compile(rb"""<(?:meta\b[^<>]*?charset|\?xml\b[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE)

Attributes = dict[str, str]


def encoding_of(file: IO[bytes], declared: str, chosen: str) -> Encoding:
    """What the markup says of itself counts for more than what was declared for it."""
    file.seek(0)
    stated = _CHARSET.search(file.read(4096))
    name = stated[1].decode() if stated else declared
    # Where the name could be read as ASCII, the file is not in UTF-16, whatever it claims.
    return detect_encoding(file, "" if stated and name.lower().startswith("utf-16") else name, chosen)


def warn_if_assumed(encoding: Encoding, layout: Layout) -> None:
    if encoding.assumed:
        message = "What is not UTF-8 in the file was read as Windows-1252. If ids look wrong, name its encoding"
        layout.warn("encoding_assumed", message)


def byte_blocks(file: IO[bytes]) -> Iterator[bytes]:
    while block := file.read(_BLOCK):
        checkpoint()
        yield block


def text_blocks(file: IO[bytes], encoding: Encoding) -> Iterator[str]:
    with opened_as_text(file, encoding) as text:
        block = text.read(_BLOCK).lstrip()  # scripts often print an empty line before the XML declaration
        while block:
            checkpoint()
            yield block
            block = text.read(_BLOCK)


def count(text: str | None, default: int = 1) -> int:
    """An attribute that counts rows or columns. Nonsense in it means the default."""
    text = (text or "").strip()
    return int(text[:12]) if text.isascii() and text.isdigit() else default


def is_zero(text: str | None) -> bool:
    return text is not None and re.fullmatch(r"\s*(0+(\.0*)?|\.0+)[a-z]*\s*", text) is not None


def is_true(text: str | None) -> bool:
    return text in ("1", "true")


class _LocalNames(dict[str, str]):
    """LibreOffice's own attributes keep their prefix, since they repeat standard names."""

    def __missing__(self, name: str) -> str:
        self[name] = name if name.startswith("calcext:") else name.rpartition(":")[2]
        return self[name]


def _refuse_doctype(*_: object) -> None:
    raise unreadable("its XML has a DOCTYPE, which could define entities")


class XmlReader:
    """Subclasses hear of each element, by names without their prefixes, and take text out of `text`."""

    def __init__(self) -> None:
        self.text: list[str] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        self.text.clear()

    def read(self, blocks: Iterable[bytes] | Iterable[str]) -> None:
        parser, fed = expat.ParserCreate(), 0
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        local, start, end = _LocalNames(), self.start, self.end
        parser.StartElementHandler = lambda tag, found: start(
            local[tag], {local[name]: value for name, value in found.items()} if found else found
        )
        parser.EndElementHandler = lambda tag: end(local[tag])
        parser.CharacterDataHandler = self.text.append
        try:
            for block in blocks:
                parser.Parse(block)
                fed += len(block if isinstance(block, bytes) else block.encode())
                if fed - parser.CurrentByteIndex > LONGEST_TAG:
                    raise unreadable(f"a tag in it is longer than {LONGEST_TAG:,} bytes")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise unreadable(f"its XML is damaged or cut short ({error})") from None
        except (ValueError, LookupError):
            raise unreadable(f"its XML has a value that makes no sense, in line {parser.CurrentLineNumber}") from None
