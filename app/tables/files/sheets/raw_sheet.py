"""Holds a sheet as its file stores it, and turns it into the rows that a spreadsheet would show."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ....core.messages import WarningRecord, warning
from ...cells import ERROR, Cell, Sheet, Spanned
from ..limits import CellBudget, check_size
from .number_formats import cell_of, meaning_of

_CELLS_PER_MERGE = 8  # Filling a merged range takes about as long as this many cells.


class Merge(NamedTuple):
    """A range of merged cells. Rows and columns count from 0, and the last of each is included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class RawSheet:
    """A sheet whose merged cells are not yet filled. Indexes count from 0, and the size ends at the last value."""

    rows: Iterable[tuple[int, list[Cell]]] = ()  # Rows come in order of index. Empty rows may be left out.
    height: int = 0
    width: int = 0
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    warnings: list[WarningRecord] = field(default_factory=list)
    from_1904: bool = False  # Dates count from 1904, as in old Mac workbooks.
    _warned: set[str] = field(default_factory=set)

    def warn(self, name: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            self.warnings.append(warning(name))

    def number_cell(self, value: float, code: str) -> Cell:
        """Return the cell for a number that has the format `code`."""
        if not math.isfinite(value):
            return ERROR
        if not code:
            return value
        meaning = meaning_of(code, value)
        if meaning.kind == "scaled":
            self.warn("workbook_scaled_format")
        return cell_of(value, meaning, self.from_1904)


class Tab(NamedTuple):
    """A sheet as the workbook lists it, before its cells are read."""

    name: str
    hidden: bool
    read: Callable[[], RawSheet]


def _indexes_in(runs: list[range], end: int) -> Iterator[int]:
    reached = 0
    for run in sorted(runs, key=lambda run: run.start):
        yield from range(max(run.start, reached), min(run.stop, end))
        reached = max(reached, run.stop)


def _fill_merges(cells: list[Cell], index: int, merged: list[tuple[Merge, Cell]], raw: RawSheet) -> int:
    """Copy each merged range's value into its cells in this row. Return the work done, in cells."""
    spans = [(merge, min(merge.right + 1, len(cells)) - merge.left, value) for merge, value in merged]
    for merge, span, value in spans:
        if any(cell not in ("", value) for cell in cells[merge.left : merge.left + span]):
            raw.warn("workbook_covered_cells")
        cells[merge.left : merge.left + span] = [value if merge.top == index else ""] + [""] * (span - 1)
    # A row with no value of its own only continues the row above. Filling it would count that row twice.
    if cells.count("") < len(cells):
        for merge, span, value in spans:
            further = Spanned(value) if value and isinstance(value, str) else value
            cells[merge.left : merge.left + span] = [value] + [further] * (span - 1)
    return sum(span + _CELLS_PER_MERGE for _, span, _ in spans)


def _filled_rows(raw: RawSheet, budget: CellBudget) -> Iterator[list[Cell]]:
    width, delivered = raw.width, 0
    waiting = sorted((merge for merge in raw.merges if 0 <= merge.left <= min(merge.right, width - 1)), reverse=True)
    merged: list[tuple[Merge, Cell]] = []
    for index, cells in raw.rows:
        budget.spend(width)
        cells += [""] * (width - len(cells))
        while waiting and waiting[-1].top <= index:
            merge = waiting.pop()
            merged.append((merge, cells[merge.left] if merge.top == index else ""))
        if merged:
            merged = [pair for pair in merged if pair[0].bottom >= index]
            budget.spend(_fill_merges(cells, index, merged, raw))
        if cells.count("") < len(cells):
            for _ in range(delivered, index):
                budget.spend(1)
                yield []
            delivered = index + 1
            yield cells


def sheet_of(name: str, raw: RawSheet, budget: CellBudget) -> Sheet:
    check_size(raw.height, raw.width)
    hidden_rows = {index + 1 for index in _indexes_in(raw.hidden_rows, raw.height)}
    hidden_columns = set(_indexes_in(raw.hidden_columns, raw.width))
    budget.spend(len(hidden_rows) + len(hidden_columns))
    return Sheet(name, _filled_rows(raw, budget), hidden_rows, hidden_columns, raw.warnings)
