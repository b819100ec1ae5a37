"""A table that has been opened as some kind: its grid, a sample of its cells, its rows, and its report."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ..core.deadline import stoppable
from ..core.messages import Message, refusal
from ..units.parsing import quantity_scale
from ..units.unconverted import is_unit
from .cells import Cell, filled_cells
from .files.limits import first_rows
from .files.source import Source
from .grid import Grid, length_of_row
from .headings import HeadingMatcher
from .numbers import DecimalMarkDetector
from .report import Reporter
from .units_row import UnitsRowFinder

SAMPLED_ROWS = 200


class ColumnSample(NamedTuple):
    """What the top of a table shows of one column."""

    heading: str
    unit: str  # Its cell in a row of units, if the table has such a row.
    cells: Sequence[Cell]  # The filled ones.


class FullRow(NamedTuple):
    number: int
    cells: list[Cell]  # There is at least one for each heading.
    is_single_cell: bool  # The line had no delimiter at all.
    shift: Message | None  # The row's fault, if it has too many cells.


class Table:
    def __init__(self, grid: Grid, matcher: HeadingMatcher, decimal: str | None) -> None:
        self.grid, self.headings, self.matcher, self.kind = grid, grid.headings, matcher, matcher.kind
        self.report, self.decimal_mark = Reporter(grid), DecimalMarkDetector(decimal, grid.delimiter)
        self._later_rows = grid.rows()
        self._first_rows = first_rows(self._later_rows, SAMPLED_ROWS, lambda row: length_of_row(row.cells))
        self.samples = self._samples({})

    @classmethod
    def in_file(cls, source: Source, matcher: HeadingMatcher) -> "Table":
        return cls(Grid.in_file(source, matcher.score, matcher.is_complete), matcher, source.options.get("decimal"))

    def _samples(self, units: dict[int, str]) -> list[ColumnSample]:
        def cells(place: int) -> list[Cell]:
            return filled_cells(row.cells[place] for row in self._first_rows if place < len(row.cells))

        return [
            ColumnSample(name, units.get(place, ""), cells(place))
            for place, name in enumerate(stoppable(self.headings))
        ]

    def take_rows_of_units(self, number_places: Collection[int], key_places: Collection[int]) -> None:
        """Move any row of units, above or below the headings, out of the rows and into `samples`."""
        finder, converts_units = UnitsRowFinder(number_places, key_places), self.kind.policy.converts_units
        above = finder.above_headings(self.grid.above)
        below = finder.below_headings(self._first_rows[0]) if self._first_rows else {}
        if converts_units:
            finder.warn_of_unread(self.grid.above, above, self.report)
            both = {place: f"{above[place]} {below[place]}" for place in above.keys() & below.keys()}
        else:
            above = {place: text for place, text in above.items() if quantity_scale(text) != 1}
            below, both = below if any(map(is_unit, below.values())) else {}, {}
        if above:
            self.report.explain(self.grid.above[-1], "Units")
        if below:
            row = self._first_rows.pop(0)
            self.report.explain(row, "Units")
            if converts_units:  # A printed list repeats the row on every page.
                self.grid.repeats.append(row.cells)
                self._first_rows = [other for other in self._first_rows if other.cells != row.cells]
        if above or below:
            self.samples = self._samples(above | below | both)

    def rows(self) -> Iterator[FullRow]:
        width = len(self.headings)
        for number, cells in chain(stoppable(self._first_rows), self._later_rows):
            length, shift = len(cells), None
            if length < width:
                cells.extend([""] * (width - length))
            elif length > width:
                shift = self.report.shift_in(cells)
                if shift and self.kind.policy.shifted_row_refuses_file:
                    raise refusal("faulty_row", row=number, cause=shift)
            yield FullRow(number, cells, length == 1, shift)
