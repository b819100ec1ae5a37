"""Finds the columns that split a table's lines, applies the rules for them, and reports their values."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import listed
from ..core.messages import Message, joined, phrase, refusal
from .blocks import Block, Indices
from .cells import Cell, is_empty, text_of
from .line_rules import ANY, DROP, KEEP, NEGATE, line_rules_in
from .numbers import looks_numeric, number_in
from .report import MOST_COLUMNS_LISTED, ColumnReading, SplitValue
from .roles import groups_in
from .split_column import OTHERS, SplitColumn, Tally
from .table import Table

RETURN, UNDONE, DISCONTINUE = "return", "undone", "discontinue"
"""The further actions that a kind's `evident` can name. `Effects` says what the first two do."""

_APPLIED = {
    DROP: "lines_left_out",
    RETURN: "lines_taken_off",
    UNDONE: "undone_sales_left_out",
    DISCONTINUE: "items_discontinued",
}
_ADVISED = {
    DROP: "lines_may_be_no_demand",
    RETURN: "lines_may_be_returns",
    UNDONE: "lines_may_be_undone",
    DISCONTINUE: "items_may_be_discontinued",
}

_FEW = 12  # Under an unknown heading, a column with more values than this is no status or type.
_MOST_NAMED, _MOST_LISTED = 6, 50


class Effects(NamedTuple):
    """What the rules do to each line of a block."""

    factors: NDArray[np.float64]  # 0 leaves the line out.
    is_return: NDArray[np.bool_]  # Its quantity is negative, whichever sign it has in the file.
    is_undone: NDArray[np.bool_]  # It is a sale that came back, or else that return itself.
    is_discontinued: NDArray[np.bool_]
    is_converted: NDArray[np.bool_]

    def only(self, is_wanted: NDArray[np.bool_] | Indices) -> "Effects":
        return Effects(self.factors[is_wanted], *(flags[is_wanted] for flags in self[1:]))


