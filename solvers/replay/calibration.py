"""Learns from a catalogue what each plan may know: the forecast's pattern, and a scale for its uncertainty.

Plans with several scales are followed through the history side by side. Each date takes the scale under which the plans
had kept their promise until then. Nothing that is learnt for a date depends on any later period.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.forecast.history import History
from solvers.forecast.model import Pattern, learn
from solvers.replay.horizon import demand_ahead
from solvers.replay.items import Schedule, StockedItem
from solvers.replay.simulation import RUNNING_COST, SERVED
from solvers.replay.trials import Trial, trials_of
from solvers.stopping import is_stopped

_SCALES = np.array([0.6, 1.0, 1.4, 2.0, 3.0])
_TRIMS = np.array([-0.2, 0.0, 0.2, 0.4, 0.7])
# Before any evidence, the logarithm of the scale is taken to lie about this far below or above 0. Surprises are mostly
# shortages, so a quiet past counts for less than a troubled one.
_PRIOR_BELOW, _PRIOR_ABOVE = 0.1, 0.4
_YEARLY_CHANCE = 0.15  # how far one year's shortages differ from another's through what all items share, as a logarithm
_HALF_LIFE_YEARS = 2.0
_LONGEST_YEARS = 4
_LEAST_PERIODS = 4  # no plan is made from fewer
_FAINT_SEASON = 0.2


class Lesson(NamedTuple):
    """What the catalogue had shown by the start of one period."""

    origin: int
    pattern: Pattern
    scale: float  # the factor on the deviation of the forecast's error
    trim: float  # see `for_lost_sales`


class _Evidence(NamedTuple):
    """Sums over the items, with a row for each scale or trim, and a column for each origin."""

    short: Array
    allowed: Array  # the units that the plans said would be short
    squares: Array  # of the difference between those two
    cost: Array  # for each trim


def origins_of(periods: int, schedule: Schedule) -> range:
    """Return the periods at whose start the past is planned, counted back from the end of the history."""
    first = max(_LEAST_PERIODS, int(schedule.year / 4), periods - round(_LONGEST_YEARS * schedule.year))
    return range(periods, first - 1, -schedule.step)[:0:-1]


def knew_the_season(earlier: Pattern, today: Pattern) -> bool:
    """A plan that knew less than half of today's season says nothing about today's, unless that season is faint."""
    return 2 * earlier.season_size > today.season_size - _FAINT_SEASON


def _add_evidence(evidence: _Evidence, trial: Trial) -> None:
    # A plan of no demand promises nothing, and no scale would change it.
    is_scored = trial.is_scored & np.repeat(trial.expected.mean > 0, trial.schedule.step)

    def by_origin(by_period: Array) -> Array:
        return np.asarray((by_period * is_scored).reshape(len(by_period), -1, trial.schedule.step).sum(axis=-1))

    if trial.schedule.lost_sales and not trial.item.has_target:
        plans = trial.plans(np.ones((1, 1)), rough=True)
        evidence.cost[:] += by_origin(trial.follow(plans, 1.0, _TRIMS[:, None])[:, :, RUNNING_COST])
        return
    plans = trial.plans(_SCALES[:, None], rough=True)
    short = by_origin(trial.sales - trial.follow(plans, _SCALES[:, None], 0.0)[:, :, SERVED])
    allowed = (1 - plans[:, :, 2]) * by_origin(trial.sales[None])
    evidence.short[:] += short
    evidence.allowed[:] += allowed
    evidence.squares[:] += (short - allowed) ** 2


def _scale(evidence: _Evidence, weights: Array, years: float) -> float:
    """Return the likeliest scale, given how far each one missed what it allowed, and how much of that may be chance."""
    short, allowed = evidence.short @ weights, evidence.allowed @ weights
    if not (allowed > 0).all():
        return 1.0
    logs = np.arange(round(100 * np.log(_SCALES[0])), 100 * np.log(_SCALES[-1])) / 100
    miss = np.interp(logs, np.log(_SCALES), np.log(np.maximum(short / allowed, 0.05)))
    variance = np.mean(evidence.squares @ weights**2 / np.maximum(short, allowed) ** 2) + (_YEARLY_CHANCE / years) ** 2
    surprise = miss**2 / variance + (logs / np.where(logs < 0, _PRIOR_BELOW, _PRIOR_ABOVE)) ** 2
    return float(np.exp(logs[surprise.argmin()]))


def _trim(evidence: _Evidence, weights: Array) -> float:
    """Return the trim at the bottom of a parabola through the costs. A parabola evens out their chance differences."""
    cost = evidence.cost @ weights
    if np.ptp(cost) == 0:
        return 0.0
    trims = np.linspace(_TRIMS[0], _TRIMS[-1], 91)
    return float(trims[np.polyval(np.polyfit(_TRIMS, cost / cost.max(), 2), trims).argmin()].round(2))


def lessons(history: History, items: Mapping[int, StockedItem], schedule: Schedule, group_count: int) -> list[Lesson]:
    """Return a lesson for each origin, and a last one for the end of the history. If stopped, return none.

    `items` has those that can be planned, by their row. The other rows still count for the pattern.
    """
    schedule, rows = schedule.for_replay(), list(items)
    # The scale is for the demand alone, so each lead time is held at its mean.
    steady = [
        item._replace(parameters=item.parameters._replace(lead_time_deviation_days=0.0)) for item in items.values()
    ]
    origins, timing = origins_of(history.periods if rows else 0, schedule), schedule.timing(steady)
    patterns, demands, has_sold = [], [], []
    for origin in origins:
        if is_stopped():
            return []
        pattern, ahead = learn(history.before(origin), group_count)
        patterns.append(pattern)
        demands.append(demand_ahead(ahead.of_items(rows), timing, schedule.year))
        has_sold.append(ahead.has_sold[rows])
    evidence = _Evidence(*(np.zeros((len(rows), len(origins))) for rows in (_SCALES, _SCALES, _SCALES, _TRIMS)))
    for trial in trials_of(history.of_items(rows), steady, schedule, origins, demands, has_sold):
        if is_stopped():
            return []
        _add_evidence(evidence, trial)
    starts, found = np.array(origins), []
    for origin, pattern in zip([*origins, history.periods], [*patterns, learn(history, group_count)[0]], strict=True):
        counts = (starts < origin) & np.array([knew_the_season(one, pattern) for one in patterns], bool)
        weights = counts * 0.5 ** (np.abs(origin - starts) / (_HALF_LIFE_YEARS * schedule.year))
        years = counts.sum() * schedule.step / schedule.year
        found.append(Lesson(origin, pattern, _scale(evidence, weights, years), _trim(evidence, weights)))
    return found
