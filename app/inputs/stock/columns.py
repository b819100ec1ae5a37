"""The columns that give stock, in an item master or in a file of their own."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ...core.messages import WarningRecord, quoted_list, warning
from ...tables.bindings import Binding
from ...tables.fields import Basis, Candidate, TableField
from ...tables.usual_headings import UsualHeadings
from ...tables.values import rounded
from ...units.field_units import UNITS
from ..usual_headings import SECTIONS

_MOST_ON_ORDER = 26
_WEEKS_AHEAD = re.compile(r"(.*?)[\W_]*(?<![a-z])(?:w|wk|week) ?\+ ?(\d{1,2})\)?", re.IGNORECASE)
_HEADINGS = UsualHeadings(SECTIONS["stock"])


def quantity_field(name: str, description: str, *, required: bool = False) -> TableField:
    return TableField(name, (name,), "number", UNITS, description, required)


ON_HAND = quantity_field("on_hand", "Stock on hand.")
RESERVED = quantity_field("reserved", "Stock that is promised to customers.")
# Each column of stock on order needs a field of its own, since a field is read from only one column.
ON_ORDER = [
    quantity_field(f"on_order_{number + 1}" if number else "on_order", "Stock on order.")
    for number in range(_MOST_ON_ORDER)
]
STOCK_FIELDS = [ON_HAND, RESERVED, *ON_ORDER]


class OnOrder(NamedTuple):
    quantity: float
    days_ahead: int | None  # From the day of the plan until it is due, if the column's heading tells.


class StockLevels(NamedTuple):
    on_hand: float | None = None
    reserved: float | None = None
    on_order: Sequence[OnOrder] = ()

    def plus(self, other: "StockLevels") -> "StockLevels":
        by_date: dict[int | None, float] = {}
        for quantity, days_ahead in (*self.on_order, *other.on_order):
            by_date[days_ahead] = rounded(by_date.get(days_ahead, 0) + quantity)
        on_order = tuple(OnOrder(quantity, days_ahead) for days_ahead, quantity in by_date.items())
        return StockLevels(_sum(self.on_hand, other.on_hand), _sum(self.reserved, other.reserved), on_order)


NO_LEVELS = StockLevels()


def _sum(one: float | None, other: float | None) -> float | None:
    return None if one is None and other is None else rounded((one or 0) + (other or 0))


def is_on_order_by_week(heading: str) -> bool:
    """Return whether a heading is like "In Transit W+1"."""
    return bool((found := _WEEKS_AHEAD.fullmatch(heading)) and _HEADINGS.field_of(found[1]) == "on_order")


def with_own_on_order_fields(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Give each column of stock on order its own field. If any is mapped, only the mapped ones count."""
    own = [one for one in candidates if one.field is ON_ORDER[0]]
    own = [one for one in own if one.basis is Basis.MAPPED] or own
    # Any beyond the last field compete for it, and are reported like other rivals.
    numbered = [one._replace(field=ON_ORDER[min(number, _MOST_ON_ORDER - 1)]) for number, one in enumerate(own)]
    return [*(one for one in candidates if one.field is not ON_ORDER[0]), *numbered]


class StockColumns:
    def __init__(self, bindings: Sequence[Binding], defaults: Collection[str] = ()) -> None:
        names = {field.name for field in ON_ORDER}
        self._headings = {name: name for name in defaults if name in names}
        self._headings |= {one.field: one.heading for one in bindings if one.field in names}
        weeks = {name: _WEEKS_AHEAD.fullmatch(heading) for name, heading in self._headings.items()}
        # The week W+1 is the one that begins on the day of the plan.
        self._days_ahead = {name: 7 * max(int(found[2]) - 1, 0) if found else None for name, found in weeks.items()}

    def levels(self, values: Mapping[str, Any]) -> StockLevels:
        on_order = [OnOrder(values[name], days) for name, days in self._days_ahead.items() if name in values]
        levels = StockLevels(values.get("on_hand"), values.get("reserved"), tuple(on_order))
        return NO_LEVELS if levels == NO_LEVELS else levels  # Many items can share it, which saves memory.

    def warnings(self) -> list[WarningRecord]:
        if len(self._headings) < 2 or None not in self._days_ahead.values():
            return []
        headings = [*self._headings.values()]
        return [warning("on_order_columns_added_up", headings=quoted_list(headings), column=headings[-1])]
