"""The options that each part still has in a span of T. An option is a range of multiples k within one price tier.

Under an option, a part with the cycle tau costs at least ordering/tau + slope tau + level, and at most `error`
more. The last two terms are called the option's line. Options are kept in the order of their parts. Each part has a
separate option for k = 1, because only those parts count towards the order value. A part with k = 1 is called a leader.
The cycles that are shorter than a pack have options of their own too, since their orders and their load are fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import ZERO, Row, Rows, allocating, compiled
from solvers.joint_replenishment.cost import holding_rate
from solvers.joint_replenishment.problem import Problem, pack_time
from solvers.joint_replenishment.safety import Line, line_under
from solvers.prices import ROUNDING, tier_at
from solvers.scalar import clip, inner_multiples

OPTION = np.dtype(
    [
        ("part", "i8"),
        ("fewest", "f8"),  # the lowest k
        ("most", "f8"),
        ("shortest", "f8"),  # the shortest tau
        ("longest", "f8"),
        ("price", "f8"),
        ("ordering", "f8"),  # the cost of a line if every review places one, and else 0
        ("load_rate", "f8"),  # the part's load is load + load_rate tau
        ("load", "f8"),
        ("slope", "f8"),
        ("level", "f8"),
        ("error", "f8"),
        ("fitted", "f8"),  # the width of the range of tau to which the line was fitted. Negative asks for a refit
    ],
    align=True,
)

LENIENT = 1 + ROUNDING / 2
"""A cycle may miss its option's range by this factor, and still get the option's price."""
CLEAR = 1 + 4 * ROUNDING
"""The factor that moves a cycle safely beyond what `LENIENT` allows."""

_WORTH_FITTING = 0.75  # once a range has shrunk to this share of its width, a new line has about half the error
_PASSES = 4  # the most rounds of narrowing, which could otherwise creep on without end


class Span(NamedTuple):
    """A range of T."""

    low: float
    high: float


@compiled
def cycles_in(option: Row, span: Span) -> tuple[float, float]:
    """Return the shortest and longest tau that an option allows in a span."""
    shortest, longest = option.shortest, option.longest
    return clip(option.fewest * span.low, shortest, longest), clip(option.most * span.high, shortest, longest)


@compiled
def multiples_in(option: Row, span: Span) -> tuple[float, float]:
    """Return the lowest and highest k that an option allows in a span. They cross if it allows none."""
    fewest, most = option.fewest, option.most
    if fewest * span.high * LENIENT < option.shortest:
        fewest = np.ceil(option.shortest / (span.high * LENIENT))
    if most * span.low > option.longest * LENIENT:
        most = np.floor(option.longest * LENIENT / span.low)
    return fewest, most


@compiled
def fit(problem: Problem, option: Row, span: Span) -> None:
    """Fit an option's line to the cycles that it allows in a span, in place."""
    part, (shortest, longest) = problem.parts[option.part], cycles_in(option, span)
    set_line(part, option, line_under(problem, part, shortest, longest))
    option.fitted = longest - shortest


@compiled
def set_line(part: Row, option: Row, safety: Line) -> None:
    """Set an option's line from a line for the safety stock."""
    h = holding_rate(part, option.price)
    option.slope, option.error = h * (part.D / 2 + safety.slope), h * safety.error
    option.level = h * (part.pack / 2 + safety.level) + part.D * (option.price - part.lowest_price)
    if option.ordering < part.ordering_cost:
        option.level += part.ordering_cost / pack_time(part)


@compiled
def _add_options(options: Rows, count: int, part: Row, index: int, cycles: Span, price: float) -> int:
    """Add the options for a range of cycles that lies on one side of a pack. Return the new number of options."""
    is_below_pack = cycles.low < pack_time(part)
    for low, high in ((part.shortest, min(part.longest, part.hole_start)), (part.hole_end, part.longest)):
        shortest, longest = max(cycles.low, low), min(cycles.high, high)
        for fewest, most in ((part.fewest, 1.0), (max(part.fewest, 2.0), part.most)):
            if fewest <= most and shortest <= longest * LENIENT:
                option = options[count]
                option.part, option.fewest, option.most, option.price = index, fewest, most, price
                option.shortest, option.longest = shortest, max(longest, shortest)
                option.ordering = 0.0 if is_below_pack else part.ordering_cost
                option.load_rate = 0.0 if is_below_pack else part.load_rate
                option.load = part.load_rate * pack_time(part) if is_below_pack else 0.0
                part.lowest_price, count = min(part.lowest_price, price), count + 1
    return count


