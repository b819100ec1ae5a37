"""Writes tables as a workbook, with a sheet for each.

XlsxWriter makes the workbook, its styles and the headings. The rows are then put into its sheets a column at a time,
since writing them cell by cell would take a catalogue of 50,000 items past the deadline.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import IO, Any, NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from ...core.deadline import checkpoint
from ...core.errors import excerpt
from .report import Report
from .table import Cells, Heading, Table, numbers_as_text
from .xlsx_report import add_report

_ROWS_PER_SHEET = 2**20 - 1
_LONGEST_TEXT = 32_767  # Excel calls a file with a longer text damaged.
_COLUMN_WIDTHS = {"warnings": 60, "error.message": 60, "name": 30, "value": 24, "description": 70, "id": 22}
_WIDTHS_IN_WORDS = {"Warnings": 60, "Subject": 40, "Detail": 100, "Supplier": 24, "Description": 32}
_NOT_IN_XML = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class _Sheet(NamedTuple):
    rows: Iterator[str]
    height: int
    width: int


def _number_format(heading: Heading) -> str:
    if heading.kind == "string":
        return "@"
    if heading.kind == "integer":
        return "0"
    if heading.is_in_words and heading.unit == "fraction":
        return "0.0#%"
    if heading.unit.partition("/")[0] in ("money", "units", "l", "t", "%"):
        return "#,##0.00"
    return "General"


def _width(heading: Heading) -> int:
    """Words can wrap to a second line, which a name with underscores cannot."""
    if heading.is_in_words:
        return _WIDTHS_IN_WORDS.get(heading.name, max(15, len(heading.name) // 2 + 7))
    return _COLUMN_WIDTHS.get(heading.name, max(14, len(heading.name) + 4))


def _add_sheet(
    book: Any, style_of: Callable[[str], Any], title: str, headings: Sequence[Heading], height: int
) -> list[Any]:
    """Add a sheet that has only its headings, and return the style of each column."""
    sheet = book.add_worksheet(title)
    bold = book.add_format({"bold": True, "bg_color": "#DDE6F0", "text_wrap": True, "valign": "top"})
    styles = [style_of(_number_format(heading)) for heading in headings]
    sheet.set_row(0, 32)
    for column, heading in enumerate(headings):
        sheet.set_column(column, column, _width(heading), styles[column])
        unit = "" if heading.is_in_words or heading.unit in ("", "count") else f" [{heading.unit}]"
        sheet.write_string(0, column, heading.name + unit, bold)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, height, len(headings) - 1)
    return styles


def _cell_ending(cell: Any) -> str:
    """Return a cell's XML from its type on. Text is always an inline string, which no spreadsheet evaluates."""
    if not isinstance(cell, str):
        return f' t="b"><v>{cell:d}</v></c>' if isinstance(cell, bool) else f"><v>{cell!r}</v></c>"
    fitting = cell if len(cell) <= _LONGEST_TEXT else excerpt(cell, _LONGEST_TEXT - len("..."))
    text = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(fitting))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _column_as_xml(heading: Heading, cells: Cells, letters: str, style: int, rows: list[str]) -> list[str]:
    start, styled = f'<c r="{letters}', f'" s="{style}"'
    if heading.kind in ("number", "integer"):
        pairs = zip(rows, numbers_as_text(cells), strict=True)
        return [f"{start}{row}{styled}><v>{text}</v></c>" if text else "" for row, text in pairs]
    return ["" if x is None else f"{start}{row}{styled}{_cell_ending(x)}" for row, x in zip(rows, cells, strict=True)]


def _rows_as_xml(table: Table, styles: list[Any]) -> Iterator[str]:
    done = 0
    for block in table.blocks():
        checkpoint()
        rows = [str((done + row) % _ROWS_PER_SHEET + 2) for row in range(len(block[0]))]
        done += len(rows)
        columns = [
            _column_as_xml(heading, cells, xl_col_to_name(index), styles[index].xf_index or 0, rows)
            for index, (heading, cells) in enumerate(zip(table.headings, block, strict=True))
        ]
        for row, cells in zip(rows, zip(*columns, strict=True), strict=True):
            yield f'<row r="{row}">{"".join(cells)}</row>'


def _write_sheet(empty: str, sheet: _Sheet, target: IO[bytes]) -> None:
    """Write a sheet's XML, which is the `empty` sheet from XlsxWriter with the rows put in."""
    extent = f'<dimension ref="A1:{xl_col_to_name(sheet.width - 1)}{sheet.height + 1}"/>'
    head, end, tail = re.sub("<dimension [^>]*>", extent, empty).partition("</sheetData>")
    with io.TextIOWrapper(target, "utf-8", newline="") as text:
        text.writelines(chain([head], islice(sheet.rows, sheet.height), [end, tail]))


def write_xlsx(file: IO[bytes], tables: Sequence[Table], report: Report | None = None) -> None:
    """Write the workbook. A table with more rows than a sheet can hold continues on further sheets."""
    without_rows, sheets = io.BytesIO(), dict[str, _Sheet]()
    with xlsxwriter.Workbook(without_rows, {"in_memory": True}) as book:
        # Each style is made only once, because XlsxWriter gives no index to a style that repeats an earlier one.
        style_of = cache(lambda pattern: book.add_format({"num_format": pattern}))
        if report:
            add_report(book, report)
        for table in tables:
            for part, start in enumerate(range(0, max(table.height, 1), _ROWS_PER_SHEET)):
                height = min(table.height - start, _ROWS_PER_SHEET)
                styles = _add_sheet(
                    book, style_of, f"{table.title} {part + 1}" if part else table.title, table.headings, height
                )
                if part == 0:
                    rows = _rows_as_xml(table, styles)
                sheets[f"xl/worksheets/sheet{len(book.worksheets())}.xml"] = _Sheet(rows, height, len(styles))
    with (
        zipfile.ZipFile(without_rows) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            if sheet := sheets.get(name):
                may_pass_2_gib = sheet.height * sheet.width > 2 * 10**7
                _write_sheet(source.read(name).decode(), sheet, target.open(name, "w", force_zip64=may_pass_2_gib))
            else:
                target.writestr(name, source.read(name))
