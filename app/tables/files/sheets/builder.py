"""Builds a sheet one cell at a time, and keeps its rows on disk until they are read."""

import io
import pickle
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from ....core.messages import refusal
from ...cells import Cell
from ..limits import LONGEST_CELL, LONGEST_ROW, MOST_COLUMNS, CellBudget, cell_too_long, check_size, row_too_long
from .raw_sheet import Merge, RawSheet, Tab

_CELLS_IN_A_BATCH = 2**14
_DETAILS_OF_A_SHEET = 100
_LONGEST_RAW_CELL = 8 * LONGEST_CELL  # Some of the text may be spaces that only lay out the markup.


class SheetStorage(NamedTuple):
    """The temporary file and the budget that all the sheets of one workbook share."""

    file: IO[bytes]
    budget: CellBudget


class SheetBuilder:
    def __init__(self, store: SheetStorage) -> None:
        self.raw = RawSheet()
        self.row = self.column = 0  # The next cell goes here.
        self._file, self._budget = store
        self._budget.hold(_DETAILS_OF_A_SHEET)
        self._cells: list[Cell] = []
        self._batch: list[tuple[int, int, list[Cell]]] = []
        self._batch_cells = self._batch_characters = self._row_characters = 0
        self._offsets: list[int] = []
        self._tall_merges: list[int] = []  # These index the merges in `raw` that may reach down to this row.
        self._merges_ahead: list[Merge] = []  # These are the tall merges not yet skipped, with the leftmost last.
        self._columns: list[tuple[range, str]] = []
        self._column_styles: dict[int, str] = {}

    @property
    def columns_declared(self) -> int:
        return self._columns[-1][0].stop if self._columns else 0

    def declare_columns(self, first: int, count: int, style: str, hidden: bool) -> None:
        self._budget.hold(2)
        self._columns.append((range(first, first + count), style))
        if hidden:
            self.hide_columns(range(first, first + count))

    def hide_columns(self, columns: range) -> None:
        if self.raw.hidden_columns[-1:] != [columns]:  # HTML hides a column in each of its cells.
            self._budget.hold()
            self.raw.hidden_columns.append(columns)

    def column_style(self) -> str:
        """Return the style that was declared for the next cell's column."""
        if self.column not in self._column_styles:
            self._budget.hold()
            self._budget.spend(len(self._columns))
            self._column_styles[self.column] = next((style for run, style in self._columns if self.column in run), "")
        return self._column_styles[self.column]

    def check_text(self, pieces: Iterable[str]) -> None:
        """Refuse the next cell as soon as these pieces of it are too long, and not only once it has been read whole."""
        if sum(map(len, pieces)) > _LONGEST_RAW_CELL:
            raise cell_too_long(self.row + 1, self.column)

    def put(self, cell: Cell, repeat: int = 1) -> None:
        if cell != "":
            gap = self.column - len(self._cells)
            if self.column + repeat > MOST_COLUMNS:
                raise refusal("workbook_too_wide")
            if isinstance(cell, str):
                self._count_text(len(cell), repeat)
            if gap or repeat > 1:
                self._budget.spend(gap + repeat)
                self._cells += [""] * gap + [cell] * (repeat - 1)
            self._cells.append(cell)
        self.column += repeat

    def _count_text(self, length: int, repeat: int) -> None:
        self._row_characters += length * repeat
        if length > LONGEST_CELL:
            raise cell_too_long(self.row + 1, self.column)
        if self._row_characters > LONGEST_ROW:
            raise row_too_long(self.row + 1)

    def merge(self, rows: int, columns: int) -> None:
        """Merge a range whose top left corner is the next cell."""
        if rows > 1:
            self._tall_merges.append(len(self.raw.merges))
        if rows > 1 or columns > 1:
            self._budget.hold()
            self.raw.merges.append(Merge(self.row, self.column, self.row + rows - 1, self.column + columns - 1))

    def skip_merged_columns(self) -> None:
        """Move to the first column that no merged cell from an earlier row covers."""
        while self._merges_ahead and self._merges_ahead[-1].left <= self.column:
            merge = self._merges_ahead.pop()
            if merge.bottom >= self.row:
                self.column = max(self.column, merge.right + 1)

    def end_merges(self) -> None:
        """Shorten the merges that reach below the last finished row."""
        merges = self.raw.merges
        for index in self._tall_merges:
            merges[index] = merges[index]._replace(bottom=min(merges[index].bottom, self.row - 1))
        self._tall_merges, self._merges_ahead = [], []

    def end_row(self, hidden: bool = False, repeat: int = 1) -> None:
        raw = self.raw
        if hidden:
            self._budget.hold()
            raw.hidden_rows.append(range(self.row, self.row + repeat))
        if self._cells:
            raw.height, raw.width = self.row + repeat, max(raw.width, len(self._cells))
            check_size(raw.height)
            self._batch.append((self.row, repeat, self._cells))
            self._batch_cells += len(self._cells)
            self._batch_characters += self._row_characters
            self._budget.text.spend(self._row_characters * repeat)
            if self._batch_cells > _CELLS_IN_A_BATCH or self._batch_characters > LONGEST_ROW:
                self._write_batch()
        self._cells, self.row, self.column, self._row_characters = [], self.row + repeat, 0, 0
        if self._tall_merges:
            self._budget.spend(8 * len(self._tall_merges))
            self._tall_merges = [index for index in self._tall_merges if raw.merges[index].bottom >= self.row]
            reaching_this_row = (raw.merges[index] for index in self._tall_merges)
            self._merges_ahead = sorted(reaching_this_row, key=lambda merge: -merge.left)

    def _write_batch(self) -> None:
        self._offsets.append(self._file.seek(0, io.SEEK_END))
        pickle.dump(self._batch, self._file)
        self._batch, self._batch_cells, self._batch_characters = [], 0, 0

    def _stored_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        for offset in self._offsets:
            self._file.seek(offset)
            for first, repeat, cells in pickle.load(self._file):
                for index in range(first, first + repeat):
                    yield index, cells.copy()

    def finish(self, name: str, hidden: bool) -> Tab:
        self._write_batch()
        self.raw.rows = self._stored_rows()
        return Tab(name, hidden, lambda: self.raw)
