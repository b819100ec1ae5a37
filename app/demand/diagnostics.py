"""Finds the series that a mean and a deviation describe badly: those with a trend, a season, an outlier and so on."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.messages import WarningRecord, warning

Matrix = NDArray[np.float64]
Finding = tuple[int, WarningRecord]
"""A warning, with the index of its series."""

_CHANCE = 0.002  # The chance of a false warning for steady demand. It is low, since lists have thousands of items.
_LARGE_CHANGE = 0.25  # A trend's change from the first period to the last, as a share of the mean.
_LARGE_SWING = 0.12  # A season's deviation, as a share of the mean.
_LARGE_RETURNS = 0.1  # The share of the variance that returns cause.
_RARE_RUN = 0.01
_FEWEST_PERIODS = 6

FINDINGS = {
    "new_item": "are_new",
    "stopped_item": "have_stopped",
    "trend": "show_trend",
    "season": "show_season",
    "large_order": "have_large_order",
    "large_return": "have_large_return",
    "negative_demand": "have_negative_demand",
}
"""The code of each finding, with the message that says it of several series at once."""


def low_last_period(demand: Matrix, names: Sequence[str]) -> WarningRecord | None:
    *earlier, last = demand[:, -7:].sum(axis=0).tolist() or [0]
    if len(earlier) < 3 or last >= min(0.6 * np.median(earlier), 0.8 * min(earlier)):
        return None
    share = last / np.median(earlier) if np.median(earlier) > 0 else 0
    return warning("last_period_low", label=names[-1], share=share)


def _idle_ends(demand: Matrix, dt: float) -> Iterator[Finding]:
    sold, periods = demand > 0, demand.shape[1]
    count = sold.sum(axis=1)
    for name, ordered in (("new_item", sold), ("stopped_item", sold[:, ::-1])):
        idle = ordered.argmax(axis=1)
        # This is the chance that every sale of a steady item falls outside the idle periods.
        is_rare = (1 - idle / periods) ** count < _RARE_RUN
        is_rare |= count == periods - idle
        for index in np.flatnonzero(is_rare & (idle >= max(3, periods / 12)) & (count > 1)).tolist():
            rate = demand[index].sum() / (periods - idle[index]) / dt
            yield index, warning(name, periods=idle[index], rate=rate)


def _large_orders(demand: Matrix, names: Sequence[str]) -> Iterator[Finding]:
    ordered = np.sort(demand, axis=1)
    top, second, rest = ordered[:, -1], ordered[:, -2], ordered[:, :-1]
    sales = (rest > 0).sum(axis=1)
    is_apart = (top > 2 * second) & (top > rest.mean(axis=1) + 6 * rest.std(axis=1)) & (2 * sales >= rest.shape[1])
    for index in np.flatnonzero((is_apart | (top > 4 * second)) & (sales >= 3)).tolist():
        label = names[demand[index].argmax()]
        yield index, warning("large_order", label=label, top=top[index], second=second[index])


def _large_returns(demand: Matrix, names: Sequence[str]) -> Iterator[Finding]:
    """A sale and its credit in different periods cancel in the mean, but both add to the deviation."""
    returned = (np.minimum(demand, 0) ** 2).mean(axis=1)
    for index in np.flatnonzero((returned > _LARGE_RETURNS * demand.var(axis=1)) & (demand.sum(axis=1) > 0)).tolist():
        yield index, warning("large_return", label=names[demand[index].argmin()], quantity=demand[index].min())


def _f_test(demand: Matrix, known: Sequence[Matrix], tried: Sequence[Matrix]) -> tuple[Matrix, NDArray[np.bool_]]:
    """Add the `tried` columns to a regression. Return the sum of squares that they explain, and whether it is real."""
    from scipy.special import fdtrc  # It is slow to import.

    basis = np.linalg.qr(np.column_stack([*known, *tried]))[0]
    fitted = demand @ basis
    explained, freedom = (fitted[:, len(known) :] ** 2).sum(axis=1), demand.shape[1] - basis.shape[1]
    left = np.maximum(((demand - fitted @ basis.T) ** 2).sum(axis=1), 1e-300)
    with np.errstate(over="ignore"):
        chance = fdtrc(len(tried), freedom, explained / len(tried) / (left / freedom))
    return explained, chance < _CHANCE


def _seasons(periods: int, dt: float) -> list[Matrix]:
    """Return a regression's seasonal columns. Two years can show any pattern of months, and one only a smooth wave."""
    time, parts = (np.arange(periods) + 0.5) * dt, min(12, round(1 / dt))
    if parts < 2 or periods * dt < 0.98:
        return []
    if periods * dt < 1.98:
        return [np.sin(2 * np.pi * time), np.cos(2 * np.pi * time)] if periods >= 12 else []
    return [1.0 * ((time * parts).astype(int) % parts == part) for part in range(1, parts)]


def _trends_and_seasons(demand: Matrix, dt: float) -> Iterator[Finding]:
    periods, mean = demand.shape[1], demand.mean(axis=1)
    level, line, seasons = np.ones(periods), np.linspace(-0.5, 0.5, periods), _seasons(periods, dt)
    change = demand @ line / (line @ line)
    is_clear = _f_test(demand, [level, *(seasons if periods * dt >= 1.98 else ())], [line])[1]
    for index in np.flatnonzero(is_clear & (abs(change) > _LARGE_CHANGE * mean) & (mean > 0)).tolist():
        now = max(mean[index] + change[index] / 2, 0) / dt
        yield index, warning("trend", direction="rising" if change[index] > 0 else "falling", rate=now)
    if seasons:
        explained, is_clear = _f_test(demand, [level, line], seasons)
        is_large = np.sqrt(explained / periods) > _LARGE_SWING * mean
        for index in np.flatnonzero(is_clear & is_large & (mean > 0)).tolist():
            yield index, warning("season")


def diagnose(demand: Matrix, names: Sequence[str], dt: float) -> Iterator[Finding]:
    for index in np.flatnonzero(demand.sum(axis=1) < 0).tolist():
        yield index, warning("negative_demand")
    yield from _large_returns(demand, names)
    if demand.shape[1] < 4:
        return
    idle = list(_idle_ends(demand, dt))
    yield from idle
    yield from _large_orders(demand, names)
    if demand.shape[1] >= _FEWEST_PERIODS:
        explained = {index for index, _ in idle}
        yield from (finding for finding in _trends_and_seasons(demand, dt) if finding[0] not in explained)
