"""Learns what a catalogue's items share, and forecasts any of them with it."""

from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.forecast import spread
from solvers.forecast.blend import EVEN_WEIGHTS, fit_bias, fit_weights
from solvers.forecast.history import Cycle, Flags, History, chance_of_a_sale, exposures, has_stopped, open_periods
from solvers.forecast.levels import DAILY_PACE, LEVELS, USUAL_PACE, Pace, Study, study
from solvers.forecast.seasons import Season, baselines, item_shapes, learn_season


def _pace(cycles: tuple[Cycle, ...]) -> Pace:
    """Only days have two cycles."""
    return DAILY_PACE if len(cycles) > 1 else USUAL_PACE


class Pattern(NamedTuple):
    """What was learnt from a catalogue's history up to one period."""

    is_open: Flags  # for each of those periods
    chance_of_a_sale: float
    seasons: tuple[Season, ...]  # one for each cycle
    weights: Array  # of the levels, for each noise class
    bias: Array  # a factor for each noise class
    usual_noise: spread.UsualNoise
    coefficients: Array  # a and b of the variance, for each noise class and horizon

    @property
    def season_size(self) -> float:
        """The deviation of the catalogue's factors for the time of year."""
        return float(self.seasons[-1].shapes[0].std()) if self.seasons else 0.0


class Forecast(NamedTuple):
    """The coming demand. Every array has a row for each item."""

    origin: int  # the number of periods that it was made from
    cycles: tuple[Cycle, ...]
    level: Array  # the mean of the last period, without its season
    slopes: Array
    shapes: tuple[Array, ...]  # the factors by phase, for each cycle
    spread: spread.Spread
    has_sold: Flags
    has_stopped: Flags

    def of_items(self, rows: list[int]) -> "Forecast":
        return self._replace(
            level=self.level[rows],
            slopes=self.slopes[rows],
            shapes=tuple(one[rows] for one in self.shapes),
            spread=spread.Spread(*(one[rows] for one in self.spread)),
            has_sold=self.has_sold[rows],
            has_stopped=self.has_stopped[rows],
        )

    def means(self, count: int) -> Array:
        """Return the mean demand in each of the next periods."""
        steps = np.cumsum(_pace(self.cycles).trend_decays[:, None] ** np.arange(1, count + 1), axis=1)
        means = self.level[:, None] + sum(self.slopes[:, [one]] * steps[one] for one in range(len(steps)))
        means = np.maximum(means, 0)
        for cycle, shapes in zip(self.cycles, self.shapes, strict=True):
            means *= shapes[:, cycle.phase_of[self.origin : self.origin + count]]
        return np.asarray(means)


def _forecast(history: History, pattern: Pattern, shapes: list[Array], found: Study, stopped: Flags) -> Forecast:
    scale = pattern.bias[found.noise_class.astype(int)] * ~stopped
    dispersion = spread.dispersions(found, pattern.usual_noise)
    return Forecast(
        history.periods,
        history.cycles,
        scale * (found.weights * found.estimates).sum(axis=1),
        scale[:, None] * found.weights[:, LEVELS:] * found.slopes,
        tuple(shapes),
        spread.item_spread(found, dispersion, history.is_whole, pattern.coefficients),
        found.selling > 0,
        stopped,
    )


def learn(history: History, group_count: int) -> tuple[Pattern, Forecast]:
    """Return the pattern, and the forecast that `forecast` would make with it for the same items."""
    history = history.net_of_returns()
    is_open, chance, pace = open_periods(history), chance_of_a_sale(history), _pace(history.cycles)
    demand, exposure = history.demand, exposures(history.demand, history.in_stock, is_open, chance)
    stopped, seasons, shapes = has_stopped(demand, exposure, history.year), [], []
    for cycle in history.cycles:
        expected = baselines(demand, exposure, cycle.length)
        seasons.append(learn_season(demand, expected, history.groups, group_count, cycle))
        shapes.append(item_shapes(demand, expected, history.groups, cycle, seasons[-1]))
        exposure *= shapes[-1][:, cycle.phase_of[: history.periods]]
    weights = fit_weights(study(demand, exposure, EVEN_WEIGHTS, pace))
    found = study(demand, exposure, weights, pace)
    noise = spread.usual_noise(found)
    coefficients = spread.fit_coefficients(found, spread.dispersions(found, noise), history.is_whole)
    pattern = Pattern(is_open, chance, tuple(seasons), weights, fit_bias(found, pace.horizon), noise, coefficients)
    return pattern, _forecast(history, pattern, shapes, found, stopped)


def forecast(history: History, pattern: Pattern) -> Forecast:
    """An item's forecast depends only on its own history and on the pattern, so items can be split in any way."""
    history = history.net_of_returns()
    demand, exposure = (
        history.demand,
        exposures(history.demand, history.in_stock, pattern.is_open, pattern.chance_of_a_sale),
    )
    stopped, shapes = has_stopped(demand, exposure, history.year), []
    for cycle, season in zip(history.cycles, pattern.seasons, strict=True):
        shapes.append(item_shapes(demand, baselines(demand, exposure, cycle.length), history.groups, cycle, season))
        exposure *= shapes[-1][:, cycle.phase_of[: history.periods]]
    found = study(demand, exposure, pattern.weights, _pace(history.cycles))
    return _forecast(history, pattern, shapes, found, stopped)