@allocating
def all_options(problem: Problem) -> Rows:
    """Return the options of every part, and set each part's `lowest_price`."""
    options, count = np.empty(4 * (len(problem.tiers) + len(problem.parts)), OPTION), ZERO
    for index in range(len(problem.parts)):
        part, first = problem.parts[index], count
        part.lowest_price = math.inf
        tiers = problem.tiers[part.first_tier : part.end_tier]
        if part.pack > 0:
            below_pack = Span(0.0, pack_time(part) / CLEAR)
            count = _add_options(options, count, part, index, below_pack, tier_at(tiers, part.pack).price)
        for tier in tiers:
            cycles = Span(max(tier[0] / part.D, pack_time(part)), tier[1] / part.D / CLEAR)
            count = _add_options(options, count, part, index, cycles, tier[2])
        for at in range(first, count):
            fit(problem, options[at], Span(problem.terms.shortest, problem.terms.longest))
    return options[:count]


@compiled
def _keep_within(options: Rows, span: Span) -> int:
    """Move the options that some T in the span allows to the front, and return their number."""
    count = 0
    for at in range(len(options)):
        option = options[at]
        option.fewest, option.most = multiples_in(option, span)
        if option.fewest <= option.most:
            options[count], count = option, count + 1
    return count


@compiled
def longest_for_load(problem: Problem, load: float, load_rate: float) -> float:
    """Return the longest T at which load + load_rate T fits on the truck, or 0 if there is none."""
    if load > problem.terms.capacity * LENIENT:
        return 0.0
    return max(problem.terms.capacity - load, 0.0) / load_rate if load_rate > 0 else math.inf


@compiled
def _span_allowed(problem: Problem, options: Rows, span: Span) -> Span:
    """Return the part of a span in which every part has an option and the shared limits can be met.

    The shared limits are tested at each part's lowest k, which is best for both the load and the order value.
    """
    terms, (low, high) = problem.terms, span
    load = load_rate = value = 0.0
    leader_low, leader_high, at = math.inf, 0.0, 0
    for index in range(len(problem.parts)):
        own_low, own_high, fewest, price = math.inf, 0.0, math.inf, 0.0
        while at < len(options) and options[at].part == index:
            option, at = options[at], at + 1
            own_low, own_high = (
                min(own_low, option.shortest / option.most),
                max(own_high, option.longest / option.fewest),
            )
            fewest = min(fewest, option.fewest)
            if option.most == 1:
                price = max(price, option.price)
                leader_low, leader_high = min(leader_low, option.shortest), max(leader_high, option.longest)
        if fewest == math.inf:
            return Span(math.inf, 0.0)
        low, high = max(low, own_low), min(high, own_high)
        part = problem.parts[index]
        if fewest * span.low < pack_time(part):  # no order is smaller than a pack
            load += part.load_rate * pack_time(part)
        else:
            load_rate += part.load_rate * fewest
        value += part.D * price
    if terms.no_empty_delivery:
        low, high = max(low, leader_low), min(high, leader_high)
    high = min(high, longest_for_load(problem, load, load_rate))
    low = max(low, terms.least_value / value) if terms.least_value > 0 else low
    if not low <= high * LENIENT:
        return Span(math.inf, 0.0)
    low, high = inner_multiples(low, max(high, low), terms.step)
    return Span(low, high)


@compiled
def narrow(problem: Problem, options: Rows, span: Span) -> tuple[int, Span]:
    """Narrow the options, in place, and the span by each other.

    Return the number of options left, which is 0 if there is no policy, and the narrowed span.
    """
    count = _keep_within(options, span)
    for passes in range(1, _PASSES + 1):
        allowed = _span_allowed(problem, options[:count], span)
        if allowed.low > allowed.high:
            return 0, span
        is_settled = allowed.low <= span.low * LENIENT and allowed.high * LENIENT >= span.high
        if is_settled or passes == _PASSES:
            break
        count, span = _keep_within(options[:count], allowed), allowed
    return count, span


@compiled
def _is_worth_splitting(option: Row, span: Span) -> bool:
    """Return whether splitting an option's multiples in two would clearly shorten its range of cycles."""
    return bool(option.fewest < option.most and option.most * span.low > option.fewest * span.high)


@compiled
def can_be_refitted(option: Row, span: Span) -> bool:
    """Return whether splitting or refitting an option would clearly reduce the error of its line."""
    shortest, longest = cycles_in(option, span)
    return _is_worth_splitting(option, span) or longest - shortest < _WORTH_FITTING * option.fitted


@allocating
def refitted(problem: Problem, options: Rows, span: Span) -> Rows:
    """Return the options that have a k left. Those with a negative `fitted` are refitted, and split if that helps."""
    count = 0
    for option in options:
        count += (option.fewest <= option.most) * (1 + (option.fitted < 0 and _is_worth_splitting(option, span)))
    found, count = np.empty(count, OPTION), 0
    for option in options:
        fewest = option.fewest
        while fewest <= option.most:
            found[count] = option
            new, count = found[count], count + 1
            new.fewest = fewest
            if option.fitted < 0:
                if fewest == option.fewest and _is_worth_splitting(option, span):
                    new.most = np.floor(math.sqrt(fewest * option.most))
                fit(problem, new, span)
            fewest = new.most + 1
    return found[:count]
