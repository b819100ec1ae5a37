"""Works out a history's layout, and which columns give its ids, its periods and its demand."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from ...core.deadline import checkpoint, stoppable
from ...core.errors import Refusal
from ...core.messages import quoted_list, refusal
from ...demand.stamps import any_stamp, names_period
from ...tables.cells import UNCALCULATED, Cell, text_of
from ...tables.choice import ColumnChoices
from ...tables.fields import Basis, Candidate
from ...tables.labels import mentions_total
from ...tables.mappings import IGNORE, Formula, Places, Term, formulas_for
from ...tables.numbers import is_figure, looks_numeric
from ...tables.table import Table
from ...units.in_headings import words_of
from ...units.vocabulary import PERIOD_HEADING_WORDS
from ..usual_headings import ITEM_HEADINGS

_COUNT = re.compile(r"[0-9]{4,5}")


class Layout(Enum):
    LINES = auto()
    PERIOD_ROWS = auto()  # A row for each period, and a column for each item.
    ITEM_ROWS = auto()  # A row for each item, and a column for each period.


class HistoryColumns(ColumnChoices):
    side_fields: Sequence[str] = ("b",)  # These stand beside the demand, and have no bearing on the layout.

    def __init__(self, table: Table) -> None:
        super().__init__(table, table.report.warnings)
        self._headings, self._cells = table.headings, [sample.cells for sample in table.samples]
        self._key = table.kind.key
        self._candidates = table.matcher.candidates(table.headings)
        self.check_mappings()
        self._refuse_other_products()
        self.chosen: dict[str, Candidate] = {}
        self.wide_places: list[int] = []  # In the two wide layouts, the columns of demand.
        self.layout = self._find_layout()

    def _refuse_other_products(self) -> None:
        places = Places(self._headings)
        targets = [one.field.name for one in self._candidates if one.formula.is_product and one.field.name != "demand"]
        ignored = (formula for source in self.table.matcher.ignored_sources for formula in formulas_for(source, places))
        if targets := targets + [IGNORE for formula in ignored if formula.is_product]:
            raise refusal("product_for_other_than_demand", field="column", target=targets[0])

    def candidates_for(self, field: str) -> list[Candidate]:
        return self.ranked(one for one in self._candidates if one.field.name == field)

    def _choose(self, *fields: str) -> None:
        for field in fields:
            ranked = self.candidates_for(field)
            if ranked and field in self.side_fields:  # It is only passed on, so a second column of it is no fault.
                self.chosen[field] = ranked[0]
                self.pass_over(ranked[1:], ranked[0])
            elif ranked:
                self.chosen[field] = self.choose(ranked, ranked)

    def _adopt(self, field: str, place: int) -> None:
        """Choose a column for what its cells hold, though its heading does not name the field."""
        self.chosen[field] = Candidate(self.table.kind.by_name[field], Formula([Term(place)]), Basis.USUAL)

    def _free_places(self) -> list[int]:
        taken = {term.place for one in self.chosen.values() for term in one.formula.terms} | self.reasons.keys()
        return [place for place, heading in enumerate(self._headings) if heading and place not in taken]

    @staticmethod
    def is_figure(cell: Cell) -> bool:
        return is_figure(cell)

    def _holds_figures(self, place: int) -> bool:
        """An uncalculated formula counts as a figure, so that it gets refused, unless its column is only a total."""
        checkpoint()
        cells = self._cells[place]
        uncalculated = 0 if mentions_total(self._headings[place]) else cells.count(UNCALCULATED)
        return 2 * (sum(map(self.is_figure, cells)) + uncalculated) >= len(cells)

    def _missing(self, field: str) -> Refusal:
        free, usual = self._free_places(), self.table.kind.usual_headings
        alike = [place for place in free if usual.resembled(self._headings[place]) == field]
        alike = alike or [place for place in free if self._holds_figures(place) == (field == "demand")]
        if headings := [self._headings[place] for place in alike]:
            return refusal("history_field_near", field=field, alike=quoted_list(headings, 3), heading=headings[0])
        return refusal("history_field_missing", field=field)

    def _is_next_number(self, place: int) -> bool:
        """Alone, 2154 is a week that does not exist. After 2153, it is the next of some numbered periods."""
        heading = self._headings[place]
        return bool(_COUNT.fullmatch(heading)) and place > 0 and self._headings[place - 1] == str(int(heading) - 1)

    def _find_layout(self) -> Layout:
        mapped = self.ignored | {one.place for one in self._candidates if one.basis is Basis.MAPPED}
        period_places = [
            place
            for place, heading in enumerate(self._headings)
            if place not in mapped
            and (any_stamp(heading) or self._is_next_number(place))
            and self._holds_figures(place)
        ]
        has_ids = any(map(self.candidates_for, self._key))
        has_demand = bool(self.candidates_for("demand"))
        is_dated = sum(names_period(self._headings[place]) for place in stoppable(period_places)) > 2
        if not self.candidates_for("period") and (is_dated or (has_ids and len(period_places) > 1)):
            return self._item_rows(period_places)
        self._choose_period()
        if "period" in self.chosen:
            return self._lines_or_period_rows(has_ids=has_ids, has_demand=has_demand)
        if not (has_ids or has_demand):
            raise refusal("no_history_headings")
        if not has_demand:
            return self._item_rows(())
        self._choose(*self._key, "demand")
        raise self._missing("period")

    def _choose_period(self) -> None:
        """Without a usual heading, take the only column whose heading, or else whose cells, suggest periods."""
        self._choose("period", "year")
        if "period" in self.chosen:
            return
        claimed = self.ignored | {one.place for one in self._candidates}
        first_cells = {place: cells[:3] for place, cells in enumerate(self._cells) if cells and place not in claimed}
        by_heading, by_cells = [], []
        for place, cells in first_cells.items():
            heading = self._headings[place]
            has_period_word = PERIOD_HEADING_WORDS.intersection(words_of(heading)) and not any_stamp(heading)
            if has_period_word and all(any_stamp(text_of(cell)) for cell in cells):
                by_heading.append(place)
            if all(isinstance(cell, str) and names_period(cell) and not looks_numeric(cell) for cell in cells):
                by_cells.append(place)
        if only := [places[0] for places in (by_heading, by_cells) if len(places) == 1]:
            self._adopt("period", only[0])
        elif "year" in self.chosen and (by_heading or by_cells):
            raise self._missing("period")
        elif "year" in self.chosen:
            self.chosen["period"] = self.chosen.pop("year")

    def _item_rows(self, period_places: Sequence[int]) -> Layout:
        self._choose(*self._key, "year", *self.side_fields)
        self.chosen = {field: one for field, one in self.chosen.items() if one.place not in period_places}
        if self.chosen.keys().isdisjoint(self._key):
            before = [place for place in range(period_places[0]) if self._cells[place] and place not in self.reasons]
            if not before:
                raise self._missing("id")
            self._adopt("id", before[0])
        self.wide_places = list(period_places) or [
            at for at in self._free_places() if self._holds_figures(at) and not ITEM_HEADINGS.find(self._headings[at])
        ]
        if not self.wide_places:
            raise self._missing("period")
        return Layout.ITEM_ROWS

    def _varied(self, places: Sequence[int]) -> list[int]:
        return [place for place in places if len(set(self._cells[place])) > 1]

    def _period_rows(self) -> Layout:
        self.wide_places = [place for place in self._free_places() if self._holds_figures(place)]
        if not self.wide_places:
            raise self._missing("demand")
        texts = self._varied([place for place in self._free_places() if place not in self.wide_places])
        if texts and len(self.wide_places) == 1:
            figures, ids = self._headings[self.wide_places[0]], self._headings[texts[0]]
            self.table.report.warn("history_may_be_lines", column=figures, ids=ids)
        return Layout.PERIOD_ROWS

    def _lines_or_period_rows(self, *, has_ids: bool, has_demand: bool) -> Layout:
        period_place = self.chosen["period"].place
        periods = self._cells[period_place]
        has_each_period_once = len(set(periods)) == len(periods) or "year" in self.chosen
        ids = [one for one in self._candidates if one.field.name in self._key]
        # A column "Store" that holds figures, to the right of the periods, is a retailer of that name.
        are_retailers = all(one.basis is Basis.USUAL and self._holds_figures(one.place) for one in ids)
        if not has_demand and (not has_ids or (are_retailers and has_each_period_once and ids[0].place > period_place)):
            return self._period_rows()
        self._choose(*self._key, "demand", *self.side_fields)
        if not has_demand:
            raise self._missing("demand")
        if not has_ids and (varied := self._varied(self._free_places())):
            if not (has_each_period_once and all(map(self._holds_figures, varied))):
                raise self._missing("id")
            others = quoted_list([self._headings[place] for place in varied])
            self.table.report.warn("one_column_of_demand", column=self.heading(self.chosen["demand"]), others=others)
        return Layout.LINES
