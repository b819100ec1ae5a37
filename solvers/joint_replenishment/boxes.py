"""One step of the search: bound a box of policies, try the most promising of them, and split the box."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Rows, allocating, compiled
from solvers.joint_replenishment.options import CLEAR, LENIENT, Span, can_be_refitted, narrow
from solvers.joint_replenishment.policies import Best, try_choice
from solvers.joint_replenishment.problem import Problem
from solvers.joint_replenishment.pruning import prune
from solvers.joint_replenishment.relaxation import (
    Choices,
    Prices,
    Relaxed,
    blended,
    relax,
    rows_in_play,
    unit_prices,
)

# These are shares of a box's gap.
_NEGLIGIBLE_ERROR = 0.1  # the options' lines may have this much error together before any is refitted
_MAINLY_LINES = 0.5  # if the lines have this much error, they are refitted before anything is split
_MAINLY_WIDTH = 0.3  # the span is split if the bound at its middle alone is this much higher
_MAINLY_WHOLE = 0.4  # the span is also split if whole multiples cost less than this above that bound


class Box(NamedTuple):
    """The policies whose T lies in a span. The box may also put a further limit on one part's k."""

    span: Span
    prices: Prices  # the prices from which the relaxation starts
    part: int  # the part whose k must lie between `fewest` and `most`, or -1 for none
    fewest: float
    most: float
    depth: int


class Probe(NamedTuple):
    """The result of trying the best policies at one T."""

    bound: float
    for_whole_k: float  # how much the best whole multiples found at that T cost above the bound
    part: int  # the part whose k is least settled, or -1 for none
    k: float  # the k after which to split that part's multiples
    work: float


class Outcome(NamedTuple):
    """The result of exploring a box."""

    bound: float
    boxes: tuple[Box, Box]
    open: int  # how many of `boxes` still have to be searched
    work: float


@compiled
def limit_multiples(problem: Problem, options: Rows, box: Box) -> None:
    """Apply a box's limit on one part's k to the options.

    Identical parts can swap their multiples, so the search only considers multiples that rise in the order of those
    parts.
    """
    for at in range(len(options) if box.part >= 0 else 0):
        option = options[at]
        if problem.parts[option.part].kind == problem.parts[box.part].kind:
            option.fewest = max(option.fewest, box.fewest) if option.part >= box.part else option.fewest
            option.most = min(option.most, box.most) if option.part <= box.part else option.most


@compiled
def _cut(problem: Problem, options: Rows, box: Box, relaxed: Relaxed, choices: Choices) -> tuple[float, float, float]:
    """Return where to split a span: the end of the lower half, the start of the upper half, and a T to try.

    The bound may rest on an option that only part of the span allows, and a cut at the edge of that option removes the
    error. Such edges can crowd near one end of the span, so every second cut must be near the middle.
    """
    (low, high), step = box.span, problem.terms.step
    middle = math.sqrt(low) * math.sqrt(high) if low < high else low
    if step > 0:
        below = max(min(np.floor(middle / step), np.rint(high / step) - 1) * step, low)
        return below, below + step, below
    found, nearest = (middle, middle, middle), (high / low) ** 0.25 if box.depth % 2 else math.inf
    for row in relaxed.ends:
        for index in range(len(problem.parts)):
            option, k = options[choices.option[row, index]], choices.k[row, index]
            start, end = option.shortest / k, option.longest / k
            if low * LENIENT < start <= high * LENIENT and max(start / middle, middle / start) < nearest:
                found = max(start / CLEAR, low), min(start, high), min(start, high)
                nearest = max(start / middle, middle / start)
            if low <= end * LENIENT < high and max(end / middle, middle / end) < nearest:
                found = max(end, low), min(end * CLEAR, high), max(end, low)
                nearest = max(end / middle, middle / end)
    return found


@compiled
def _most_mixed(problem: Problem, options: Rows, relaxed: Relaxed, choices: Choices) -> tuple[int, float]:
    """Return the part whose k differs most, in money, among the mixed choices, and the k after which to split it."""
    each, rows = unit_prices(problem, relaxed.prices), rows_in_play(relaxed, choices)
    found, widest = (-1, 0.0), -1.0
    for index in range(len(problem.parts)):
        part, fewest, most, price = problem.parts[index], math.inf, 0.0, 0.0
        for row in rows:
            k = choices.k[row, index]
            fewest, most = min(fewest, k), max(most, k)
            price = options[choices.option[row, index]].price if k == 1 else price
        by_load, by_value = each.load * part.load_rate * (most - fewest), each.value * price * part.D
        if fewest < most and by_load + by_value > widest:
            found, widest = (index, 1.0 if by_value > by_load else np.floor((fewest + most) / 2)), by_load + by_value
    return found


