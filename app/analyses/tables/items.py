"""From an item's rows to its request, and from a fault in that request back to its cell."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

from ...core.errors import MAX_FAULTS, Code, Fault, Refusal, excerpt, refusal
from ...core.fields import Json
from ...core.wording import option
from ...formats.reading.shape import spelled
from ...tables.cells import text_of
from ...tables.mappings import IGNORE, typed_notation
from ...tables.numbers import Notation
from .assembly import Values, assembled, listed_paths
from .bindings import Binding
from .layout import Column, Layout
from .values import Stored, finished, is_nothing, shown, term_of, tidy, value_of

Rows = Sequence[Sequence[Any]]
"""For each row: its number, a cell for each binding, what is wrong with it as a whole, and the cells carried along."""

_MOST_REMEMBERED = 5_000


class StoredTable(TypedDict):
    """How a table's rows are to be read, as a job stores it."""

    bindings: list[list[Any]]
    defaults: dict[str, str]
    notation: list[Any]


class _Slot(NamedTuple):
    """One field, and the cells that give it."""

    column: Column
    place: int  # among the bindings
    binding: Binding
    terms: Sequence[tuple[int, Binding]]  # of a product, or else a price unit
    is_plain: bool  # a real number that needs no conversion
    per_member: bool


def _slots(layout: Layout, bindings: Sequence[Binding]) -> list[_Slot]:
    by_column: dict[str, list[tuple[int, Binding]]] = {}
    for place, binding in enumerate(bindings):
        by_column.setdefault(binding.column, []).append((place, binding))
    slots = []
    for name, own in by_column.items():
        column, (place, binding) = layout.by_heading[name], min(own, key=lambda pair: abs(pair[1].power))
        terms = [pair for pair in own if pair[1].power]
        is_plain = column.kind == "number" and binding.factor == 1 and not terms and not column.zero_is_unset
        slots.append(_Slot(column, place, binding, terms, is_plain, column.per_member))
    return slots


def _as_in_table(field: str, values: Values) -> str:
    """With the index of its break as the headings have it."""
    if found := re.fullmatch(r"(.*)\[(\d+)\](.*)", field):
        given = [path for path in listed_paths(values) if spelled(path[:-1]) == found[1]]
        return spelled(given[int(found[2])]) + found[3] if int(found[2]) < len(given) else field
    return field


def default_of(column: Column, text: str) -> Any:
    try:
        return value_of(column, Binding(0, column.heading, ""), text, typed_notation(text), set())
    except ValueError as error:
        raise refusal("default", f"For {column.heading}, {error}") from None


