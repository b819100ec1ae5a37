"""A sheet as any format's reader finds it, and from that the rows that its user sees."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ....core.deadline import checkpoint
from ....core.errors import Code, Refusal, refusal
from ....core.messages import WarningRecord
from ....core.settings import get_settings
from ....core.wording import caution
from ...cells import ERROR, Cell, Sheet, Spanned
from .number_formats import cell_of, meaning_of

_PREAMBLE = 200
_FREE_CELLS = 2**26
_CELLS_A_BYTE = 4
_CELLS_BETWEEN_CHECKS = 2**14
_CELLS_A_MERGE = 8  # filling one costs about as much time
MOST_COLUMNS = 16_384
_SCALED = (
    "Some numbers are formatted to show thousands or millions. They were read at their full value: check that no "
    "heading scales them again"
)
_COVERED = "Some merged cells hide other values beneath them. The value that is shown was read: check that it is meant"


def too_many_rows() -> Refusal:
    message = f"There are more than {get_settings().max_rows:,} rows or items (JOINTLOT_MAX_ROWS): send them in parts"
    return refusal("body", message, Code.LIMIT_EXCEEDED)


def check_height(rows: int) -> None:
    if rows > get_settings().max_rows + _PREAMBLE:
        raise too_many_rows()


def unreadable(cause: str) -> Refusal:
    message = f"The workbook cannot be read: {cause}. Save it afresh as xlsx or CSV"
    return refusal("body", message, Code.UNREADABLE_BODY)


def too_wide() -> Refusal:
    message = (
        "The workbook has stray cells far outside its table, or cells repeated millions of times: copy the table "
        "alone to a new sheet, or save it as CSV"
    )
    return refusal("body", message, Code.UNREADABLE_BODY)


class Allowance:
    """A few bytes can stand for billions of cells, so a file may spread only in proportion to its size."""

    def __init__(self, size: int) -> None:
        self.cells = _FREE_CELLS + _CELLS_A_BYTE * size
        self._next_check = self.cells

    def spend(self, cells: int) -> None:
        self.cells -= cells
        if self.cells < 0:
            raise too_wide()
        if self.cells < self._next_check:
            self._next_check = self.cells - _CELLS_BETWEEN_CHECKS
            checkpoint()


class Merge(NamedTuple):
    """Counted from 0, with the last row and column included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Layout:
    """Places count from 0. Height and width reach as far as values do."""

    rows: Iterable[tuple[int, list[Cell]]] = ()  # by rising index; empty ones may be left out
    height: int = 0
    width: int = 0
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    warnings: list[WarningRecord] = field(default_factory=list)
    from_1904: bool = False

    def warn(self, code: str, message: str) -> None:
        if all(warning["code"] != code for warning in self.warnings):
            self.warnings.append(caution(code, message))

    def number(self, value: float, code: str) -> Cell:
        """Under the number format `code`."""
        if not math.isfinite(value):
            return ERROR
        if not code:
            return value
        meaning = meaning_of(code, value)
        if meaning.kind == "scaled":
            self.warn("scaled_format", _SCALED)
        return cell_of(value, meaning, self.from_1904)


class Tab(NamedTuple):
    name: str
    hidden: bool
    read: Callable[[], Layout]


def _within(runs: list[range], end: int) -> Iterator[int]:
    reached = 0
    for run in sorted(runs, key=lambda run: run.start):
        yield from range(max(run.start, reached), min(run.stop, end))
        reached = max(reached, run.stop)


def _fill(cells: list[Cell], index: int, merged: list[tuple[Merge, Cell]], layout: Layout) -> int:
    """Returns the work done, in cells."""
    spans = [(merge, min(merge.right + 1, len(cells)) - merge.left, value) for merge, value in merged]
    for merge, span, value in spans:
        if any(cell not in ("", value) for cell in cells[merge.left : merge.left + span]):
            layout.warn("covered_cells", _COVERED)
        cells[merge.left : merge.left + span] = [value if merge.top == index else ""] + [""] * (span - 1)
    # A row with no value of its own is the lower part of a tall row, which filling would count twice.
    if cells.count("") < len(cells):
        for merge, span, value in spans:
            further = Spanned(value) if value and isinstance(value, str) else value
            cells[merge.left : merge.left + span] = [value] + [further] * (span - 1)
    return sum(span + _CELLS_A_MERGE for _, span, _ in spans)


def _rows(layout: Layout, allowance: Allowance) -> Iterator[list[Cell]]:
    width, delivered = layout.width, 0
    waiting = sorted((merge for merge in layout.merges if 0 <= merge.left <= min(merge.right, width - 1)), reverse=True)
    merged: list[tuple[Merge, Cell]] = []
    for index, cells in layout.rows:
        allowance.spend(width)
        cells += [""] * (width - len(cells))
        while waiting and waiting[-1].top <= index:
            merge = waiting.pop()
            merged.append((merge, cells[merge.left] if merge.top == index else ""))
        if merged:
            merged = [pair for pair in merged if pair[0].bottom >= index]
            allowance.spend(_fill(cells, index, merged, layout))
        if cells.count("") < len(cells):
            for _ in range(delivered, index):
                allowance.spend(1)
                yield []
            delivered = index + 1
            yield cells


def sheet_of(name: str, layout: Layout, allowance: Allowance) -> Sheet:
    check_height(layout.height)
    if layout.width > MOST_COLUMNS:
        raise too_wide()
    hidden_rows = {index + 1 for index in _within(layout.hidden_rows, layout.height)}
    hidden_columns = set(_within(layout.hidden_columns, layout.width))
    allowance.spend(len(hidden_rows) + len(hidden_columns))
    return Sheet(name, _rows(layout, allowance), hidden_rows, hidden_columns, layout.warnings)
