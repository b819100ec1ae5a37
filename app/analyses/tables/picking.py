"""The first pass over a table: takes each row's cells that are read, and drops rows that plainly are no items."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ...core.errors import excerpt, listed
from ...tables.cells import Cell, Formatted, Spanned, fault_of, is_error, text_of
from ...tables.grid import Grid, Row
from ...tables.labels import group_size, is_total, mentions_total
from ...tables.ledger import Ledger, label_of, own_cells
from ...tables.numbers import Poll
from ...units.stray_units import Kind, stray_unit
from ...units.units import conversion, parse_unit
from .carried import Carried, as_carried, label_kind
from .columns import Columns
from .layout import Layout
from .row_store import Picked
from .suppliers import Suppliers
from .totals import Hint
from .values import Stored, is_nothing

_ADDITIVE = ("units/year", "units")
_MOST_CURRENCIES = 10
_OF_A_NUMBER = "0123456789.,'+- \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"


def _is_ordinary(name: str, first: str, picked: list[Stored]) -> bool:
    """Most rows of a text table have a plain id and some figures, and need no closer look."""
    if not name.replace("-", "").isalnum() or is_total(name) or first == "*":
        return False
    empty = picked.count("")
    return len(picked) - empty > 1 and not (empty and (first[:1] in ("", "*") or is_nothing(name)))


class Picker:
    def __init__(
        self, layout: Layout, grid: Grid, ledger: Ledger, settled: Columns, carried: Sequence[Carried],
        defaulted: Iterable[str], poll: Poll, suppliers: Suppliers | None,
    ) -> None:  # fmt: skip
        bindings, self._suppliers = settled.bindings, suppliers
        self._layout, self._grid, self._ledger, self._bindings, self._poll = layout, grid, ledger, bindings, poll
        self._carried = [column.place for column in carried]
        self.columns = columns = [layout.by_heading[binding.column] for binding in bindings]
        self.numeric = [at for at, column in enumerate(columns) if column.is_numeric]
        self._needed = [at for at, column in enumerate(columns) if column.required and column.heading not in defaulted]
        by_heading = {column.heading: at for at, column in enumerate(columns)}
        self.id_at, self.member_id_at = by_heading.get("id"), by_heading.get(f"{layout.members}.id")
        self.size_at = min(self.numeric, key=self._less_additive, default=None)
        currency_places = [place for place, name in enumerate(grid.headings) if label_kind(name) == "currency"]
        self._currency_places = [place for place in currency_places if place not in settled.switched_off][:1]
        self._money = [at for at, column in enumerate(columns) if "money" in column.unit]
        self._currencies: set[str] = set()
        prices = {one.column: at for at, one in enumerate(bindings) if not one.power}
        self._price_units = [
            (prices[one.column], at) for at, one in enumerate(bindings) if one.power and one.column in prices
        ]
        self._without_price_unit: list[int] = []
        self._has_large_price_unit = False
        self._formats: dict[tuple[int, str], bool] = {}

        self.hints: dict[int, Hint] = {}
        self.starts: set[int] = set()  # each item's first row, where items have several
        self.first_cells: dict[int, list[Stored]] = {}  # for each binding, the first row in which it is filled
        self.count = 0

    def _less_additive(self, at: int) -> tuple[bool, ...]:
        column = self.columns[at]
        is_other = column.per_member != bool(self._layout.members)
        return is_other, column.plain_name != "demand_rate", column.unit not in _ADDITIVE, not column.required

    def _format_counts(self, at: int, unit: str) -> bool:
        """A format is often put on a whole sheet, so one that has no bearing on its column is passed over."""
        if (at, unit) not in self._formats:
            parsed, binding, column = parse_unit(unit), self._bindings[at], self.columns[at]
            fits = unit == "%" or bool(parsed and (binding.power or conversion(parsed, column.unit) is not None))
            stray = None if binding.power else stray_unit("hours" if unit == "h" else unit, column.unit)
            fits = fits or bool(stray and stray.kind in (Kind.WORKING_TIME, Kind.PACK))  # and so it fails its row
            if not fits and not any(known == at and not counts for (known, _), counts in self._formats.items()):
                shown = f"'{excerpt(binding.heading)}' is formatted to show '{excerpt(unit)}'"
                self._ledger.warn("unit_not_understood", f"{shown}, which was ignored: it was read in {column.unit}")
            if fits and parsed and parsed.currency:
                self._currencies.add(parsed.currency)
            self._formats[at, unit] = fits
        return self._formats[at, unit]

    def _stored(self, at: int, cell: Cell) -> Stored:
        if isinstance(cell, str) or not self.columns[at].is_numeric:
            return str(text_of(cell))
        if isinstance(cell, Formatted) and cell.unit and self._format_counts(at, cell.unit):
            return [float(cell), cell.unit]
        return float(cell)

    def _is_text(self, cells: Sequence[Cell], picked: Sequence[Stored]) -> bool:
        """A footnote or a subheading. Where items have several rows, an id may stand alone in the first."""
        own = own_cells(cells)
        if len(own) > 1 or not own or not isinstance(own[0], str) or len(self._grid.headings) < 3:
            return False
        is_word = self._layout.reads_usual_headings and len(self.numeric) > 1 and len(own[0]) > 3 and own[0].isalpha()
        is_prose = " " in own[0] or own[0].startswith("#") or is_word
        if self._layout.has_parts and self.id_at is not None and picked[self.id_at] != "":
            return False  # to skip a supplier would give its parts to the one before
        if self._layout.members and not self._layout.has_parts:
            return is_prose and len(cells) == 1
        return any(isinstance(cell, Spanned) for cell in cells) or (is_prose and (len(picked) > 2 or len(cells) == 1))

    def _reason_to_skip(self, cells: Sequence[Cell], picked: Sequence[Stored], name: str, member: str) -> str:
        first = cells[0] or label_of(cells)
        if self.count and is_total(first) and str(first)[0] == "*":
            return "A totals row"
        if not (name or member) and self.id_at is not None and any(map(mentions_total, cells)):
            return "A totals row"
        if is_total(name or first) and (name or not member) and any(picked[at] == "" for at in self._needed):
            return "A totals row"
        if self._is_text(cells, picked):
            return "A line of text"
        return "Nothing in the columns that are read" if all(map(is_nothing, picked)) else ""

    def _hint(self, cells: Sequence[Cell], name: str, member: str) -> Hint:
        has_names = self.id_at is not None or self.member_id_at is not None
        labels = (name, member) if has_names else (label_of(cells),)
        own_at = self.member_id_at if self._layout.members else self.id_at
        is_nameless = own_at is not None and not (member if self._layout.members else name)
        return Hint(any(map(mentions_total, labels)), is_nameless, group_size(member or name or labels[0]))

    def rows(self, rows: Iterable[Row], watch: Callable[[Sequence[Cell]], None]) -> Iterator[tuple[str, Any, Picked]]:
        """Each row with the id of its item, and the cell by which it is sized. `watch` sees the whole of each."""
        places, width, is_text = [one.place for one in self._bindings], len(self._grid.headings), self._grid.delimiter
        unseen, item, plain = set(range(len(places))), "", Hint()
        may_be_ordinary = bool(is_text) and self.member_id_at is None
        for number, given in rows:
            cells = given + [""] * (width - len(given)) if len(given) < width else given
            picked: list[Any] = [cells[place] for place in places]
            if not is_text:
                picked = [cell if type(cell) is str else self._stored(at, cell) for at, cell in enumerate(picked)]
            named = "" if self.id_at is None else picked[self.id_at]
            name = self._name(picked, self.id_at)
            member = "" if self.member_id_at is None else self._name(picked, self.member_id_at)
            is_ordinary = may_be_ordinary and _is_ordinary(name, str(cells[0]), picked)
            if not is_ordinary and (reason := self._reason_to_skip(given, picked, name, member)):
                self._ledger.skip(number, reason, label_of(cells))
                continue
            if not is_ordinary and (hint := self._hint(cells, name, member)) != plain:
                self.hints[self.count] = hint
            if self._layout.members and name and name != item:
                self.starts.add(self.count)
            flaw = self._ledger.shifted(cells) if len(cells) > width else ""
            if not flaw:
                self._note(number, cells, picked, unseen)
                watch(cells)
                if self._price_units:
                    self._note_price_unit(number, picked)
            if not (is_ordinary or flaw):
                flaw = self._name_flaw(name, member)
            if self._suppliers:
                item = self._suppliers.name(self.count, named, item)
                flaw = flaw or self._currency_flaw(self._suppliers, item, cells)
                if name and not item and self.id_at is not None:
                    picked[self.id_at] = ""
            else:
                item = (name or item) if self._layout.members else name
            size = "" if self.size_at is None else picked[self.size_at]
            self.count += 1
            carried = [as_carried(cells[place]) for place in self._carried] if self._carried else []
            yield item, size[0] if type(size) is list else size, (number, picked, flaw, carried)
        if self._without_price_unit and self._has_large_price_unit:
            heading = excerpt(self._bindings[self._price_units[0][1]].heading)
            message = f"'{heading}' is empty in row(s) {listed(self._without_price_unit)}, so their prices were taken"
            self._ledger.warn("unit_assumed", f"{message} to be for one unit, unlike some others. Fill it in")
        if len(self._currencies) > 1:
            message = (
                f"The file has several currencies ({listed(sorted(self._currencies))}), and none was converted. Each "
                "item's prices and costs must be in one, and the totals add them all up"
            )
            self._ledger.warn("mixed_currencies", message)

    def _name_flaw(self, name: str, member: str) -> str:
        """Such a supplier is no supplier, which `Suppliers` sees to."""
        for at, text in ((self.member_id_at, member), (None if self._suppliers else self.id_at, name)):
            if at is not None and is_error(text):
                return f"'{excerpt(self._bindings[at].heading)}' holds {fault_of(text)}"
        return ""

    def _note_price_unit(self, number: int, picked: Sequence[Stored]) -> None:
        unit = picked[self._price_units[0][1]]
        if not is_nothing(unit):
            self._has_large_price_unit |= unit not in (0, 1, "0", "1")
        elif not all(is_nothing(picked[price]) for price, _ in self._price_units):
            self._without_price_unit.append(number)

    def _currency_flaw(self, suppliers: Suppliers, supplier: str, cells: Sequence[Cell]) -> str:
        for place in self._currency_places:
            if not is_nothing(currency := text_of(cells[place])):
                return suppliers.currency_flaw(supplier, currency.upper(), self._grid.headings[place])
        return ""

    @staticmethod
    def _name(picked: list[Any], at: int | None) -> str:
        if at is not None and picked[at] in ("FALSE", "False", "false"):  # as Odoo writes an empty field
            picked[at] = ""
        return "" if at is None else str(picked[at])

    def _note(self, number: int, cells: Sequence[Cell], picked: list[Stored], unseen: set[int]) -> None:
        self._ledger.watch(number, cells)
        if not self._poll.settled:
            self._poll.hear(number, [picked[at] for at in self.numeric])
        for place in self._currency_places:
            if cells[place] != "" and len(self._currencies) < _MOST_CURRENCIES:
                self._currencies.add(text_of(cells[place]).upper())
        for at in self._money:
            text = type(cell := picked[at]) is str and cell.strip(_OF_A_NUMBER)
            if text and (unit := parse_unit(text)) and unit.currency:
                self._currencies.add(unit.currency)
        if unseen and (filled := {at for at in unseen if picked[at] != ""}):
            self.first_cells |= dict.fromkeys(filled, picked)
            unseen -= filled