class ItemReader:
    def __init__(
        self, layout: Layout, bindings: Sequence[Binding], defaults: Mapping[str, str], notation: Notation
    ) -> None:
        self._layout, self._notation = layout, notation
        self._slots = _slots(layout, bindings)
        self._plain = {
            str(slot.column.path[1]): slot.place
            for slot in self._slots
            if slot.is_plain and slot.column.path[:-1] == ("parameters",)
        }
        self._others = [slot for slot in self._slots if slot.place not in self._plain.values()]
        mark = "" if notation.contested else notation.mark
        self._is_bare = re.compile(f"[-+|0-9eE{mark}]*").fullmatch
        self._is_simple = re.compile(f"[0-9]+(?:[{mark}][0-9]+)?" if mark else "[0-9]+").fullmatch
        given = {layout.by_heading[name]: default_of(layout.by_heading[name], text) for name, text in defaults.items()}
        self._defaults = {column: value for column, value in given.items() if value is not None}
        paths = [column.path for column in (*(slot.column for slot in self._slots), *self._defaults)]
        self._has_corners = any(isinstance(path[-1], int) for path in paths)
        self._indexed = {path for path in paths if any(isinstance(step, int) for step in path)}
        self._defaults_have_indices = any(column.path in self._indexed for column in self._defaults)
        self._is_all_plain = not self._defaults and all(slot.column.path == ("id",) for slot in self._others)
        self._remembered: dict[tuple[int, str], Any] = {}  # most columns repeat a few texts, such as "95%"
        self._id_place = next((slot.place for slot in self._slots if slot.column.path == ("id",)), None)

    @classmethod
    def stored(cls, layout: Layout, table: StoredTable) -> "ItemReader":
        bindings = [Binding(*parts) for parts in table["bindings"]]
        return cls(layout, bindings, table["defaults"], Notation(*table["notation"]))

    def id_of(self, rows: Rows) -> str:
        return "" if self._id_place is None else text_of(rows[0][1][self._id_place])

    def member_rows(self, rows: Rows) -> Rows:
        places = [slot.place for slot in self._slots if slot.per_member]
        return [row for row in rows if not all(is_nothing(row[1][place]) for place in places)]

    def _bare_numbers(self, cells: Sequence[Stored]) -> dict[str, float] | None:
        """The plain parameters of a row, all at once, if every one is written without grouping or decoration."""
        picked: list[Any] = [cells[place] for place in self._plain.values()]
        try:
            if self._is_bare(joined := "|".join(picked)):
                return dict(zip(self._plain, map(float, joined.replace(",", ".").split("|")), strict=True))
        except (TypeError, ValueError):  # a workbook's number, or an empty cell
            pass
        return None

    def _product(self, slot: _Slot, cells: Sequence[Stored], currencies: set[str]) -> float | None:
        empty = [binding.heading for place, binding in slot.terms if is_nothing(cells[place])]
        if len(empty) == len(slot.terms) or (empty and slot.column in self._defaults):
            return None
        if empty:
            raise ValueError(f"'{excerpt(empty[0])}' is empty, so the product has no value: fill it in")
        value = 1.0
        for place, binding in slot.terms:
            term = term_of(binding, cells[place], self._notation, currencies)
            if term == 0 and binding.power < 0:
                raise ValueError(f"'{excerpt(binding.heading)}' is 0, and cannot be divided by: correct it")
            value = value * term if binding.power > 0 else value / term
        return finished(slot.column, tidy(value))

    def _cell_value(self, slot: _Slot, cell: Stored, currencies: set[str]) -> Any:
        column, factor = slot.column, slot.binding.factor
        if type(cell) is not str or not column.is_numeric:
            return value_of(column, slot.binding, cell, self._notation, currencies)
        if (known := self._remembered.get((slot.place, cell))) is not None:
            return known
        if self._is_simple(cell):
            number = float(cell.replace(",", "."))
            value = finished(column, number if factor == 1 else tidy(number * factor))
        else:
            value = value_of(column, slot.binding, cell, self._notation, currencies)
        if not currencies and len(self._remembered) < _MOST_REMEMBERED:  # a currency must be checked for each item
            self._remembered[slot.place, cell] = value
        return value

    def _value(self, slot: _Slot, cells: Sequence[Stored], currencies: set[str]) -> Any:
        cell = cells[slot.place]
        if slot.binding.power:
            return self._product(slot, cells, currencies)
        if cell == "":
            return None
        if slot.is_plain and type(cell) is str and self._is_simple(cell):
            return float(cell.replace(",", "."))
        value = self._cell_value(slot, cell, currencies)
        for place, binding in slot.terms:
            if value and not is_nothing(cells[place]):
                value = tidy(value / (term_of(binding, cells[place], self._notation, set()) or 1))
        return value

    def _given(self, slot: _Slot, cells: Sequence[Stored]) -> Any:
        try:
            return self._value(slot, cells, set())
        except ValueError:
            return None

    def values_in(self, cells: Sequence[Stored]) -> dict[str, Any]:
        """What one row gives for each field that it gives without fault."""
        return {slot.column.heading: value for slot in self._slots if (value := self._given(slot, cells)) is not None}

    def _disagreement(self, slot: _Slot, cells: Sequence[Stored], rows: Rows) -> str:
        number, first, *_ = next(row for row in rows if self._given(slot, row[1]) is not None)
        differs = f"'{shown(cells[slot.place])}' differs from '{shown(first[slot.place])}' in row {number}"
        if self._layout.has_parts:
            return f"{differs}, and a supplier has one such figure: repeat that value, or leave the cell empty"
        return f"{differs} of this item: repeat that value, leave the cell empty, or give this row another id"

    def _read(self, rows: Rows, slots: Sequence[_Slot]) -> tuple[Values, list[Values], list[Fault]]:
        own: Values = {}
        members: list[Values] = []
        faults: list[Fault] = []
        currencies = set[str]()
        for number, cells, flaw, *_ in rows:
            if len(faults) >= MAX_FAULTS:
                break
            if flaw:
                return {}, [], [{"field": "row", "message": flaw, "row": number}]
            members.append({})
            for slot in slots:
                if cells[slot.place] == "" and not slot.terms:
                    continue
                values = members[-1] if slot.per_member else own
                try:
                    value = self._value(slot, cells, currencies)
                    if value is not None and values.setdefault(slot.column.path, value) != value:
                        raise ValueError(self._disagreement(slot, cells, rows))
                except ValueError as error:
                    field, heading = slot.column.heading, slot.binding.heading
                    faults.append({"field": field, "message": str(error), "row": number, "column": heading})
        return own, members, faults

    def request(self, rows: Rows, superseded: Sequence[Column] = ()) -> Json:
        """The cells of the `superseded` columns are not read."""
        is_quick = len(rows) == 1 and not (self._has_corners or superseded)
        bare = self._bare_numbers(rows[0][1]) if is_quick else None
        if bare and self._is_all_plain and not rows[0][2]:
            return {"parameters": bare}
        slots = self._others if bare else self._slots
        if superseded:
            slots = [slot for slot in slots if slot.column not in superseded]
        own, members, faults = self._read(rows, slots)
        if faults:
            raise Refusal(Code.INVALID_INPUT, faults[:MAX_FAULTS])
        has_indices = self._defaults_have_indices or not all(map(self._indexed.isdisjoint, (own, *members)))
        item = assembled(own, members, self._defaults, self._layout.members, has_indices=has_indices)
        item["parameters"] |= bare or {}
        return item

    def _field_and_row(self, field: str, rows: Rows) -> tuple[str, int]:
        """A fault counts the members or breaks that were given, and the table may have gaps between them."""
        before, bracket, after = field.partition("[")
        index, _, rest = after.partition("]")
        if not (bracket and index.isdigit()):
            return field, rows[0][0]
        if int(index) >= len(member_rows := self.member_rows(rows)):
            return _as_in_table(field, self._read(rows, self._slots)[0]), rows[0][0]
        row, field = member_rows[int(index)], f"{before}[*]{rest}"
        members = self._read([row], self._slots)[1] if "[" in rest else []
        return _as_in_table(field, members[0]) if members else field, row[0]

    def located(self, error: Refusal, rows: Rows) -> Refusal:
        """The refusal, with the row and column of each fault."""
        headings = {slot.column.heading: slot.binding.heading for slot in self._slots}
        faults: list[Fault] = []
        for fault in error.faults:
            field, row = self._field_and_row(fault["field"], rows)
            fitting = [
                heading
                for heading, path in self._layout.fields.items()
                if path == field or ("." in field and path.startswith((f"{field}.", f"{field}[")))
            ]
            told = fault | {"row": fault.get("row", row)}
            if fitting and "column" not in fault:
                stem = fitting[0].partition("[")[0]  # a crisp number is checked as a fuzzy one's only corner
                told["column"] = next((headings[name] for name in (stem, *fitting) if name in headings), fitting[0])
            if fitting and self._layout.fields[fitting[0]] == field and "row" not in fault:
                told["message"] += self._remedy(fitting[0], headings.get(fitting[0]), fault["message"])
            faults.append(told)
        return Refusal(error.code, faults)

    def _remedy(self, name: str, heading: str | None, message: str) -> str:
        """How to give, in a table, a figure that the model asks for."""
        if name in {column.heading for column in self._defaults} or not self._layout.reads_usual_headings:
            return ""
        stop, default = "" if message.endswith(".") else ".", option("default", f"{name}:VALUE")
        if heading is None:
            return f"{stop} No column gives {name}: add one, or {default}"
        if not self._layout.by_heading[name].is_numeric:  # as a "Discount" of 10% is no kind of discount
            return f"{stop} If the column means something else, add {option('column', f'{heading}:{IGNORE}')}"
        return f"{stop} Fill in '{excerpt(heading)}', or add {default}" if " is missing" in message else ""
