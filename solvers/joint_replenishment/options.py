"""What a part may still do in a range of T. An option is a run of multiples k, all within one price tier.

On an option the part costs at least ordering_cost/tau + slope tau + level, and at most `error` more. Options are kept
in the order of their parts. A part's k = 1 is an option of its own, because only that counts for the order value.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import ZERO, Row, Rows, allocating, compiled
from solvers.joint_replenishment.cost import holding_rate
from solvers.joint_replenishment.problem import Problem
from solvers.joint_replenishment.safety import line_under
from solvers.prices import ROUNDING
from solvers.scalar import clip, on_steps

OPTION = np.dtype(
    [
        ("part", "i8"),
        ("fewest", "f8"),  # k
        ("most", "f8"),
        ("shortest", "f8"),  # tau
        ("longest", "f8"),
        ("price", "f8"),
        ("slope", "f8"),
        ("level", "f8"),
        ("error", "f8"),
        ("fitted", "f8"),  # the width of the range of tau for which those three were found
    ],
    align=True,
)

LENIENT = 1 + ROUNDING / 2
"""A cycle may miss its option's range by this factor, and still earns the option's price."""
CLEAR = 1 + 4 * ROUNDING
"""The factor that takes a cycle past that leniency."""

_WORTH_FITTING = 0.75  # of a range's width: on what is left of it, a new line would have about half the error
_PASSES = 4  # of narrowing, which can creep on without end


class Span(NamedTuple):
    """A range of T."""

    low: float
    high: float


@compiled
def cycles_in(option: Row, span: Span) -> tuple[float, float]:
    shortest, longest = option.shortest, option.longest
    return clip(option.fewest * span.low, shortest, longest), clip(option.most * span.high, shortest, longest)


@compiled
def multiples_in(option: Row, span: Span) -> tuple[float, float]:
    """They pass each other if no T in the span allows any."""
    fewest, most = option.fewest, option.most
    if fewest * span.high * LENIENT < option.shortest:
        fewest = np.ceil(option.shortest / (span.high * LENIENT))
    if most * span.low > option.longest * LENIENT:
        most = np.floor(option.longest * LENIENT / span.low)
    return fewest, most


@compiled
def fit(problem: Problem, option: Row, span: Span) -> None:
    part, (shortest, longest) = problem.parts[option.part], cycles_in(option, span)
    line, h = line_under(part, problem.terms.is_normal, shortest, longest), holding_rate(part, option.price)
    option.slope = h * (part.D / 2 + line.slope)
    option.level = h * (part.pack / 2 + line.level) + part.D * (option.price - part.lowest_price)
    option.error, option.fitted = h * line.error, longest - shortest


@allocating
def all_options(problem: Problem) -> Rows:
    """Also sets each part's lowest price."""
    options, count = np.empty(2 * len(problem.tiers), OPTION), ZERO
    for index in range(len(problem.parts)):
        part, first = problem.parts[index], count
        part.lowest_price = math.inf
        for tier in problem.tiers[part.first_tier : part.end_tier]:
            shortest, longest = max(tier[0] / part.D, part.shortest), min(tier[1] / part.D / CLEAR, part.longest)
            for fewest, most in ((part.fewest, 1.0), (max(part.fewest, 2.0), part.most)):
                if fewest <= most and shortest <= longest * LENIENT:
                    option = options[count]
                    option.part, option.fewest, option.most, option.price = index, fewest, most, tier[2]
                    option.shortest, option.longest = shortest, max(longest, shortest)
                    part.lowest_price, count = min(part.lowest_price, tier[2]), count + 1
        for at in range(first, count):
            fit(problem, options[at], Span(problem.terms.shortest, problem.terms.longest))
    return options[:count]


@compiled
def _keep_within(options: Rows, span: Span) -> int:
    """Moves the options that some T in the span allows to the front, and counts them."""
    count = 0
    for at in range(len(options)):
        option = options[at]
        option.fewest, option.most = multiples_in(option, span)
        if option.fewest <= option.most:
            options[count], count = option, count + 1
    return count


@compiled
def _span_allowed(problem: Problem, options: Rows, span: Span) -> Span:
    """Every part needs an option. The fewest k suits both the truck and the order value best."""
    terms, (low, high) = problem.terms, span
    load = value = 0.0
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
        load, value = load + problem.parts[index].load_rate * fewest, value + problem.parts[index].D * price
    if terms.no_empty_delivery:
        low, high = max(low, leader_low), min(high, leader_high)
    high = min(high, terms.capacity / load) if load > 0 else high
    low = max(low, terms.least_value / value) if terms.least_value > 0 else low
    if not low <= high * LENIENT:
        return Span(math.inf, 0.0)
    low, high = on_steps(low, max(high, low), terms.step)
    return Span(low, high)


@compiled
def narrow(problem: Problem, options: Rows, span: Span) -> tuple[int, Span]:
    """Fits the options and the span to each other, in place. Returns how many are left: none if there is no policy."""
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
def _is_worth_parting(option: Row, span: Span) -> bool:
    return bool(option.fewest < option.most and option.most * span.low > option.fewest * span.high)


@compiled
def can_be_sharpened(option: Row, span: Span) -> bool:
    shortest, longest = cycles_in(option, span)
    return _is_worth_parting(option, span) or longest - shortest < _WORTH_FITTING * option.fitted


@allocating
def sharpened(problem: Problem, options: Rows, span: Span) -> Rows:
    """Without the options that have no k left. Those marked by a negative `fitted` get new lines, in two halves."""
    count = 0
    for option in options:
        count += (option.fewest <= option.most) * (1 + (option.fitted < 0 and _is_worth_parting(option, span)))
    found, count = np.empty(count, OPTION), 0
    for option in options:
        fewest = option.fewest
        while fewest <= option.most:
            found[count] = option
            new, count = found[count], count + 1
            new.fewest = fewest
            if option.fitted < 0:
                if fewest == option.fewest and _is_worth_parting(option, span):
                    new.most = np.floor(math.sqrt(fewest * option.most))
                fit(problem, new, span)
            fewest = new.most + 1
    return found[:count]
