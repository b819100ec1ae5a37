"""Turns a file's yeses, noes and days in stock into the share of each period that each item was out of stock."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.messages import refusal
from ...demand.calendars import Calendar
from ...demand.spans import Span
from ...units.in_headings import words_of
from .rows import YES, FlagEntries
from .scanned import ScannedHistory

_LEAST_WORKING_SHARE = 0.65  # A firm that works five days a week counts 20 days in a month of 30.
_ENOUGH_WEEKS, _LEAST_OPEN_SHARE = 8, 0.2  # A weekday is closed if it has sales far less often than the busiest.


class OpenDays:
    """The weekdays on which a business sells. A stock-out on any other day loses nothing."""

    def __init__(self, calendar: Calendar) -> None:
        days = {span.first for own in calendar.spans for span in own if span and span.after == span.first + 1}
        counts = np.bincount(np.array([*days], int) % 7, minlength=7)
        is_known = calendar.is_added_up and counts.max() >= _ENOUGH_WEEKS
        is_open = counts >= _LEAST_OPEN_SHARE * counts.max() if is_known else np.ones(7, bool)
        self._before = np.cumsum([0, *is_open])  # The open days of a week that come before each weekday.

    def between(self, firsts: NDArray[np.int64], afters: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the number of open days from each first day to the day before its `after`."""
        first, after = (days // 7 * self._before[7] + self._before[days % 7] for days in (firsts, afters))
        return np.asarray(after - first).clip(min=0)


class StockOuts:
    """The entries are read twice, since only the largest of them shows whether a 1 is a yes or one day."""

    def __init__(
        self, file: ScannedHistory, entries: FlagEntries, spans: Sequence[Span | None], heading: str, calendar: Calendar
    ) -> None:
        """`calendar` is that of the sales."""
        self._file, self._entries, self._starts, self._open_days = file, entries, calendar.starts, OpenDays(calendar)
        self._wanted = np.array([span is not None for span in spans])
        self._firsts, self._afters = np.array([span or Span(0, 1) for span in spans]).T
        self.has_any = False  # Whether `subtract_from` has met a stock-out.
        self.is_few_days = False  # Whether the figures are days, and most items and periods have none.
        self._working_days = 0.0  # The days that were taken to be a whole period, if they are fewer than it has.
        self._full = self._full_values(says_days=file.is_lines and "days" in words_of(heading))

    def _full_values(self, *, says_days: bool) -> NDArray[np.float64]:
        """Return the value of each label that means the whole period."""
        days: NDArray[np.float64] = (self._afters - self._firsts).astype(float)
        open_days, fits_open_days = self._open_days.between(self._firsts, self._afters), True
        largest, fullest, has_yes, filled = 0.0, 0.0, False, 0
        for series, labels, values in self._file.blocks(self._entries, self._wanted):
            has_yes |= bool((values == YES).any())
            filled += int((~np.isnan(values)).sum())
            numbers = np.where(np.isfinite(values), values, 0)
            for at in np.flatnonzero((numbers < 0) | (numbers > days[labels]))[:1]:
                names = {"id": self._file.keys[series[at]].name, "label": self._file.names.labels[labels[at]]}
                field = "out_of_stock" if self._entries.is_inverted else "in_stock"
                raise refusal("days_in_stock_impossible", field, value=numbers[at], days=days[labels[at]], **names)
            fits_open_days &= bool((numbers <= open_days[labels]).all())
            largest, fullest = numbers.max(initial=largest), (numbers / days[labels]).max(initial=fullest)
        if largest <= 1 and not says_days:
            return np.ones(len(days))
        self.is_few_days = 2 * filled < len(self._file.keys) * self._wanted.sum()
        if self._entries.is_inverted and fits_open_days:
            return np.maximum(open_days, 1.0)
        # The longest stock-out says nothing of how many days are worked.
        if _LEAST_WORKING_SHARE <= fullest < 1 and not (has_yes or self._entries.is_inverted):
            self._working_days = largest
            return days * fullest
        return days

    def report_assumptions(self) -> None:
        if self._working_days:
            self._file.report.warn("working_days_assumed", days=self._working_days)

    def subtract_from(self, in_stock: NDArray[np.float32], pairs: Sequence[tuple[int, int]]) -> None:
        """`pairs` has a series of the file and its row of `in_stock`."""
        series_count, edges = len(self._file.keys), np.array(self._starts)
        sources, rows = np.array(sorted(pairs), np.intp).reshape(-1, 2).T
        offsets, row_counts = (
            np.searchsorted(sources, np.arange(series_count)),
            np.bincount(sources, None, series_count),
        )
        weights = 1 / np.bincount(rows)[rows]  # An item that stands for several locations gets their mean.
        first_periods = (np.searchsorted(edges, self._firsts, "right") - 1).clip(min=0)
        is_counted = np.zeros(series_count * len(self._firsts), bool)
        for series, labels, values in self._file.blocks(self._entries, self._wanted):
            if self._entries.is_inverted:
                values = (self._full[labels] - values).clip(min=0)
            short = np.flatnonzero(values < self._full[labels])
            self.has_any |= bool(len(short))
            # Several lines of one date may say the same, and that date must count only once.
            cells, firsts = np.unique(series[short] * len(self._firsts) + labels[short], return_index=True)
            short = short[firsts[~is_counted[cells]]]
            is_counted[cells] = True
            counts = row_counts[series[short]]
            at = np.repeat(short, counts)
            pair = offsets[series[at]] + np.arange(len(at)) - np.repeat(counts.cumsum() - counts, counts)
            label, row = labels[at], rows[pair]
            lost, period = (1 - values[at] / self._full[label]) * weights[pair], first_periods[label]
            while (inside := (period < len(edges) - 1) & (edges[period] < self._afters[label])).any():
                label, row, lost, period = label[inside], row[inside], lost[inside], period[inside]
                start, end = edges[period], edges[period + 1]
                shared = self._open_days.between(
                    np.maximum(start, self._firsts[label]), np.minimum(end, self._afters[label])
                )
                np.subtract.at(in_stock, (row, period), lost * shared / self._open_days.between(start, end))
                period = period + 1
