"""Watches the unread columns that give another column's unit, and says so where it is not the unit that was used."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from ...core.errors import excerpt, listed
from ...core.wording import option
from ...tables.cells import Cell, text_of
from ...tables.ledger import MOST_COLUMNS_LISTED, Ledger
from ...tables.mappings import IGNORE, split_unit
from ...tables.numbers import Notation, number_in
from ...units.unit_words import measure_of, words_of
from ...units.units import conversion, is_duration, is_load, parse_unit
from .bindings import Binding
from .carried import label_kind
from .layout import Layout
from .usual import vocabulary
from .values import NOTHING

_LONGEST_SUFFIX = 3  # words
_MOST_VALUES = 6
_MOST_REMEMBERED = 1_000


@dataclass
class _UnitColumn:
    place: int
    binding: Binding  # whose unit it gives
    wanted: str  # the unit of that binding's field
    measure: str  # of a load: as a heading states it, or else as the first cell does
    agreeing: set[Cell] = field(default_factory=set)
    others: dict[str, None] = field(default_factory=dict)

    def agrees(self, cell: Cell) -> bool:
        text = text_of(cell)
        if text in NOTHING or number_in(cell, Notation()) in (0, 1):
            return True
        if is_load(self.wanted):
            self.measure = self.measure or text
            return measure_of(text) == measure_of(self.measure)
        if measure_of(text) == "pieces":
            return not is_duration(self.wanted)
        unit = parse_unit(text)
        factor = conversion(unit, self.wanted) if unit else None
        return factor is not None and math.isclose(factor, self.binding.factor)


def _described(heading: str, bindings: Sequence[Binding], layout: Layout) -> Iterator[Binding]:
    """The columns whose unit this heading may give."""
    items, units, words = vocabulary("items"), vocabulary("units"), words_of(heading)
    if (whole := units.find(heading)) and whole.field == "load":
        yield from (one for one in bindings if layout.by_heading[one.column].unit == "load/unit")
    if whole and whole.field == "purchase":
        yield from (one for one in bindings if layout.by_heading[one.column].unit in ("money/unit", "units"))
    if (usual := items.find(heading)) and usual.field == "price_unit":
        yield from (one for one in bindings if layout.by_heading[one.column].unit.startswith("money/unit"))
    for cut in range(max(1, len(words) - _LONGEST_SUFFIX), len(words)):
        if not ((suffix := units.find(" ".join(words[cut:]))) and suffix.field == "suffix"):
            continue
        own = items.find(" ".join(words[:cut]))
        for binding in bindings:
            read = items.find(binding.heading)
            is_same_field = own and own.field in (binding.column, read and read.field)
            if is_same_field or words[:cut] == words_of(split_unit(binding.heading)[0]):
                yield binding


class UnitColumns:
    def __init__(
        self, layout: Layout, headings: Sequence[str], bindings: Sequence[Binding], unread: Collection[int]
    ) -> None:
        """`unread` leaves out the columns that the caller has switched off."""
        self._headings, places = headings, sorted(unread)[:MOST_COLUMNS_LISTED]
        numeric = [binding for binding in bindings if layout.by_heading[binding.column].is_numeric]
        loads = (one.unit for one in numeric if one.unit and is_load(layout.by_heading[one.column].unit))
        measure = next(loads, "").partition("/")[0]
        self._columns = [
            _UnitColumn(place, binding, layout.by_heading[binding.column].unit, measure)
            for place in places
            if (binding := next(_described(headings[place], numeric, layout), None))
        ]
        self._base = next((place for place in places if label_kind(headings[place]) == "measure"), None)

    def watch(self, cells: Sequence[Cell]) -> None:
        for column in self._columns:
            cell = cells[column.place]
            if cell in column.agreeing or len(column.others) >= _MOST_VALUES:
                continue
            base = None if is_load(column.wanted) else self._base
            if base is not None and text_of(cell).lower() == text_of(cells[base]).lower():
                continue  # the item's own unit, in which all its figures are
            if not column.agrees(cell):
                column.others[excerpt(text_of(cell))] = None
            elif len(column.agreeing) < _MOST_REMEMBERED:
                column.agreeing.add(cell)

    def report(self, ledger: Ledger) -> None:
        for column in (one for one in self._columns if one.others):
            name, binding = excerpt(self._headings[column.place], 200), column.binding
            unit = column.measure if is_load(column.wanted) else binding.unit or column.wanted
            message = (
                f"'{name}' holds {listed([*column.others])}, and was not applied: '{excerpt(binding.heading)}' was "
                f"read in {excerpt(unit)}. If it gives the unit of that or other figures, convert "
                f"them; if not, add {option('column', f'{name}:{IGNORE}')}"
            )
            ledger.warn("unit_column_not_read", message)
