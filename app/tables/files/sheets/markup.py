"""Streams XML and HTML, and reads their attributes. It never expands a custom entity or fetches anything."""

import re
from collections.abc import Iterable, Iterator
from typing import IO
from xml.parsers import expat

from ....core.deadline import checkpoint
from ....core.messages import refusal
from ....core.settings import MIB
from ....formats.reading.text import Encoding, detect_encoding, opened_as_text
from .raw_sheet import RawSheet

LONGEST_TAG = 8 * MIB  # The parsers read an unfinished tag again with each block, so its length needs a limit.
LONGEST_XML_ROW = 16 * MIB
_BLOCK = 2**18
_DEEPEST = 10_000  # Old pages leave tags open, so they can seem to nest deeply.
_MOST_CHARACTERS_IN_NAMES = 2**18
_CHARSET = re.compile(rb"""<(?:meta\b[^<>]*?charset|\?xml\b[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE)

Attributes = dict[str, str]


def encoding_of(file: IO[bytes], declared: str, chosen: str) -> Encoding:
    """Return the file's encoding. A charset in the markup overrides the one that the caller declared."""
    file.seek(0)
    stated = _CHARSET.search(file.read(4096))
    name = stated[1].decode() if stated else declared
    # If the charset's name could be read as ASCII, the file is not in UTF-16, whatever it claims.
    return detect_encoding(file, "" if stated and name.lower().startswith("utf-16") else name, chosen)


def warn_if_assumed(encoding: Encoding, raw: RawSheet) -> None:
    if encoding.assumed:
        raw.warn("encoding_assumed")


def next_block(file: IO[bytes], held: bytes) -> bytes:
    """Read at least as many bytes as are held, so that searching the held bytes again takes linear time overall."""
    checkpoint()
    if len(held) > LONGEST_XML_ROW:
        raise refusal("workbook_row_too_long", limit=LONGEST_XML_ROW)
    return file.read(max(MIB, len(held)))


def blocks_cut_at_tags(file: IO[bytes]) -> Iterator[bytes]:
    """Yield XML in blocks that end just before a tag, so that a pattern can find every tag in them."""
    held = b""
    while block := next_block(file, held):
        whole, bracket, rest = (held + block).rpartition(b"<")
        yield whole
        held = bracket + rest
    yield held


def text_blocks(file: IO[bytes], encoding: Encoding) -> Iterator[str]:
    with opened_as_text(file, encoding) as text:
        block = text.read(_BLOCK).lstrip()  # Export scripts often print an empty line before the XML declaration.
        while block:
            checkpoint()
            yield block
            block = text.read(_BLOCK)


def check_depth(depth: int) -> None:
    if depth > _DEEPEST:
        raise refusal("workbook_nested_too_deep", limit=_DEEPEST)


def details_in(attributes: Attributes) -> int:
    """Return what an element counts for in `CellBudget.hold`, if it is kept with its attributes."""
    return 2 + len(attributes) + sum(map(len, attributes.values())) // 100


def as_count(text: str | None, default: int = 1) -> int:
    """Return an attribute as a whole number, or the default if the attribute is missing or invalid."""
    text = (text or "").strip()
    return int(text[:12]) if text.isascii() and text.isdigit() else default


def is_zero(text: str | None) -> bool:
    return text is not None and re.fullmatch(r"\s*(0+(\.0*)?|\.0+)[a-z]*\s*", text) is not None


def is_true(text: str | None) -> bool:
    return text in ("1", "true")


def is_hidden(attributes: Attributes, flag: str, size: str) -> bool:
    """Return whether a row or column has its `flag` attribute set, or its `size` attribute at zero."""
    return is_true(attributes.get(flag)) or is_zero(attributes.get(size))


class _LocalNames(dict[str, str]):
    """Maps XML names to names without a prefix. LibreOffice's `calcext:` stays, since it repeats standard names."""

    _characters = 0

    def __missing__(self, name: str) -> str:
        self._characters += len(name)
        if self._characters > _MOST_CHARACTERS_IN_NAMES:  # The parser keeps every name that it has seen, too.
            raise refusal("workbook_has_too_many_details")
        self[name] = name if name.startswith("calcext:") else name.rpartition(":")[2]
        return self[name]


def _refuse_doctype(*_: object) -> None:
    raise refusal("workbook_xml_doctype")


class XmlReader:
    """Calls `start` and `end` for each element, with no prefixes on names, and collects the text in `text`."""

    def __init__(self) -> None:
        self.text: list[str] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        self.text.clear()

    def limit_text(self) -> None:
        """Called after each block. A reader that is inside a cell must instead check the length of its text."""
        del self.text[:-2]  # A short text, such as a sheet's visibility, may lie in two blocks.

    def read(self, blocks: Iterable[bytes] | Iterable[str]) -> None:
        parser, fed, depth = expat.ParserCreate(), 0, 0
        local, start, end = _LocalNames(), self.start, self.end

        def on_start(tag: str, found: Attributes) -> None:
            nonlocal depth
            depth += 1
            start(local[tag], {local[name]: value for name, value in found.items()} if found else found)

        def on_end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(local[tag])

        parser.buffer_text = True
        if hasattr(parser, "SetReparseDeferralEnabled"):  # Newer parsers hold input back, which would look like a tag.
            parser.SetReparseDeferralEnabled(False)
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
        parser.CharacterDataHandler = self.text.append
        try:
            for block in blocks:
                parser.Parse(block)
                fed += len(block if isinstance(block, bytes) else block.encode())
                if fed - parser.CurrentByteIndex > LONGEST_TAG:
                    raise refusal("workbook_tag_too_long", limit=LONGEST_TAG, unit="bytes")
                check_depth(depth)
                self.limit_text()
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise refusal("workbook_xml_damaged", problem=str(error)) from None
        except (ValueError, LookupError):
            raise refusal("workbook_xml_invalid_value", line=parser.CurrentLineNumber) from None
