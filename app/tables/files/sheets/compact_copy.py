"""Reads an xlsx sheet whose cells lie far apart, although calamine needs memory for the whole rectangle around them.

calamine reads a copy that has the cells side by side. The values are then put back where they belong.
"""

import re
import zipfile
from array import array
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from ....core.messages import refusal
from .builder import SheetBuilder, SheetStorage
from .markup import byte_blocks
from .raw_sheet import RawSheet
from .xlsx import column_of, next_block

_WIDTH = 26
_TAG = re.compile(rb"<((?:\w{1,32}:)?(?:c|(row)))(?=[\s/>])([^<>]*+)>")
_REFERENCE = re.compile(rb"""\sr\s*+=\s*+["']\$?([A-Za-z]{0,3})\$?(\d{1,9})["']""")


class CompactCopy:
    def __init__(self, archive: zipfile.ZipFile, sheet_part: str, path: Path) -> None:
        self._rows, self._columns = array("i"), array("i")  # These record where each cell of the copy came from.
        self._row = self._column = -1
        with zipfile.ZipFile(path, "w") as copy:
            for name in archive.NameToInfo:
                with archive.open(name) as part, copy.open(name, "w", force_zip64=True) as target:
                    target.writelines(self._compacted(part) if name == sheet_part else byte_blocks(part))

    def _compacted(self, part: IO[bytes]) -> Iterator[bytes]:
        held = b""
        while block := next_block(part, held):
            whole, bracket, rest = (held + block).rpartition(b"<")
            yield _TAG.sub(self._moved, whole)
            held = bracket + rest
        yield held

    def _moved(self, tag: re.Match[bytes]) -> bytes:
        """Return the tag with its new reference. A row or cell that has no reference follows the previous one."""
        name, is_row, attributes = tag.groups()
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
        return b'<%b r="%c%d"%b>' % (name, ord("A") + column, row + 1, _REFERENCE.sub(b"", attributes))

    def put_back(self, compact: RawSheet, store: SheetStorage) -> RawSheet:
        sheet = SheetBuilder(store)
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
            sheet.put(cell)
        sheet.end_row()
        return replace(sheet.finish("", hidden=False).read(), merges=compact.merges)
