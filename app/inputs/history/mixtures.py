"""Watches a history's unread columns for lines that may not belong in one sum."""

import re
from collections.abc import Sequence

from ...core.errors import listed
from ...demand.series import Key, name_of
from ...tables.cells import Cell, text_of
from ...tables.grid import Grid
from ...tables.report import MOST_COLUMNS_LISTED, Reporter
from ...tables.usual_headings import LABEL_HEADINGS
from ...units.parsing import parse_unit
from ...units.vocabulary import standard_measure

_MOST_VALUES = 6
_RETURNS = re.compile(r"return|retour|credit|cancel", re.IGNORECASE)
_FORECAST = re.compile(r"\b(forecast|budget|prognose)\b", re.IGNORECASE)


class MixtureCheck:
    def __init__(self, grid: Grid, unread: Sequence[int], *, is_converted: bool) -> None:
        """`is_converted` says that the quantity is multiplied by another column, which may bring it to one unit."""
        self._grid = grid
        self._labels = {place: LABEL_HEADINGS.field_of(grid.headings[place]) for place in unread[:MOST_COLUMNS_LISTED]}
        self._values = {place: dict[str, None]() for place, label in self._labels.items() if label in ("place", "kind")}
        measure_places = [place for place, label in self._labels.items() if label == "measure"]
        self._measure_place = measure_places[0] if measure_places and not is_converted else None
        self.measures: dict[Key, str] = {}
        self._in_several_measures: dict[str, None] = {}

    @property
    def held_places(self) -> list[int]:
        """The columns whose cells stay in memory, one for each series."""
        return [] if self._measure_place is None else [self._measure_place]

    def observe(self, key: Key, cells: Sequence[Cell]) -> None:
        for place, values in self._values.items():
            if cells[place] != "" and len(values) < _MOST_VALUES:
                values[text_of(cells[place])] = None
        measure = "" if self._measure_place is None else standard_measure(text_of(cells[self._measure_place]))
        if measure and self.measures.setdefault(key, measure) != measure:
            self._in_several_measures[name_of(key)] = None

    def finish(self, report: Reporter) -> None:
        headings = self._grid.headings
        for place, values in self._values.items():
            if len(values) > 1:
                is_place, found = self._labels[place] == "place", listed([*values])
                report.warn("places_added_up" if is_place else "kinds_added_up", column=headings[place], values=found)
        if self._in_several_measures:
            report.warn("measures_added_up", ids=listed([*self._in_several_measures]))
        units = {text: parse_unit(text) for text in dict.fromkeys(self.measures.values())}
        if scaled := [text for text, unit in units.items() if unit and unit.size > 1 and not unit.powers]:
            report.warn("measure_not_applied", text=scaled[0])
        for place in self._labels:
            if _RETURNS.search(headings[place]) and place not in self._values:
                report.warn("returns_not_read", column=headings[place])
        if bands := [
            cell for row in self._grid.above[-2:] for cell in row.cells[1:] if _FORECAST.search(text_of(cell))
        ]:
            report.warn("forecast_read_as_history", text=bands[0])
