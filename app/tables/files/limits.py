"""Limits the rows, the cells and the text that a file may have or expand to. docs/limits.md lists the limits."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import length_hint
from typing import TypeVar

from ...core.deadline import checkpoint
from ...core.errors import Refusal
from ...core.messages import refusal
from ...core.settings import get_settings
from ..cells import Cell, letters_of

MOST_COLUMNS = 16_384  # A spreadsheet has no more.
LONGEST_CELL = 2**17  # In characters. Excel holds a quarter of this.
LONGEST_ROW = 2**20
_MOST_HELD = 2 * LONGEST_ROW  # The top of a table is held in memory only up to about this many characters.
_ROWS_ABOVE_TABLE = 200  # Titles and headings take rows that do not count as items.
_FREE_CELLS = 2**26
_CELLS_PER_BYTE = 4
_CELLS_BETWEEN_CHECKS = 2**14
_MOST_DETAILS = 2**21  # This is two merged ranges in each of a spreadsheet's million rows.

RowT = TypeVar("RowT")


def too_many_rows() -> Refusal:
    return refusal("file_has_too_many_rows", limit=get_settings().max_rows)


def check_size(height: int = 0, width: int = 0) -> None:
    if height > get_settings().max_rows + _ROWS_ABOVE_TABLE:
        raise too_many_rows()
    if width > MOST_COLUMNS:
        raise refusal("workbook_too_wide")


def characters_in(cells: Iterable[object]) -> int:
    """A workbook's numbers count as nothing."""
    return sum(map(length_hint, cells))


def cell_too_long(row: int, place: int) -> Refusal:
    return refusal("cell_too_long", row=row, letters=letters_of(place), limit=LONGEST_CELL)


def row_too_long(row: int) -> Refusal:
    return refusal("row_too_long", row=row, limit=LONGEST_ROW)


def check_row(number: int, cells: Sequence[Cell]) -> int:
    """Refuse a row that is too long or has too long a cell. Otherwise return its number of characters."""
    if (length := characters_in(cells)) > LONGEST_CELL:
        for place, cell in enumerate(cells):
            if length_hint(cell) > LONGEST_CELL:
                raise cell_too_long(number, place)
        if length > LONGEST_ROW:
            raise row_too_long(number)
    return length


def first_rows(rows: Iterator[RowT], most: int, length_of: Callable[[RowT], int]) -> list[RowT]:
    """Take up to `most` rows from the top, or fewer if they are very long."""
    taken, length = list[RowT](), 0
    for row in rows:
        taken.append(row)
        if len(taken) == most or (length := length + length_of(row)) > _MOST_HELD:
            break
    return taken


class TextAllowance:
    """Limits the text that a table expands to, because a file can state one long text and use it in every row."""

    def __init__(self, file_size: int) -> None:
        self._limit = get_settings().max_unpacked_bytes
        self._left = file_size + self._limit

    def spend(self, characters: int) -> None:
        self._left -= characters
        if self._left < 0:
            raise refusal("table_expands_too_far", limit=self._limit)


class CellBudget:
    """Limits the work on a workbook in proportion to its size, because a few bytes can stand for billions of cells."""

    def __init__(self, file_size: int) -> None:
        self._cells = self._next_check = _FREE_CELLS + _CELLS_PER_BYTE * file_size
        self._details = _MOST_DETAILS
        self.text = TextAllowance(file_size)

    def spend(self, cells: int) -> None:
        self._cells -= cells
        if self._cells < 0:
            raise refusal("workbook_too_wide")
        if self._cells < self._next_check:
            self._next_check = self._cells - _CELLS_BETWEEN_CHECKS
            checkpoint()

    def hold(self, details: int = 1) -> None:
        """Count what stays in memory until the workbook has been read. A merged range, of about 100 bytes, is one."""
        self._details -= details
        if self._details < 0:
            raise refusal("workbook_has_too_many_details")
