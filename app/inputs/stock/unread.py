"""Watches the unread columns of stock and orders for what makes the stock on hand or on order too large."""

import re
from collections.abc import Sequence

from ...tables.cells import Cell, is_empty, text_of
from ...tables.columns import Columns
from ...tables.numbers import Notation, looks_numeric, number_in
from ...tables.report import MOST_COLUMNS_LISTED, Reporter
from ...tables.rows import PickedRow
from ...tables.table import ColumnSample

_OWED = re.compile(r"back[\W_]?order|backlog|rückstand", re.IGNORECASE)
_NOT_OWED_UNITS = re.compile(r"cost|date|allow|polic|rate|%", re.IGNORECASE)
_DELIVERED = re.compile(
    r"receiv|rcv|deliver|ship|fulfil|arriv|\bgr\b|balance|remain|\bleft\b|open|outstand|liefer|rest|offen",
    re.IGNORECASE,
)
_NOT_DELIVERED_UNITS = re.compile(
    r"cost|price|value|amount|date|days|time|\b(no|number|id|to)\b|%|wert|preis|datum", re.IGNORECASE
)
# "Ship Complete" only forbids a partial delivery, so the words here all tell of something that has happened.
_CLOSED = re.compile(
    r"\b(deleted|deletion|cancell?ed|closed|completed|completely|loekz|elikz|lösch|gelöscht|endliefer|storniert)",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"qty|quantity|units|menge|%|percent", re.IGNORECASE)
_MARKS = {"x", "l", "y", "yes", "true", "ja", "wahr", "1"}  # SAP marks a deleted line with L.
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
        self._places = [place for place in named if not _NOT_OWED_UNITS.search(self._headings[place])]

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


def unread_deliveries(columns: Columns) -> list[str]:
    """Return the headings of unread figures that may say how much of each order has arrived."""
    samples = (columns.table.samples[place] for place in unread_places(columns))
    named = (one for one in samples if _DELIVERED.search(one.heading) and not _NOT_DELIVERED_UNITS.search(one.heading))
    return [one.heading for one in named if one.cells and all(map(looks_numeric, one.cells))]


def _holds_quantities(column: ColumnSample) -> bool:
    """In such a column, a 1 is no mark."""
    figures = {text_of(cell) for cell in column.cells if looks_numeric(cell)}
    return bool(_QUANTITY.search(column.heading) or figures - {"0", "1"})


class ClosedOrders:
    """Notes the lines that a column such as "Deletion Indicator" or "Delivery Completed" marks."""

    def __init__(self, columns: Columns) -> None:
        self._headings, self.by_row = columns.table.headings, dict[int, str]()
        named = (place for place in unread_places(columns) if _CLOSED.search(self._headings[place]))
        self._places = [place for place in named if not _holds_quantities(columns.table.samples[place])]

    def observe(self, row: PickedRow, cells: Sequence[Cell]) -> None:
        for place in self._places:
            if text_of(cells[place]).lower() in _MARKS:
                self.by_row[row.number] = self._headings[place]

    def finish(self, report: Reporter) -> None:
        for row, heading in self.by_row.items():
            report.skip(row, "A closed order", heading)
