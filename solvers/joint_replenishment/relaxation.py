"""A lower bound on the cost of every policy whose T lies in a span.

A *choice* gives every part an option and a k. With 1/T replaced by its tangent, the cost of any choice is linear in T.
The cost of the cheapest choice is then concave in T, so it is least at an end of the span.

Putting prices on the load and on the order value (Lagrangian relaxation) keeps that true, and lets each part choose
alone. Any prices give a bound. The best prices are the dual values of a linear programme with three rows, which finds
the cheapest mixture of choices that meets both limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array, Row, Rows, allocating, compiled
from solvers.joint_replenishment.options import LENIENT, Span
from solvers.joint_replenishment.problem import Problem, are_independent
from solvers.scalar import clip

_MOST_CHOICES = 65  # two for each round, and one for `blended`. One limit takes about 8 rounds, and both about 15
_FIRST_CHOICE = 3  # the rows before it hold two slack variables, and a costly artificial choice that meets both limits
_NEAR_ENOUGH = 0.02  # stop once better prices could close no more than this share of the distance to the cutoff
_MAX_PIVOTS = 30
_ROUNDING = 1e-14
_SMALLEST_PIVOT = 1e-13


class Prices(NamedTuple):
    """The prices of the two shared limits: of the whole capacity, and of the whole minimum order value."""

    load: float
    value: float


class End(NamedTuple):
    """One end of a span."""

    T: float
    over_T: float  # the value here of the tangent to 1/T at the middle of the span


class Choices(NamedTuple):
    """Scratch space for the choices that a relaxation makes. Each choice is a row, with an option and a k per part."""

    option: NDArray[np.int64]
    k: Array
    # Four per choice: the shares by which it misses the load and the order value, its weight in a mixture, and its
    # cost.
    figures: Array
    mixture: NDArray[np.int64]  # the three rows in the basis of the linear programme
    inverse: Array  # the inverse of that basis


class Relaxed(NamedTuple):
    """The bound on a span, and the prices and choices that give it."""

    bound: float
    prices: Prices
    ends: tuple[int, int]  # the rows of the cheapest choices at the span's two ends, under those prices
    sums: tuple[float, float]  # the bound at each end, before any part is made to have k = 1
    rows: int  # the number of rows of `Choices` in use


@allocating
def empty_choices(problem: Problem) -> Choices:
    shape = (_FIRST_CHOICE + (2 if are_independent(problem) else _MOST_CHOICES), len(problem.parts))
    figures = np.empty((shape[0], 4))
    return Choices(np.empty(shape, np.int64), np.empty(shape), figures, np.empty(3, np.int64), np.empty((3, 3)))


@compiled
def ends_of(span: Span) -> tuple[End, End]:
    middle = (span.low + span.high) / 2
    return End(span.low, span.high / middle / middle), End(span.high, span.low / middle / middle)


@compiled
def unit_prices(problem: Problem, prices: Prices) -> Prices:
    """Convert the prices of the whole limits to prices per unit of load and per unit of money ordered."""
    terms = problem.terms
    return Prices(prices.load / terms.capacity, prices.value / terms.least_value if prices.value > 0 else 0.0)


@compiled
def priced(part: Row, option: Row, end: End, each: Prices) -> tuple[float, float, float]:
    """Return the (a, b, c) for which an option costs a/k + b k + c at one end of a span, under these unit prices."""
    earned = each.value * option.price * part.D * end.T if option.most == 1 else 0.0
    level = option.level + each.load * option.load - earned
    return option.ordering * end.over_T, (option.slope + each.load * option.load_rate) * end.T, level


@compiled
def best_multiple(a: float, b: float, fewest: float, most: float) -> float:
    """Return the whole k at which a/k + b k is least. Ties go to the lower k."""
    if fewest == most or a <= b * fewest * (fewest + 1):
        return fewest
    return clip(np.ceil(math.sqrt(0.25 + a / b) - 0.5), fewest, most) if b > 0 else most


@compiled
def _choose(
    problem: Problem, options: Rows, end: End, prices: Prices, choices: Choices, row: int
) -> tuple[float, float]:
    """Write the cheapest choice to a row. Return its bound, and the bound if no part had to have k = 1."""
    terms, each, at = problem.terms, unit_prices(problem, prices), 0
    leader, surcharge = 0, math.inf
    for index in range(len(problem.parts)):
        part, least, own_leader, as_leader = problem.parts[index], math.inf, 0, math.inf
        choices.option[row, index], choices.k[row, index] = at, options[at].fewest
        while at < len(options) and options[at].part == index:
            a, b, c = priced(part, options[at], end, each)
            k = best_multiple(a, b, options[at].fewest, options[at].most)
            cost = a / k + b * k + c
            if cost < least:
                least, choices.option[row, index], choices.k[row, index] = cost, at, k
            if k == 1 and cost < as_leader:
                own_leader, as_leader = at, cost
            at += 1
        if as_leader - least < surcharge:
            leader, surcharge = own_leader, as_leader - least
    if terms.no_empty_delivery and surcharge < math.inf:
        choices.option[row, options[leader].part], choices.k[row, options[leader].part] = leader, 1.0
    cost, load, value = terms.delivery_cost * end.over_T, 0.0, 0.0
    for index in range(len(problem.parts)):
        part, option, k = problem.parts[index], options[choices.option[row, index]], choices.k[row, index]
        cost += option.ordering * end.over_T / k + option.slope * k * end.T + option.level
        load += option.load + option.load_rate * k * end.T
        value += option.price * part.D * end.T if k == 1 else 0.0
    over = load / terms.capacity / LENIENT**4 - 1
    under = 1 - value / terms.least_value * LENIENT**4 if terms.least_value > 0 else -1.0
    _enter(choices, row, over, under, 1.0, cost)
    bound = cost + prices.load * over + prices.value * under - _ROUNDING * (prices.load + prices.value)
    return bound, bound - surcharge if terms.no_empty_delivery else bound


@compiled
def _enter(choices: Choices, row: int, over: float, under: float, share: float, cost: float) -> None:
    figures = choices.figures
    figures[row, 0], figures[row, 1], figures[row, 2], figures[row, 3] = over, under, share, cost


@compiled
def _dual(choices: Choices, limit: int) -> float:
    """Return the dual value of one row of the linear programme."""
    total = 0.0
    for place in range(3):
        total += choices.figures[choices.mixture[place], 3] * choices.inverse[place, limit]
    return total


@compiled
def _direction(choices: Choices, place: int, row: int) -> float:
    own, inverse = choices.figures[row], choices.inverse
    return float(inverse[place, 0] * own[0] + inverse[place, 1] * own[1] + inverse[place, 2] * own[2])


@compiled
def _cheapest_mixture(choices: Choices, rows: int) -> tuple[Prices, float]:
    """Run the simplex method from the last basis. Return the prices and the cost of the cheapest mixture."""
    inverse, figures = choices.inverse, choices.figures
    for _ in range(_MAX_PIVOTS):
        load, value, cost = -_dual(choices, 0), -_dual(choices, 1), _dual(choices, 2)
        entering, steepest = -1, -_ROUNDING * (abs(load) + abs(value) + abs(cost))
        for row in range(rows):
            reduced = figures[row, 3] + load * figures[row, 0] + value * figures[row, 1] - cost * figures[row, 2]
            if reduced < steepest:
                entering, steepest = row, reduced
        if entering < 0:
            break
        direction = (
            _direction(choices, 0, entering),
            _direction(choices, 1, entering),
            _direction(choices, 2, entering),
        )
        leaving, nearest = -1, math.inf
        for place in range(3):
            if direction[place] > _SMALLEST_PIVOT and max(inverse[place, 2], 0.0) / direction[place] < nearest:
                leaving, nearest = place, max(inverse[place, 2], 0.0) / direction[place]
        if leaving < 0:
            break
        choices.mixture[leaving] = entering
        for limit in range(3):
            moved = inverse[leaving, limit] / direction[leaving]
            for place in range(3):
                inverse[place, limit] = moved if place == leaving else inverse[place, limit] - direction[place] * moved
    return Prices(max(-_dual(choices, 0), 0.0), max(-_dual(choices, 1), 0.0)), _dual(choices, 2)


@compiled
def relax(problem: Problem, options: Rows, span: Span, prices: Prices, cutoff: float, choices: Choices) -> Relaxed:
    """Return the bound on a span. The search for prices starts at `prices`, and ends if the bound reaches `cutoff`."""
    for place in range(3):
        choices.mixture[place] = place
        for limit in range(3):
            choices.inverse[place, limit] = place == limit
    best, ends, rows = Relaxed(-math.inf, prices, (0, 0), (0.0, 0.0), 0), ends_of(span), len(choices.mixture)
    while True:
        low, low_sum = _choose(problem, options, ends[0], prices, choices, rows)
        high, high_sum, last = low, low_sum, rows + (span.low < span.high)
        if last > rows:
            high, high_sum = _choose(problem, options, ends[1], prices, choices, last)
        if rows == _FIRST_CHOICE or min(low, high) > best.bound:
            best = Relaxed(min(low, high), prices, (rows, last), (low_sum, high_sum), 0)
        if rows == _FIRST_CHOICE:
            dear = 2 * cutoff - best.bound if cutoff < math.inf else 1e3 * (abs(best.bound) + abs(high)) + 1
            for row in range(_FIRST_CHOICE):
                _enter(choices, row, 1.0 * (row == 0), 1.0 * (row == 1), 1.0 * (row == 2), dear * (row == 2))
        rows = last + 1
        if best.bound >= cutoff or rows + 2 >= len(choices.figures):
            break
        prices, mixed = _cheapest_mixture(choices, rows)
        if mixed - best.bound <= _NEAR_ENOUGH * (min(cutoff, mixed + 1e-3 * abs(mixed)) - best.bound):
            break
    return Relaxed(best.bound, best.prices, best.ends, best.sums, rows)


@compiled
def rows_in_play(relaxed: Relaxed, choices: Choices) -> tuple[int, int, int, int, int]:
    """Return the rows of the choices on which the bound rests. An unused place repeats the first row."""
    (low, high), mixture = relaxed.ends, choices.mixture
    return (
        low,
        high,
        mixture[0] if mixture[0] >= _FIRST_CHOICE else low,
        mixture[1] if mixture[1] >= _FIRST_CHOICE else low,
        mixture[2] if mixture[2] >= _FIRST_CHOICE else low,
    )


@compiled
def _figures_of(problem: Problem, option: Row, k: float, T: float) -> tuple[float, float, float]:
    """Return a part's cost, and its shares of the capacity and of the minimum order value."""
    part, each = problem.parts[option.part], unit_prices(problem, Prices(1.0, 1.0 * (problem.terms.least_value > 0)))
    cost = option.ordering / (k * T) + option.slope * k * T + option.level
    return cost, each.load * (option.load + option.load_rate * k * T), each.value * option.price * part.D * T * (k == 1)


