"""Watches a history's unread columns for lines that may not belong together."""

import re
from collections.abc import Sequence

from ...core.errors import excerpt, listed
from ...core.wording import option
from ...tables.cells import Cell, text_of
from ...tables.grid import Grid
from ...tables.ledger import MOST_COLUMNS_LISTED, Ledger
from ...units.unit_words import measure_of
from ...units.units import parse_unit
from ..tables.carried import label_kind
from .entries import Key, name_of

_MOST_VALUES = 6
_RETURNS = re.compile(r"return|retour|credit|cancel", re.IGNORECASE)
_FORECAST = re.compile(r"\b(forecast|budget|prognose)\b", re.IGNORECASE)
_REMEDIES = {
    "place": "To plan one place, send only its lines",
    "kind": "Remove any that are no demand, and make returns and credits negative",
}


class Mixtures:
    def __init__(self, grid: Grid, unread: Sequence[int], *, is_converted: bool) -> None:
        """Quantities that are multiplied by another column may have been converted to one unit."""
        self._grid, self._unread = grid, unread[:MOST_COLUMNS_LISTED]
        kinds = {place: label_kind(grid.headings[place]) for place in self._unread}
        self._values: dict[int, dict[str, None]] = {place: {} for place, kind in kinds.items() if kind in _REMEDIES}
        self._measure_place = None if is_converted else next((at for at in kinds if kinds[at] == "measure"), None)
        self.measures: dict[Key, str] = {}
        self._mixed: dict[str, None] = {}

    def watch(self, key: Key, cells: Sequence[Cell]) -> None:
        for place, values in self._values.items():
            if cells[place] != "" and len(values) < _MOST_VALUES:
                values[text_of(cells[place])] = None
        if self._measure_place is not None and (measure := measure_of(text_of(cells[self._measure_place]))):
            self._mixed |= {name_of(key): None} if self.measures.setdefault(key, measure) != measure else {}

    def report(self, ledger: Ledger) -> None:
        headings = self._grid.headings
        for place, values in self._values.items():
            if len(values) > 1:
                message = f"Lines of every '{excerpt(headings[place])}' were added up, such as {listed([*values])}"
                ledger.warn("added_up", f"{message}. {_REMEDIES[label_kind(headings[place])]}")
        if self._mixed:
            message = f"The lines of {listed([*self._mixed])} differ in their unit of measure, but were added up"
            ledger.warn("mixed_units", f"{message}: give each item's quantities in one unit")
        units = {text: parse_unit(text) for text in dict.fromkeys(self.measures.values())}
        if scaled := [text for text, unit in units.items() if unit and unit.size > 1 and not unit.powers]:
            message = f"The unit of measure '{excerpt(scaled[0])}' was not applied: multiply those quantities out"
            ledger.warn("unit_not_understood", message)
        for place in self._unread:
            if _RETURNS.search(headings[place]) and place not in self._values:
                name = excerpt(headings[place], 200)
                message = f"'{name}' was not read. If it holds returns, take them off the demand; if not, add "
                ledger.warn("column_not_read", message + option("column", f"{name}:ignore"))
        bands = [cell for row in self._grid.above[-2:] for cell in row.cells[1:] if _FORECAST.search(text_of(cell))]
        if bands:
            message = (
                f"The periods under '{excerpt(bands[0])}' were read as history: remove them if they should not count"
            )
            ledger.warn("added_up", message)
