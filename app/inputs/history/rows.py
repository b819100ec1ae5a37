"""The pass over a history's rows, in any of its three layouts."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...core.deadline import stoppable
from ...core.messages import quoted_list, refusal
from ...demand.series import Key
from ...demand.stamps import any_stamp
from ...formats.reading.long_texts import LongTexts
from ...tables.cells import (
    UNCALCULATED,
    Cell,
    CellError,
    describe_error,
    filled_cells,
    first_text,
    is_empty,
    is_error,
    letters_of,
    text_of,
)
from ...tables.fields import Basis
from ...tables.grid import Row
from ...tables.labels import mentions_total
from ...tables.numbers import is_figure
from ...tables.report import ColumnReading, ReadingReport, short_heading
from ...tables.table import FullRow, Table
from ...units.in_headings import words_of
from ...units.vocabulary import NUMBERED_PERIODS
from ..kinds import Keying
from ..usual_headings import ITEM_HEADINGS
from .entries import Entries, period_label
from .layout import HistoryColumns, Layout
from .mixtures import MixtureCheck
from .scales import Scales

_MOST_INCOMPLETE = 0.3  # If a larger share of the lines lack an id, it is probably written only on an item's first.


class HistoryRows:
    columns_type, entries_type = HistoryColumns, Entries
    needed_key_parts = 2  # A row is skipped if it leaves one of the first so many parts of its key empty.

    def __init__(self, table: Table, keying: Keying) -> None:
        self.table, self._headings, self._report = table, table.headings, table.report
        self._columns = columns = self.columns_type(table)
        self.layout, self._chosen, self._wide = columns.layout, columns.chosen, columns.wide_places
        self._key_places, self._period_places = self._find_key_places(keying), self._find_period_places()
        demand = self._chosen.get("demand")
        self._demand_places = [term.place for term in demand.formula.terms] if demand else self._wide
        if self._wide and UNCALCULATED in self._headings:
            letters = letters_of(self._headings.index(UNCALCULATED))
            raise refusal("heading_uncalculated", letters=letters, error=describe_error(UNCALCULATED))
        table.take_rows_of_units(set(self._demand_places), [*self._key_places, *self._period_places])
        self.entries = self.entries_type(self._headings)
        self.scales = Scales(table, columns, self._demand_places)
        unread = sorted(set(range(len(self._headings))) - self._fields().keys() - columns.reasons.keys())
        self.mixtures = MixtureCheck(table.grid, unread, is_converted=bool(demand) and len(self._demand_places) > 1)
        self.b_cells: dict[int, Cell] = {}
        self._incomplete = self._row_count = 0
        self._left_out_columns: dict[str, str] = {}  # The reason for each, by its heading.

    @property
    def numbering(self) -> str:
        """Return what the periods' numbers count, such as "week", if a heading or a mapping says so."""
        chosen = [self._chosen[field] for field in ("period", "demand") if field in self._chosen]
        words = (word for one in chosen for word in words_of(f"{one.unit} {self._headings[one.place]}"))
        return next((NUMBERED_PERIODS[word] for word in words if NUMBERED_PERIODS.get(word, "count") != "count"), "")

    def _find_key_places(self, keying: Keying) -> list[int]:
        """If the file names both items and outlets, and only one tells the series apart, add up over the other."""
        item, outlet = self._chosen.get("id"), self._chosen.get("outlet")
        if not (item and outlet):
            return [one.place for one in (item, outlet) if one]
        if keying.by == "item_and_buyer" or (keying.by == "item_and_place" and outlet.basis is Basis.MAPPED):
            return [item.place, outlet.place]
        item_is_retailer = item.basis is Basis.MAPPED or self._headings[item.place].lower().startswith(
            ("retailer", "id")
        )
        read, other = (outlet, item) if keying.by == "outlet" and not item_is_retailer else (item, outlet)
        self._columns.reasons[other.place] = "Demand is added up over it"
        if len(set(self.table.samples[other.place].cells)) > 1:
            self._report.warn("added_up_over", heading=self._headings[read.place], column=self._headings[other.place])
        return [read.place]

    def _find_period_places(self) -> list[int]:
        """Return the columns whose cells, joined in this order, name a row's period."""
        year = [self._chosen["year"].place] if "year" in self._chosen else []
        if "period" not in self._chosen:
            return year
        place = self._chosen["period"].place
        stamps = (any_stamp(period_label(cell)) for cell in self.table.samples[place].cells[:5])
        if any(stamp and stamp.has_year for stamp in stamps):
            self._columns.reasons |= dict.fromkeys(year, "The periods name their own year")
            return [place]
        others = [one.place for one in self._columns.candidates_for("period")]
        months = [at for at in others if "month" in map(NUMBERED_PERIODS.get, words_of(self._headings[at]))]
        return [*year, *(months[:1] if self._headings[place].lower() == "day" and year else ()), place]

    def _rows(self) -> Iterator[FullRow]:
        long_texts, held_places = LongTexts(), [*self._fields(), *self.mixtures.held_places]
        for row in self.table.rows():
            self._row_count += 1
            long_texts.count(map(row.cells.__getitem__, held_places), row.number)
            self._report.note_row(row.number, row.cells)
            if not self.table.grid.delimiter:
                self.scales.check_formats(row.cells)
                self._require_calculated(row)
            yield row

    def _require_calculated(self, row: FullRow) -> None:
        """To skip a row whose id or period is such a formula would lose its demand."""
        for place in (*self._key_places, *self._period_places):
            if row.cells[place] == UNCALCULATED:
                field, heading = "id" if place in self._key_places else "period", short_heading(self._headings[place])
                raise refusal(
                    "key_uncalculated", field, row=row.number, column=heading, error=describe_error(UNCALCULATED)
                )

    def _label(self, cells: Sequence[Cell]) -> str:
        places = self._period_places
        if len(places) == 1:
            return period_label(cells[places[0]])
        return " ".join(period_label(cells[place]) for place in places).strip() if cells[places[-1]] != "" else ""

    def _key(self, cells: Sequence[Cell]) -> Key:
        """A formula's error, as from a failed look-up, counts as an empty id."""
        names = [text_of(cells[place]) for place in self._key_places]
        return tuple(["" if name[:1] == "#" and is_error(name) else name for name in names])

    def _skip(self, row: FullRow, lacking: str) -> None:
        filled = filled_cells(row.cells)
        if len(filled) == 1 and not is_figure(filled[0]):
            reason = "A line of text"
        else:
            reason = "A totals row" if any(map(mentions_total, row.cells)) else f"It has no {lacking}"
        self._report.skip(row.number, reason, first_text(row.cells))

    def _series_index(self, row: FullRow, key: Key) -> int:
        index = self.entries.key_index(key, row.number)
        self.mixtures.observe(key, row.cells)
        if (b := self._chosen.get("b")) and row.cells[b.place] != "":
            self.b_cells[index] = row.cells[b.place]
            self.table.decimal_mark.observe(row.number, [row.cells[b.place]])
        return index

    def _read_lines(self) -> None:
        entries, decimal_mark, terms = self.entries, self.table.decimal_mark, self._chosen["demand"].formula.terms
        place, is_product = terms[0].place, len(terms) > 1 or terms[0].power < 0
        # Odoo heads a line's fields "Order Lines/...", and writes an order's date only beside its first line.
        inherits_date = "s/" in self._headings[place] and "s/" not in self._headings[self._period_places[-1]]
        only_key, latest_label = () if self._key_places else (self._headings[place],), ""
        empty_ids, needed = self.table.kind.policy.empty_ids, self.needed_key_parts
        for row in self._rows():
            number, cells = row.number, row.cells
            key, label = only_key or self._key(cells), self._label(cells)
            if inherits_date:
                label = latest_label = label or (latest_label if all(key[:needed]) else "")
            if not label or not empty_ids.isdisjoint(key[:needed]):
                if any((label, *key)) and not is_empty(cells[place]) and not any(map(mentions_total, cells)):
                    self._incomplete += 1
                self._skip(row, "id" if label else "period")
                continue
            cell = tuple((plain_cell(cells[term.place]), term.power) for term in terms) if is_product else cells[place]
            if not decimal_mark.has_seen_enough and (is_product or (type(cell) is str and not cell.isdigit())):
                decimal_mark.observe(number, [cells[term.place] for term in terms])
            self._add_line(
                row, self._series_index(row, key), entries.label_index(label, number), place, plain_cell(cell)
            )

    def _add_line(self, row: FullRow, series: int, label: int, place: int, cell: object) -> None:
        self.entries.add(series, label, row.number, place, cell)

    def _add_wide_row(self, row: FullRow, indices: Iterable[tuple[int, int]]) -> None:
        """`indices` has the series and the period of each column of demand."""
        cells = [row.cells[place] for place in self._wide]
        if not self.table.decimal_mark.has_seen_enough:
            self.table.decimal_mark.observe(row.number, cells)
        for (series, label), place, cell in zip(indices, self._wide, cells, strict=True):
            if cell != "":
                self.entries.add(series, label, row.number, place, plain_cell(cell))

    def _read_period_rows(self) -> None:
        entries, names = self.entries, [self._headings[place] for place in self._wide]
        if repeated := _first_repeated(names):
            raise refusal("item_column_twice", heading=repeated)
        all_series = [entries.key_index((name,), 0) for name in names]
        for row in self._rows():
            label = self._label(row.cells)
            is_text = not (any(self._columns.is_figure(row.cells[place]) for place in self._wide) or any_stamp(label))
            if not label or is_text or mentions_total(label):
                self._skip(row, "period")
                continue
            has_time_of_day = ":" in text_of(row.cells[self._period_places[-1]])
            if label in entries.labels and not has_time_of_day:
                raise refusal("period_twice", field="period", label=label, row=row.number)
            index = entries.label_index(label, row.number)
            self._add_wide_row(row, ((series, index) for series in all_series))

    def _period_headings(self) -> list[str]:
        """A year may stand in the row above its months, either merged over them or written once."""
        above = self.table.grid.above[-1] if self.table.grid.above else Row(0, [])
        names, years, year = [period_label(self._headings[place]) for place in self._wide], [], ""
        for place in stoppable(range(self._wide[-1] + 1)):
            text = text_of(above.cells[place]) if place < len(above.cells) else ""
            year = text if (stamp := any_stamp(text)) and stamp.kind == "year" else year
            years.append(year)
        if years[self._wide[0]] and not any(stamp and stamp.has_year for stamp in map(any_stamp, names)):
            self._report.explain(above, "The periods' years")
            names = [f"{years[place]} {name}" for place, name in zip(self._wide, names, strict=True)]
        if repeated := _first_repeated(names):
            raise refusal("period_twice", field="period", label=repeated)
        return names

    def _read_item_rows(self) -> None:
        names, labels_by_year = self._period_headings(), dict[str, list[int]]()
        for row in self._rows():
            key, year = self._key(row.cells), self._label(row.cells) if self._period_places else ""
            is_text = len(filled_cells(row.cells)) == 1 and " " in key[0]
            lacks_id = "" in key[: self.needed_key_parts]
            if lacks_id or is_text or (self._period_places and not any_stamp(year)):
                if lacks_id and not any(map(mentions_total, row.cells)):
                    self._incomplete += 1
                self._skip(row, "id" if lacks_id else "year")
                continue
            if year not in labels_by_year:
                labels_by_year[year] = [self.entries.label_index(f"{year} {name}".strip(), 0) for name in names]
            series = self._series_index(row, key)
            self._add_wide_row(row, ((series, label) for label in labels_by_year[year]))

    def read(self) -> None:
        readers = {Layout.LINES: self._read_lines, Layout.PERIOD_ROWS: self._read_period_rows}
        readers.get(self.layout, self._read_item_rows)()
        self.mixtures.finish(self._report)
        if self._incomplete > max(2, _MOST_INCOMPLETE * self._row_count):
            raise refusal("many_incomplete_lines", field="id", count=self._incomplete, total=self._row_count)
        if not (self.entries.keys and self.entries.labels):
            raise refusal("history_has_no_rows")

    def _fields(self) -> dict[int, str]:
        """Return the field that each column is read as."""
        fields = dict.fromkeys(self._period_places, "period") | dict(
            zip(self._key_places, self.table.kind.key, strict=False)
        )
        if "b" in self._chosen:
            fields[self._chosen["b"].place] = "b"
        return fields | dict.fromkeys(self._demand_places, "demand")

    def _reading(self, place: int, field: str | None, reason: str | None) -> ColumnReading:
        reading = ColumnReading(heading=short_heading(self._headings[place]) or f"(column {letters_of(place)})")
        cells, factor = self.table.samples[place].cells, self.scales.factor_of(place)
        if field == "demand":
            reading |= {"field": field, "unit": "units", "factor": factor}
        else:
            reading |= {"field": field} if field else {"reason": reason or "It names no field of a history"}
        if cells:
            reading["first_cell"] = first_text(cells)
            if field == "demand" and not math.isnan(value := self._number_or_nan(cells[0]) * factor):
                reading["first_value"] = value
        return reading

    def _number_or_nan(self, cell: Cell) -> float:
        try:
            return self.entries.number(cell, self.table.decimal_mark.notation())
        except CellError:
            return math.nan

    def _is_among_periods(self, place: int) -> bool:
        """A column just before the first period may be a period with a mistyped heading, unless we know the heading."""
        first = self._wide[0]
        return place > first or (place == first - 1 and not ITEM_HEADINGS.find(self._headings[place]))

    def leave_out(self, name: str, row: int, reason: str) -> None:
        """Report a period or a series that turned out to be no demand. `row` is 0 if the name is a column's heading."""
        if row:
            self._report.skip(row, reason, name)
        else:
            self._left_out_columns[name] = reason
            self._report.warn("history_column_left_out", column=name, reason=reason)

    def report(self) -> ReadingReport:
        left_out = self._left_out_columns
        left_out_places = {place for place in self._wide if self._headings[place] in left_out}
        fields = {place: name for place, name in self._fields().items() if place not in left_out_places}
        readings, unread = [], []
        for place, heading in enumerate(stoppable(self._headings)):
            if not (heading or place in fields):
                continue
            reason, cells = left_out.get(heading) or self._columns.reasons.get(place), self.table.samples[place].cells
            readings.append((place, self._reading(place, fields.get(place), reason)))
            if self._wide and not (place in fields or reason or mentions_total(heading)):
                may_be_demand = self._is_among_periods(place) and any(map(is_figure, cells))
                unread += [heading] if may_be_demand or any(map(is_error, cells)) else []
        if unread:
            self._report.warn("figures_not_read", headings=quoted_list(unread), column=unread[0])
        return self._report.finish(readings, fields.keys())


def _first_repeated(names: Sequence[str]) -> str:
    return next((name for name, count in Counter(names).items() if count > 1), "")


def plain_cell(cell: object) -> object:
    """Return a cell as a plain str or float, since marshal cannot store their subclasses."""
    return str(cell) if isinstance(cell, str) else float(cell) if isinstance(cell, float) else cell
