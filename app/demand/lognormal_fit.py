"""Fits the spread of a lognormal demand to how past forecasts turned out.

Real errors have heavier tails than a lognormal's, as on the eve of a holiday. Matching their variance would therefore
overstock every ordinary day. So the spread is scaled to the one under which past forecasts would have earned most, on
average over all prices and costs. That is the one with the least continuous ranked probability score.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from solvers.compiled import Array
from solvers.forecast.history import History, open_periods
from solvers.forecast.model import Forecast, learn
from solvers.retailer_allocation.season import MAX_SPREAD

from ..core.deadline import stoppable
from .horizon import periods_to_same_weekday

_WIDEST_SPREAD = MAX_SPREAD / 2  # Only demand of almost nothing is this uncertain, and it gets no stock anyway.
_ORIGINS, _MOST_SERIES = 12, 100
_SCALES = np.geomspace(0.25, 4, 57)
_PRIOR_WINDOWS = 4  # The unscaled spread counts as having been right in this many selling periods.


class Lognormal(NamedTuple):
    means: Array
    spreads: Array  # This is the standard deviation of the logarithm.


def demand_over(ahead: Forecast, start: float, length: float, gap: float, scale: float = 1.0) -> Lognormal:
    """Return the demand over `length` periods, from `start` periods into a forecast and `gap` after the history."""
    edges = np.arange(math.ceil(start + length) + 1)
    means = ahead.means(len(edges) - 1) @ np.diff(edges.clip(start, start + length))
    variances = np.add(*ahead.spread.variance(means, np.full(len(means), length), gap))
    spreads = np.sqrt(np.log1p(np.divide(variances, means**2, out=np.zeros_like(means), where=means > 0)))
    return Lognormal(means, np.minimum(scale * spreads, _WIDEST_SPREAD))


def _scores(stated: Lognormal, sales: Array) -> Array:
    """Return the score at each of the scales. Each series counts alike, whatever its size."""
    means, spreads = stated.means, np.minimum(np.outer(_SCALES, stated.spreads), _WIDEST_SPREAD)
    z = np.log(np.maximum(sales / means, 1e-300)) / spreads + spreads / 2
    scores = sales * (2 * ndtr(z) - 1) - 2 * means * (ndtr(z - spreads) + ndtr(spreads / math.sqrt(2)) - 1)
    return np.asarray((scores / (means * np.sqrt(np.expm1(stated.spreads**2)))).sum(axis=1))


class PastForecasts:
    """Forecasts from several past dates. Each has seen only what was known on its date."""

    def __init__(self, history: History, group_count: int) -> None:
        self._history = history.of_items(
            [*range(0, len(history.demand), math.ceil(len(history.demand) / _MOST_SERIES))]
        )
        self._is_known = (self._history.in_stock >= 1) & open_periods(self._history)
        self._step = periods_to_same_weekday(history)
        origins = range(history.periods - self._step, history.periods // 2, -self._step)[:_ORIGINS]
        self._forecasts = [learn(self._history.before(origin), group_count)[1] for origin in stoppable(origins)]
        self._scales: dict[int, float] = {}

    def _trials(self, length: int) -> Iterator[tuple[Lognormal, Array]]:
        """Yield what was stated for each past selling period, and what was sold in it."""
        for ahead in self._forecasts:
            for start in range(0, self._step, length):
                periods = slice(ahead.origin + start, ahead.origin + start + length)
                if periods.stop <= self._history.periods:
                    means, spreads = demand_over(ahead, start, length, start)
                    is_scored = self._is_known[:, periods].any(axis=1) & (spreads > 1e-6)
                    is_scored &= (self._history.in_stock[:, periods] >= 1).all(axis=1)
                    if is_scored.any():
                        sales = self._history.demand[is_scored, periods].sum(axis=1).clip(min=0)
                        yield Lognormal(means[is_scored], spreads[is_scored]), sales

    def scale_for(self, periods: float) -> float:
        """Return the factor on the spread of a selling period of this length."""
        length = max(round(periods), 1)
        if length not in self._scales:
            scores = [_scores(*trial) for trial in self._trials(length)]
            separate = len(scores) / math.ceil(length / self._step)  # Periods that overlap count once.
            best = _SCALES[np.sum(scores, axis=0).argmin()] if scores else 1.0
            self._scales[length] = float(best ** (separate / (separate + _PRIOR_WINDOWS)))
        return self._scales[length]
