"""The pages of a web archive. It is read by lines, since the email package would hold it all in memory."""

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
from .html import tabs_in_html
from .layout import Tab, unreadable
from .markup import LONGEST_TAG, encoding_of
from .spool import Spool

_MOST_HEADER_LINES = 100
_MOST_PARTS = 1000
_EXCELS_TABS = "tabstrip"  # a page that only draws the sheets' names


def _headers(lines: Iterator[bytes]) -> Message:
    block: Iterator[bytes] = takewhile(lambda line: not line.isspace(), lines)
    return BytesHeaderParser().parsebytes(b"".join(islice(block, _MOST_HEADER_LINES)))


def _copy_part(lines: Iterator[bytes], boundary: bytes, headers: Message, page: IO[bytes]) -> bool:
    """Decodes up to the next boundary, and tells whether another part follows."""
    coding, is_page = str(headers["content-transfer-encoding"]).lower(), headers.get_content_type() == "text/html"
    held = b""
    for line in lines:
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


def tabs_in_mhtml(file: IO[bytes], chosen_encoding: str, spool: Spool) -> list[Tab]:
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
                follows = _copy_part(lines, boundary, headers, page)
            except binascii.Error:
                raise unreadable("a page in its web archive is damaged") from None
            if page.tell() and name != _EXCELS_TABS:
                encoding = encoding_of(page, headers.get_content_charset(""), chosen_encoding)
                tabs += tabs_in_html(page, encoding, spool, name or f"Sheet{len(tabs) + 1}")
        if not follows:
            return tabs
        headers = _headers(lines)
    raise unreadable(f"its web archive has more than {_MOST_PARTS:,} parts")
