"""Searches in one variable: minima, roots and lower bounds. Each takes a compiled `function(arguments, x)`."""

import math
from collections.abc import Callable
from typing import TypeVar

from solvers.compiled import compiled, inlined

Arguments = TypeVar("Arguments")

SMOOTH = 1e-8
"""The relative tolerance for a smooth minimum. Doubles cannot locate such a minimum more closely."""
SHARP = 1e-12
"""The relative tolerance for a minimum at a jump, where an error in x gives an error of the same order in the value."""
SLACK = 1e-12
"""The relative allowance for rounding when a search compares two ways of computing one number."""

_GOLDEN = (3 - math.sqrt(5)) / 2
_MAX_STEPS = 400
_LAST_DIGITS = 1e-15
# Steps in ln(x). A bound whose error is the square of the step is off by 1e-5 at the first, and exact at the last.
_FIRST_STRIDE, _LAST_STRIDE = 3e-3, 1e-8


@compiled
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@compiled
def log_ratio(value: float, allowed: float) -> float:
    """Return ln(value/allowed), which is above 0 where a limit is exceeded. For a tail it is nearly a straight line."""
    return math.log(value / allowed) if value > 0 and value / allowed > 0 else -math.inf


@compiled
def inner_multiples(low: float, high: float, step: float) -> tuple[float, float]:
    """Return the ends of a range, moved inward onto multiples of `step`. They cross if it contains no multiple."""
    if step == 0:
        return low, high
    return -(-low / step * (1 - SLACK) // 1) * step, high / step * (1 + SLACK) // 1 * step


@compiled
def eoq_minimum(fixed: float, slope: float, low: float, high: float) -> float:
    """Return the x in [low, high] that minimises fixed/x + slope x, for fixed >= 0.

    This is the square-root formula of the economic order quantity, sqrt(fixed/slope). Ties go to `high`.
    """
    return clip(math.sqrt(fixed / slope), low, high) if slope > 0 else high


@inlined
def _brent(
    function: Callable[[Arguments, float], float],
    arguments: Arguments,
    bracket: tuple[float, float, float],
    values: tuple[float, float, float],
    tolerance: float,
) -> tuple[float, float]:
    """Return a minimum and its value by Brent's method (1973, chapter 5), from three points whose middle one is lowest.

    The search stops when both ends of the bracket are within 2 tolerance x of x.
    """
    a, x, b = bracket
    fw, fx, fv = values
    w, v = a, b
    step = older_step = b - a
    for _ in range(_MAX_STEPS):
        least = tolerance * x
        if max(x - a, b - x) <= 2 * least:
            break
        wider = b - x if b - x > x - a else a - x
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        vertex = ((x - v) * q - (x - w) * r) / (2 * (r - q))
        if abs(vertex) < 0.5 * abs(older_step) and a < x + vertex < b:
            older_step, step = step, vertex
            if abs(step) < least or min(x + step - a, b - x - step) < least:
                step = math.copysign(least, wider)
        else:
            older_step, step = wider, math.copysign(max(_GOLDEN * abs(wider), least), wider)
        u = x + step
        fu = function(arguments, u)
        if fu < fx:
            a, b = (x, b) if u > x else (a, x)
            v, fv, w, fw, x, fx = w, fw, x, fx, u, fu
        else:
            a, b = (a, u) if u > x else (u, b)
            if fu <= fw:
                v, fv, w, fw = w, fw, u, fu
            elif fu <= fv:
                v, fv = u, fu
    return x, fx


@compiled
def _next_point(x: float, core_low: float, core_high: float, ratio: float) -> float:
    """Return the next x of a scan. Steps are `ratio` inside the core, and grow with the distance outside it."""
    if x < core_low:
        return x * max(ratio, (core_low / x) ** 0.7)
    if x > core_high:
        return x * max(ratio, (x / core_high) ** 0.7)
    return x * ratio


@inlined
def minimise(
    function: Callable[[Arguments, float], float],
    arguments: Arguments,
    low: float,
    high: float,
    core: tuple[float, float, float],
    tolerance: float,
) -> tuple[float, float]:
    """Return the lowest point found of a function on 0 < low <= x <= high, and its value.

    The range is scanned, and every local minimum of the scan is refined, including any at the two ends. `core` is
    (first, last, ratio): the part of the range to scan closely, and the ratio between its points.
    """
    core_low, core_high = clip(core[0], low, high), clip(core[1], low, high)
    best, least = low, math.inf
    left, f_left = low, math.inf
    x, fx = low, function(arguments, low)
    for _ in range(_MAX_STEPS):
        right = min(_next_point(x, core_low, core_high, core[2]), high)
        f_right = function(arguments, right) if x < high else math.inf
        if fx < f_left and not f_right < fx:
            found, value = x, fx
            if not low < x < high:
                # An end is itself a local minimum, unless the function is lower just inside it.
                inside = x + 1e-6 * (right - x if x == low else left - x)
                f_inside = function(arguments, inside)
                if f_inside < fx:
                    found, value = inside, f_inside
            if left < found < right:
                ends = (min(f_left, fx) if x == low else f_left, value, min(f_right, fx) if x == high else f_right)
                found, value = _brent(function, arguments, (left, found, right), ends, tolerance)
            if value < least:
                best, least = found, value
        if x >= high:
            break
        left, f_left, x, fx = x, fx, right, f_right
    return best, least


@inlined
def first_unproved(
    floor: Callable[[Arguments, float, float], float],
    arguments: Arguments,
    low: float,
    high: float,
    start: float,
    level: float,
) -> float:
    """Try to prove that a function stays at or above `level` on [low, high]. Return 0 if so, or the x where that fails.

    `floor(arguments, near, far)` is a lower bound on the function between two points. The proof walks outward from
    `start` in both directions, with steps that grow for as long as they succeed.
    """
    for end in (low, high):
        near, stride = start, _FIRST_STRIDE
        for step in range(_MAX_STEPS + 1):
            far = min(near * math.exp(stride), end) if end > start else max(near * math.exp(-stride), end)
            if floor(arguments, near, far) >= level:
                if far == end:
                    break
                near, stride = far, 3 * stride
            else:
                stride = abs(math.log(far / near)) / 4
            if stride < _LAST_STRIDE or step == _MAX_STEPS:
                return near
    return 0.0


@inlined
def bisect(
    is_past: Callable[[Arguments, float], bool], arguments: Arguments, low: float, high: float, tolerance: float
) -> tuple[float, float]:
    """Return a bracket, of relative width `tolerance`, around the point from which `is_past` is true."""
    for _ in range(_MAX_STEPS):
        middle = math.sqrt(low) * math.sqrt(high) if 0 < 4 * low < high else 0.5 * (low + high)
        if not low < middle < high or high - low <= tolerance * abs(middle):
            break
        if is_past(arguments, middle):
            high = middle
        else:
            low = middle
    return low, high


@inlined
def crossing(
    function: Callable[[Arguments, float], float],
    arguments: Arguments,
    low: float,
    high: float,
    start: float,
    step: float,
) -> float:
    """Return the point near `start` where a function falls to 0 or below, or an end of [low, high] if there is none.

    Steps that grow from `step` bracket the point, and the Anderson-Björck variant of false position closes in on it.
    The function should be of order 1, such as the logarithm of a ratio, and may be infinite. At a crossing that is
    returned, the function is at most 0.
    """
    left, right, f_left, f_right = -math.inf, math.inf, math.inf, -math.inf
    x, was_above = clip(start, low, high), False
    for _ in range(_MAX_STEPS):
        fx = function(arguments, x)
        if (x >= high if fx > 0 else x <= low) or -SHARP <= fx <= 0:
            return x
        aimed = fx + SHARP / 2  # aim at the middle of the accepted values, -SHARP to 0
        if fx > 0:
            f_right *= _damping(aimed, f_left) if was_above else 1.0
            left, f_left = x, aimed
        else:
            f_left *= 1.0 if was_above else _damping(aimed, f_right)
            right, f_right = x, aimed
        was_above = fx > 0
        if right - left == math.inf:
            x, step = clip(x + step if was_above else x - step, low, high), 8 * step
            continue
        x = left + (right - left) * f_left / (f_left - f_right)
        if not left < x < right:
            x = (left + right) / 2
        if right - left <= _LAST_DIGITS * abs(right):
            break
    return min(right, high)


@compiled
def _damping(new: float, old: float) -> float:
    """Return the factor on the value at the resting end of a bracket, after the other end has moved twice in a row."""
    return 1 - new / old if 0 < new / old < 0.9 else 0.5
