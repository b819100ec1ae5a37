"""Turns a choice of options into a real policy, by finding its best T and its true cost."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, Row, Rows, allocating, compiled
from solvers.joint_replenishment.cost import avoidable_cost
from solvers.joint_replenishment.options import LENIENT, OPTION, Span, longest_for_load, set_line
from solvers.joint_replenishment.problem import Problem
from solvers.joint_replenishment.relaxation import Choices
from solvers.joint_replenishment.safety import Line, has_fill_target, line_under, safety_stock
from solvers.scalar import clip, eoq_minimum, inner_multiples

_TANGENT = 1e-4  # a line over this relative distance to each side serves as the safety stock's tangent
_MAX_POLISHES = 40  # each round usually gains a digit or more
_CONVERGED = 1e-10  # polishing ends when T moves by less than this share
_TIE = 1e-15


class Best(NamedTuple):
    """The best policy so far. The search changes its arrays in place."""

    figures: Array  # two numbers: the avoidable cost and T
    k: Array
    options: Rows  # the chosen option of each part
    trial: Rows  # scratch space for the options of a policy on trial


@allocating
def empty_best(problem: Problem) -> Best:
    """Return a `Best` that holds no policy, and so has an infinite cost."""
    count = len(problem.parts)
    return Best(np.full(2, math.inf), np.empty(count), np.empty(count, OPTION), np.empty(count, OPTION))


@compiled
def _best_cycle(problem: Problem, options: Rows, k: Array, span: Span) -> tuple[float, float]:
    """Return the best T by the options' lines, and its cost. The cost is infinite if no T in the span is feasible."""
    terms, (low, high) = problem.terms, span
    fixed, slope, level, load, load_rate, value = terms.delivery_cost, 0.0, 0.0, 0.0, 0.0, 0.0
    for index in range(len(k)):
        part, option = problem.parts[index], options[index]
        low, high = max(low, option.shortest / k[index]), min(high, option.longest / k[index])
        fixed, slope, level = (
            fixed + option.ordering / k[index],
            slope + option.slope * k[index],
            level + option.level,
        )
        load, load_rate = load + option.load, load_rate + option.load_rate * k[index]
        value += option.price * part.D if k[index] == 1 else 0.0
    high = min(high, longest_for_load(problem, load, load_rate))
    low = max(low, terms.least_value / value) if terms.least_value > 0 else low
    if not low <= high * LENIENT**2:
        return low, math.inf
    low, high = inner_multiples(low, max(low, high), terms.step)
    T = eoq_minimum(fixed, slope, low, high)
    if terms.step > 0:
        below = clip(np.floor(T / terms.step) * terms.step, low, high)
        above = min(below + terms.step, high)
        T = below if fixed <= slope * below * above else above
    return clip(T, span.low, span.high), fixed / T + slope * T + level if low <= high else math.inf


@compiled
def try_choice(problem: Problem, options: Rows, span: Span, choices: Choices, row: int, best: Best) -> None:
    """Price one row of `choices` at its best T, and make it the best policy if it is cheaper."""
    k = choices.k[row]
    for index in range(len(k)):
        best.trial[index] = options[choices.option[row, index]]
    T, at_least = _best_cycle(problem, best.trial, k, span)
    cost = avoidable_cost(problem, T, k) if at_least < best.figures[0] else math.inf
    if cost < best.figures[0]:
        best.figures[0], best.figures[1] = cost, T
        for index in range(len(k)):
            best.k[index], best.options[index] = k[index], best.trial[index]


@compiled
def _fit_tangent(problem: Problem, option: Row, tau: float) -> None:
    """Set an option's line to the tangent at tau. A fill rate's lower bound is too loose for that, unlike its chord."""
    part, shortest, longest = problem.parts[option.part], tau * (1 - _TANGENT), tau * (1 + _TANGENT)
    if has_fill_target(part):
        before = safety_stock(problem, part, shortest)
        slope = (safety_stock(problem, part, longest) - before) / (longest - shortest)
        set_line(part, option, Line(before - slope * shortest, slope, 0.0))
    else:
        set_line(part, option, line_under(problem, part, shortest, longest))


@compiled
def polish(problem: Problem, best: Best) -> None:
    """Move the best policy's T to where cost is least, keeping its multiples and price tiers."""
    for _ in range(_MAX_POLISHES):
        cost, T = best.figures[0], best.figures[1]
        for index in range(len(best.k)):
            _fit_tangent(problem, best.options[index], best.k[index] * T)
        moved, at_least = _best_cycle(
            problem, best.options, best.k, Span(problem.terms.shortest, problem.terms.longest)
        )
        new = avoidable_cost(problem, moved, best.k) if at_least < math.inf else math.inf
        if not new <= cost * (1 + _TIE):
            break
        best.figures[0], best.figures[1] = new, moved
        if abs(moved - T) <= _CONVERGED * T:
            break
