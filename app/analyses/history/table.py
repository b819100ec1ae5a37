"""The pass over a history's rows: sales lines, a row for each period, or a row for each item."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Literal

from ...core.errors import Code, Fault, Refusal, excerpt, listed, refusal
from ...core.wording import option
from ...tables.cells import UNCALCULATED, Cell, fault_of, is_error, text_of
from ...tables.grid import Grid, Row, letters_of
from ...tables.labels import mentions_total
from ...tables.ledger import Account, ColumnReading, Ledger, label_of, own_cells, shown
from ...tables.numbers import Poll
from ...units.unit_words import words_of
from ..tables.values import NOTHING
from .entries import Entries, Key, label_in
from .mixtures import Mixtures
from .roles import Claims, Roles, Shape, is_figure
from .scales import Scales
from .stamps import KIND_OF, any_stamp

By = Literal["item", "outlet", "both", "place"]
"""What tells series apart, where a file names both items and outlets. "place" is both, if the outlet is mapped."""

_SAMPLED_ROWS = 200
_MOST_NAMELESS = 0.3  # of the lines. Beyond it, an id is probably written only on its first line


class HistoryTable:
    def __init__(self, grid: Grid, claims: Claims, decimal: str | None, by: By) -> None:
        self._grid, self._headings = grid, grid.headings
        self.ledger, self.poll, self.entries = Ledger(grid), Poll(decimal, grid.delimiter), Entries(grid.headings)
        rows = grid.rows()
        sample = list(islice(rows, _SAMPLED_ROWS))
        self._cells = _by_column(sample, len(grid.headings))
        self._roles = roles = Roles(claims, grid.headings, self._cells, self.ledger)
        self.shape = roles.shape
        self._naming = self._naming_places(by)
        self._dating = self._dating_places()
        if roles.series and UNCALCULATED in grid.headings:
            column = letters_of(grid.headings.index(UNCALCULATED))
            raise refusal("body", f"The heading of column {column} is {fault_of(UNCALCULATED)}")
        self._scales = scales = Scales(grid, self.ledger, self.entries, self._demand_places)
        if scales.take_rows([*self._naming, *self._dating], sample):
            self._cells = _by_column(sample, len(grid.headings))
        self._rows = chain(sample, rows)
        self._sizes = {place: scales.of_item(place) for place in roles.series if self.shape is Shape.PERIOD_ROWS}
        self.factor = 1.0 if self._sizes else self._demand_factor()
        is_product = "demand" in roles.chosen and len(roles.chosen["demand"].formula.terms) > 1
        unread = sorted(set(range(len(grid.headings))) - self._fields().keys() - roles.reasons.keys())
        self.mixtures = Mixtures(grid, unread, is_converted=is_product)
        self.b_cells: dict[int, Cell] = {}
        self._nameless = self._lines = 0

    @property
    def hint(self) -> str:
        """What the periods' numbers count, if a heading says."""
        claims = [self._roles.chosen[role] for role in ("period", "demand") if role in self._roles.chosen]
        words = (word for claim in claims for word in words_of(f"{claim.unit} {self._headings[claim.place]}"))
        return next((KIND_OF[word] for word in words if KIND_OF.get(word, "count") != "count"), "")

    @property
    def factors(self) -> list[float]:
        """For each series."""
        return list(self._sizes.values()) or [self.factor] * len(self.entries.keys)

    def _naming_places(self, by: By) -> list[int]:
        places = [self._roles.chosen[role].place for role in ("id", "outlet") if role in self._roles.chosen]
        if len(places) < 2 or by == "both" or (by == "place" and self._roles.chosen["outlet"].rank < 0):
            return places
        is_retailer = self._roles.chosen["id"].rank < 0 or self._headings[places[0]].lower().startswith(
            ("retailer", "id")
        )
        read, other = places[::-1] if by == "outlet" and not is_retailer else places
        self._roles.reasons[other] = "Demand is added up over it"
        if len(set(self._cells[other])) > 1:
            names = [excerpt(self._headings[place]) for place in (read, other)]
            self.ledger.warn("added_up", f"The demand of each '{names[0]}' was added up over every '{names[1]}'")
        return [read]

    def _dating_places(self) -> list[int]:
        """The columns whose cells, in this order, name a row's period."""
        chosen, roles = self._roles.chosen, self._roles
        year = [chosen["year"].place] if "year" in chosen else []
        if "period" not in chosen:
            return year
        place = chosen["period"].place
        if any(stamp and stamp.has_year for stamp in map(any_stamp, map(label_in, self._cells[place][:5]))):
            roles.reasons |= dict.fromkeys(year, "The periods name their own year")
            return [place]
        months = [
            one.place
            for one in roles.claiming("period")
            if "month" in map(KIND_OF.get, words_of(self._headings[one.place]))
        ]
        return [*year, *(months[:1] if self._headings[place].lower() == "day" and year else ()), place]

    def _demand_factor(self) -> float:
        if not (claim := self._roles.chosen.get("demand")):
            return self._scales.of_periods()
        words, cells = words_of(self._headings[claim.place]), self._cells[claim.place]
        has_cents = any(text_of(cell)[-3:-2] in (".", ",") and text_of(cell)[-2:] != "00" for cell in cells)
        self.entries.is_money |= (
            claim.rank >= 0 and "sales" in words and has_cents and not {"qty", "quantity", "unit"} & {*words}
        )
        return claim.formula.number * claim.formula.share * self._scales.of_quantity(claim)

    def _full_rows(self) -> Iterator[Row]:
        width = len(self._headings)
        for row in self._rows:
            if len(row.cells) < width:
                row.cells.extend([""] * (width - len(row.cells)))
            elif len(row.cells) > width and (flaw := self.ledger.shifted(row.cells)):
                raise Refusal(Code.INVALID_INPUT, [{"field": "body", "message": flaw, "row": row.number}])
            self.ledger.watch(row.number, row.cells)
            if not self._grid.delimiter:
                self._scales.watch(row.cells)
                self._require_calculated(row)
            yield row

    def _require_calculated(self, row: Row) -> None:
        """A formula in place of an id or a period would take its demand from wherever it belongs."""
        for place in (*self._naming, *self._dating):
            if row.cells[place] == UNCALCULATED:
                message, column = f"This is {fault_of(UNCALCULATED)}", shown(self._headings[place])
                field = "id" if place in self._naming else "period"
                raise Refusal(
                    Code.INVALID_INPUT, [{"field": field, "message": message, "row": row.number, "column": column}]
                )

    def _label(self, cells: Sequence[Cell]) -> str:
        if len(self._dating) == 1:
            return label_in(cells[self._dating[0]])
        return (
            " ".join(label_in(cells[place]) for place in self._dating).strip() if cells[self._dating[-1]] != "" else ""
        )

    def _key(self, cells: Sequence[Cell]) -> Key:
        """An error, as where a look-up failed, is no id."""
        names = [text_of(cells[place]) for place in self._naming]
        return tuple(["" if name[:1] == "#" and is_error(name) else name for name in names])

    def _skip(self, row: Row, lacks: str) -> None:
        reason = "A totals row" if any(map(mentions_total, row.cells)) else f"It has no {lacks}"
        is_text = len(own_cells(row.cells)) == 1 and not is_figure(own_cells(row.cells)[0])
        self.ledger.skip(row.number, "A line of text" if is_text else reason, label_of(row.cells))

    def _series(self, row: Row, key: Key) -> int:
        index = self.entries.key(key, row.number)
        self.mixtures.watch(key, row.cells)
        if (b := self._roles.chosen.get("b")) and row.cells[b.place] != "":
            self.b_cells[index] = row.cells[b.place]
            self.poll.hear(row.number, [row.cells[b.place]])
        return index

    def _read_lines(self) -> None:
        entries, poll, terms = self.entries, self.poll, self._roles.chosen["demand"].formula.terms
        place, is_product = terms[0].place, len(terms) > 1 or terms[0].power < 0
        # Odoo writes an order's date only beside its first line.
        inherits, latest = "s/" in self._headings[place] and "s/" not in self._headings[self._dating[-1]], ""
        only = () if self._naming else (self._headings[place],)
        for row in self._full_rows():
            number, cells = row
            key, label = only or self._key(cells), self._label(cells)
            if inherits:
                label = latest = label or (latest if all(key) else "")
            self._lines += 1
            if not label or "" in key or "FALSE" in key:
                self._nameless += (
                    any((label, *key)) and cells[place] not in NOTHING and not any(map(mentions_total, cells))
                )
                self._skip(row, "id" if label else "period")
                continue
            cell = tuple((_plain(cells[term.place]), term.power) for term in terms) if is_product else cells[place]
            if not poll.settled and (is_product or (type(cell) is str and not cell.isdigit())):
                poll.hear(number, [cells[term.place] for term in terms])
            entries.add(self._series(row, key), entries.label(label, number), number, place, _plain(cell))

    def _read_wide(self, pairs: Callable[[Row], Iterable[tuple[int, int]] | None]) -> None:
        places = self._roles.series
        for row in self._full_rows():
            self._lines += 1
            if (found := pairs(row)) is None:
                continue
            cells = [row.cells[place] for place in places]
            if not self.poll.settled:
                self.poll.hear(row.number, cells)
            for (series, label), place, cell in zip(found, places, cells, strict=True):
                if cell != "":
                    self.entries.add(series, label, row.number, place, _plain(cell))

    def _twice(self, what: str, row: int) -> Refusal:
        message = (
            f"{what} appears twice: give each its own name, with its year. If these are sales lines, map their "
            f"columns, as in {option('column', 'Heading:id')} and {option('column', 'Heading:demand')}"
        )
        fault: Fault = {"field": "period", "message": message}
        return Refusal(Code.INVALID_INPUT, [fault | {"row": row} if row else fault])

    def _read_period_rows(self) -> None:
        entries, names = self.entries, [self._headings[place] for place in self._roles.series]
        series = [entries.key((name,), 0) for name in names]
        if twice := _repeated(names):
            raise refusal("body", f"The column '{excerpt(twice)}' appears twice: add the two up, or rename one")

        def pairs(row: Row) -> Iterable[tuple[int, int]] | None:
            label = self._label(row.cells)
            is_text = not any(is_figure(row.cells[place]) for place in self._roles.series) and not any_stamp(label)
            if not label or is_text or mentions_total(label):
                self._skip(row, "period")
                return None
            if label in entries.labels and ":" not in text_of(row.cells[self._dating[-1]]):
                raise self._twice(f"The period '{excerpt(label)}'", row.number)
            index = entries.label(label, row.number)
            return ((one, index) for one in series)

        self._read_wide(pairs)

    def _period_headings(self) -> list[str]:
        """A year may stand above its months, merged or written once."""
        places, above = self._roles.series, self._grid.above[-1] if self._grid.above else Row(0, [])
        names, years, year = [label_in(self._headings[place]) for place in places], [], ""
        for place in range(places[-1] + 1):
            text = text_of(above.cells[place]) if place < len(above.cells) else ""
            year = text if (stamp := any_stamp(text)) and stamp.kind == "year" else year
            years.append(year)
        if years[places[0]] and not any(stamp and stamp.has_year for stamp in map(any_stamp, names)):
            self.ledger.explain(above, "The periods' years")
            names = [f"{years[place]} {name}" for place, name in zip(places, names, strict=True)]
        if twice := _repeated(names):
            raise self._twice(f"The period '{excerpt(twice)}'", 0)
        return names

    def _read_item_rows(self) -> None:
        names, by_year = self._period_headings(), dict[str, list[int]]()

        def pairs(row: Row) -> Iterable[tuple[int, int]] | None:
            key, year = self._key(row.cells), self._label(row.cells) if self._dating else ""
            is_text = len(own_cells(row.cells)) == 1 and " " in key[0]
            if "" in key or is_text or (self._dating and not any_stamp(year)):
                self._nameless += "" in key and not any(map(mentions_total, row.cells))
                self._skip(row, "id" if "" in key else "year")
                return None
            if year not in by_year:
                by_year[year] = [self.entries.label(f"{year} {name}".strip(), 0) for name in names]
            series = self._series(row, key)
            return ((series, label) for label in by_year[year])

        self._read_wide(pairs)

    def read(self) -> None:
        readers = {Shape.LINES: self._read_lines, Shape.PERIOD_ROWS: self._read_period_rows}
        readers.get(self.shape, self._read_item_rows)()
        self.mixtures.report(self.ledger)
        if self._nameless > max(2, _MOST_NAMELESS * self._lines):
            message = (
                f"{self._nameless:,} of {self._lines:,} rows have no id or no period: write them on every "
                f"row, or remove those rows"
            )
            raise refusal("id", message)
        if not (self.entries.keys and self.entries.labels):
            raise refusal("body", "The history has headings but no rows: add the demand of its items or retailers")

    def _fields(self) -> dict[int, str]:
        roles = self._roles
        fields = dict.fromkeys(self._dating, "period") | dict(zip(self._naming, ("id", "outlet"), strict=False))
        fields |= {roles.chosen["b"].place: "b"} if "b" in roles.chosen else {}
        return fields | dict.fromkeys(self._demand_places, "demand")

    @cached_property
    def _demand_places(self) -> Sequence[int]:
        chosen = self._roles.chosen.get("demand")
        return [term.place for term in chosen.formula.terms] if chosen else self._roles.series

    def _reading(self, place: int, field: str | None, reason: str | None) -> ColumnReading:
        reading = ColumnReading(heading=shown(self._headings[place]) or f"(column {letters_of(place)})")
        factor = self._sizes.get(place, self.factor if self._roles.series or place == self._demand_places[0] else 1.0)
        if field == "demand":
            reading |= {"field": field, "unit": "units", "factor": factor}
        elif field:
            reading["field"] = field
        else:
            reading["reason"] = reason or "It names no field of a history"
        if cells := self._cells[place]:
            reading["first_cell"] = label_of(cells)
            if field == "demand" and not math.isnan(value := self._first_value(cells[0]) * factor):
                reading["first_value"] = value
        return reading

    def notes(self, left_out: dict[str, str]) -> Account:
        """`left_out` says, by heading, why columns of a wide table proved to be no demand."""
        fields, readings, unread = self._fields(), [], []
        for place, heading in enumerate(self._headings):
            if heading in left_out and place in self._roles.series:
                del fields[place]
            if not (heading or place in fields):
                continue
            reason = left_out.get(heading) or self._roles.reasons.get(place)
            readings.append((place, self._reading(place, fields.get(place), reason)))
            series, cells = self._roles.series, self._cells[place]
            may_be_demand = series and (any(map(is_error, cells)) or (series[0] < place and any(map(is_figure, cells))))
            if may_be_demand and not (place in fields or reason or mentions_total(heading)):
                unread.append(f"'{excerpt(heading)}'")
        if unread:
            self.ledger.warn(
                "column_not_read",
                f"These columns hold figures or errors, but were not read as demand: {listed(unread)}",
            )
        return self.ledger.closed(readings, fields.keys())

    def _first_value(self, cell: Cell) -> float:
        try:
            return self.entries.number(cell, self.poll.notation())
        except ValueError:
            return math.nan


def _by_column(rows: Sequence[Row], width: int) -> list[list[Cell]]:
    return [own_cells(row.cells[place] for row in rows if place < len(row.cells)) for place in range(width)]


def _repeated(names: Sequence[str]) -> str:
    return next((name for name, count in Counter(names).items() if count > 1), "")


def _plain(cell: object) -> object:
    """As marshal can store it."""
    return str(cell) if isinstance(cell, str) else float(cell) if isinstance(cell, float) else cell
