"""Finds the items whose history gives a reason to doubt their forecast."""

from collections.abc import Iterator

import numpy as np

from solvers.forecast.history import Flags, History
from solvers.forecast.model import Forecast

from ..core.deadline import stoppable
from ..core.messages import WarningRecord, warning
from .horizon import Periods

_FEW_PERIODS = 4
_LOW_SEASON = 0.5  # With a seasonal factor no higher than this, a period with no sale is no surprise.
_UNLIKELY = 1e-4  # A run of periods with no sale is reported if its chance is below this.
# A period stands out at this many times any other, among this many with sales. A profile warns sooner, because its mean
# and deviation cope less well with lumpy demand.
_LARGE_ORDER, _MANY_SALES = 5, 8

_STOPPED = warning("item_stopped_selling")


def _without_recent_sales(ahead: Forecast, history: History, is_open: Flags) -> Iterator[tuple[int, int]]:
    """Yield the row of each item that used to sell in most periods and no longer does, and how long it has not."""
    could_sell = (history.in_stock == 1) & is_open
    for cycle, shapes in zip(ahead.cycles, ahead.shapes, strict=True):
        could_sell &= shapes[:, cycle.phase_of[: history.periods]] > _LOW_SEASON
    sells = history.demand > 0
    is_after_last_sale = ~np.logical_or.accumulate(sells[:, ::-1], axis=1)[:, ::-1]
    was_on_sale = np.logical_or.accumulate(sells, axis=1) & ~is_after_last_sale & could_sell
    waited = (is_after_last_sale & could_sell).sum(axis=1)
    chance = (was_on_sale & sells).sum(axis=1) / (was_on_sale.sum(axis=1) + 2)
    for row in np.flatnonzero(((1 - chance) ** waited < _UNLIKELY) & (chance > 0.5) & ~ahead.has_stopped):
        yield int(row), int(is_after_last_sale[row].sum())


def item_warnings(ahead: Forecast, history: History, is_open: Flags, periods: Periods) -> list[list[WarningRecord]]:
    """Return the warnings about each item's forecast."""
    found: list[list[WarningRecord]] = [[_STOPPED] if has_stopped else [] for has_stopped in ahead.has_stopped]
    for row in stoppable(np.flatnonzero(ahead.has_sold & (ahead.spread.periods < _FEW_PERIODS))):
        found[row].append(warning("item_has_few_periods", count=int(ahead.spread.periods[row])))
    for silent, count in _without_recent_sales(ahead, history, is_open):
        found[silent].append(warning("item_has_gone_silent", count=count))
    if history.periods > 1:
        demand = history.net_of_returns().demand
        second, top = np.partition(demand, -2, axis=1)[:, -2:].T
        for row in np.flatnonzero((top > _LARGE_ORDER * second) & ((demand > 0).sum(axis=1) >= _MANY_SALES)):
            label = periods.name_of(int(demand[row].argmax()))
            found[row].append(warning("large_order", label=label, top=top[row], second=second[row]))
    return found
