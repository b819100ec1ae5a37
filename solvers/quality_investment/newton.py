"""Finds a local minimum of the cost in a box of (n, Q, P), by Newton's method on their logarithms."""

import math

from solvers.compiled import compiled
from solvers.quality_investment.derivatives import Expansion, Problem, Vector, expand
from solvers.scalar import clip

_MAX_STEPS = 200
_LONGEST_STEP = 1.0
_CONVERGED = 1e-6  # Newton's method squares the error, so the step after this one would be about 1e-12


@compiled
def _direction(at: Expansion, free: tuple[bool, bool, bool]) -> Vector:
    """Return Newton's step in the free variables, by an LDL' factorisation whose pivots are forced to be positive."""
    H, floor = at.hessian, 1e-14 * at.cost + 1e-300
    g_0, g_1, g_2 = at.gradient[0] * free[0], at.gradient[1] * free[1], at.gradient[2] * free[2]
    h_01, h_02, h_12 = H[0][1] * (free[0] & free[1]), H[0][2] * (free[0] & free[2]), H[1][2] * (free[1] & free[2])
    d_0 = max(abs(H[0][0]), floor)
    l_1, l_2 = h_01 / d_0, h_02 / d_0
    d_1 = max(abs(H[1][1] - l_1 * h_01), floor)
    l_12 = (h_12 - l_1 * h_02) / d_1
    d_2 = max(abs(H[2][2] - l_2 * h_02 - l_12 * l_12 * d_1), floor)
    y_1 = g_1 - l_1 * g_0
    step_2 = -(g_2 - l_2 * g_0 - l_12 * y_1) / d_2
    step_1 = -y_1 / d_1 - l_12 * step_2
    return -g_0 / d_0 - l_1 * step_1 - l_2 * step_2, step_1, step_2


@compiled
def _can_move(x: Vector, low: Vector, high: Vector, way: Vector) -> tuple[bool, bool, bool]:
    """Return, for each variable, whether it can move in the direction `way` without leaving the box."""
    return (
        (x[0] > low[0] or way[0] > 0) and (x[0] < high[0] or way[0] < 0),
        (x[1] > low[1] or way[1] > 0) and (x[1] < high[1] or way[1] < 0),
        (x[2] > low[2] or way[2] > 0) and (x[2] < high[2] or way[2] < 0),
    )


@compiled
def _feasible_direction(at: Expansion, x: Vector, low: Vector, high: Vector) -> Vector:
    """Return Newton's step, holding each variable that the gradient or the step would push out of the box."""
    free = _can_move(x, low, high, (-at.gradient[0], -at.gradient[1], -at.gradient[2]))
    way = _direction(at, free)
    for _ in range(2):
        movable = _can_move(x, low, high, way)
        still_free = (free[0] & movable[0], free[1] & movable[1], free[2] & movable[2])
        if still_free == free:
            break
        free = still_free
        way = _direction(at, free)
    return way


@compiled
def _moved(x: float, step: float, low: float, high: float) -> float:
    """Return x after a step in its logarithm. A result within rounding of an end becomes that end."""
    moved = x * math.exp(step) if step != 0 else x
    if step < 0 and moved < low * (1 + 1e-13):
        return low
    return high if step > 0 and moved > high * (1 - 1e-13) else clip(moved, low, high)


@compiled
def descend(problem: Problem, x: Vector, at: Expansion, low: Vector, high: Vector) -> tuple[Vector, Expansion]:
    """Return the local minimum reached from x, and its expansion. `at` is the expansion at x."""
    for _ in range(_MAX_STEPS):
        way = _feasible_direction(at, x, low, high)
        slope = at.gradient[0] * way[0] + at.gradient[1] * way[1] + at.gradient[2] * way[2]
        longest = max(abs(way[0]), abs(way[1]), abs(way[2]))
        if not -slope > 1e-18 * at.cost:
            break
        length = min(1.0, _LONGEST_STEP / longest)
        for axis in range(3):
            if way[axis] != 0:
                length = min(length, math.log((high if way[axis] > 0 else low)[axis] / x[axis]) / way[axis])
        for _ in range(60):
            trial = (
                _moved(x[0], length * way[0], low[0], high[0]),
                _moved(x[1], length * way[1], low[1], high[1]),
                _moved(x[2], length * way[2], low[2], high[2]),
            )
            if longest < _CONVERGED and length == 1:
                return trial, at
            there = expand(problem, trial[0], trial[1], trial[2], at.k_1)
            if there.cost <= at.cost * (1 + 1e-15) + 1e-4 * length * slope:
                break
            length /= 2
        if length * longest < 1e-12 and trial == x:
            break
        x, at = trial, there
    return x, at
