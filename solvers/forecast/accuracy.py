"""Measures a forecast on periods that it has not seen, and sets the width of its intervals from that."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from solvers.compiled import Array
from solvers.forecast.history import Flags, History, Indices, open_periods
from solvers.forecast.levels import HORIZONS
from solvers.forecast.model import Forecast, learn
from solvers.stopping import is_stopped

COVERAGE = 0.9
"""The share of periods that an interval is to hold."""

_ORIGINS = 4
_LEAST_PERIODS = 4  # no forecast is made from fewer
_SCALES = (0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
_PRIOR_PERIODS = 50.0  # intervals of the fitted width count as having held their share of this many periods
_MOST_CHECKED = 4_000  # the periods of each origin from which the width is set
_LOG_SHAPES = np.linspace(-8, 28, 3_601)


class Accuracy(NamedTuple):
    origins: list[int]
    horizon: int
    periods: int  # the item periods that were scored
    sales: float
    absolute: tuple[float, float]  # the summed errors of the forecast, and of the plain mean
    squared: tuple[float, float]
    signed: tuple[float, float]
    coverage: float  # of intervals whose width was set from earlier origins alone
    scale: float  # the factor on the deviation for the coming periods


class Outlook(NamedTuple):
    mean: Array
    certain: Array  # the variance that is not scaled
    error: Array
    is_whole: Flags

    def at(self, places: tuple[Indices, ...]) -> "Outlook":
        return Outlook(self.mean[places], self.certain[places], self.error[places], self.is_whole[places])


def outlook_of(ahead: Forecast, is_whole: Flags, count: int) -> Outlook:
    """Return each item's mean and variance in each coming period, taken alone."""
    means, ones = ahead.means(count), np.ones(len(ahead.level))
    parts = [ahead.spread.variance(mean, ones) for mean in means.T]
    certain, error = (np.stack(part, axis=1) for part in zip(*parts, strict=True))
    # An error in the level grows with the distance. Over h periods the part that they share counts h^2 times, so it is
    # what the variance of their sum has beyond h single periods. It is taken for the period in their middle.
    for step in range(1, count):
        length, mean = min(2 * step + 1, HORIZONS[-1]), means[:, step]
        shared = (ahead.spread.variance(mean * length, ones * length)[1] / length - error[:, step]) / (length - 1)
        error[:, step] += np.maximum(shared, 0) * (2 * step + 1) / length
    return Outlook(means, certain, error, np.broadcast_to(is_whole[:, None], means.shape))


@cache
def _ends_over_mean() -> Array:
    """Return both ends of the interval by shape. A gamma quantile is too slow to find for each period."""
    shapes = np.exp(_LOG_SHAPES)
    return np.asarray(gammaincinv(shapes, [[(1 - COVERAGE) / 2], [(1 + COVERAGE) / 2]]) / shapes)


def interval(outlook: Outlook, scale: float) -> tuple[Array, Array]:
    """Return the ends of a central interval of a gamma distribution, rounded for items that sell in whole units."""
    variance = np.maximum(outlook.certain + scale**2 * outlook.error, 1e-12 * outlook.mean**2 + 1e-300)
    shape = np.maximum(outlook.mean**2 / variance, 1e-12)
    low, high = (outlook.mean * np.interp(np.log(shape), _LOG_SHAPES, end) for end in _ends_over_mean())
    return np.where(outlook.is_whole, np.round(low), low), np.where(outlook.is_whole, np.round(high), high)


def _scores(outlook: Outlook, sales: Array, scale: float) -> tuple[float, float]:
    """Return the number of periods inside their intervals, and the interval score of Gneiting and Raftery.

    Whole units put many periods on an end of their interval, so coverage alone would make intervals too narrow.
    """
    low, high = interval(outlook, scale)
    outside = np.maximum(low - sales, 0) + np.maximum(sales - high, 0)
    score = (high - low + 2 / (1 - COVERAGE) * outside) / np.sqrt(outlook.certain + outlook.error + 1e-300)
    return float((outside <= 1e-9 * sales).sum()), float(np.minimum(score, 1e3).sum())


def _best_scale(scores: Array, periods: float) -> float:
    if periods == 0:
        return 1.0
    logs = np.linspace(np.log(_SCALES[0]), np.log(_SCALES[-1]), 100)
    best = logs[np.polyval(np.polyfit(np.log(_SCALES), scores, 3), logs).argmin()]
    return float(np.exp(best * periods / (periods + _PRIOR_PERIODS)))


def measure(history: History, group_count: int, horizon: int) -> Accuracy | None:
    """Forecast from a few past origins. Return None if the history is too short for any, or if stopped."""
    horizon = min(horizon, max(history.periods // (2 * _ORIGINS), 1))
    origins = [t for t in range(history.periods - _ORIGINS * horizon, history.periods, horizon) if t >= _LEAST_PERIODS]
    counts = (history.in_stock >= 1) & open_periods(history)
    sums, scores, scored, total = np.zeros((3, 2)), np.zeros(len(_SCALES)), 0, 0.0
    inside = checked = 0.0
    for origin in origins:
        if is_stopped():
            return None
        known, later = history.before(origin), slice(origin, origin + horizon)
        ahead = learn(known, group_count)[1]
        outlook, is_scored = outlook_of(ahead, known.is_whole, horizon), counts[:, later] & ahead.has_sold[:, None]
        sales, plain = np.maximum(history.demand[:, later], 0), known.demand.mean(axis=1, keepdims=True)
        errors = np.array([(outlook.mean - sales)[is_scored], (plain - sales)[is_scored]])
        sums += [np.abs(errors).sum(axis=1), (errors**2).sum(axis=1), errors.sum(axis=1)]
        scored, total = scored + errors.shape[1], total + sales[is_scored].sum()
        # A stride that shares no factor with the horizon picks every period of it alike.
        picked = tuple(
            one[:: errors.shape[1] // _MOST_CHECKED // horizon * horizon + 1] for one in np.nonzero(is_scored)
        )
        some, sold = outlook.at(picked), sales[picked]
        inside += _scores(some, sold, _best_scale(scores, checked))[0]
        scores += [_scores(some, sold, scale)[1] for scale in _SCALES]
        checked += len(sold)
    if not scored:
        return None
    absolute, squared, signed = ((ours, plain) for ours, plain in sums.tolist())
    scale = _best_scale(scores, checked)
    return Accuracy(origins, horizon, scored, float(total), absolute, squared, signed, inside / checked, scale)
