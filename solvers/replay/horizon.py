"""Turns a forecast into the steady demand for which a reorder point is solved."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled, entry
from solvers.forecast.model import Forecast

LONGEST_YEARS = 4
"""A forecast is worked out this far ahead. Beyond that, demand goes on at its mean."""
_REVIEWS = 8  # the most reviews at which the demand ahead is looked at
_RAREST_YEARS = 100  # with less than one sale of its usual size in this time, an item is planned for no demand
# Shortages gather at the reviews that must cover most, so the variance between reviews counts for more.
_SWING_COVER = 1.5
_STEEP_FALL = 2.0  # with lost sales, the most by which the planned demand may exceed any that follows an arrival


class Timing(NamedTuple):
    """Times, in periods."""

    lead: Array  # for each item
    review: Array
    replan: float  # how long the reorder points stand
    delay: float = 0.0  # from the start of the first forecast period to the day of the plan
    lost_sales: bool = False


class Demand(NamedTuple):
    """Each item's demand in one period. Over a lead time and a review, it has the forecast's mean and variance."""

    mean: Array
    error: Array  # the variance from the forecast's error, which calibration scales
    swing: Array  # the variance from the season while one reorder point stands, which calibration can only lower
    counting: Array  # the variance that demand in whole units has for certain
    lump: Array  # the variance over the mean within one period

    def variance(self, scale: float | Array) -> Array:
        return np.asarray(scale**2 * self.error + np.minimum(scale, 1) ** 2 * self.swing + self.counting)


@compiled
def demand_until(totals: Array, time: float) -> float:
    """Return the demand from the start of the first period. totals[t] is that of the first t periods."""
    last = len(totals) - 1
    if time >= last:
        return float(totals[last] * time / last)
    whole = int(time)
    return float(totals[whole] + (time - whole) * (totals[whole + 1] - totals[whole]))


@entry
def covered_demand(totals: Array, lead: Array, review: Array, replan: float, delay: float) -> Array:
    """Return the mean and the variance, over the reviews until the next plan, of the demand that each must cover.

    A review counts by the demand that its order will serve, because that is how it counts in the fill rate. A later
    review counts for more, because an early one still has the stock of the plan before, and because a reorder point
    that is too high at the last review leaves stock that stays long after a peak.
    """
    found = np.zeros((2, len(totals)))
    for item in range(len(totals)):
        L, R, own = lead[item], review[item], totals[item]
        count = int(min(max(replan / R + 0.5, 1.0), _REVIEWS))
        first = demand_until(own, delay + L + R) - demand_until(own, delay)
        weights = excess = squares = 0.0
        for index in range(count):
            start = delay + (max(replan - R, 0.0) * index / (count - 1) if count > 1 else 0.0)
            end = demand_until(own, start + L + R)
            over = end - demand_until(own, start) - first
            # The small addition keeps a review whose order arrives on a closed day.
            weight = (end - demand_until(own, start + L) + 1e-9 * (first + over)) * (index + 0.5)
            weights, excess, squares = weights + weight, excess + weight * over, squares + weight * over * over
        if weights > 0:
            found[0, item] = first + excess / weights
            found[1, item] = max(squares / weights - (excess / weights) ** 2, 0.0)
    return found


def running_totals(forecast: Forecast, periods: float, year: float) -> Array:
    """Return each item's demand in the first 0, 1, 2, ... periods, for `demand_until`."""
    means = forecast.means(max(math.ceil(min(periods, LONGEST_YEARS * year)), 1))
    return np.cumsum(np.hstack([np.zeros((len(means), 1)), means]), axis=1)


def _busiest_after_arrival(totals: Array, timing: Timing, span: float) -> Array:
    """Return each item's highest demand in a period, from the arrival of today's order until `span` after a review."""
    arrival, periods = (timing.delay + timing.lead)[:, None], np.arange(totals.shape[1] - 1)
    is_within = (periods + 1 > np.minimum(arrival, periods[-1])) & (periods < arrival + timing.review[:, None] + span)
    return np.asarray((np.diff(totals) * is_within).max(axis=1))


def demand_ahead(forecast: Forecast, timing: Timing, year: float) -> Demand:
    horizon, span = timing.lead + timing.review, max(timing.replan, year / 12)
    totals = running_totals(forecast, timing.delay + span + horizon.max(initial=0) + 1, year)
    mean, swing = covered_demand(totals, timing.lead, timing.review, float(timing.replan), float(timing.delay))
    if timing.lost_sales:
        # An order cannot serve what is lost before it arrives, so none is sized for a season that is over by then.
        most = _STEEP_FALL * horizon * _busiest_after_arrival(totals, timing, span)
        share = np.divide(most, mean, out=np.ones(len(mean)), where=mean > most)
        mean, swing = mean * share, swing * share**2
    is_negligible = mean / horizon * year * _RAREST_YEARS < forecast.spread.lump
    mean[is_negligible] = swing[is_negligible] = 0.0
    certain, error = forecast.spread.variance(mean, horizon)
    return Demand(
        mean / horizon, error / horizon, _SWING_COVER * swing / horizon, certain / horizon, forecast.spread.lump
    )