@compiled
def _mark_loose_lines(options: Rows, span: Span, relaxed: Relaxed, choices: Choices, gap: float) -> float:
    """Mark for refitting the options whose lines have an error that matters and can be reduced.

    Return the largest sum of those errors in any one choice.
    """
    count, worst = choices.k.shape[1], 0.0
    for row in rows_in_play(relaxed, choices):
        total = 0.0
        for index in range(count):
            option = options[choices.option[row, index]]
            if option.error > _NEGLIGIBLE_ERROR * gap / count and (option.fitted < 0 or can_be_refitted(option, span)):
                option.fitted, total = -1.0, total + option.error
        worst = max(worst, total)
    return worst


@compiled
def _try_all(
    problem: Problem, options: Rows, span: Span, T: float, relaxed: Relaxed, choices: Choices, best: Best
) -> float:
    """Try as policies the choices on which the bound rests.

    Pass a `T` of 0, unless the relaxation covered only that one T. In that case the result is how much the best whole
    choice costs above the bound. Otherwise it is infinity.
    """
    blend = blended(problem, options, T, relaxed, choices) if T > 0 else -1
    rows = (*rows_in_play(relaxed, choices), blend)
    for place in range(len(rows)):
        if place == 0 or (rows[place] >= 0 and rows[place] != rows[0] and rows[place] != rows[place - 1]):
            try_choice(problem, options, span, choices, rows[place], best)
    return float(choices.figures[blend, 3] - relaxed.bound) if blend >= 0 else math.inf


@allocating
def _probe(problem: Problem, options: Rows, box: Box, T: float, choices: Choices, best: Best) -> Probe:
    """Try the policies that are best at one T."""
    own = options.copy()
    count, point = narrow(problem, own, Span(T, T))
    if count == 0:
        return Probe(math.inf, 0.0, -1, 0.0, 0.0)
    relaxed = relax(problem, own[:count], point, box.prices, best.figures[0], choices)
    for_whole_k = _try_all(problem, own, box.span, T, relaxed, choices, best)
    part, k = _most_mixed(problem, own, relaxed, choices)
    return Probe(relaxed.bound, for_whole_k, part, k, float(count * relaxed.rows))


@allocating
def explore(
    problem: Problem, options: Rows, box: Box, choices: Choices, spare: Choices, best: Best, enough: float
) -> Outcome:
    """Bound a box, try its best policies, and return the boxes into which to split it.

    The options must have been narrowed. They are pruned in place, and marked for `refitted`. `enough` is the relative
    gap at which a box is ruled out.
    """
    span, depth = box.span, box.depth + 1
    relaxed = relax(problem, options, span, box.prices, best.figures[0] * (1 - enough), choices)
    bound, prices, work = max(relaxed.bound, 0.0), relaxed.prices, float(len(options) * relaxed.rows)
    same = Box(span, prices, -1, 0.0, 0.0, depth)
    if bound >= best.figures[0] * (1 - enough):
        return Outcome(bound, (same, same), 0, work)
    _try_all(problem, options, span, span.low * (span.low == span.high), relaxed, choices, best)
    below, above, T = _cut(problem, options, box, relaxed, choices)
    is_point = span.high <= span.low * LENIENT
    if is_point:
        probe = Probe(bound, math.inf, *_most_mixed(problem, options, relaxed, choices), 0.0)
    else:
        probe = _probe(problem, options, same, T, spare, best)
    work, gap = work + probe.work, best.figures[0] - bound
    if bound >= best.figures[0] * (1 - enough):
        return Outcome(bound, (same, same), 0, work)

    error = _mark_loose_lines(options, span, relaxed, choices, gap)
    prune(problem, options, span, relaxed, choices, best.figures[0])
    if error > _MAINLY_LINES * gap or (error > 0 and probe.part < 0 and is_point):
        return Outcome(bound, (same, same), 1, work)
    if probe.part >= 0 and probe.bound - bound <= _MAINLY_WIDTH * gap and probe.for_whole_k >= _MAINLY_WHOLE * gap:
        fewer = Box(span, prices, probe.part, 1.0, probe.k, depth)
        return Outcome(bound, (fewer, Box(span, prices, probe.part, probe.k + 1, math.inf, depth)), 2, work)
    lower = Box(Span(span.low, below), prices, -1, 0.0, 0.0, depth)
    return Outcome(bound, (lower, Box(Span(above, span.high), prices, -1, 0.0, 0.0, depth)), 2 * (not is_point), work)
