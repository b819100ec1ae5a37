"""One step of the search: bounds a box of policies, tries the best of them, and parts it."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Rows, allocating, compiled
from solvers.joint_replenishment.options import CLEAR, LENIENT, Span, can_be_sharpened, narrow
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

# Shares of a box's gap.
_NEGLIGIBLE_ERROR = 0.1  # of all the lines together
_MAINLY_LINES = 0.5  # with errors as large as this, lines are sharpened before anything is split
_MAINLY_WIDTH = 0.3  # a span is split if its middle alone has a bound this much higher
_MAINLY_WHOLE = 0.4  # or if whole multiples cost less than this beyond the bound there


class Box(NamedTuple):
    span: Span
    prices: Prices  # to start from
    part: int  # whose k is limited as follows, beyond what the box's options say
    fewest: float
    most: float
    depth: int


class Probe(NamedTuple):
    bound: float
    for_whole_k: float  # how much more the best choice found there costs
    part: int  # whose k is most in doubt, or -1
    k: float  # after which to part its multiples
    work: float


class Outcome(NamedTuple):
    bound: float
    boxes: tuple[Box, Box]
    open: int  # how many of those are to be searched
    work: float


@compiled
def limit_multiples(problem: Problem, options: Rows, box: Box) -> None:
    """Alike parts can swap their multiples, so those are taken to rise in the parts' order."""
    for at in range(len(options) if box.part >= 0 else 0):
        option = options[at]
        if problem.parts[option.part].kind == problem.parts[box.part].kind:
            option.fewest = max(option.fewest, box.fewest) if option.part >= box.part else option.fewest
            option.most = min(option.most, box.most) if option.part <= box.part else option.most


@compiled
def _cut(problem: Problem, options: Rows, box: Box, relaxed: Relaxed, choices: Choices) -> tuple[float, float, float]:
    """The end of the lower half, the start of the upper, and a T to try.

    The bound may use an option that only part of the span allows. A cut at its edge ends that. But edges can crowd
    near an end, so every second cut must be near the middle.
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
    """The part whose k differs most, in money, among the choices that are mixed; and the k after which to part it."""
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
    """Marks those that matter and can be sharpened. Returns their errors' sum in the choice where it is largest."""
    count, worst = choices.k.shape[1], 0.0
    for row in rows_in_play(relaxed, choices):
        total = 0.0
        for index in range(count):
            option = options[choices.option[row, index]]
            if option.error > _NEGLIGIBLE_ERROR * gap / count and (option.fitted < 0 or can_be_sharpened(option, span)):
                option.fitted, total = -1.0, total + option.error
        worst = max(worst, total)
    return worst


@compiled
def _try_all(
    problem: Problem, options: Rows, span: Span, T: float, relaxed: Relaxed, choices: Choices, best: Best
) -> float:
    """`T` is 0 unless the relaxation was of that one point. Then returns how far a whole choice is above its bound."""
    blend = blended(problem, options, T, relaxed, choices) if T > 0 else -1
    rows = (*rows_in_play(relaxed, choices), blend)
    for place in range(len(rows)):
        if place == 0 or (rows[place] >= 0 and rows[place] != rows[0] and rows[place] != rows[place - 1]):
            try_choice(problem, options, span, choices, rows[place], best)
    return float(choices.figures[blend, 3] - relaxed.bound) if blend >= 0 else math.inf


@allocating
def _probe(problem: Problem, options: Rows, box: Box, T: float, choices: Choices, best: Best) -> Probe:
    """Tries the policies that are best at one T."""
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
    """Its options must have been narrowed. They are pruned, and marked for `sharpened`. `enough` is a relative gap."""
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
