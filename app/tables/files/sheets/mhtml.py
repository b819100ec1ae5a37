"""Reads the pages of a web archive (MHTML) line by line, because the email package would hold it all in memory."""

import binascii
import re
import tempfile
from collections.abc import Iterator
from email.message import Message
from email.parser import BytesHeaderParser
from functools import partial
from itertools import islice, takewhile
from typing import IO

from ....core.deadline import checkpoint
from ....core.messages import refusal
from .builder import SheetStorage
from .html import tabs_in_html
from .markup import LONGEST_TAG, encoding_of
from .raw_sheet import Tab

_MOST_HEADER_LINES = 100
_LONGEST_HEADER = 2**12  # The few headers that we read are short. A picture's address may hold the whole picture.
_MOST_PARTS = 1000
_TAB_STRIP_PAGE = "tabstrip"  # Excel adds this page only to draw the sheets' names.


def _headers(lines: Iterator[bytes]) -> Message:
    block: Iterator[bytes] = takewhile(lambda line: not line.isspace(), lines)
    short = (line for line in islice(block, _MOST_HEADER_LINES) if len(line) <= _LONGEST_HEADER)
    return BytesHeaderParser().parsebytes(b"".join(short))


def _copy_part(lines: Iterator[bytes], boundary: bytes, headers: Message, page: IO[bytes]) -> bool:
    """Read one part, and decode it into `page` if it is HTML. Return whether another part follows."""
    coding, is_page = str(headers["content-transfer-encoding"]).lower(), headers.get_content_type() == "text/html"
    held = b""
    for line in lines:
        checkpoint()
        if boundary and line.startswith(boundary) and line[len(boundary) :].strip() in (b"", b"--"):
            return not line[len(boundary) :].strip()
        if is_page and "base64" in coding:
            held += line.strip()
            whole = len(held) - len(held) % 4
            page.write(binascii.a2b_base64(held[:whole]))
            held = held[whole:]
        elif is_page:
            page.write(binascii.a2b_qp(line) if "quoted-printable" in coding else line)
    return False


def tabs_in_mhtml(file: IO[bytes], chosen_encoding: str, store: SheetStorage) -> list[Tab]:
    file.seek(0)
    file.seek(len(start[0]) if (start := re.match(rb"(\xef\xbb\xbf)?\s*", file.read(4096))) else 0)
    lines = iter(partial(file.readline, LONGEST_TAG), b"")
    headers, tabs = _headers(lines), list[Tab]()
    boundary = f"--{stated}".encode(errors="replace") if (stated := headers.get_boundary()) else b""
    for _ in range(_MOST_PARTS):
        checkpoint()
        name = re.split(r"[/\\]", str(headers.get("content-location", "")))[-1].partition(".")[0].strip()
        with tempfile.TemporaryFile() as page:
            try:
                has_next = _copy_part(lines, boundary, headers, page)
            except binascii.Error:
                raise refusal("workbook_mhtml_page_damaged") from None
            if page.tell() and name != _TAB_STRIP_PAGE:
                encoding = encoding_of(page, headers.get_content_charset(""), chosen_encoding)
                tabs += tabs_in_html(page, encoding, store, name or f"Sheet{len(tabs) + 1}")
        if not has_next:
            return tabs
        headers = _headers(lines)
    raise refusal("workbook_mhtml_too_many_parts", limit=_MOST_PARTS)
