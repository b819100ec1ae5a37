"""Reads a record's picked rows as typed values, in the shape of a request."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..core.errors import MAX_FAULTS, Code, Fault, Refusal
from ..core.fields import Json
from ..core.messages import fault
from ..core.text_cache import LONGEST_CACHED
from ..units.field_units import PRICE
from .assembly import Values, assembled
from .bindings import Binding, Role
from .cells import CellError, is_empty, text_of
from .fields import TableField
from .further_columns import FurtherColumns
from .kinds import TableKind
from .numbers import Notation, number_in, split_number, typed_notation
from .rows import PickedCell, PickedRow, shown
from .values import as_field_type, default_of, rounded, term_of, value_of

Rows = Sequence[PickedRow]

_MOST_REMEMBERED = 5_000


class ReadingRules(NamedTuple):
    """All that is needed to read a table's picked rows, in this process or in another."""

    bindings: Sequence[Binding]
    defaults: Mapping[str, str]
    notation: Notation
    unset_prices: bool = True  # Whether a default takes the place of a price of 0.


class RecordValues(NamedTuple):
    own: Values
    members: list[Values]  # One for each row.
    faults: list[Fault]


class Written(NamedTuple):
    text: str
    value: float  # This is in the field's unit.
    scale: float  # It turns the field's unit into that of the text.


class _Slot(NamedTuple):
    """One field, and the picked cells that give it."""

    field: TableField
    at: int
    binding: Binding
    terms: Sequence[tuple[int, Binding]]  # The terms of a product, or a price's price unit.
    is_plain: bool  # It is a real number that needs no conversion.
    per_member: bool
    further: FurtherColumns | None


def _slots(kind: TableKind, rules: ReadingRules) -> list[_Slot]:
    by_field: dict[TableField, list[tuple[int, Binding]]] = {}
    for at, binding in enumerate(rules.bindings):
        by_field.setdefault(kind.by_name[binding.field], []).append((at, binding))
    slots = []
    for field, own in by_field.items():
        others = [pair for pair in own if pair[1].role not in (Role.MAIN, Role.ABSENT, Role.FURTHER_LINE)]
        at, binding = min(own, key=lambda pair: (pair in others, abs(pair[1].power)))
        is_defaulted_price = rules.unset_prices and field.path[-1] == "unit_price" and field.name in rules.defaults
        further = FurtherColumns(field, (at, binding), others, rules.notation) if others or is_defaulted_price else None
        terms = [(place, term) for place, term in own if term.power]
        is_plain = field.type == "number" and binding.factor == 1 and not (terms or further or field.zero_is_unset)
        slots.append(_Slot(field, at, binding, terms, is_plain, field.per_member, further))
    return slots


