"""From a choice of options to a real policy: its best T, and its true cost."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, Rows, allocating, compiled
from solvers.joint_replenishment.cost import avoidable_cost
from solvers.joint_replenishment.options import LENIENT, OPTION, Span, fit
from solvers.joint_replenishment.problem import Problem
from solvers.joint_replenishment.relaxation import Choices
from solvers.scalar import clip, economic, on_steps

_TANGENT = 1e-4  # the relative half-width over which a line stands for the safety stock's tangent
_MAX_POLISHES = 40  # each usually gains a digit or more
_STILL = 1e-10
_TIE = 1e-15


class Best(NamedTuple):
    """The best policy so far, which is changed in place."""

    figures: Array  # its avoidable cost, and T
    k: Array
    options: Rows  # one for each part
    trial: Rows  # room for another's


@allocating
def none_yet(problem: Problem) -> Best:
    count = len(problem.parts)
    return Best(np.full(2, math.inf), np.empty(count), np.empty(count, OPTION), np.empty(count, OPTION))


@compiled
def _best_cycle(problem: Problem, options: Rows, k: Array, span: Span) -> tuple[float, float]:
    """By the options' lines: T and its cost, which is infinite if no T in the span keeps the limits."""
    terms, (low, high) = problem.terms, span
    fixed, slope, level, load, value = terms.delivery_cost, 0.0, 0.0, 0.0, 0.0
    for index in range(len(k)):
        part, option = problem.parts[index], options[index]
        low, high = max(low, option.shortest / k[index]), min(high, option.longest / k[index])
        fixed, slope, level = (
            fixed + part.ordering_cost / k[index],
            slope + option.slope * k[index],
            level + option.level,
        )
        load, value = load + part.load_rate * k[index], value + (option.price * part.D if k[index] == 1 else 0.0)
    high = min(high, terms.capacity / load) if load > 0 else high
    low = max(low, terms.least_value / value) if terms.least_value > 0 else low
    if not low <= high * LENIENT**2:
        return low, math.inf
    low, high = on_steps(low, max(low, high), terms.step)
    T = economic(fixed, slope, low, high)
    if terms.step > 0:
        below = clip(np.floor(T / terms.step) * terms.step, low, high)
        above = min(below + terms.step, high)
        T = below if fixed <= slope * below * above else above
    return clip(T, span.low, span.high), fixed / T + slope * T + level if low <= high else math.inf


@compiled
def try_choice(problem: Problem, options: Rows, span: Span, choices: Choices, row: int, best: Best) -> None:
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
def polish(problem: Problem, best: Best) -> None:
    """Moves T to where the cost is least with the same multiples and prices."""
    for _ in range(_MAX_POLISHES):
        cost, T = best.figures[0], best.figures[1]
        for index in range(len(best.k)):
            option = best.options[index]
            option.fewest = option.most = best.k[index]
            fit(problem, option, Span(T * (1 - _TANGENT), T * (1 + _TANGENT)))
        moved, at_least = _best_cycle(
            problem, best.options, best.k, Span(problem.terms.shortest, problem.terms.longest)
        )
        new = avoidable_cost(problem, moved, best.k) if at_least < math.inf else math.inf
        if not new <= cost * (1 + _TIE):
            break
        best.figures[0], best.figures[1] = new, moved
        if abs(moved - T) <= _STILL * T:
            break
