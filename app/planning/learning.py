"""Chooses the items from which a catalogue's pattern is learnt, and says what the history is too short to show."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.forecast.history import Flags, History
from solvers.forecast.model import Forecast

from ..core.messages import WarningRecord, warning
from ..demand.periods import length_in_words
from .intake import ItemFacts, Sales
from .periods import Periods, history_of

# More items than these make the pattern no better. A history of days has more figures for each item.
_MOST_ITEMS, _MOST_DAILY_ITEMS = 1_500, 400
_MOST_GROUPS, _SMALLEST_GROUP = 50, 3
_FEW_PERIODS = 4
_LOW_SEASON, _UNLIKELY_SILENCE = 0.5, 1e-4
# A period stands out at this many times any other, among this many with sales. A profile warns sooner, because its mean
# and deviation cope less well with lumpy demand.
_LARGE_ORDER, _MANY_SALES = 5, 8

_STOPPED = warning("item_stopped_selling")


class Sample(NamedTuple):
    rows: NDArray[np.intp]  # The sampled items' places in the catalogue.
    history: History
    groups: NDArray[np.int64]  # The number of every item's group, or 0.
    group_count: int


def sample_of(sales: Sales, facts: Sequence[ItemFacts], periods: Periods) -> Sample:
    """Take items evenly from the whole catalogue. Their sales play no part in that, so no replay gains hindsight."""
    rows = np.flatnonzero(sales.has_history)
    if len(rows) > (most := _MOST_DAILY_ITEMS if periods.days < 2 else _MOST_ITEMS):
        # Steps of the golden ratio fall into no rhythm that the file may have, such as each item in six stores.
        rows = rows[np.unique((np.arange(most) * (math.sqrt(5) - 1) / 2 % 1 * len(rows)).astype(int))]
    sizes = Counter(facts[row].group for row in rows.tolist() if facts[row].group).most_common(_MOST_GROUPS)
    numbers = {name: number for number, (name, size) in enumerate(sizes, 1) if size >= _SMALLEST_GROUP}
    groups = np.array([numbers.get(one.group, 0) for one in facts], np.int64)
    in_stock = None if sales.in_stock is None else sales.in_stock[rows]
    return Sample(rows, history_of(sales.demand[rows], in_stock, groups[rows], periods), groups, len(numbers))


def history_warnings(periods: Periods) -> Iterator[WarningRecord]:
    if periods.year >= 2 and periods.count < periods.year + 3:
        yield warning("history_too_short_for_season", periods=periods.count, length=length_in_words(periods.dt))


def _silences(ahead: Forecast, history: History, is_open: Flags) -> Iterator[tuple[int, int]]:
    """Yield each row whose latest periods have no sale, against all that its past and its season led one to expect."""
    counts = (history.in_stock == 1) & is_open
    for cycle, shapes in zip(ahead.cycles, ahead.shapes, strict=True):
        counts &= shapes[:, cycle.phase_of[: history.periods]] > _LOW_SEASON
    sells = history.demand > 0
    is_after = ~np.logical_or.accumulate(sells[:, ::-1], axis=1)[:, ::-1]
    is_before = np.logical_or.accumulate(sells, axis=1) & ~is_after & counts
    waited, chance = (is_after & counts).sum(axis=1), (is_before & sells).sum(axis=1) / (is_before.sum(axis=1) + 2)
    for row in np.flatnonzero(((1 - chance) ** waited < _UNLIKELY_SILENCE) & (chance > 0.5) & ~ahead.has_stopped):
        yield int(row), int(is_after[row].sum())


def item_warnings(ahead: Forecast, history: History, is_open: Flags, periods: Periods) -> list[list[WarningRecord]]:
    """Return the warnings about each item's forecast."""
    found: list[list[WarningRecord]] = [[_STOPPED] if has_stopped else [] for has_stopped in ahead.has_stopped]
    for row in np.flatnonzero(ahead.has_sold & (ahead.spread.periods < _FEW_PERIODS)):
        found[row].append(warning("item_has_few_periods", count=int(ahead.spread.periods[row])))
    for silent, count in _silences(ahead, history, is_open):
        found[silent].append(warning("item_has_gone_silent", count=count))
    if history.periods > 1:
        demand = history.net_of_returns().demand
        second, top = np.partition(demand, -2, axis=1)[:, -2:].T
        for row in np.flatnonzero((top > _LARGE_ORDER * second) & ((demand > 0).sum(axis=1) >= _MANY_SALES)):
            label = periods.name_of(int(demand[row].argmax()))
            found[row].append(warning("large_order", label=label, top=top[row], second=second[row]))
    return found