class Splits:
    def __init__(self, table: Table, unread: Collection[int]) -> None:
        """Any column can have a rule, but only those that are `unread` are watched without one."""
        self._table, self._kind = table, table.kind
        self.rules = line_rules_in(table.matcher.line_rules, table.headings)
        self._factor_marks: set[str] = set()
        watched = {place for place in sorted(unread)[:MOST_COLUMNS_LISTED] if table.headings[place]}
        self.ruled_places = {rule.place for rule in self.rules}
        places = sorted(watched | self.ruled_places)
        columns = (self._column(place, is_watched=place in watched) for place in places)
        self.columns = [column for column in columns if column.rules or self._may_split(column)]
        for column in self.columns:
            column.is_written_once = self._kind.has_lines and table.evidence.tests.is_written_once(column.place)
        self._lines = self._lines_left = 0
        self._values: list[Indices] = []  # For each column, the tally of each line that is left in the latest block.

    def _column(self, place: int, *, is_watched: bool) -> SplitColumn:
        evident = self._kind.evident if self._kind.applies_evident and is_watched else {}
        rules, cells = [rule for rule in self.rules if rule.place == place], self._table.evidence.tests.filled(place)
        return SplitColumn(place, self._table.headings[place], cells, rules, evident)

    def _may_split(self, column: SplitColumn) -> bool:
        tests = self._table.evidence.tests
        values = set(tests.filled(column.place))
        if column.meanings.has_marks or column.by == "kind":
            return True
        if not self._kind.has_lines:
            return len(values) <= _FEW and not any(map(looks_numeric, values))
        if column.by in ("measure", "place", "variant"):
            return True
        is_figure = bool(
            groups_in(column.heading) & {"quantity", "price", "money", "ratio", "level", "flow", "duration"}
        )
        has_decimals = any(looks_numeric(cell) and not text_of(cell).isdigit() for cell in values)
        return len(values) <= _FEW and not (is_figure or has_decimals or tests.holds_dates(column.place))

    def _numbers(self, cells: Sequence[Cell]) -> list[float]:
        notation = self._table.decimal_mark.likeliest()
        return [number_in(cell, notation) or 0.0 for cell in cells]

    def sizes(self, block: Block, places: Sequence[int]) -> NDArray[np.float64]:
        """Return the sum of each line's figures in these columns. It is good enough to work out shares with."""
        total = np.zeros(len(block))
        for groups in (block.groups([place]) for place in places):
            total += groups.by_row(self._numbers([cell for (cell,) in groups.cells]), float)
        return np.nan_to_num(total, posinf=0, neginf=0)

    def _factors_in(self, block: Block, place: int) -> NDArray[np.float64]:
        groups, decimal_mark = block.groups([place]), self._table.decimal_mark
        cells, rows = [cell for (cell,) in groups.cells], block.numbers[groups.firsts].tolist()
        for cell, row in zip(cells, rows, strict=True):
            decimal_mark.observe(row, [cell])
        factors = self._numbers(cells)
        for cell, row, factor in zip(cells, rows, factors, strict=True):
            if not 0 < factor < 1e15:
                heading = self._table.headings[place]
                raise refusal("line_factor_unusable", field="lines", row=row, column=heading, cell=text_of(cell))
            if isinstance(cell, str) and not cell.isdigit():
                self._factor_marks.add(decimal_mark.likeliest().mark)
        return groups.by_row(factors, float)

    def apply(self, block: Block, sizes: NDArray[np.float64]) -> Effects:
        effects = Effects(np.ones(len(block)), *np.zeros((4, len(block)), bool))
        by_column: list[tuple[int, NDArray[np.bool_]]] = []
        self._values = []
        for column in self.columns:
            self._values.append(numbers := column.count(block, sizes))
            actions = [tally.action for tally in column.tallies.values()]
            for action in (one for one in dict.fromkeys(actions) if one.name):
                has_it = np.array([one == action for one in actions])[numbers]
                effects.factors[has_it] *= action.factor
                flags = {RETURN: effects.is_return, UNDONE: effects.is_undone, DISCONTINUE: effects.is_discontinued}
                if action.factor_place is not None:
                    by_column.append((action.factor_place, has_it))
                if action.name in flags and action.factor_place is None:
                    flags[action.name] |= has_it
                elif column.by == "measure" and action.name not in (KEEP, DROP, NEGATE):
                    effects.is_converted[has_it] = True
        for place, has_it in by_column:
            counts = has_it & (effects.factors != 0)
            effects.factors[counts] *= self._factors_in(block.only(counts), place)
        self._values = [numbers[effects.factors != 0] for numbers in self._values]
        for column, numbers in zip(self.columns, self._values, strict=True):
            column.note_counted(numbers)
        self._lines += len(block)
        self._lines_left += int(np.count_nonzero(effects.factors))
        return effects

    def observe_owners(self, items: Indices, periods: Indices | None = None) -> None:
        """Note the item and the period of each line that `apply` has just left in, numbered for the whole file."""
        for column, values in zip(self.columns, self._values, strict=True):
            column.observe_owners(values, items, periods)

    def _is_reported(self, column: SplitColumn) -> bool:
        tallies = column.tallies.values()
        if column.rules or any(tally.meaning in self._kind.evident for tally in tallies):
            return True
        if column.by == "kind":
            return self._kind.has_lines and sum(not is_empty(tally.text) for tally in tallies) > 1
        is_few = len(tallies) <= min(_FEW, self._lines / 3) or column.by in ("measure", "place", "variant")
        return len(tallies) > 1 and is_few and column.splits_an_item

    def reported(self) -> list[SplitColumn]:
        return [column for column in self.columns if self._is_reported(column)]

    def with_values(self, readings: Iterator[tuple[int, ColumnReading]]) -> Iterator[tuple[int, ColumnReading]]:
        """Add its values to the reading of each column that splits the lines."""
        # Units are always listed. Every order may be in cases, say, while the item master counts pieces.
        units = [column for column in self.columns if column.by == "measure" and self._kind.has_lines]
        values = {column.place: _values_of(column) for column in (*self.reported(), *units)}
        return ((place, one | {"values": values[place]} if place in values else one) for place, one in readings)

    def _warn_of_meanings(self, column: SplitColumn) -> bool:
        """Say what was done with the evident lines, or what should be. Return whether there are any."""
        meant = [one for one in _largest_first(column) if one.meaning in self._kind.evident and not one.is_by_rule]
        for name in dict.fromkeys(self._kind.evident[tally.meaning] for tally in meant):
            own = [tally for tally in meant if self._kind.evident[tally.meaning] == name]
            entry = (_APPLIED if self._kind.applies_evident else _ADVISED)[name]
            value = ANY if column.meanings.has_marks and len(own) > 2 else own[0].text  # Its marks are dates.
            values = {"values": shares_of(column, own), "value": value, "count": sum(one.lines for one in own)}
            self._table.report.warn(entry, column=column.heading, **values)
        return bool(meant)

    def finish(self) -> list[SplitColumn]:
        """Warn of what was done. Return the columns whose different values were added up, and that have no rule."""
        report, mark = self._table.report, self._table.decimal_mark.likeliest().mark
        if self._factor_marks - {mark}:
            raise refusal("line_factor_mark_open", field="decimal")
        for column in self.columns:
            for rule in (rule for rule in column.rules if rule.value not in column.tallies):
                known = listed([tally.text for tally in _largest_first(column)])
                report.warn("line_rule_not_used", text=rule.text, column=column.heading, known=known)
        if self._lines and not self._lines_left and self._kind.needs_rows:
            column = next(one for one in self.columns if any(not tally.action.factor for tally in one.tallies.values()))
            values = {"values": shares_of(column), "value": _largest_first(column)[0].text}
            raise refusal("all_lines_left_out", field="lines", column=column.heading, **values)
        mixed = []
        for column in self.reported():
            has_evident = self._warn_of_meanings(column)
            others = [tally for tally in _other_counted(column, self._kind.evident) if not is_empty(tally.text)]
            # Statuses and types are reported even where only one value is left, and then nothing was mixed.
            may_have_one_left = has_evident or column.by == "kind"
            if not column.rules and (len(others) > 1 or not may_have_one_left):
                mixed.append(column)
        return mixed


