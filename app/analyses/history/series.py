"""A history read whole: each series' demand in each period. Memory grows only with those two."""

import re
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import Code, Refusal, excerpt, listed, refusal
from ...core.wording import option
from ...tables.files.source import Source
from ...tables.grid import Grid
from ...tables.labels import mentions_total
from ...tables.ledger import Account
from . import signs
from .dating import Reading, reading_of
from .entries import Key, name_of
from .json_history import JsonHistory
from .periods import LEFT_OUT, YEARS_IN, Periods, Timeline, length_in_words, unit_of
from .roles import Claims, Shape
from .schemas import Beside, HistoryOptions
from .stamps import A_YEAR, Stamp
from .sums import totals_among
from .table import By, HistoryTable

_LIKE_A_DATE = re.compile(r"[\d\W]{4,}")
_MOST_CELLS = 50_000_000  # 100,000 items, in each week of nine years
_MANY_RETURNS, _TOO_MANY_RETURNS = 0.25, 0.8  # of what was sold


class Series(NamedTuple):
    keys: list[Key]
    demand: NDArray[np.float64]  # a row for each key
    entries: NDArray[np.uint8]  # whether 0, 1 or more cells went into each figure
    timeline: Timeline
    is_lines: bool
    has_years: bool
    b: list[float | None]
    measures: dict[Key, str]  # each one's unit of measure, if the file has such a column
    notes: Account


