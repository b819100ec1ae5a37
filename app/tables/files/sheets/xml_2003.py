"""Reads the sheets of an XML Spreadsheet 2003 file."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import IO

from ....core.messages import refusal
from ....formats.reading.text import Encoding
from ...cells import ERROR, UNCALCULATED, Cell
from .builder import SheetBuilder, SheetStorage
from .markup import Attributes, XmlReader, as_count, details_in, is_hidden, is_true, text_blocks, warn_if_assumed
from .number_formats import DATE, meaning_of
from .raw_sheet import Tab


def _index(attributes: Attributes, next_free: int) -> int:
    """Return the index of a row, column or cell, counted from 0. An element that states none takes `next_free`."""
    index = as_count(attributes.get("Index"), next_free + 1) - 1
    if index < next_free:
        raise refusal("workbook_cells_overlap")
    return index


class _Xml2003Reader(XmlReader):
    def __init__(self, store: SheetStorage, encoding: Encoding) -> None:
        super().__init__()
        self.tabs: list[Tab] = []
        self._store, self._encoding = store, encoding
        self._codes: dict[str, str] = {}
        self._style = ""
        self._in_comment = self._in_data = False
        self._begin_sheet("")

    def _begin_sheet(self, name: str) -> None:
        self._sheet, self._name, self._hidden = SheetBuilder(self._store), name, False
        self._table: Attributes = {}
        self._row: Attributes = {}
        self._cell: Attributes = {}
        self._type = ""
        self._value: Cell | None = None
        warn_if_assumed(self._encoding, self._sheet.raw)

    def start(self, tag: str, attributes: Attributes) -> None:
        sheet = self._sheet
        if tag == "Cell":
            self._cell, self._value = attributes, None
            if "Index" in attributes:
                sheet.column = _index(attributes, sheet.column)
            else:
                sheet.skip_merged_columns()
        elif tag == "Data":
            self._type, self._in_data = attributes.get("Type", ""), not self._in_comment
            self.text.clear()
        elif tag == "Row":
            self._row, sheet.row = attributes, _index(attributes, sheet.row)
        elif tag == "Column":
            first, count = _index(attributes, sheet.columns_declared), as_count(attributes.get("Span"), 0) + 1
            sheet.declare_columns(first, count, attributes.get("StyleID", ""), is_hidden(attributes, "Hidden", "Width"))
        elif tag == "Style":
            self._store.budget.hold(details_in(attributes))
            self._style = attributes.get("ID", "")
            self._codes[self._style] = self._codes.get(attributes.get("Parent", "Default"), "")
        elif tag == "NumberFormat":
            self._store.budget.hold(details_in(attributes))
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
            self._value, self._in_data = self._typed_value("".join(self.text).strip()), False
        elif tag == "Cell":
            cell, across = self._cell, as_count(self._cell.get("MergeAcross"), 0)
            sheet.merge(as_count(cell.get("MergeDown"), 0) + 1, across + 1)
            sheet.put((UNCALCULATED if "Formula" in cell else "") if self._value is None else self._value)
            sheet.column += across
        elif tag == "Row":
            sheet.end_row(is_hidden(self._row, "Hidden", "Height"), as_count(self._row.get("Span"), 0) + 1)
        elif tag == "Comment":
            self._in_comment = False
        elif tag == "Visible":
            self._hidden = "Hidden" in "".join(self.text)
        elif tag == "Worksheet":
            self.tabs.append(sheet.finish(self._name, self._hidden))

    def limit_text(self) -> None:
        if self._in_data:
            self._sheet.check_text(self.text)
        else:
            super().limit_text()

    def _format_code(self) -> str:
        column_style = self._sheet.column_style()
        style = self._cell.get("StyleID") or self._row.get("StyleID") or column_style
        return self._codes.get(style or self._table.get("StyleID", "Default"), "")

    def _typed_value(self, text: str) -> Cell | None:
        if self._type == "Error":
            return text or ERROR
        if not text:
            return "" if self._type == "String" else None
        if self._type == "Boolean":
            return str(is_true(text.lower())).upper()
        with suppress(ValueError):  # A value that does not match its stated type is read as text.
            if self._type == "Number":
                return self._sheet.raw.number_cell(float(text), self._format_code())
            if self._type == "DateTime":
                # Times and durations are written as moments after the last day of 1899. Excel adds a 29 February 1900.
                days = (datetime.fromisoformat(text).replace(tzinfo=None) - datetime(1899, 12, 31)) / timedelta(1)
                serial, code = days + (days >= 60), self._format_code()
                return self._sheet.raw.number_cell(serial, code if meaning_of(code, serial).unit == "days" else DATE)
        return text


def tabs_in_xml_2003(file: IO[bytes], encoding: Encoding, store: SheetStorage) -> list[Tab]:
    reader = _Xml2003Reader(store, encoding)
    reader.read(text_blocks(file, encoding))
    return reader.tabs
