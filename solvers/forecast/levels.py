"""Each item's level and trend, as a blend of exponentially weighted estimates, and the errors that the blend has made.

Here an exposure includes the seasonal factors, so sales divided by exposure have no season.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled, entry

HALF_LIVES = (1.0, 3.0, 9.0, 27.0, math.inf)
"""The half-lives of the levels, in periods. The last gives the plain mean."""
TREND_HALF_LIVES = (9.0, 27.0)
"""The half-lives of the weighted regressions. A trend fades at the same rate at which its regression forgets."""
HORIZONS = (1, 3, 9, 27, 81)
"""The numbers of periods over which errors are measured."""
LEVELS, ESTIMATES = len(HALF_LIVES), len(HALF_LIVES) + len(TREND_HALF_LIVES)
NOISE_CLASSES = (0.1, 1.0)
"""Items are steady, noisy or lumpy, by their variance over their squared mean. Each class has its own blend."""

_ORIGINS = 104  # the number of past periods from which errors are measured
_WARM_UP = 4  # no error is counted until an item has this many periods
_TREND_Z = 4.0  # a slope of fewer standard errors than this is no trend
_PRIOR_ODDS = 0.02  # of any single estimate against the catalogue's blend, before the item's own errors are seen
_NOISE_HALF_LIFE = 54.0  # a variance needs more periods than a mean does


class Pace(NamedTuple):
    """How a catalogue's periods compare with weeks and months, for which the constants here are set."""

    stretch: int  # the factor on every half-life, and on the number of origins
    horizon: int  # the periods over which a blend is judged

    @property
    def trend_decays(self) -> Array:
        return np.asarray(0.5 ** (1 / (self.stretch * np.array(TREND_HALF_LIVES))))


USUAL_PACE, DAILY_PACE = Pace(1, 3), Pace(4, 7)


class Study(NamedTuple):
    """What each item's past shows. Every array has a row for each item."""

    noise_class: Array
    products: Array  # the sums of the products of the estimates' errors, a square matrix for each item
    weights: Array  # the item's own blend of the estimates
    estimates: Array  # each estimate of the level in the last period
    slopes: Array  # each regression's change in the level a period, or 0
    dispersion: Array  # the variance of a period's sales over their mean, from period to period alone
    size: Array  # the mean sales of a period that has any
    used: Array  # the number of periods that count
    selling: Array  # the number of those with any sales
    errors: Array  # for each horizon, sums over the origins: 1, the squared error, and the two terms of its variance
    outcomes: Array  # for each origin: the sales over the blend's horizon, and their forecast


@compiled
def _follow_level(sales: Array, exposure: Array, decay: float, levels: Array) -> None:
    """Set levels[t] to the weighted mean of the periods before t."""
    sold = counted = levels[0] = 0.0
    for t in range(len(sales)):
        if exposure[t] > 0:
            sold, counted = sold * decay + sales[t], counted * decay + exposure[t]
        levels[t + 1] = sold / counted if counted > 0 else 0.0


@compiled
def _follow_trend(sales: Array, exposure: Array, decay: float, ahead: float, levels: Array) -> float:
    """Set levels[t] to a weighted regression's forecast `ahead` periods after t - 1, and return its last slope.

    The last entry is the level of the last period itself. If chance may explain the slope, that is the weighted mean,
    and the slope is 0.
    """
    weight = age = age_squared = sold = sold_by_age = squares = count = levels[0] = 0.0
    slope = mean = explained = 0.0
    for t in range(len(sales)):
        age_squared, age = (age_squared + 2 * age + weight) * decay, (age + weight) * decay
        sold_by_age = (sold_by_age + sold) * decay
        weight, sold, squares, count = weight * decay, sold * decay, squares * decay, count * decay
        if exposure[t] > 0:
            weight, sold, count = weight + exposure[t], sold + sales[t], count + 1
            squares += sales[t] * sales[t] / exposure[t]
        mean = sold / weight if weight > 0 else 0.0
        covariance = age * mean - sold_by_age
        slope = covariance / (age_squared - age * age / weight) if count > _WARM_UP else 0.0
        explained = slope * covariance
        levels[t + 1] = max(mean + slope * (age / weight + ahead), 0.0) if count > _WARM_UP else mean
    # With exponential weights, the periods are worth about twice the sum of their weights.
    is_trend = count > _WARM_UP and 2 * (count - 2) * explained > _TREND_Z**2 * (squares - sold * mean - explained)
    is_trend = is_trend and explained > 1e-9 * squares
    levels[len(sales)] = max(mean + slope * age / weight, 0.0) if is_trend else mean
    return slope if is_trend else 0.0