class _Reader:
    def __init__(self, table: HistoryTable, options: HistoryOptions, beside: Beside, *, keeps_days: bool) -> None:
        options = options | {"dt": beside["dt"]} if "dt" in beside else options
        self._table, self._ledger, self._options, self._keeps_days = table, table.ledger, options, keeps_days
        self._labels = beside.get("periods") or list(table.entries.labels)
        self._left_out: dict[str, str] = {}

    def _leave_out(self, name: str, row: int, reason: str) -> None:
        if row:
            self._ledger.skip(row, reason, name)
        else:
            self._left_out[name] = reason
            self._ledger.warn("column_not_read", f"The column '{excerpt(name)}' was left out. {reason}")

    def _reading(self) -> Reading:
        labels, options, rows = self._labels, self._options, self._table.entries.label_rows
        asked = options.get("period") or unit_of(options.get("dt", 0))
        hint = self._table.hint or ("week" if asked == "week" else "")
        reading = reading_of(labels, hint, options.get("dates", ""), self._ledger)
        totals = [stamp is None and mentions_total(label) for label, stamp in zip(labels, reading, strict=True)]
        odd = [index for index, stamp in enumerate(reading) if stamp is None and not totals[index]]
        if odd and not (any(reading) or self._keeps_days) and _LIKE_A_DATE.fullmatch(labels[odd[0]]):
            message = (
                f"'{excerpt(labels[odd[0]])}' is no date or period that is known: write it as 2026-03-14, "
                f"2026-03 or 2026-W11"
            )
            raise refusal("period", message)
        is_in_order = self._keeps_days and "dt" in options and self._table.shape is not Shape.ITEM_ROWS
        if odd and (not any(reading) or is_in_order):
            message = "The periods' names do not show their order, so the first was taken as the oldest"
            self._ledger.warn("period_order_assumed", message)
            places = np.cumsum(np.logical_not(totals)).tolist()
            reading = [
                None if total else Stamp("count", place, False) for total, place in zip(totals, places, strict=True)
            ]
        elif odd and rows[odd[0]]:
            like = excerpt(next(label for label, stamp in zip(labels, reading, strict=True) if stamp))
            message = f"'{excerpt(labels[odd[0]])}' is not a period such as '{like}': correct it, or remove its row"
            raise Refusal(Code.INVALID_INPUT, [{"field": "period", "message": message, "row": rows[odd[0]]}])
        for index in (index for index, stamp in enumerate(reading) if stamp is None):
            self._leave_out(
                labels[index], rows[index], "A total" if totals[index] else "It is no period like the others"
            )
        if not any(reading):
            raise refusal("period", "The history has only totals: add its periods")
        return reading

    def _timeline(self, reading: Reading) -> Timeline:
        wanted, dt = self._options.get("period", ""), self._options.get("dt", 0)
        by_dt = "day" if 0 < dt < 2 * YEARS_IN["day"] else unit_of(dt)
        for_lines = by_dt or ("week" if self._table.shape is Shape.LINES and not self._keeps_days else "")
        periods = Periods(self._labels, reading, self._ledger)
        timeline = periods.timeline(wanted, "day" if self._keeps_days and periods.has_no_gap else for_lines)
        if not (timeline.dt or dt):
            dt = YEARS_IN.get(self._table.hint, 0)
        if not (timeline.dt or dt):
            raise refusal(
                "dt",
                f"Periods such as '{excerpt(timeline.names[0])}' do not say how long they are: add "
                f"{option('period', 'month')}, or week or day, or give their length in years as in "
                f"{option('dt', '0.25')}",
            )
        if dt and timeline.dt and not 0.9 < dt / timeline.dt < 1.1:
            clash = f"dt is {length_in_words(dt)}, but each period is {length_in_words(timeline.dt)}"
            if timeline.is_added_up and timeline.dt > YEARS_IN["day"]:
                raise refusal("dt", f"{clash}: remove dt")
            self._ledger.warn("period_mismatch", f"{clash}. dt was used: remove it, unless the periods' names mislead")
        return timeline._replace(dt=dt or timeline.dt)

    def _figures(self, timeline: Timeline) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        table, width = self._table, len(timeline.names)
        if len(table.entries.keys) * width > _MOST_CELLS:
            raise refusal(
                "body",
                f"{len(table.entries.keys):,} ids in {width:,} periods make more than {_MOST_CELLS:,} figures: "
                f"look for a stray date, send fewer ids, or use longer periods, as in {option('period', 'month')}",
                Code.LIMIT_EXCEEDED,
            )
        demand = np.zeros((len(table.entries.keys), width))
        counts, slots, factors = np.zeros(demand.shape, np.uint8), np.array(timeline.slots), np.array(table.factors)
        sold = returned = empty = 0.0
        for block in table.entries.blocks(table.poll.notation(), slots != LEFT_OUT):
            filled = ~np.isnan(block.values)
            empty += len(filled) - filled.sum()
            values = (block.values * factors[block.series])[filled]
            cells, where, times = np.unique(
                (block.series * width + slots[block.labels])[filled], return_inverse=True, return_counts=True
            )
            demand.flat[cells] += np.bincount(where, values, len(cells))
            counts.flat[cells] = np.minimum(counts.flat[cells] + times, 2)
            sold, returned = sold + values[values > 0].sum(), returned - values[values < 0].sum()
        if demand.size and not counts.any():
            raise refusal(
                "demand",
                f"Every cell of demand is empty: fill them in, or map another column with "
                f"{option('column', 'Heading:demand')}",
            )
        if empty and table.shape is Shape.LINES:
            self._ledger.warn(
                "empty_demand", f"{empty:,.0f} line(s) have no quantity, and add nothing: fill in any that should"
            )
        self._weigh_returns(sold, returned)
        return demand, counts

    def _weigh_returns(self, sold: float, returned: float) -> None:
        cause = f"The negative quantities come to {returned:,.10g}, against {sold:,.10g} positive"
        remedy = (
            f"If this is a stock ledger, keep only its issues, and turn their sign with "
            f"{option('column', 'Heading * -1:demand')}"
        )
        if returned > _TOO_MANY_RETURNS * sold and (not sold or self._table.shape is Shape.LINES):
            raise refusal("demand", f"{cause}, which is too much to be returns. {remedy}")
        if returned > _MANY_RETURNS * sold:
            self._ledger.warn("many_returns", f"{cause}, and were counted as returns. {remedy}")

    def _without_totals(self, keys: Sequence[Key], demand: NDArray[np.float64]) -> list[int]:
        found, doubtful = totals_among([key[-1] for key in keys], demand)
        for index in sorted(found):
            self._leave_out(name_of(keys[index]), self._table.entries.key_rows[index], "A total of others")
        if doubtful:
            names = listed([name_of(keys[index]) for index in doubtful])
            message = (
                f"These may be totals, by their name or their figures, but were read: {names}. Delete any that is one"
            )
            self._ledger.warn("possible_total", message)
        return [index for index in range(len(keys)) if index not in found]

    def _b(self, index: int) -> float | None:
        try:
            value = self._table.entries.number(self._table.b_cells.get(index, ""), self._table.poll.notation())
        except ValueError as error:
            raise refusal("b", str(error)) from None
        return value if value == value else None

    def series(self) -> Series:
        table, reading = self._table, self._reading()
        timeline = self._timeline(reading)
        demand, counts = self._figures(timeline)
        keys, is_money = list(table.entries.keys), table.entries.is_money
        kept = self._without_totals(keys, demand)
        if len(kept) < len(keys):
            demand, counts = demand[kept], counts[kept]
        if is_money:
            message = "The demand looks like money, not a quantity. If it is, map the quantity, as in "
            self._ledger.warn("suspect_unit", message + option("column", "Heading:demand"))
        if not timeline.is_added_up and (low := signs.low_last_period(demand, timeline.names)):
            self._ledger.warn(low["code"], low["message"])
        stamp, is_lines = next(filter(None, reading)), table.shape is Shape.LINES
        has_years = stamp.has_year or stamp.kind not in A_YEAR.keys() - {"count"}
        b = [self._b(index) if table.b_cells else None for index in kept]
        return Series(
            [keys[index] for index in kept],
            demand,
            counts,
            timeline,
            is_lines,
            has_years,
            b,
            table.mixtures.measures,
            table.notes(self._left_out),
        )


def series_in(source: Source, options: HistoryOptions, by: By, *, keeps_days: bool = False, place: str = "") -> Series:
    """With `keeps_days`, lines that cover every day are not added up to weeks unless the options ask.

    A column headed `place` is an outlet.
    """
    claims = Claims(options.get("column", ()), place)
    document = JsonHistory(source) if source.form == "json" else None
    grid = document.grid if document else Grid.in_file(source, claims.known, lambda names: claims.known(names) > 1)
    table = HistoryTable(grid, claims, options.get("decimal", "point" if document else None), by)
    with closing(table.entries):
        table.read()
        if document and document.late_keys:
            message = (
                f"These fields are not in the first lines, and were not read: {listed(sorted(document.late_keys))}"
            )
            table.ledger.warn("column_not_read", message)
        return _Reader(table, options, document.beside() if document else {}, keeps_days=keeps_days).series()
