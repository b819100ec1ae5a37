"""Removes the multiples that cannot be part of a better policy anywhere in a span."""

import math

import numpy as np

from solvers.compiled import Row, Rows, compiled
from solvers.joint_replenishment.options import LENIENT, Span
from solvers.joint_replenishment.problem import Problem, are_independent
from solvers.joint_replenishment.relaxation import (
    Choices,
    End,
    Prices,
    Relaxed,
    best_multiple,
    ends_of,
    priced,
    unit_prices,
)
from solvers.joint_replenishment.safety import has_fill_target
from solvers.scalar import SLACK


@compiled
def _multiples_within(part: Row, option: Row, end: End, each: Prices, ceiling: float) -> tuple[float, float]:
    """Return the first and last k at which an option costs no more than `ceiling`."""
    a, b, c = priced(part, option, end, each)
    k, room = best_multiple(a, b, option.fewest, option.most), ceiling - c + SLACK * (abs(ceiling) + abs(c))
    if a / k + b * k > room:
        return math.inf, 0.0
    if option.fewest == option.most or not (b > 0 and room < 1e150):
        return option.fewest, option.most
    twice_root = room + math.sqrt(max(room * room - 4 * a * b, 0.0))
    return min(np.ceil(2 * a / twice_root), k), max(np.floor(twice_root / (2 * b)), k)


@compiled
def _remove_costly(part: Row, option: Row, ends: tuple[End, End], each: Prices, ceilings: tuple[float, float]) -> None:
    """Remove the multiples of an option that cost more than the ceilings at both ends of the span.

    The excess over a ceiling is concave in T, so such a multiple also costs too much between the ends.
    """
    low = _multiples_within(part, option, ends[0], each, ceilings[0])
    high = _multiples_within(part, option, ends[1], each, ceilings[1])
    option.fewest, option.most = max(option.fewest, min(low[0], high[0])), min(option.most, max(low[1], high[1]))


@compiled
def _least(part: Row, options: Rows, end: End, each: Prices) -> float:
    """Return the least cost of any of a part's options at one end of the span."""
    least = math.inf
    for option in options:
        a, b, c = priced(part, option, end, each)
        k = best_multiple(a, b, option.fewest, option.most)
        least = min(least, a / k + b * k + c)
    return least


@compiled
def _at_most(part: Row, option: Row, k: float, span: Span) -> tuple[float, float]:
    """Return the most that a multiple can cost at each end of the span, or infinity where that is not known.

    The cost is convex in T, so between the ends it lies below the line that joins these two values.
    """
    if k * span.low * LENIENT < option.shortest or k * span.high > option.longest * LENIENT or has_fill_target(part):
        return math.inf, math.inf
    a, b, c = option.ordering / k, option.slope * k, option.level + option.error
    return a / span.low + b * span.low + c, a / span.high + b * span.high + c


@compiled
def _has_sure_leader(options: Rows) -> bool:
    """Return whether some part has only k = 1 left."""
    is_sure = True
    for at in range(len(options)):
        is_sure = is_sure and options[at].most == 1
        if at + 1 == len(options) or options[at + 1].part != options[at].part:
            if is_sure:
                return True
            is_sure = True
    return False


@compiled
def prune(problem: Problem, options: Rows, span: Span, relaxed: Relaxed, choices: Choices, best: float) -> None:
    """Remove each multiple that would raise the bound above `best`.

    If the parts are independent, also remove each multiple that another one of the same part beats across the span.
    """
    terms, ends, each, end = problem.terms, ends_of(span), unit_prices(problem, relaxed.prices), 0
    needs_leaders = terms.no_empty_delivery and not _has_sure_leader(options)
    for index in range(len(problem.parts)):
        part, start = problem.parts[index], end
        while end < len(options) and options[end].part == index:
            end += 1
        own = options[start:end]
        if len(own) == 1 and own[0].fewest == own[0].most:
            continue
        ceilings = (
            _least(part, own, ends[0], each) + best - relaxed.sums[0],
            _least(part, own, ends[1], each) + best - relaxed.sums[1],
        )
        rival = (math.inf, math.inf)
        for row in relaxed.ends:
            other = _at_most(part, options[choices.option[row, index]], choices.k[row, index], span)
            rival = other if are_independent(problem) and other[0] + other[1] < rival[0] + rival[1] else rival
        for option in own:
            if rival[0] < math.inf and not (needs_leaders and option.most == 1):
                _remove_costly(part, option, ends, each, rival)
            if option.fewest <= option.most and best < math.inf:
                _remove_costly(part, option, ends, each, ceilings)
