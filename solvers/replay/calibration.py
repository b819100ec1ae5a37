"""Learns from a catalogue what each plan may know: the forecast's pattern, and a scale for its uncertainty.

Plans with several scales are followed through the history side by side. Each date takes the scale under which the plans
had kept their promise until then. Nothing that is learnt for a date depends on any later period.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.catalogue.goals import Goal, PriceTracker
from solvers.catalogue.pricing import Prices, catalogue_of
from solvers.compiled import Array
from solvers.forecast.history import History
from solvers.forecast.model import Pattern, learn
from solvers.reorder_point.series import Effort
from solvers.replay.horizon import Demand, demand_ahead
from solvers.replay.items import Schedule, StockedItem, in_whole_units, table_of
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
    prices: Prices = Prices()  # those that meet the catalogue's target, if it has one


class _Evidence(NamedTuple):
    """Sums over the items, with a row for each scale or trim, and a column for each origin."""

    short: Array
    allowed: Array  # the units that the plans said would be short
    squares: Array  # of the difference between those two
    cost: Array  # for each trim
    stated: Array  # `allowed`, had the demand been the one that was planned for
    planned: Array  # that demand
    sold: Array  # and the real one


def origins_of(periods: int, schedule: Schedule) -> range:
    """Return the periods at whose start the past is planned, counted back from the end of the history."""
    first = max(_LEAST_PERIODS, int(schedule.year / 4), periods - round(_LONGEST_YEARS * schedule.year))
    return range(periods, first - 1, -schedule.step)[:0:-1]


def knew_the_season(earlier: Pattern, today: Pattern) -> bool:
    """A plan that knew less than half of today's season says nothing about today's, unless that season is faint."""
    return 2 * earlier.season_size > today.season_size - _FAINT_SEASON


def _add_evidence(evidence: _Evidence, trial: Trial, prices: Sequence[Prices]) -> None:
    # An item with lost sales and no service target is tried with each trim. Any other is tried with each scale.
    tries_trims = trial.schedule.lost_sales and not trial.item.has_target
    # A price on shortages can make a much larger Q the best, which an estimate would miss.
    effort = Effort.FAST if prices else Effort.ROUGH
    plans = trial.plans(np.ones((1, 1)) if tries_trims else _SCALES[:, None], effort, prices)
    # Nothing is promised for no demand, or for an item with no policy, and no scale would change their shortages.
    is_promised = (trial.expected.mean > 0) & (plans[:, :, 0] > 0).any(axis=0)
    is_scored = trial.is_scored & np.repeat(is_promised, trial.schedule.step)

    def by_origin(by_period: Array) -> Array:
        return np.asarray((by_period * is_scored).reshape(len(by_period), -1, trial.schedule.step).sum(axis=-1))

    if tries_trims:
        evidence.cost[:] += by_origin(trial.follow(plans, 1.0, _TRIMS[:, None])[:, :, RUNNING_COST])
        return
    weight = 1.0 if trial.item.weight is None else trial.item.weight
    short = weight * by_origin(trial.sales - trial.follow(plans, _SCALES[:, None], 0.0)[:, :, SERVED])
    sold, planned = weight * by_origin(np.stack([trial.sales, np.repeat(trial.expected.mean, trial.schedule.step)]))
    allowed = (1 - plans[:, :, 2]) * sold
    evidence.stated[:] += (1 - plans[:, :, 2]) * planned
    evidence.planned[:] += planned
    evidence.sold[:] += sold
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


class Past:
    """A catalogue's history, with what was forecast at each origin. If stopped, the methods return nothing."""

    def __init__(
        self, history: History, items: Mapping[int, StockedItem], schedule: Schedule, group_count: int
    ) -> None:
        """`items` has those that can be planned, by their row. The other rows still count for the pattern."""
        self._schedule, rows = schedule.for_replay(), list(items)
        self._items, self._history, self._periods = list(items.values()), history.of_items(rows), history.periods
        self._origins, timing = (
            origins_of(history.periods if rows else 0, self._schedule),
            self._schedule.timing(self._items),
        )
        self._patterns, self._demands, self._has_sold = list[Pattern](), list[Demand](), []
        for origin in [*self._origins, history.periods]:
            if is_stopped():
                return
            pattern, ahead = learn(history.before(origin), group_count)
            self._patterns.append(pattern)
            if origin < history.periods:
                self._demands.append(demand_ahead(ahead.of_items(rows), timing, schedule.year))
                self._has_sold.append(ahead.has_sold[rows])

    def _prices(self, items: Sequence[StockedItem], tracker: PriceTracker, scales: Mapping[int, float]) -> list[Prices]:
        """Return the prices that meet the goal at some origins, each of which has its scale."""
        table, weights, year = table_of(items), np.array([item.weight for item in items], float), self._schedule.year
        whole, found = in_whole_units(self._history, items, [*scales]), []
        for at, (origin, scale) in enumerate(scales.items()):
            demand = self._demands[self._origins.index(origin)]
            yearly = demand.mean * year, np.sqrt(demand.variance(scale) * year), whole[:, at]
            found.append(tracker.prices(catalogue_of(table, np.arange(len(items)), yearly, weights)[0]))
        return found

    def with_prices(self, lessons: Sequence[Lesson], tracker: PriceTracker) -> list[Lesson]:
        """Give some lessons of the past the prices with which these items met the goal then."""
        if not lessons or is_stopped():
            return []
        prices = self._prices(self._items, tracker, {lesson.origin: lesson.scale for lesson in lessons})
        return [lesson._replace(prices=own) for lesson, own in zip(lessons, prices, strict=True)]

    def _evidence(self, fill_rate: float | None) -> _Evidence:
        # The scale is for the demand alone, so each lead time is held at its mean.
        steady = [one._replace(parameters=one.parameters._replace(lead_time_deviation_days=0.0)) for one in self._items]
        origins, sizes = self._origins, (_TRIMS if name == "cost" else _SCALES for name in _Evidence._fields)
        evidence = _Evidence(*(np.zeros((len(rows), len(origins))) for rows in sizes))
        prices = (
            self._prices(steady, PriceTracker(Goal(fill_rate)), dict.fromkeys(origins, 1.0))
            if fill_rate and origins
            else []
        )
        for trial in trials_of(self._history, steady, self._schedule, origins, self._demands, self._has_sold):
            if is_stopped():
                break
            _add_evidence(evidence, trial, prices)
        if not fill_rate:
            return evidence
        # The promise is the catalogue's. It also fails if demand moves to the items that were given little stock.
        return evidence._replace(allowed=evidence.sold * evidence.stated / np.maximum(evidence.planned, 1e-300))

    def lessons(self, fill_rate: float | None = None) -> list[Lesson]:
        """Return a lesson for each origin, and a last one for the end of the history. None has prices yet.

        With a `fill_rate`, the plans that are tried meet that one target for all the items.
        """
        if is_stopped():
            return []
        evidence, schedule, starts, found = self._evidence(fill_rate), self._schedule, np.array(self._origins), []
        for origin, pattern in zip([*self._origins, self._periods], self._patterns, strict=True):
            counts = (starts < origin) & np.array([knew_the_season(one, pattern) for one in self._patterns[:-1]], bool)
            weights = counts * 0.5 ** (np.abs(origin - starts) / (_HALF_LIFE_YEARS * schedule.year))
            years = counts.sum() * schedule.step / schedule.year
            found.append(Lesson(origin, pattern, _scale(evidence, weights, years), _trim(evidence, weights)))
        return [] if is_stopped() else found