@compiled
def _noise(sales: Array, exposure: Array, decay: float) -> tuple[float, float, float, float]:
    """Return the dispersion, the mean size of a sale, and the numbers of periods used and with a sale.

    The dispersion comes from the differences between neighbouring periods, which leave the level out.
    """
    before = -1
    squares = paired = sold = recent_sales = used = selling = 0.0
    for t in range(len(sales)):
        if exposure[t] > 0:
            if before >= 0:
                change = sales[t] * exposure[before] - sales[before] * exposure[t]
                squares = squares * decay + change * change / (exposure[t] * exposure[before])
                paired = paired * decay + sales[t] + sales[before]
            sold, recent_sales = sold * decay + sales[t], recent_sales * decay + (sales[t] > 0)
            used, selling, before = used + 1, selling + (sales[t] > 0), t
    return squares / paired if paired > 0 else 0.0, sold / recent_sales if sold > 0 else 0.0, used, selling


@compiled
def _error_products(levels: Array, sums: Array, first: int, horizon: int, products: Array) -> float:
    """Add up the products of the estimates' errors over a horizon. Return the number of origins."""
    sold, counted, count = sums[0], sums[1], 0.0
    for t in range(first, len(sold) - horizon):
        exposure = counted[t + horizon] - counted[t]
        if exposure > 0:
            rate, count = (sold[t + horizon] - sold[t]) / exposure, count + 1
            for one in range(ESTIMATES):
                weighted = (rate - levels[one, t]) * exposure
                for other in range(one + 1):
                    products[one, other] += weighted * (rate - levels[other, t])
    for one in range(ESTIMATES):
        for other in range(one):
            products[other, one] = products[one, other]
    return count


@compiled
def _own_blend(shared: Array, products: Array, observations: float, weights: Array) -> None:
    """Average the catalogue's blend with the single estimates that did better, each by how much likelier it is."""
    squares = 0.0
    for one in range(LEVELS):
        for other in range(LEVELS):
            squares += shared[one] * products[one, other] * shared[other]
    total = 1.0
    for one in range(ESTIMATES):
        ratio = squares / max(products[one, one], 1e-9 * squares) if squares > 0 else 1.0
        weights[one] = _PRIOR_ODDS * max(math.expm1(min(observations / 2 * math.log(ratio), 50.0)), 0.0)
        total += weights[one]
    for one in range(ESTIMATES):
        weights[one] = (weights[one] + (shared[one] if one < LEVELS else 0.0)) / total


@compiled
def _blend_errors(
    levels: Array, weights: Array, sums: Array, first: int, horizon: int, errors: Array, outcomes: Array
) -> None:
    """Fill in an item's `errors` and `outcomes`.

    The outcomes include the origins before its first sale. Without those, a slow mover would seem to sell less than
    was forecast, since it would count only after a stroke of luck.
    """
    sold, counted, periods = sums[0], sums[1], sums.shape[1] - 1
    for t in range(first, periods):
        level = 0.0
        for one in range(ESTIMATES):
            level += weights[one] * levels[one, t]
        for index, length in enumerate(HORIZONS):
            # A forecast from far fewer periods than it covers says nothing about those from a long history.
            is_fair = sold[t] > 0 and 2 * counted[t] >= length
            if is_fair and t + length <= periods and counted[t + length] > counted[t]:
                forecast = level * (counted[t + length] - counted[t])
                errors[index, 0] += 1
                errors[index, 1] += (sold[t + length] - sold[t] - forecast) ** 2
                errors[index, 2] += forecast * (1 + (counted[t + length] - counted[t]) / counted[t])
                errors[index, 3] += forecast * forecast
        if t + horizon <= periods:
            outcomes[0, periods - 1 - t] = sold[t + horizon] - sold[t]
            outcomes[1, periods - 1 - t] = level * (counted[t + horizon] - counted[t])


