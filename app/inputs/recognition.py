"""Recognises what kind of file a table is, from the columns that it has and from how its ids repeat."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import Literal, NamedTuple, get_args

from ..core.deadline import stoppable
from ..core.messages import WarningRecord, warning
from ..tables.cells import Cell, text_of
from ..tables.evidence import Evidence
from ..tables.fields import Candidate, TableField, text_field
from ..tables.files.limits import first_rows
from ..tables.files.source import Source
from ..tables.files.workbook import sheets_of
from ..tables.grid import SEARCHED_ROWS, Grid, Row, length_of_row
from ..tables.heading_rows import find_headings
from ..tables.headings import HeadingMatcher
from ..tables.kinds import TableKind
from ..tables.line_values import NO_WORDS, YES_WORDS, ColumnMeanings
from ..tables.numbers import looks_numeric
from ..tables.roles import groups_in, plain_words
from ..tables.table import SAMPLED_ROWS
from ..tables.usual_headings import SUPPLIER_HEADINGS, UsualHeadings
from ..units.stamps import any_stamp, names_period
from .usual_headings import ITEM_HEADINGS, SECTIONS

FileKind = Literal["items", "history", "in_stock", "stock", "open_orders", "prices", "receipts"]

_IN_WORDS = {"items": "an item master", "history": "a sales history", "in_stock": "a record of stock-outs"}
_IN_WORDS |= {"stock": "a list of stock", "open_orders": "a list of open orders", "prices": "a price list"}
_IN_WORDS |= {"receipts": "a list of receipts"}
_MOST_COLUMNS, _KEPT_ROWS = 200, 20
_LONGEST_PERIOD_DAYS = 92
_ROLES = {"id": "item", "supplier": "supplier", "period": "period", "sold": "sold", "on_hand": "on_hand"}
_ROLES |= {"price": "price", "ordered": "ordered", "received": "received", "due": "due"}
_HEADINGS = {
    "id": [*SECTIONS["items"]["id"], *SECTIONS["keys"]["id"]],
    "supplier": SUPPLIER_HEADINGS,
    "period": SECTIONS["history"]["period"],
    "sold": SECTIONS["history"]["demand"],
    "on_hand": SECTIONS["stock"]["on_hand"],
    "price": SECTIONS["items"]["unit_price"],
    "ordered": SECTIONS["receipts"]["ordered"],
    "received": SECTIONS["receipts"]["received"],
    "due": SECTIONS["open_orders"]["due"],
    "to_come": SECTIONS["open_orders"]["open_quantity"],
    "break": [*SECTIONS["prices"]["quantity"], *SECTIONS["prices"]["valid_from"], *SECTIONS["prices"]["valid_to"]],
    "in_stock": [*SECTIONS["in_stock"]["in_stock"], *SECTIONS["in_stock"]["out_of_stock"]],
}
_PLANNING_FIELDS = ("demand_rate", "carrying_rate", "holding_cost", "ordering_cost", "current.Q", "current.r")


class _Survey(TableKind):
    """It has the fields of every kind. A column may fit several of them."""

    has_lines, roles = True, MappingProxyType(_ROLES)

    def __init__(self) -> None:
        super().__init__([*map(text_field, _HEADINGS)], ("id",), _HEADINGS)
        self.headings_of = {name: UsualHeadings({name: own}) for name, own in _HEADINGS.items()}

    def score(self, candidates: Sequence[Candidate], headings: Sequence[str]) -> int:
        return self.count_known(headings)

    def count_known(self, headings: Sequence[str]) -> int:
        some = [heading for heading in headings if heading][:_MOST_COLUMNS]
        known = {self.usual_headings.field_of(one) or ITEM_HEADINGS.field_of(one) for one in some} - {""}
        return len(known) + 2 * (_count_periods(some) > 2)


@cache
def _survey() -> _Survey:
    return _Survey()


def _numbered_days(cells: Sequence[Cell]) -> list[int]:
    """Return the dates that have lost their format and show as plain numbers, such as 46029."""
    stamps = (any_stamp(text_of(cell)) for cell in cells if looks_numeric(cell))
    return [stamp.number for stamp in stamps if stamp and stamp.kind == "day"]


def _count_periods(headings: Sequence[str]) -> int:
    some = headings[:_MOST_COLUMNS]
    days = _numbered_days(some)
    # The quantities of price breaks can look like days too, but they lie much further apart.
    are_periods = all(abs(one - other) <= _LONGEST_PERIOD_DAYS for one, other in pairwise(days))
    named = sum(names_period(heading) and not looks_numeric(heading) for heading in stoppable(some))
    return named + len(days) if are_periods else named


class _Signs:
    """What the top of one table shows."""

    def __init__(self, headings: Sequence[str], rows: Sequence[list[Cell]]) -> None:
        self._headings = headings = headings[:_MOST_COLUMNS]
        self._evidence = Evidence(_survey(), headings, [Row(0, cells) for cells in rows])
        self._tests = self._evidence.tests
        self.places = {field.name: self._places_of(field) for field in _survey().fields}
        self.parameters = {ITEM_HEADINGS.field_of(heading) for heading in headings} - {"", "id"}
        self.words = frozenset[str]().union(*map(groups_in, headings))

    def _places_of(self, field: TableField) -> list[int]:
        usual, evidence = _survey().headings_of[field.name], self._evidence
        places = [
            place
            for place, heading in enumerate(self._headings)
            if usual.find(heading.rpartition("s/")[2]) or usual.find(heading)
        ]
        if field.name in ("ordered", "received", "due"):
            places = [*filter(self._holds_dates, places)]
        places = [place for place in places if self._tests.filled(place) and evidence.fits(field, place)]
        return places or [one.place for one in evidence.ranked(evidence.by_words(field, ()))]

    def _holds_dates(self, place: int) -> bool:
        cells, words = self._tests.filled(place), groups_in(self._headings[place])
        names_date = "date" in words or words == {"expected"}
        return self._tests.holds_dates(place) or (names_date and 2 * len(_numbered_days(cells)) > len(cells))

    def has(self, *names: str) -> bool:
        return all(self.places[name] for name in names)

    def differ(self, one: str, other: str) -> bool:
        """Return whether two fields are given, and by different columns."""
        return self.has(one, other) and len({*self.places[one], *self.places[other]}) > 1

    def repeats_ids(self) -> bool:
        columns = [self._tests.filled(place) for place in self.places["id"]]
        return any(len(set(cells)) < 0.9 * len(cells) for cells in columns)

    def is_wide(self) -> bool:
        return _count_periods(self._headings) > 2

    def has_flags(self) -> bool:
        last = [text_of(cell).lower() for cell in self._tests.filled(len(self._headings) - 1)]
        return bool(last) and all(text in YES_WORDS | NO_WORDS for text in last)

    def says(self, name: str, group: str) -> bool:
        return any(group in groups_in(self._headings[place]) for place in self.places[name])

    @cached_property
    def is_dated(self) -> bool:
        return self.has("period") or self.has("due") or self.has("ordered")

    @cached_property
    def has_quantity(self) -> bool:
        return self.has("sold") or self.has("to_come")

    @cached_property
    def are_dated_lines(self) -> bool:
        return self.is_dated and self.has_quantity and self.repeats_ids()

    @cached_property
    def has_policies(self) -> bool:
        """Whether it has a row for each item, with figures that only planning needs."""
        return not self.parameters.isdisjoint(_PLANNING_FIELDS) and not (self.is_dated and self.repeats_ids())

    @cached_property
    def is_of_sales(self) -> bool:
        """Whether it speaks of customers, of goods that went out, or of the entries in a ledger."""
        meanings = (ColumnMeanings(heading, ()) for heading in self._headings)
        return "customer" in self.words or self.says("sold", "flow") or any(one.is_ledger for one in meanings)

    def _as_items(self) -> float:
        if self.has("id") and (self.has_policies or (self.is_wide() and self.parameters)):
            return 3.5
        if self.has("id") and self.parameters and not self.repeats_ids():
            return 2.5
        return not self.are_dated_lines

    def _as_history(self) -> float:
        if self.is_of_sales and self.has("id", "period", "sold") and not self.has_policies:
            return 3.1
        if self.is_wide() or (self.are_dated_lines and self.places["sold"] not in ([], self.places["on_hand"])):
            return 3
        return 2 if self.has("period") and (self.has_quantity or not self.has("id")) else self.is_dated

    def _as_in_stock(self) -> float:
        if (self.is_wide() and self.has_flags()) or (self.has("period", "in_stock") and not self.has("sold")):
            return 4
        return self.is_wide() or self.is_dated

    def _as_stock(self) -> float:
        is_only_stock = self.parameters <= {"unit_price"} and not self.is_wide()
        if self.has("id", "on_hand") and is_only_stock:
            return 3
        if self.has("id", "on_hand") or (self.has("id", "sold") and not self.is_dated):
            return 1.5
        return self.has_quantity and not self.are_dated_lines

    def _as_open_orders(self) -> float:
        is_due = (self.has("to_come") and self.is_dated) or self.says("due", "expected") or self.has("due", "supplier")
        if self.is_of_sales and not self.has("supplier"):
            return 0
        is_plain = is_due and self.has_quantity and "customer" not in self.words and not self.has_policies
        return 4 if is_plain else self.has_quantity

    def _as_prices(self) -> float:
        if "customer" in self.words and not self.has("supplier"):
            return 0
        has_offers = self.has("price", "supplier") and (self.repeats_ids() or self.has("break"))
        return 3.2 if has_offers and not (self.are_dated_lines or self.has_policies) else self.has("price")

    def _as_receipts(self) -> float:
        is_of_purchases = self.has("supplier") or self.says("received", "arrived")
        is_plain = self.differ("ordered", "received") and is_of_purchases and "customer" not in self.words
        return 5 if is_plain and not self.has("to_come") else self.is_dated

    def points(self) -> dict[FileKind, float]:
        """A kind with 1 point is possible. One with 3 or more has signs that the kinds with fewer points lack."""
        return {
            "items": self._as_items(),
            "history": self._as_history(),
            "in_stock": self._as_in_stock(),
            "stock": self._as_stock(),
            "open_orders": self._as_open_orders(),
            "prices": self._as_prices(),
            "receipts": self._as_receipts(),
        }


def _named_kind(name: str) -> str:
    words = set(plain_words(name))
    return next((kind for kind, own in SECTIONS["sheet_names"].items() if not words.isdisjoint(own)), "")


class Recognised(NamedTuple):
    kind: FileKind | None
    points: dict[FileKind, float]
    also: Sequence[FileKind]  # What an item master holds beside its items.


def recognise(name: str, headings: Sequence[str], rows: Sequence[list[Cell]]) -> Recognised:
    """`name` is that of the sheet, or "". It decides between kinds that the table could be."""
    signs, named = _Signs(headings, rows), _named_kind(name)
    points = {kind: own + 2.1 * (kind == named and own > 0) for kind, own in signs.points().items()}
    best = max(get_args(FileKind), key=points.__getitem__)
    holds: dict[FileKind, bool] = {"history": signs.is_wide(), "stock": signs.has("on_hand")}
    also = [kind for kind, is_held in holds.items() if is_held and best == "items"]
    return Recognised(best if points[best] > 1 and any(headings) else None, points, also)


class SheetKind(NamedTuple):
    sheet: str  # "" for a text file.
    kind: FileKind | None
    headings: Sequence[str]
    first_rows: Sequence[list[Cell]]
    also: Sequence[FileKind]
    is_doubtful: bool = False


def _sheet_kind(name: str, headings: Sequence[str], rows: Sequence[list[Cell]]) -> SheetKind:
    kind, points, also = recognise(name, headings, rows)
    kept = [cells[:_MOST_COLUMNS] for cells in rows[:_KEPT_ROWS]]
    return SheetKind(name, kind, headings, kept, also, is_doubtful=kind is not None and points[kind] < 2)


def _recognise_sheet(name: str, head: Sequence[list[Cell]]) -> SheetKind:
    found = find_headings(head, _survey().count_known)
    rows = [cells for cells in head[found.last + 1 :] if any(cell != "" for cell in cells)]
    return _sheet_kind(name, found.headings, rows) if rows else SheetKind(name, None, found.headings, (), ())


class RecognisedKind(TableKind):
    """A kind of table that can be told from the others."""

    file_kind: FileKind | None = None

    def is_kind_of(self, name: str, head: Sequence[list[Cell]]) -> bool | None:
        found = _recognise_sheet(name, head).kind if self.file_kind and self.reads_usual_headings else None
        return None if found is None else found == self.file_kind

    def warnings_about_kind(self, headings: Sequence[str], rows: Sequence[list[Cell]]) -> list[WarningRecord]:
        if not (self.file_kind and self.reads_usual_headings):
            return []
        kind, points, _ = recognise("", headings, rows)
        if kind is None or points[kind] < 3 or points[self.file_kind]:
            return []
        return [warning("file_is_other_kind", found=_IN_WORDS[kind], wanted=_IN_WORDS[self.file_kind])]


def kinds_in(source: Source) -> Iterator[SheetKind]:
    """Yield what each visible sheet of a workbook seems to hold, or else what a text table does."""
    if source.form == "workbook":
        for sheet in sheets_of(source):
            yield _recognise_sheet(sheet.name, first_rows(sheet.rows, SEARCHED_ROWS, length_of_row))
    else:
        grid = Grid.in_file(source, HeadingMatcher(_survey(), {}))
        rows = first_rows(grid.rows(), SAMPLED_ROWS, lambda row: length_of_row(row.cells))
        yield _sheet_kind("", grid.headings, [row.cells for row in rows])