@compiled
def blended(problem: Problem, options: Rows, T: float, relaxed: Relaxed, choices: Choices) -> int:
    """Return the row of a good choice at T that meets both limits, or -1 if there is none.

    It starts from the cheapest such choice made so far, and adopts each multiple of the mixture that saves money and
    still fits. This is needed because identical parts all switch at the same prices, so no prices would switch only
    some of them.
    """
    found, least, figures, row = -1, math.inf, choices.figures, len(choices.figures) - 1
    for other in range(_FIRST_CHOICE, relaxed.rows):
        if max(figures[other, 0], figures[other, 1]) <= 0 and figures[other, 3] < least:
            found, least = other, figures[other, 3]
    if found < 0 or are_independent(problem):
        return found
    over, under, leaders = figures[found, 0], figures[found, 1], 0
    for index in range(len(problem.parts)):
        choices.option[row, index], choices.k[row, index] = choices.option[found, index], choices.k[found, index]
        leaders += choices.k[row, index] == 1
    for other in rows_in_play(relaxed, choices):
        for index in range(len(problem.parts)):
            at, k, own_k = choices.option[other, index], choices.k[other, index], choices.k[row, index]
            if k == own_k or (own_k == leaders == 1):
                continue
            new = _figures_of(problem, options[at], k, T)
            old = _figures_of(problem, options[choices.option[row, index]], own_k, T)
            if new[0] < old[0] and over + new[1] - old[1] <= 0 and under - new[2] + old[2] <= 0:
                over, under = over + new[1] - old[1], under - new[2] + old[2]
                leaders += (k == 1) - (own_k == 1)
                choices.option[row, index], choices.k[row, index], least = at, k, least + new[0] - old[0]
    _enter(choices, row, over, under, 1.0, least)
    return row
