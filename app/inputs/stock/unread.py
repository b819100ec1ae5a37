"""Watches the unread columns of stock for what makes the stock on hand too large."""

import re
from collections.abc import Sequence

from ...tables.cells import Cell, is_empty, text_of
from ...tables.columns import Columns
from ...tables.numbers import Notation, number_in
from ...tables.report import MOST_COLUMNS_LISTED, Reporter
from ...tables.rows import PickedRow

_OWED = re.compile(r"back[\W_]?order|backlog|rückstand", re.IGNORECASE)
_NO_QUANTITY = re.compile(r"cost|date|allow|polic|rate|%", re.IGNORECASE)
_UNUSABLE = re.compile(
    r"blocked( stock)?|restricted( use)?|quarantined?|damaged|defective|expired|scrap|rejected|(on |qc |qa )?hold"
    r"|(in )?(quality )?inspection|gesperrt|qualitätsprüfung",
    re.IGNORECASE,
)


def unread_places(columns: Columns) -> list[int]:
    return [place for place in columns.unread if place not in columns.ignored][:MOST_COLUMNS_LISTED]


class BackorderCheck:
    def __init__(self, columns: Columns) -> None:
        self._headings, self._found = columns.table.headings, dict[int, None]()
        named = (place for place in unread_places(columns) if _OWED.search(self._headings[place]))
        self._places = [place for place in named if not _NO_QUANTITY.search(self._headings[place])]

    def observe(self, row: PickedRow, cells: Sequence[Cell]) -> None:
        for place in self._places:
            if not is_empty(cells[place]) and number_in(cells[place], Notation()) != 0:
                self._found[place] = None

    def finish(self, report: Reporter) -> None:
        for place in self._found:
            report.warn("backorders_not_read", column=self._headings[place])


class UnusableCheck:
    """A cell such as "Blocked" speaks for itself, whatever its column is called."""

    def __init__(self, headings: Sequence[str], places: Sequence[int]) -> None:
        self._headings, self._places, self._found = headings, places, dict[int, str]()

    def observe(self, row: PickedRow, cells: Sequence[Cell]) -> None:
        for place in self._places:
            if isinstance(cell := cells[place], str) and _UNUSABLE.fullmatch(cell):
                self._found.setdefault(place, text_of(cell))

    def finish(self, report: Reporter) -> None:
        for place, text in self._found.items():
            if not any(one.get("column") == self._headings[place] for one in report.warnings):
                report.warn("unusable_lines_count", column=self._headings[place], text=text)
