"""The tables of a web page, one below the other, as a spreadsheet would open them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from html.parser import HTMLParser
from typing import IO

from ....formats.reading.text import Encoding
from ...cells import Cell
from .layout import Tab, unreadable
from .markup import LONGEST_TAG, Attributes, count, text_blocks, warn_if_assumed
from .spool import Spool, SpooledSheet

_UNSEEN = {"script", "style", "title", "xml", "template", "noscript", "select"}
_BLOCKS = {"br", "p", "div", "li", "h1", "h2", "h3", "h4", "h5", "h6", "hr", "caption"}
_GROUPS = {"thead", "tbody", "tfoot"}
_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)", re.IGNORECASE)
_FLOAT = re.compile(r"-?\d{1,20}(\.\d{1,30})?(E[+-]?\d{1,2})?", re.IGNORECASE)
_SHOWN_NUMBER = re.compile(r"([^\d%]{0,8}?)(-?\d[\d.,' ]{0,30}?) ?([^\d%.,]{0,16})")
_MOST_ROWS_SPANNED = 65_534  # as in the HTML standard, where a rowspan of 0 means all
_SEVERAL = (
    "The page has several tables, which were read as one, top to bottom. If their columns differ, send each alone"
)


def _is_hidden(attributes: Attributes) -> bool:
    return "hidden" in attributes or ("style" in attributes and _HIDDEN.search(attributes["style"]) is not None)


@dataclass
class _Table:
    """An open table."""

    within: int | None = None  # the column of the cell that holds it
    hidden: bool = False
    group_hidden: bool = False
    columns: int = 0  # declared so far
    wide_rows: int = 0  # with more than one value


class _Reader(HTMLParser):
    def __init__(self, spool: Spool) -> None:
        super().__init__()
        self.sheet = SpooledSheet(spool)
        self.tables: list[_Table] = []
        self.has_table = False
        self._text: list[str] = []
        self._cell: Attributes | None = None
        self._row: Attributes | None = None
        self._values = 0  # in this row
        self._inner = 0  # open tables that are only part of a cell's text
        self._unseen: list[str] = []
        self._is_excels = self._has_data = False

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self._text.append(data)

    def _taken(self) -> str:
        text = " ".join("".join(self._text).split())
        self._text.clear()
        return text.strip("| ") if "|" in text and self._cell is not None and "inner" in self._cell else text

    def _value(self, cell: Attributes, shown: str) -> Cell:
        """Excel writes a number in full beside its rounded text."""
        full = cell.get("x:num") or cell.get("sdval") or ""
        if not _FLOAT.fullmatch(full):
            return shown
        if not shown.strip("#"):
            return float(full)
        if parts := _SHOWN_NUMBER.fullmatch(shown):
            digits, unit = re.sub(r"\D", "", parts[2]), (parts[1] + parts[3]).replace('"', "")
            if any(f"{abs(float(full)):.{places}f}".replace(".", "") == digits for places in range(len(digits))):
                return self.sheet.layout.number(float(full), f'0"{unit}"')
        return shown

    def _end_cell(self) -> None:
        """Or the text that stands outside any cell, which takes a row of its own."""
        sheet, cell, text = self.sheet, self._cell, self._taken()
        self._cell = None
        if cell is None:
            if text and self._row is None:
                sheet.pass_merges()
                sheet.put(text)
                sheet.end_row()
            return
        columns = count(cell.get("colspan")) or 1
        if "colspan" in cell or "rowspan" in cell:
            sheet.merge(count(cell.get("rowspan")) or _MOST_ROWS_SPANNED, columns)
        if text and _is_hidden(cell):
            sheet.layout.hidden_columns.append(range(sheet.column, sheet.column + columns))
        sheet.put(self._value(cell, text) if cell else text)
        sheet.column += columns - 1
        self._values += text != ""

    def _end_row(self) -> None:
        self._end_cell()
        if self._row is not None:
            table = self.tables[-1]
            table.wide_rows += self._values > 1
            self.sheet.end_row(table.hidden or table.group_hidden or _is_hidden(self._row))
        self._row, self._values = None, 0

    def _begin_table(self, attributes: Attributes) -> None:
        within = None
        if self._cell is not None:
            # Inside a row of data it is a part of that cell. Otherwise the outer table only lays out the page.
            if self._values or self.tables[-1].wide_rows:
                self._inner, self._cell["inner"] = 1, ""
                return
            within, self._cell, self._row = self.sheet.column, None, None
            self.sheet.column = 0
        self._end_row()
        self.sheet.end_merges()
        self.tables.append(_Table(within, _is_hidden(attributes) or (bool(self.tables) and self.tables[-1].hidden)))
        self.has_table = True

    def end_table(self) -> None:
        self._end_row()
        self.sheet.end_merges()
        table = self.tables.pop()
        if table.wide_rows > 1:
            if self._has_data:
                self.sheet.layout.warn("several_tables", _SEVERAL)
            self._has_data = True
        if table.within is not None:  # the cells after it keep their columns
            self._row, self.sheet.column = {}, table.within + 1

    def _structure(self, tag: str, attributes: Attributes) -> None:
        table = self.tables[-1]
        if tag in ("td", "th"):
            self._end_cell()
            self._cell, self._row = attributes, self._row or {}
            self.sheet.pass_merges()
        elif tag == "tr":
            self._end_row()
            self._row = attributes
        elif tag in _GROUPS:
            self._end_row()
            self.sheet.end_merges()
            table.group_hidden = _is_hidden(attributes)
        elif tag == "col":
            columns = range(table.columns, table.columns + count(attributes.get("span")))
            table.columns = columns.stop
            if _is_hidden(attributes):
                self.sheet.layout.hidden_columns.append(columns)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        if self._unseen and tag not in ("td", "th", "tr"):  # those end what was left open
            if tag == self._unseen[0]:
                self._unseen.append(tag)
            return
        self._unseen.clear()
        # Excel hides the part of a text that overflows its cell. Other pages hide sort keys.
        if tag in _UNSEEN or (tag == "span" and not self._is_excels and _is_hidden(attributes)):
            self._unseen.append(tag)
        elif tag in _BLOCKS:
            self._break()
        elif tag == "sup":
            self._text.append("^")  # or a footnote's mark would become a digit
        elif self._inner:
            self._inner += tag == "table"
            self._text.append("|" if tag in ("td", "th") else "")  # a space could join two numbers into one
        elif tag == "table":
            self._begin_table(attributes)
        elif tag == "html":
            self._is_excels = "xmlns:x" in attributes
        elif self.tables:
            self._structure(tag, attributes)

    def _break(self) -> None:
        if self._cell is None:
            self._end_cell()
        else:
            self._text.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._unseen and tag != "table":
            if tag == self._unseen[0]:
                self._unseen.pop()
            return
        self._unseen.clear()
        if tag in _BLOCKS:
            self._break()
        elif self._inner:
            self._inner -= tag == "table"
        elif not self.tables:
            return
        elif tag in ("td", "th"):
            self._end_cell()
        elif tag == "tr":
            self._end_row()
        elif tag == "table":
            self.end_table()
        elif tag in ("body", "html"):
            while self.tables:
                self.end_table()

    def read(self, blocks: Iterable[str]) -> None:
        """Never calls `close`, whose time grows with the square of an unfinished tag."""
        try:
            for block in blocks:
                self.feed(block)
                if len(self.rawdata) > LONGEST_TAG:
                    raise unreadable(f"a tag in it is longer than {LONGEST_TAG:,} characters")
        except (AssertionError, ValueError):  # how the parser refuses `<![x` and `&#` with thousands of digits
            raise unreadable("its HTML is damaged") from None
        if self.tables or self.rawdata.startswith("<"):
            raise unreadable("its HTML is cut short, or a table in it is never closed")
        self._end_cell()


def tabs_in_html(file: IO[bytes], encoding: Encoding, spool: Spool, name: str = "Sheet1") -> list[Tab]:
    """One, or none if the page has no table."""
    reader = _Reader(spool)
    reader.read(text_blocks(file, encoding))
    warn_if_assumed(encoding, reader.sheet.layout)
    return [reader.sheet.finished(name, hidden=False)] if reader.has_table else []
