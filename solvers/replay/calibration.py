"""Learns from a catalogue what each plan may know: the forecast's pattern, and a scale for its uncertainty.

Plans with several scales are followed through the history side by side. Each date takes the scale that would have met
the items' targets until then. Nothing that is learnt for a date depends on any later period.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.forecast.history import History
from solvers.forecast.model import Pattern, forecast, learn
from solvers.replay.horizon import Demand, demand_ahead
from solvers.replay.items import Schedule, StockedItem, in_whole_units, plans_for, stacked
from solvers.replay.simulation import SERVED, clock_of, demand_by_step, follow
from solvers.stopping import is_stopped

_SCALES = np.array([0.5, 0.75, 1.0, 1.4, 2.0, 3.0])
import os
_LOW,_HIGH,_YEAR=eval(os.environ.get('CAL','.2,.4,.15'))
_PRIOR_DEVIATION = 0.3  # of the scale's logarithm, before any evidence
_HALF_LIFE_YEARS = 1.0
_LEAST_PERIODS = 4  # no plan is made from fewer
_SEASON_PERIODS = 3  # a season can be learnt from a year and this many periods
GOAL = 1.0


class Lesson(NamedTuple):
    """What the catalogue had shown by the start of one period."""

    origin: int
    pattern: Pattern
    scale: float  # the factor on the deviation of the forecast's error


def origins_of(periods: int, schedule: Schedule) -> range:
    """Return the periods at whose start a replay can plan, counted back from the end of the history."""
    first = max(_LEAST_PERIODS, int(schedule.year / 4))
    return range(periods, first - 1, -schedule.step)[:0:-1]


def promised(item: StockedItem, plans: Array) -> Array:
    stated = plans[..., 2]
    return stated if GOAL == 1 or not item.limits.fill_rate else GOAL * stated + (1 - GOAL) * item.limits.fill_rate


def _shortages(item: StockedItem, sales: Array, expected: Demand, whole: Array, has_sold: Array, schedule: Schedule) -> Array:
    """Return the units short and the units that the plans allowed to be short, by scale and origin."""
    # The scale is for the demand alone, so the lead time is held at its mean.
    item = item._replace(parameters=item.parameters._replace(lead_time_deviation_days=0.0))
    variance = expected.variance(_SCALES[:, None])
    plans = plans_for(item, expected.mean, variance, whole, schedule.year, rough=True)
    clock = clock_of(item.parameters, schedule.period_days, len(sales))
    outlook = np.stack([np.broadcast_to(expected.mean, variance.shape), variance], axis=-1)
    figures = follow(item, demand_by_step(sales, expected, clock, schedule.step, item.seed), plans, outlook, clock, schedule)
    # A plan of no demand promises nothing, and no scale would change it.
    is_scored = np.repeat(has_sold & (expected.mean > 0), schedule.step)
    is_scored[: is_scored.argmax() + clock.first_scored] = False
    by_origin = (len(_SCALES), -1, schedule.step)
    short = ((sales - figures[:, :, SERVED]) * is_scored).reshape(by_origin).sum(axis=-1)
    asked = (sales * is_scored).reshape(by_origin[1:]).sum(axis=-1)
    return np.stack([short, (1 - promised(item, plans)) * asked])


def _scale(short: Array, allowed: Array, squares: Array, weights: Array, years: float) -> float:
    """Return the likeliest scale, given how far each one missed what it allowed, and how much of that may be chance."""
    short, allowed = short @ weights, allowed @ weights
    if not (allowed > 0).all():
        return 1.0
    fine = np.linspace(np.log(_SCALES[0]), np.log(_SCALES[-1]), 181)
    miss = np.interp(fine, np.log(_SCALES), np.log(np.maximum(short / allowed, 0.05)))
    variance = np.mean(squares @ weights**2 / np.maximum(short, allowed) ** 2) + (_YEAR / max(years, 1e-9)) ** 2
    return float(np.exp(fine[np.argmin(miss**2 / variance + (fine / np.where(fine < 0, _LOW, _HIGH)) ** 2)]))


def lessons(history: History, items: Sequence[StockedItem], schedule: Schedule, group_count: int) -> list[Lesson]:
    """Return a lesson for each origin, and a last one for the end of the history."""
    origins, timing = origins_of(history.periods, schedule), schedule.timing(items)
    patterns, demands, has_sold = [], [], []
    for origin in origins:
        if is_stopped():
            return []
        patterns.append(learn(known := history.before(origin), group_count))
        ahead = forecast(known, patterns[-1])
        demands.append(demand_ahead(ahead, timing, schedule.year))
        has_sold.append(ahead.has_sold)
    patterns.append(learn(history, group_count))
    short, allowed, squares = np.zeros((3, len(_SCALES), len(origins)))
    if origins:
        expected, whole, sold = stacked(demands), in_whole_units(history, items, origins), np.stack(has_sold, axis=1)
        for index, item in enumerate(items):
            if is_stopped():
                return []
            own = Demand(*(one[index] for one in expected))
            found = _shortages(item, history.demand[index, origins[0] :], own, whole[index], sold[index], schedule)
            short, allowed, squares = short + found[0], allowed + found[1], squares + (found[0] - found[1]) ** 2
    starts, found = np.array(origins), []
    for origin, pattern in zip([*origins, history.periods], patterns, strict=True):
        weights = (starts < origin) * 0.5 ** (np.abs(origin - starts) / (_HALF_LIFE_YEARS * schedule.year))
        if pattern.season_size>0:
            weights *= [earlier.season_size>pattern.season_size-.1 for earlier in patterns[:-1]]
        found.append(Lesson(origin, pattern, _scale(short, allowed, squares, weights, np.count_nonzero(weights) * schedule.step / schedule.year)))
    return found
