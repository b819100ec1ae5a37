"""Forecasts several shops' demand for one product over one selling period, and how those demands move together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array
from solvers.forecast.history import History
from solvers.forecast.model import forecast, learn

from ..core.messages import WarningRecord
from .forecast_warnings import item_warnings
from .horizon import Periods, history_of, periods_to_same_weekday, up_to_today
from .learning import sample_of
from .lognormal_fit import PastForecasts, demand_over

MOST_IN_MATRIX = 200
"""More shops than this get one common correlation. No history is long enough to tell all their pairs apart."""

_COMPARED_PERIODS = 4  # A period's surprise is measured against this many earlier ones of the same weekday.
_RECENT_PERIODS = 365
_FEWEST_WINDOWS = 12  # Surprises are added up over a window, and the history must hold this many windows.


class SellingDemand(NamedTuple):
    """Each shop's demand over the selling period."""

    means: list[float]
    spreads: list[float]  # This is the standard deviation of the logarithm.
    correlations: list[list[float]]  # Each shop has a row of the matrix, or a list of the one common correlation.
    warnings: list[list[WarningRecord]]


def _whole_if_near(periods: float) -> float:
    """A day is written as 0.00274 years, and a week as 1/52. Neither is meant to reach into the next period."""
    return float(round(periods)) if math.isclose(periods, round(periods), rel_tol=0.005) else periods


def _surprises(history: History, is_open: NDArray[np.bool_], window: int) -> Array:
    """Return how far each shop's sales were from its own earlier ones, added up over each `window` periods."""
    step = periods_to_same_weekday(history)
    known = np.where((history.in_stock > 0) & is_open, history.demand, np.nan)[:, -_RECENT_PERIODS:]
    lags = step * np.arange(1, min(_COMPARED_PERIODS, known.shape[1] // (2 * step)) + 1)
    if not len(lags):
        return np.zeros((len(known), 0))
    earlier = np.mean([known[:, lags[-1] - lag : -lag] for lag in lags], axis=0)
    misses = np.nan_to_num(known[:, lags[-1] :] - earlier)
    if window == 1:
        # Each weekday is scaled alike, or shops that are busy on different days would seem less correlated.
        for weekday in range(step):
            sizes = np.linalg.norm(misses[:, weekday::step], axis=1, keepdims=True)
            misses[:, weekday::step] /= np.where(sizes > 0, sizes, 1)
    sums = np.cumsum(misses, axis=1)
    return np.asarray(sums[:, window:] - sums[:, :-window])


def _correlations(surprises: Array, window: int) -> list[list[float]]:
    """Return the surprises' correlations. The fewer periods there are for each shop, the nearer to their mean."""
    shops = len(surprises)
    sizes = np.linalg.norm(surprises, axis=1, keepdims=True)
    scaled = np.divide(surprises, sizes, out=np.zeros_like(surprises), where=sizes > 0)
    pairs = float((scaled.sum(axis=0) ** 2).sum() - (scaled**2).sum())
    mean = min(max(pairs / max(shops * (shops - 1), 1), -1 / shops), 1.0)
    if shops > MOST_IN_MATRIX:
        return [[mean]] * shops
    weight = shops / (shops + surprises.shape[1] / window)
    matrix = (1 - weight) * (scaled @ scaled.T) + weight * mean
    np.fill_diagonal(matrix, 1.0)
    return matrix.clip(-1, 1).tolist()  # type: ignore[no-any-return]


class ShopForecast:
    """What all the products and shops of a history teach. The selling period starts on `periods.as_of`."""

    def __init__(self, demand: Array, products: Sequence[str], periods: Periods) -> None:
        """`demand` has a row for each product in each shop, and NaN for a period that is not known."""
        is_known, self._periods = np.isfinite(demand), periods
        self._demand, self._in_stock = np.nan_to_num(demand), is_known.astype(np.float32)
        sample = sample_of(self._demand, self._in_stock, np.asarray(is_known.any(axis=1)), products, periods)
        self._groups, self._pattern = sample.groups, learn(sample.history, sample.group_count)[0]
        self._past = PastForecasts(sample.history, sample.group_count)

    def over(self, rows: list[int], years: float) -> SellingDemand:
        periods = self._periods
        history = history_of(self._demand[rows], self._in_stock[rows], self._groups[rows], periods)
        ahead = forecast(up_to_today(history, periods), self._pattern)
        length, gap = _whole_if_near(years * periods.year), round(periods.since_end, 6)
        means, spreads = demand_over(ahead, gap % 1, length, gap, self._past.scale_for(length))
        window = max(min(round(length), min(periods.count, _RECENT_PERIODS) // _FEWEST_WINDOWS), 1)
        correlations = _correlations(_surprises(history, self._pattern.is_open, window), window)
        findings = item_warnings(ahead, history, self._pattern.is_open, periods)
        return SellingDemand(means.tolist(), spreads.tolist(), correlations, findings)
