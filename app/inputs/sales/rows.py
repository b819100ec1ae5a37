"""The pass over a history's rows, where a series is an item at a location, and a cell may be a yes or a no."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.deadline import stoppable
from ...core.errors import Refusal, excerpt
from ...core.messages import refusal
from ...demand.series import name_of
from ...demand.spans import dated_by_in
from ...tables.blocks import Block, Indices
from ...tables.cells import Cell, is_placeholder, text_of
from ...tables.fields import Basis
from ...tables.labels import is_total
from ...tables.line_values import NO_WORDS, YES_WORDS
from ...tables.numbers import Notation, is_figure
from ...tables.report import MOST_COLUMNS_LISTED
from ...tables.splits import Effects
from ...tables.table import Table
from ...tables.usual_headings import LABEL_HEADINGS
from ...units.in_headings import words_of
from ...units.stamps import any_stamp
from ..history.entries import Entries, period_label
from ..history.layout import HistoryColumns, Layout
from ..history.rows import HistoryRows, figures_in
from ..item_keys import ItemKey
from ..kinds import Keying
from .kind import OUT_OF_STOCK_FIGURE, is_only_days

_LABELS = ("supplier", "group")
_MOST_SITES = 10_000
_END_WORDS = {"to", "until", "till", "through", "end", "ended", "back", "restocked", "bis", "ende"}
_PERIOD_WORDS = {"week", "month", "period", "woche", "monat"}

YES = math.inf
"""What a yes is read as. It differs from 1, which may be one day."""
FLAG_WORDS = dict.fromkeys((*YES_WORDS, "in stock"), YES) | dict.fromkeys((*NO_WORDS, "out of stock"), 0.0)
_INVERTED_WORDS = FLAG_WORDS | {"in stock": 0.0, "out of stock": YES}  # These two say the same under any heading.


class FlagEntries(Entries):
    is_inverted = False  # Whether a yes or a number tells of being out of stock.

    def number(self, cell: Any, notation: Notation) -> float:
        words = _INVERTED_WORDS if self.is_inverted else FLAG_WORDS
        flag = words.get(cell.lower()) if isinstance(cell, str) else None
        return super().number(cell, notation) if flag is None else flag


class _KeyedColumns(HistoryColumns):
    def __init__(self, table: Table) -> None:
        """Locations alone may name the series, but not beside an unknown column that may name the items."""
        super().__init__(table)
        if self.chosen.keys().isdisjoint(("location", "variant")) or "id" in self.chosen:
            return
        end = self.wide_places[0] if self.wide_places else len(table.headings)
        if self._varied([place for place in self._free_places() if place < end]):
            raise self._missing("id")


class SalesColumns(_KeyedColumns):
    side_fields = ("in_stock", "out_of_stock", *_LABELS)


def _starts_with_a_day(cells: Sequence[Cell]) -> bool:
    stamp = any_stamp(period_label(cells[0])) if cells else None
    return stamp is not None and stamp.kind == "day"


def _ends_a_range(heading: str, cells: Sequence[Cell]) -> bool:
    words = set(words_of(heading))
    return bool(words & _END_WORDS) and not words & _PERIOD_WORDS and _starts_with_a_day(cells)


class _InStockColumns(_KeyedColumns):
    @staticmethod
    def is_figure(cell: Cell) -> bool:
        return is_figure(cell) or text_of(cell).lower() in FLAG_WORDS

    def _missing(self, field: str) -> Refusal:
        # Stock-outs with a start and an end date cannot be read at all, so asking for a column would not help.
        ends = [place for place in self._free_places() if _ends_a_range(self._headings[place], self._cells[place])]
        if ends and sum(_starts_with_a_day(own.cells) for own in self.table.samples[:MOST_COLUMNS_LISTED]) > 1:
            return refusal("stock_outs_have_an_end", field="period", column=self._headings[ends[0]])
        if field != "demand":
            return super()._missing(field)
        for place in self._free_places():
            if self._cells[place] and self._holds_figures(place):
                return refusal("in_stock_column_unknown", heading=self._headings[place])
        return refusal("in_stock_column_missing")


class SalesRows(HistoryRows):
    columns_type: type[HistoryColumns] = SalesColumns
    needed_key_parts = 1  # Business Central leaves the main location and the plain variant blank.

    def __init__(self, table: Table, keying: Keying | None = None) -> None:
        super().__init__(table, keying or Keying())
        self.flag_field = "out_of_stock" if "out_of_stock" in self._chosen else "in_stock"
        self._flag_column = self._chosen.get(self.flag_field) if self.layout is Layout.LINES else None
        self.flags = FlagEntries(table.headings) if self._flag_column else None
        if self.flags:
            self.flags.is_inverted = self.flag_field == "out_of_stock"
            self.flags.keys, self.flags.labels = self.entries.keys, self.entries.labels
        self._label_places = {name: self._chosen[name].place for name in _LABELS if name in self._chosen}
        self._texts: dict[str, dict[int, str]] = {name: {} for name in self._label_places}
        self._may_repeat = self.layout is Layout.LINES or bool(self._period_places)
        self._repeated_series: dict[int, None] = {}
        self._site_places = self._places_added_up()
        self.sites: dict[str, str] = {}  # The locations or variants that were added up, each with its column's heading.

    def _unread_places(self) -> list[int]:
        return sorted(set(range(len(self._headings))) - self._fields().keys())

    def _places_added_up(self) -> list[int]:
        """Return the unread columns of locations and variants.

        A column whose first cells all say "Total" is left out, since those lines may be the only sales in the file.
        """
        found, usual = [], self.table.kind.usual_headings
        for place in self._unread_places()[:MOST_COLUMNS_LISTED]:
            heading, _, cells = self.table.samples[place]
            is_place = usual.field_of(heading) in ("location", "variant") or LABEL_HEADINGS.field_of(heading) == "place"
            if is_place and not all(map(is_total, cells)):
                found.append(place)
        return found

    def _blocks(self) -> Iterator[Block]:
        """A line for the store "Total" repeats the sales of the others."""
        for block in super()._blocks():
            groups = block.groups(self._site_places)
            totals = [next(filter(is_total, cells), "") for cells in groups.cells]
            for index in np.flatnonzero(is_repeat := groups.by_row([*map(bool, totals)], bool)).tolist():
                self._report.skip(int(block.numbers[index]), "A totals row", text_of(totals[groups.codes[index]]))
            if not is_repeat.all():
                yield block.only(~is_repeat)

    def _find_key_places(self, keying: Keying) -> list[int]:
        """If the file names no items, its locations or variants take their place."""
        chosen = [name for name in ItemKey._fields if name in self._chosen]
        self._key_fields = ["id", *chosen[1:]]
        return [self._chosen[name].place for name in chosen]

    def heading_of(self, field: str) -> str:
        return next((self._headings[place] for place, name in self._fields().items() if name == field), "")

    @property
    def dated_by(self) -> str:
        return dated_by_in([*(self._headings[place] for place in self._period_places), *list(self.entries.labels)[:1]])

    def item_keys(self) -> list[ItemKey]:
        return [ItemKey.of(**dict(zip(self._key_fields, key, strict=False))) for key in stoppable(self.entries.keys)]

    def texts(self, name: str) -> dict[int, str]:
        """Return the supplier, the group or the measure of each series that has one."""
        if name == "measure":
            return self.mixtures.measures
        return self._texts.get(name, {})

    def _series_of(self, block: Block) -> Indices:
        known = len(self.entries.keys)
        series = super()._series_of(block)
        if not self._may_repeat:
            repeated = (series < known) | (np.bincount(series)[series] > 1)
            self._repeated_series.update(dict.fromkeys(series[repeated].tolist()))
        for name, place in self._label_places.items():
            for index, cell in block.pairs(series, place):
                if index not in self._texts[name] and not is_placeholder(text := str(text_of(cell))):
                    self._texts[name][index] = text
        for cells in block.groups(self._site_places).cells if self._site_places else ():
            if len(self.sites) < _MOST_SITES:
                self.sites[excerpt(" ".join(map(text_of, cells)))] = self._headings[self._site_places[0]]
        return series

    @property
    def repeated_keys(self) -> list[str]:
        """The names of the series that have several rows of a wide table."""
        keys = list(self.entries.keys)
        return [name_of(keys[index]) for index in self._repeated_series]

    def _add_lines(self, block: Block, series: Indices, labels: Indices, effects: Effects) -> None:
        super()._add_lines(block, series, labels, effects)
        if self.flags and self._flag_column:
            self.flags.add(figures_in(block, series, labels, self._flag_column.formula.terms))

    def _fields(self) -> dict[int, str]:
        sides = [name for name in self._columns.side_fields if name in self._chosen]
        read = {self._chosen[name].place: name for name in sides if name in _LABELS or self.layout is Layout.LINES}
        return super()._fields() | dict(zip(self._key_places, self._key_fields, strict=False)) | read

    def _number_or_nan(self, cell: Cell) -> float:
        return 1.0 if (value := super()._number_or_nan(cell)) == YES else value

    def close(self) -> None:
        self.entries.close()
        if self.flags:
            self.flags.close()


class InStockRows(SalesRows):
    columns_type, entries_type = _InStockColumns, FlagEntries
    entries: FlagEntries

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        if not (figure := self._chosen.get("demand")):
            return
        self._refuse_ranges()
        heading, self.entries.is_inverted = self._headings[figure.place], figure.field is OUT_OF_STOCK_FIGURE
        if self.entries.is_inverted:
            self.flag_field = "out_of_stock"
        elif table.kind.usual_headings.field_of(heading) == "out_of_stock" or (
            is_only_days(heading) and figure.basis is not Basis.MAPPED
        ):
            self._report.warn("column_may_be_stock_outs", column=heading)

    def _refuse_ranges(self) -> None:
        """To read only the first day of each stock-out would count the rest as days of no demand."""
        for place in set(self._unread_places()) - self._columns.ignored:
            if _ends_a_range(self._headings[place], self.table.samples[place].cells):
                raise refusal("stock_outs_have_an_end", field="period", column=self._headings[place])