def _largest_first(column: SplitColumn) -> list[Tally]:
    return sorted(column.tallies.values(), key=lambda tally: (tally.text == OTHERS, -tally.size, -tally.lines))


def _other_counted(column: SplitColumn, evident: Collection[str]) -> list[Tally]:
    """Return the values that were counted and have no evident meaning, the largest first."""
    return [tally for tally in _largest_first(column) if tally.is_counted and tally.meaning not in evident]


def _share(column: SplitColumn, tally: Tally) -> float:
    """Return its share of the quantity, or of the lines if they have none."""
    total = sum(one.size for one in column.tallies.values())
    return tally.size / total if total else tally.lines / sum(one.lines for one in column.tallies.values())


def _values_of(column: SplitColumn) -> list[SplitValue]:
    found = []
    for tally in _largest_first(column)[:_MOST_LISTED]:
        value = SplitValue(value=tally.text, lines=tally.lines, share=_share(column, tally))
        found.append(value | {"action": tally.action.name} if tally.action.name else value)
    return found


def shares_of(column: SplitColumn, tallies: Sequence[Tally] = ()) -> Message:
    """Return the first few values, each with its share, for a message."""
    tallies = tallies or _largest_first(column)
    whole = " of the quantity" if any(one.size for one in column.tallies.values()) else " of the lines"
    named = joined(
        phrase("value_with_share", value=one.text, share=_share(column, one), whole="" if place else whole)
        for place, one in enumerate(tallies[:_MOST_NAMED])
    )
    return phrase("and_more", named=named) if tallies[_MOST_NAMED:] else named


def warn_of_split(table: Table, name: str, column: SplitColumn, **values: object) -> None:
    """The message may name the values, and offer a rule for the largest, or for the smallest that is no plain sale."""
    tallies = _other_counted(column, table.kind.evident) or _largest_first(column)
    doubtful = [tally for tally in tallies if tally.meaning != "sale"] or tallies
    ends = {"largest": tallies[0].text, "smallest": doubtful[-1].text}
    table.report.warn(name, column=column.heading, values=shares_of(column, tallies), **ends, **values)