class RecordReader:
    def __init__(self, kind: TableKind, rules: ReadingRules) -> None:
        self.kind, self._notation, self._slots = kind, rules.notation, _slots(kind, rules)
        self.headings = {slot.field.name: slot.binding.heading for slot in self._slots}
        self._default_texts = rules.defaults
        given = {kind.by_name[name]: default_of(kind.by_name[name], text) for name, text in rules.defaults.items()}
        self.defaults = {field: value for field, value in given.items() if value is not None}
        self._id_at = next((slot.at for slot in self._slots if slot.field.name == kind.key[0]), None)

        paths = [field.path for field in (*(slot.field for slot in self._slots), *self.defaults)]
        self._has_corners = any(isinstance(path[-1], int) for path in paths)
        self._indexed_paths = {path for path in paths if any(isinstance(step, int) for step in path)}
        self._defaults_have_indices = any(field.path in self._indexed_paths for field in self.defaults)

        # Most cells are bare numbers, and most columns repeat a few texts such as "95%". The rest speeds those up.
        plain = [slot for slot in self._slots if slot.is_plain and slot.field.path[:-1] == ("parameters",)]
        self._plain_at = {str(slot.field.path[-1]): slot.at for slot in plain}
        self._other_slots = [slot for slot in self._slots if slot not in plain]
        self._is_all_plain = not self.defaults and all(slot.field.path == ("id",) for slot in self._other_slots)
        mark = "" if self._notation.is_mixed else self._notation.mark
        self._are_bare = re.compile(f"[-+|0-9eE{mark}]*").fullmatch
        self._is_bare = re.compile(f"[0-9]+(?:[{mark}][0-9]+)?" if mark else "[0-9]+").fullmatch
        self._remembered: dict[tuple[int, str], Any] = {}

    def id_of(self, rows: Rows) -> str:
        return "" if self._id_at is None else text_of(rows[0].cells[self._id_at])

    def member_rows(self, rows: Rows) -> Rows:
        places = [slot.at for slot in self._slots if slot.per_member]
        return [row for row in rows if not all(is_empty(row.cells[at]) for at in places)]

    def _plain_parameters(self, row: PickedRow) -> dict[str, float] | None:
        """Read all the row's plain numbers at once, or return None if any has grouping, a unit or no value."""
        with suppress(TypeError, ValueError):  # A workbook's number raises the first, and an empty cell the second.
            if self._are_bare(joined := "|".join([row.cells[at] for at in self._plain_at.values()])):
                return dict(zip(self._plain_at, map(float, joined.replace(",", ".").split("|")), strict=True))
        return None

    def _product(self, slot: _Slot, cells: Sequence[PickedCell], currencies: set[str]) -> float | None:
        empty = [binding.heading for at, binding in slot.terms if is_empty(cells[at])]
        if len(empty) == len(slot.terms) or (empty and slot.field in self.defaults):
            return None
        if empty:
            raise CellError("term_is_empty", heading=empty[0])
        value = 1.0
        for at, binding in slot.terms:
            term = term_of(binding, cells[at], self._notation, currencies)
            if term == 0 and binding.power < 0:
                raise CellError("divisor_is_zero", heading=binding.heading)
            value = value * term if binding.power > 0 else value / term
        return as_field_type(slot.field, rounded(value))

    def _cell_value(self, slot: _Slot, cell: PickedCell, currencies: set[str]) -> Any:
        field, factor = slot.field, slot.binding.factor
        if type(cell) is not str or not field.is_numeric:
            return value_of(field, slot.binding, cell, self._notation, currencies)
        if (known := self._remembered.get((slot.at, cell))) is not None:
            return known
        if self._is_bare(cell):
            number = float(cell.replace(",", "."))
            value = as_field_type(field, number if factor == 1 else rounded(number * factor))
        else:
            value = value_of(field, slot.binding, cell, self._notation, currencies)
        # A cell with a currency is not remembered, since each record's currencies must be compared.
        if not currencies and len(self._remembered) < _MOST_REMEMBERED and len(cell) <= LONGEST_CACHED:
            self._remembered[slot.at, cell] = value
        return value

    def _value(self, slot: _Slot, cells: Sequence[PickedCell], currencies: set[str]) -> Any:
        cell = cells[slot.at]
        if slot.binding.power:
            return self._product(slot, cells, currencies)
        if cell == "" and not slot.further:
            return None
        if slot.is_plain and type(cell) is str and self._is_bare(cell):
            return float(cell.replace(",", "."))
        if slot.further:
            value = slot.further.value(cells, currencies, self.defaults.get(slot.field))
            if value == 0 and (slot.field.zero_is_unset or (slot.field.unit == PRICE and slot.field in self.defaults)):
                return None
        else:
            value = self._cell_value(slot, cell, currencies)
        for at, price_unit in slot.terms:
            if value and not is_empty(cells[at]):
                value = rounded(value / (term_of(price_unit, cells[at], self._notation, set()) or 1))
        return value

    def _value_if_readable(self, slot: _Slot, row: PickedRow) -> Any:
        try:
            return self._value(slot, row.cells, set())
        except CellError:
            return None

    def readable_values(self, row: PickedRow) -> dict[str, Any]:
        """Return the values that one row gives without a fault, by the name of their field."""
        values = {slot.field.name: self._value_if_readable(slot, row) for slot in self._slots}
        return {name: value for name, value in values.items() if value is not None}

    def as_written(self, field: TableField, row: PickedRow) -> Written | None:
        """Return a figure as the row's cell or a default gives it, unless several columns give it together."""
        slot = next((one for one in self._slots if one.field is field), None)
        if slot and (value := self._value_if_readable(slot, row)) is not None:
            text, notation = shown(row.cells[slot.at]), self._notation
            if slot.terms or slot.further:
                return None
        elif field in self.defaults:
            text, value = self._default_texts[field.name], self.defaults[field]
            notation = typed_notation(text)
        else:
            return None
        figure = split_number(text)[0].removesuffix("%")
        number = number_in(figure, notation if "," in figure else Notation())
        return Written(text, value, number / value) if number and value else None

    def added_parts(self, row: PickedRow, name: str) -> float:
        """Return what the further columns add to a field, if they can be read."""
        with suppress(CellError):
            return sum(
                sum(slot.further.parts(row.cells)) for slot in self._slots if slot.further and slot.field.name == name
            )
        return 0.0

    def _disagreement(self, slot: _Slot, row: PickedRow, rows: Rows) -> CellError:
        first = next(other for other in rows if self._value_if_readable(slot, other) is not None)
        values = {"cell": shown(row.cells[slot.at]), "first": shown(first.cells[slot.at]), "number": first.number}
        return CellError("supplier_rows_disagree" if self.kind.has_parts else "item_rows_disagree", **values)

    def values(self, rows: Rows, slots: Sequence[_Slot] | None = None) -> RecordValues:
        own: Values = {}
        members: list[Values] = []
        faults: list[Fault] = []
        currencies = set[str]()
        for row in rows:
            if len(faults) >= MAX_FAULTS:
                break
            if row.fault:
                whole = fault("faulty_row", "row", row=row.number, cause=row.fault, rows=row.fault.get("rows"))
                return RecordValues({}, [], [whole])
            members.append({})
            for slot in self._slots if slots is None else slots:
                if row.cells[slot.at] == "" and not (slot.terms or slot.further):
                    continue
                values = members[-1] if slot.per_member else own
                try:
                    value = self._value(slot, row.cells, currencies)
                    if value is not None and values.setdefault(slot.field.path, value) != value:
                        raise self._disagreement(slot, row, rows)
                except CellError as error:
                    where = {"row": row.number, "column": slot.binding.heading}
                    faults.append(fault("faulty_column", slot.field.name, cause=error.details, **where))
        return RecordValues(own, members, faults)

    def request(self, rows: Rows, replaced: Collection[TableField] = (), *, needs_member: bool = False) -> Json:
        """The cells of the `replaced` fields are not read, since another file gives their values.

        With `needs_member`, a record that lists no member gets one, which has only the defaults.
        """
        is_simple = len(rows) == 1 and not (self._has_corners or replaced)
        plain = self._plain_parameters(rows[0]) if is_simple else None
        if plain and self._is_all_plain and not rows[0].fault:
            return {"parameters": plain}
        slots = self._other_slots if plain else self._slots
        if replaced:
            slots = [slot for slot in slots if slot.field not in replaced]
        own, members, faults = self.values(rows, slots)
        if faults:
            raise Refusal(Code.INVALID_INPUT, faults[:MAX_FAULTS])
        members = [member for member in members if member] or ([{}] if needs_member else [])
        has_indices = self._defaults_have_indices or not all(map(self._indexed_paths.isdisjoint, (own, *members)))
        request = assembled(own, members, self.defaults, self.kind.members, has_indices=has_indices)
        request["parameters"] |= plain or {}
        return request
