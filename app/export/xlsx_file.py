"""Tables as a workbook, a sheet each."""

import tempfile
from collections.abc import Sequence
from typing import IO, Any

import xlsxwriter

from app.deadline import checkpoint
from app.export.table import Heading, Table

_ROWS_A_SHEET = 2**20 - 1
_LONGEST_TEXT = 32_767
_WIDE = {"warnings": 60, "error.message": 60, "name": 30, "value": 24, "description": 70, "id": 22}


def _number_format(heading: Heading) -> str:
    if heading.kind == "string":
        return "@"
    if heading.kind == "integer":
        return "0"
    if heading.unit.partition("/")[0] in ("money", "units", "l", "t", "%"):
        return "[<-1]-#,##0.00;[<1]0.00####;#,##0.00"
    return "General"


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    text = text[:_LONGEST_TEXT]
    if text.startswith("<r>"):  # XlsxWriter would take it for markup of its own
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)


def _start_sheet(book: Any, title: str, headings: Sequence[Heading]) -> Any:
    sheet = book.add_worksheet(title)
    bold = book.add_format({"bold": True, "bg_color": "#DDE6F0", "text_wrap": True, "valign": "top"})
    sheet.set_row(0, 32)
    for column, heading in enumerate(headings):
        style = book.add_format({"num_format": _number_format(heading)})
        sheet.set_column(column, column, _WIDE.get(heading.name, max(14, len(heading.name) + 4)), style)
        unit = "" if heading.unit in ("", "count") else f" [{heading.unit}]"
        sheet.write_string(0, column, heading.name + unit, bold)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, 0, max(len(headings) - 1, 0))
    return sheet


def _write_table(book: Any, table: Table) -> None:
    sheet, row, sheets = _start_sheet(book, table.title, table.headings), 0, 1
    for block in table.blocks():
        checkpoint()
        for cells in zip(*block, strict=True):
            if row == _ROWS_A_SHEET:
                sheets += 1
                sheet, row = _start_sheet(book, f"{table.title} {sheets}", table.headings), 0
            row += 1
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    _write_text(sheet, row, column, cell)
                elif isinstance(cell, bool):
                    sheet.write_boolean(row, column, cell)
                elif cell is not None:
                    sheet.write_number(row, column, cell)


def write_xlsx(file: IO[bytes], tables: Sequence[Table]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        for table in tables:
            _write_table(book, table)
        book.close()
