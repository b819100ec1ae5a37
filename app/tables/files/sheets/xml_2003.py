"""The sheets of an XML Spreadsheet 2003 file."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import IO

from ....formats.reading.text import Encoding
from ...cells import ERROR, UNCALCULATED, Cell
from .layout import Tab, unreadable
from .markup import (
    Attributes,
    XmlReader,
    count,
    is_true,
    is_zero,
    text_blocks,
    warn_if_assumed,
)
from .number_formats import DATE, meaning_of
from .spool import Spool, SpooledSheet


def _is_hidden(attributes: Attributes, size: str) -> bool:
    return is_true(attributes.get("Hidden")) or is_zero(attributes.get(size))


def _place(attributes: Attributes, following: int) -> int:
    place = count(attributes.get("Index"), following + 1) - 1
    if place < following:
        raise unreadable("its rows or cells overlap, since an ss:Index points backwards")
    return place


class _Reader(XmlReader):
    def __init__(self, spool: Spool, encoding: Encoding) -> None:
        super().__init__()
        self.tabs: list[Tab] = []
        self._spool, self._encoding = spool, encoding
        self._codes: dict[str, str] = {}
        self._style = ""
        self._in_comment = False
        self._begin_sheet("")

    def _begin_sheet(self, name: str) -> None:
        self._sheet, self._name, self._hidden = SpooledSheet(self._spool), name, False
        self._columns: list[tuple[range, str]] = []
        self._column_styles: dict[int, str] = {}
        self._table: Attributes = {}
        self._row: Attributes = {}
        self._cell: Attributes = {}
        self._type = ""
        self._value: Cell | None = None
        warn_if_assumed(self._encoding, self._sheet.layout)

    def start(self, tag: str, attributes: Attributes) -> None:
        sheet = self._sheet
        if tag == "Cell":
            self._cell, self._value = attributes, None
            if "Index" in attributes:
                sheet.column = _place(attributes, sheet.column)
            else:
                sheet.pass_merges()
        elif tag == "Data":
            self._type = attributes.get("Type", "")
            self.text.clear()
        elif tag == "Row":
            self._row, sheet.row = attributes, _place(attributes, sheet.row)
        elif tag == "Column":
            first = _place(attributes, self._columns[-1][0].stop if self._columns else 0)
            columns = range(first, first + count(attributes.get("Span"), 0) + 1)
            self._columns.append((columns, attributes.get("StyleID", "")))
            if _is_hidden(attributes, "Width"):
                sheet.layout.hidden_columns.append(columns)
        elif tag == "Style":
            self._style = attributes.get("ID", "")
            self._codes[self._style] = self._codes.get(attributes.get("Parent", "Default"), "")
        elif tag == "NumberFormat":
            self._codes[self._style] = attributes.get("Format", "")
        elif tag == "Worksheet":
            self._begin_sheet(attributes.get("Name", f"Sheet{len(self.tabs) + 1}"))
        elif tag == "Table":
            self._table = attributes
        elif tag == "Comment":
            self._in_comment = True
        elif tag == "Visible":
            self.text.clear()

    def end(self, tag: str) -> None:
        sheet = self._sheet
        if tag == "Data" and not self._in_comment:
            self._value = self._typed("".join(self.text).strip())
        elif tag == "Cell":
            cell, across = self._cell, count(self._cell.get("MergeAcross"), 0)
            sheet.merge(count(cell.get("MergeDown"), 0) + 1, across + 1)
            sheet.put((UNCALCULATED if "Formula" in cell else "") if self._value is None else self._value)
            sheet.column += across
        elif tag == "Row":
            sheet.end_row(_is_hidden(self._row, "Height"), count(self._row.get("Span"), 0) + 1)
        elif tag == "Comment":
            self._in_comment = False
        elif tag == "Visible":
            self._hidden = "Hidden" in "".join(self.text)
        elif tag == "Worksheet":
            self.tabs.append(sheet.finished(self._name, self._hidden))

    def _code(self) -> str:
        column = self._sheet.column
        if column not in self._column_styles:
            self._spool.allowance.spend(len(self._columns))
            self._column_styles[column] = next((style for run, style in self._columns if column in run), "")
        style = self._cell.get("StyleID") or self._row.get("StyleID") or self._column_styles[column]
        return self._codes.get(style or self._table.get("StyleID", "Default"), "")

    def _typed(self, text: str) -> Cell | None:
        if self._type == "Error":
            return text or ERROR
        if not text:
            return "" if self._type == "String" else None
        if self._type == "Boolean":
            return str(is_true(text.lower())).upper()
        with suppress(ValueError):  # what belies its type stays text
            if self._type == "Number":
                return self._sheet.layout.number(float(text), self._code())
            if self._type == "DateTime":
                # Times and durations are written as moments after the last day of 1899.
                days = (datetime.fromisoformat(text).replace(tzinfo=None) - datetime(1899, 12, 31)) / timedelta(1)
                serial, code = days + (days >= 60), self._code()
                return self._sheet.layout.number(serial, code if meaning_of(code, serial).unit == "days" else DATE)
        return text


def tabs_in_xml_2003(file: IO[bytes], encoding: Encoding, spool: Spool) -> list[Tab]:
    reader = _Reader(spool, encoding)
    reader.read(text_blocks(file, encoding))
    return reader.tabs
