"""Collects a sheet cell by cell, as a markup parser meets them, and keeps its rows on disk until they are wanted."""

import io
import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

from ...cells import Cell
from .layout import MOST_COLUMNS, Allowance, Layout, Merge, Tab, check_height, too_wide

_CELLS_IN_A_BATCH = 2**14


class Spool(NamedTuple):
    """What the sheets of one workbook share."""

    file: IO[bytes]
    allowance: Allowance


class SpooledSheet:
    def __init__(self, spool: Spool) -> None:
        self.layout = Layout()
        self.row = self.column = 0  # where the next cell goes
        self._file, self._allowance = spool
        self._cells: list[Cell] = []
        self._batch: list[tuple[int, int, list[Cell]]] = []
        self._batch_cells = 0
        self._offsets: list[int] = []
        self._tall: list[int] = []  # the merges that may reach this row, as places in the layout's list
        self._ahead: list[Merge] = []  # those of them not yet passed, the leftmost last

    def put(self, cell: Cell, repeat: int = 1) -> None:
        if cell != "":
            gap = self.column - len(self._cells)
            if self.column + repeat > MOST_COLUMNS:
                raise too_wide()
            if gap or repeat > 1:
                self._allowance.spend(gap + repeat)
                self._cells += [""] * gap + [cell] * (repeat - 1)
            self._cells.append(cell)
        self.column += repeat

    def merge(self, rows: int, columns: int) -> None:
        """From the cell that is put next."""
        if rows > 1:
            self._tall.append(len(self.layout.merges))
        if rows > 1 or columns > 1:
            self.layout.merges.append(Merge(self.row, self.column, self.row + rows - 1, self.column + columns - 1))

    def pass_merges(self) -> None:
        """Move on to the first column that no cell from above reaches into."""
        while self._ahead and self._ahead[-1].left <= self.column:
            merge = self._ahead.pop()
            if merge.bottom >= self.row:
                self.column = max(self.column, merge.right + 1)

    def end_merges(self) -> None:
        """Cut off those that reach below the last row."""
        merges = self.layout.merges
        for place in self._tall:
            merges[place] = merges[place]._replace(bottom=min(merges[place].bottom, self.row - 1))
        self._tall, self._ahead = [], []

    def end_row(self, hidden: bool = False, repeat: int = 1) -> None:
        layout = self.layout
        if hidden:
            layout.hidden_rows.append(range(self.row, self.row + repeat))
        if self._cells:
            layout.height, layout.width = self.row + repeat, max(layout.width, len(self._cells))
            check_height(layout.height)
            self._batch.append((self.row, repeat, self._cells))
            self._batch_cells += len(self._cells)
            if self._batch_cells > _CELLS_IN_A_BATCH:
                self._store()
        self._cells, self.row, self.column = [], self.row + repeat, 0
        if self._tall:
            self._allowance.spend(8 * len(self._tall))
            self._tall = [place for place in self._tall if layout.merges[place].bottom >= self.row]
            self._ahead = sorted((layout.merges[place] for place in self._tall), key=lambda merge: -merge.left)

    def _store(self) -> None:
        self._offsets.append(self._file.seek(0, io.SEEK_END))
        pickle.dump(self._batch, self._file)
        self._batch, self._batch_cells = [], 0

    def _stored_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        for offset in self._offsets:
            self._file.seek(offset)
            for first, repeat, cells in pickle.load(self._file):
                for index in range(first, first + repeat):
                    yield index, cells.copy()

    def finished(self, name: str, hidden: bool) -> Tab:
        self._store()
        self.layout.rows = self._stored_rows()
        return Tab(name, hidden, lambda: self.layout)
