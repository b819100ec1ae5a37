"""Limits the rows and cells that a workbook may expand to."""

from ....core.deadline import checkpoint
from ....core.errors import Refusal
from ....core.messages import refusal
from ....core.settings import get_settings

MOST_COLUMNS = 16_384  # A spreadsheet has no more.
_ROWS_ABOVE_TABLE = 200  # Titles and headings take rows that do not count as items.
_FREE_CELLS = 2**26
_CELLS_PER_BYTE = 4
_CELLS_BETWEEN_CHECKS = 2**14


def too_many_rows() -> Refusal:
    return refusal("file_has_too_many_rows", limit=get_settings().max_rows)


def check_size(height: int = 0, width: int = 0) -> None:
    if height > get_settings().max_rows + _ROWS_ABOVE_TABLE:
        raise too_many_rows()
    if width > MOST_COLUMNS:
        raise refusal("workbook_too_wide")


class CellBudget:
    """Limits the work on a file in proportion to its size, because a few bytes can stand for billions of cells."""

    def __init__(self, file_size: int) -> None:
        self._cells = self._next_check = _FREE_CELLS + _CELLS_PER_BYTE * file_size

    def spend(self, cells: int) -> None:
        self._cells -= cells
        if self._cells < 0:
            raise refusal("workbook_too_wide")
        if self._cells < self._next_check:
            self._next_check = self._cells - _CELLS_BETWEEN_CHECKS
            checkpoint()