@compiled
def _running_sums(sales: Array, exposure: Array, sums: Array) -> tuple[int, int]:
    """Fill in the sales and the exposure before each period.

    Return the first origin with enough periods before it, and the first that also follows a sale.
    """
    sums[0, 0] = sums[1, 0] = 0.0
    first, after_sale, count = len(sales), len(sales), 0
    for t in range(len(sales)):
        count += exposure[t] > 0
        sums[0, t + 1], sums[1, t + 1] = sums[0, t] + sales[t] * (exposure[t] > 0), sums[1, t] + exposure[t]
        if count >= _WARM_UP:
            first, after_sale = min(first, t + 1), min(after_sale, t + 1) if sums[0, t + 1] > 0 else after_sale
    return first, after_sale


@entry
def _study(demand: Array, exposure: Array, shared: Array, stretch: int, horizon: int, found: tuple[Array, ...]) -> None:
    noise_class, products, weights, estimates, slopes, dispersion, size, used, selling, errors, outcomes = found
    periods = demand.shape[1]
    levels, sums = np.empty((ESTIMATES, periods + 1)), np.empty((2, periods + 1))
    for item in range(len(demand)):
        sales, counted = demand[item], exposure[item]
        for one, half_life in enumerate(HALF_LIVES):
            _follow_level(sales, counted, 0.5 ** (1 / (stretch * half_life)), levels[one])
        for one, half_life in enumerate(TREND_HALF_LIVES):
            decay = 0.5 ** (1 / (stretch * half_life))
            slopes[item, one] = _follow_trend(sales, counted, decay, (horizon + 1) / 2, levels[LEVELS + one])
        for one in range(ESTIMATES):
            estimates[item, one] = levels[one, periods]
        dispersion[item], size[item], used[item], selling[item] = _noise(
            sales, counted, 0.5 ** (1 / (stretch * _NOISE_HALF_LIFE))
        )
        for bound in NOISE_CLASSES:
            noise_class[item] += dispersion[item] > bound * levels[LEVELS - 1, periods]
        first, after_sale = _running_sums(sales, counted, sums)
        first = max(first, periods - outcomes.shape[2])
        origins = _error_products(levels, sums, max(first, after_sale), horizon, products[item])
        # A few large sales make a lumpy item's errors, so those say no more than that many observations would.
        observations = min(origins, selling[item]) / horizon
        _own_blend(shared[int(noise_class[item])], products[item], observations, weights[item])
        _blend_errors(levels, weights[item], sums, first, horizon, errors[item], outcomes[item])


def study(demand: Array, exposure: Array, shared: Array, pace: Pace) -> Study:
    """`shared` has the weights of the levels for each noise class."""
    count = len(demand)
    found = Study(
        noise_class=np.zeros(count),
        products=np.zeros((count, ESTIMATES, ESTIMATES)),
        weights=np.zeros((count, ESTIMATES)),
        estimates=np.zeros((count, ESTIMATES)),
        slopes=np.zeros((count, len(TREND_HALF_LIVES))),
        dispersion=np.zeros(count),
        size=np.zeros(count),
        used=np.zeros(count),
        selling=np.zeros(count),
        errors=np.zeros((count, len(HORIZONS), 4)),
        outcomes=np.zeros((count, 2, min(_ORIGINS * pace.stretch, demand.shape[1]))),
    )
    _study(demand, exposure, shared, *pace, found[:])
    return found
