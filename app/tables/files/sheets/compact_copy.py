"""Reads an xlsx sheet for which calamine would need too much memory.

calamine fills the whole rectangle around the cells, and copies a shared string for every cell that uses it. So it reads
a copy that has the cells side by side, and each long string only once. The values are then put back where they belong.
"""

import re
import zipfile
from array import array
from dataclasses import replace
from typing import IO

from ....core.messages import refusal
from ....formats.scratch import blocks_of
from .builder import SheetBuilder, SheetStorage
from .long_strings import SHARED, VALUE
from .markup import blocks_cut_at_tags
from .raw_sheet import RawSheet
from .xlsx import XlsxBook, column_of

_WIDTH = 26
_TAG = re.compile(rb"<((?:\w{1,32}:)?(?:c|(row)))(?=[\s/>])([^<>]*+)>(?=%b|)" % VALUE)
_STYLE = re.compile(rb"""\ss\s*+=\s*+["'][^"']*+["']""")
_REFERENCE = re.compile(rb"""\sr\s*+=\s*+["']\$?([A-Za-z]{0,3})\$?(\d{1,9})["']""")


class CompactCopy:
    def __init__(self, book: XlsxBook, sheet_part: str, file: IO[bytes]) -> None:
        # For each cell of the copy, these record where it came from, and the index of its long string or -1.
        self._rows, self._columns, self._strings = array("i"), array("i"), array("i")
        self._row = self._column = -1
        self._long_strings, self._strings_seen = book.long_strings.lengths, set[int]()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in book.archive.NameToInfo:
                with book.archive.open(name) as part, copy.open(name, "w", force_zip64=True) as target:
                    if name == sheet_part:
                        target.writelines(_TAG.sub(self._moved, block) for block in blocks_cut_at_tags(part))
                    else:
                        target.writelines(blocks_of(part))

    def _without_repeated_string(self, attributes: bytes, value: bytes | None) -> bytes:
        """Only the first cell that uses a long string keeps it. In any other, the string's index becomes a number."""
        index = int(value) if value and SHARED.search(attributes) else -1
        if index not in self._long_strings:
            self._strings.append(-1)
            return attributes
        self._strings.append(index)
        if index in self._strings_seen:
            return SHARED.sub(b"", _STYLE.sub(b"", attributes))
        self._strings_seen.add(index)
        return attributes

    def _moved(self, tag: re.Match[bytes]) -> bytes:
        """Return the tag with its new reference. A row or cell that has no reference follows the previous one."""
        name, is_row, attributes, value = tag.groups()
        place = _REFERENCE.search(attributes)
        if is_row:
            self._row, self._column = int(place[2]) - 1 if place else self._row + 1, -1
            return tag[0]
        self._column = column_of(place[1].decode().upper()) if place else self._column + 1
        if attributes.endswith(b"/"):  # The cell has a style but no value.
            return tag[0]
        row, column = divmod(len(self._rows), _WIDTH)
        self._rows.append(int(place[2]) - 1 if place else self._row)
        self._columns.append(self._column)
        attributes = self._without_repeated_string(_REFERENCE.sub(b"", attributes), value)
        return b'<%b r="%c%d"%b>' % (name, ord("A") + column, row + 1, attributes)

    def put_back(self, compact: RawSheet, store: SheetStorage) -> RawSheet:
        sheet, texts = SheetBuilder(store), dict[int, str]()
        values = (
            (index * _WIDTH + column, cell)
            for index, cells in compact.rows
            for column, cell in enumerate(cells)
            if cell != ""
        )
        for number, cell in values:
            if number >= len(self._rows) or (self._rows[number], self._columns[number]) < (sheet.row, sheet.column):
                raise refusal("workbook_cells_out_of_order")
            if self._rows[number] > sheet.row:
                sheet.end_row()
            sheet.row, sheet.column = self._rows[number], self._columns[number]
            if (string := self._strings[number]) >= 0:
                cell = texts.setdefault(string, cell if isinstance(cell, str) else "")
            sheet.put(cell)
        sheet.end_row()
        return replace(sheet.finish("", hidden=False).read(), merges=compact.merges)
