"""The sheets of a workbook: xlsx, xls, ods, or the HTML, MHTML and XML that exports often name .xls."""

import io
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from ...core.errors import Code, Refusal, excerpt, refusal
from ...core.settings import get_settings
from ..cells import Cell, Sheet
from .archives import DAMAGE, OLE, ZIP, is_inflatable
from .sheets.excel import damaged, tabs_in_excel
from .sheets.html import tabs_in_html
from .sheets.layout import Allowance, Tab, sheet_of, too_many_rows
from .sheets.markup import byte_blocks, encoding_of, text_blocks
from .sheets.mhtml import tabs_in_mhtml
from .sheets.ods import tabs_in_ods
from .sheets.spool import Spool
from .sheets.xlsx import Book
from .sheets.xml_2003 import tabs_in_xml_2003
from .source import Source

__all__ = ["sheets_of", "too_many_rows"]

_ROOT = re.compile(r"<(?:\w+:)?(\w+)")


def _opened(file: IO[bytes]) -> tuple[zipfile.ZipFile, int]:
    """With its size when unpacked."""
    archive, limit = zipfile.ZipFile(file), get_settings().max_unpacked_bytes
    size = sum(part.file_size for part in archive.infolist())
    if size > limit:
        message = (
            f"The workbook unpacks to {size:,} bytes, above {limit:,} (JOINTLOT_MAX_UNPACKED_BYTES): send it as CSV"
        )
        raise refusal("body", message, Code.TOO_LARGE)
    if not all(map(is_inflatable, archive.infolist())):
        raise damaged()
    return archive, size


def _tabs_in_markup(source: Source, spool: Spool) -> list[Tab]:
    file, chosen = source.content, source.options.get("encoding", "")
    file.seek(0)
    if not file.read(4096).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        return tabs_in_mhtml(file, chosen, spool)
    encoding = encoding_of(file, source.charset, chosen)
    root = _ROOT.search(file.read(2**16).decode(encoding.name, "ignore"))
    if root and root[1] == "Workbook":
        return tabs_in_xml_2003(file, encoding, spool)
    if root and root[1] == "document":
        return tabs_in_ods([text_blocks(file, encoding)], spool)
    return tabs_in_html(file, encoding, spool)


def _book_in(archive: zipfile.ZipFile | None, allowance: Allowance) -> Book | None:
    try:
        return Book(archive, allowance) if archive else None
    except Refusal:  # calamine forgives some faults of XML, and then the values come with a warning
        return None


def _tabs(source: Source, stack: ExitStack) -> tuple[list[Tab], Allowance]:
    file = source.content
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    mark, archive = file.read(4), None
    if mark == ZIP:
        archive, size = _opened(file)
    allowance = Allowance(size)
    if mark == OLE or (archive and "content.xml" not in archive.NameToInfo):
        return stack.enter_context(tabs_in_excel(file, size, _book_in(archive, allowance), allowance)), allowance
    spool = Spool(stack.enter_context(tempfile.TemporaryFile()), allowance)  # noqa: SIM115
    if archive:
        parts = [name for name in ("styles.xml", "content.xml") if name in archive.NameToInfo]
        tabs = tabs_in_ods((byte_blocks(stack.enter_context(archive.open(name))) for name in parts), spool)
    else:
        tabs = _tabs_in_markup(source, spool)
    if not tabs:
        message = (
            "The file is a web page, XML or a document with no table in it: send JSON, CSV, xlsx, xls or ods. If Excel "
            "opens it, save it from there as xlsx"
        )
        raise refusal("body", message, Code.UNREADABLE_BODY)
    return tabs, allowance


def _chosen(tabs: list[Tab], wanted: str) -> list[Tab]:
    if not wanted:
        return [tab for tab in tabs if not tab.hidden]
    chosen = [tab for tab in tabs if tab.name.strip().casefold() == wanted.strip().casefold()]
    chosen = chosen or [tab for place, tab in enumerate(tabs, 1) if str(place) == wanted]
    if not chosen:
        known = excerpt(", ".join(tab.name for tab in tabs), 300)
        raise refusal("sheet", f"There is no sheet '{excerpt(wanted)}': use one of {known}")
    return chosen


def _sheets(source: Source) -> Iterator[Sheet]:
    with ExitStack() as stack:
        try:
            tabs, allowance = _tabs(source, stack)
            for tab in _chosen(tabs, source.options.get("sheet", "")):
                layout = tab.read()
                if layout.height:
                    yield sheet_of(tab.name, layout, allowance)
        except DAMAGE:
            raise damaged() from None


def sheets_of(source: Source) -> Iterator[Sheet]:
    """The sheet that the options name, or else every visible one that has a value.

    A sheet's rows must be read before the next sheet is asked for.
    """
    sheets, current = iter([source.sheet]) if source.sheet else _sheets(source), None

    def rows_of(sheet: Sheet, _kept_open: object) -> Iterator[list[Cell]]:
        while sheet is current:
            if (cells := next(sheet.rows, None)) is None:
                return
            yield cells
        raise RuntimeError(f"The rows of the sheet {sheet.name!r} were read after moving on from it")

    for current in sheets:
        yield current._replace(rows=rows_of(current, sheets))
    current = None
