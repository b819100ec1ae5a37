"""The account that a reader gives of a table: what became of each column, and of each row that it left out.

Every reader must enter here, with its reason, a row or column that it does not use.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Annotated, NotRequired, TypedDict

from ..core.errors import excerpt, listed
from ..core.fields import Record, about
from ..core.messages import WarningRecord
from ..core.wording import caution
from .cells import Cell, Spanned, text_of
from .grid import Grid, Row, letters_of
from .numbers import looks_numeric

MOST_COLUMNS_LISTED = 200
_MOST_ROWS_LISTED = 100
_MOST_ROWS_NAMED = 5
_LONGEST_HEADING = 200
_SCALE = re.compile(
    r"\b(thousands?|millions?|tausend|tsd|(x|per|je|pro) ?1[,.']?00+|in 1?[,.']?000s?)\b|[($€£]'?000s?\b", re.IGNORECASE
)


class ColumnReading(Record):
    """What became of one column. One that gives two fields is listed twice."""

    heading: Annotated[str, about("As in the file.")]
    field: NotRequired[Annotated[str, about("What it was read as.")]]
    unit: NotRequired[Annotated[str, about("The unit that its values were taken to be in.")]]
    factor: NotRequired[Annotated[float, about("What they were multiplied by, to be in the field's unit.", "ratio")]]
    first_cell: NotRequired[Annotated[str, about("Its first filled cell, as in the file.")]]
    first_value: NotRequired[Annotated[float, about("The field's value that this cell gave.", "as the field")]]
    reason: NotRequired[Annotated[str, about("Why it was not read.")]]


class SkippedRow(Record):
    row: Annotated[int, about("The row, as a spreadsheet numbers it.", "count")]
    reason: Annotated[str, about("What it was taken for.")]


class Account(TypedDict):
    """Of a whole table."""

    columns: list[ColumnReading]
    skipped_rows: list[SkippedRow]
    warnings: list[WarningRecord]


def label_of(cells: Iterable[Cell]) -> str:
    return excerpt(next((text_of(cell) for cell in cells if cell != ""), ""))


def own_cells(cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != "" and not isinstance(cell, Spanned)]


def shown(heading: str) -> str:
    return excerpt(heading, _LONGEST_HEADING)


class Ledger:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._skipped: list[tuple[int, str]] = []
        self._explained: dict[int, str] = {}
        self._skipped_count = 0
        self._named = max((place for place, heading in enumerate(grid.headings) if heading), default=-1) + 1
        self._nameless = [place for place, heading in enumerate(grid.headings[: self._named]) if not heading]
        self._stray: dict[int, Cell] = {}
        self._first_rows_by_length = defaultdict[int, list[int]](list)
        self._warnings: list[WarningRecord] = []

    def warn(self, code: str, message: str) -> None:
        self._warnings.append(caution(code, message))

    def skip(self, number: int, reason: str, label: str) -> None:
        """A row that might have been data."""
        self._skipped_count += 1
        self._skipped.append((number, f"{reason}: '{excerpt(label)}'"))
        if len(self._skipped) > 2 * _MOST_ROWS_LISTED:
            self._skipped = sorted(self._skipped)[:_MOST_ROWS_LISTED]

    def explain(self, row: Row, reason: str) -> None:
        """A row that is plainly no data, and so needs no warning."""
        self._explained[row.number] = f"{reason}: '{label_of(row.cells)}'"

    def shifted(self, cells: Sequence[Cell]) -> str:
        """Why a line of a text table cannot be trusted, if it has more cells than there are headings."""
        width = len(self._grid.headings)
        if not (self._grid.may_shift and len(cells) > width and any(cells[self._named :])):
            return ""
        return f"This row has {len(cells)} cells under {width} headings, {self._shift_and_remedy('its')}"

    def _shift_and_remedy(self, whose: str) -> str:
        mark = f"a '{self._grid.delimiter}'" if self._grid.delimiter else "the delimiter"
        return f"so {whose} values may have shifted: put quotes around any cell that holds {mark}"

    def _account_for_long_rows(self) -> None:
        """A shift pushes an empty last cell past the headings. So does a closing delimiter, but on every row alike."""
        by_length = self._first_rows_by_length
        usual = max(min(by_length, default=0), len(self._grid.headings))
        numbers = sorted(number for length, own in by_length.items() if length > usual for number in own)
        if numbers and self._grid.may_shift:
            first = ", ".join(map(str, numbers[:_MOST_ROWS_NAMED])) + " and more" * (len(numbers) > _MOST_ROWS_NAMED)
            cause = f"Row(s) {first} have more cells than the headings and the other rows"
            self.warn("possible_shift", f"{cause}, {self._shift_and_remedy('their')}")

    def watch(self, number: int, cells: Sequence[Cell]) -> None:
        """Note a row's length, and its cells that have no heading."""
        if len(alike := self._first_rows_by_length[len(cells)]) <= _MOST_ROWS_NAMED:
            alike.append(number)
        if self._nameless or len(cells) > self._named:
            for place in (*self._nameless, *range(self._named, len(cells))):
                if place < len(cells) and cells[place] != "":
                    self._stray.setdefault(place, cells[place])

    def _account_for_preamble(self) -> None:
        for row in self._grid.above:
            own = own_cells(row.cells)
            if row.number in self._explained:
                continue
            if scale := next((cell for cell in own if _SCALE.search(text_of(cell)[:_LONGEST_HEADING])), None):
                message = f"'{excerpt(scale)}' above the headings was not applied. If the figures are scaled, say so in"
                self.warn(
                    "unit_not_understood",
                    f"{message} their headings, as in 'Quantity (thousands)', or multiply them out",
                )
            if sum(map(looks_numeric, own)) > 1 and 2 * len(own) >= self._named:
                self.skip(row.number, "Figures above the headings", label_of(own))
            else:
                self.explain(row, "Above the headings")

    def closed(self, readings: Sequence[tuple[int, ColumnReading]], places_read: Collection[int]) -> Account:
        """Each reading comes with the place of its column."""
        self._account_for_preamble()
        self._account_for_long_rows()
        stray = {place: cell for place, cell in sorted(self._stray.items()) if place not in places_read}
        nameless = [
            (
                place,
                ColumnReading(
                    heading=f"(column {letters_of(place)})", first_cell=label_of([cell]), reason="No heading"
                ),
            )
            for place, cell in stray.items()
        ]
        ordered = sorted([*readings, *nameless], key=lambda pair: pair[0])
        unread = [index for index, (_, reading) in enumerate(ordered) if "field" not in reading]
        too_many = set(unread[MOST_COLUMNS_LISTED:])
        warnings = self._grid.warnings(places_read) + self._warnings
        if stray:
            message = f"Column(s) {listed([*map(letters_of, stray)])} have values but no heading, and were not read"
            warnings.append(caution("unnamed_column", message))
        if self._skipped:
            first = [f"row {number}. {reason}" for number, reason in sorted(self._skipped)[:3]]
            message = f"{self._skipped_count:,} row(s) were left out, from {'; '.join(first)}"
            warnings.append(caution("rows_skipped", message))
        rows = sorted([*sorted(self._skipped)[:_MOST_ROWS_LISTED], *self._explained.items()])
        return {
            "columns": [reading for index, (_, reading) in enumerate(ordered) if index not in too_many],
            "skipped_rows": [{"row": number, "reason": reason} for number, reason in rows],
            "warnings": warnings,
        }
