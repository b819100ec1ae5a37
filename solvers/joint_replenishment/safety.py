"""A part's safety stock at a cycle tau, and a straight line that is proved to lie below it over a range of cycles."""

import math
from typing import NamedTuple

from solvers.compiled import Row, compiled
from solvers.gamma import log_quantile_over_mean

_CERTAIN = 1e-30  # a variance below this share of the squared mean is lost in rounding
_POINT = 1e-9  # over a range with this relative width, rounding would spoil any slope
_ON_THE_LIMIT = 1e-12  # the share by which a cycle may pass the shelf life
_MAX_STRIDES = 300  # `first_within_shelf_life` usually takes about 20


class Line(NamedTuple):
    """A line for which level + slope tau <= safety stock <= level + slope tau + error."""

    level: float
    slope: float
    error: float


@compiled
def _variance(part: Row, t: float) -> float:
    """Return the variance of the demand over a time t that includes the lead time."""
    return float(part.sigma * part.sigma * t + (part.D * part.sigma_L) * (part.D * part.sigma_L))


@compiled
def _needs_no_safety_stock(part: Row, t: float) -> bool:
    """Return whether no safety stock is needed: demand is certain, or the service level is at most 0.5.

    The median of a gamma distribution lies below its mean, so stocking the mean reaches a service level of 0.5.
    """
    return bool(part.tail >= 0.5 or _variance(part, t) <= _CERTAIN * (part.D * t) * (part.D * t))


@compiled
def _gamma_at(part: Row, t: float) -> tuple[float, float]:
    """Return the gamma shape of the demand over a time t, and the logarithm of its quantile divided by its mean."""
    shape = (part.D * t) * (part.D * t) / _variance(part, t)
    return shape, log_quantile_over_mean(shape, part.tail, part.z)


@compiled
def safety_stock(part: Row, is_normal: bool, tau: float) -> float:
    """Return max(0, q - D (tau + L)), where q is the demand over tau + L at the quantile of the service level."""
    t = tau + part.L
    if _needs_no_safety_stock(part, t):
        return 0.0
    if is_normal:
        return float(part.z * math.sqrt(_variance(part, t)))
    return float(max(part.D * t * math.expm1(_gamma_at(part, t)[1]), 0.0))


@compiled
def _under_gamma(part: Row, first: float, last: float) -> tuple[float, float, float]:
    """Return a line below the gamma safety stock for t from `first` to `last`: its middle height, slope and error.

    The quantile is scale(t) q(shape(t)), and ln q is concave. Replacing ln q by its chord can only lower the quantile,
    and makes it convex in t. The tangent of that convex function is the line.
    """
    D, middle, half = part.D, (first + last) / 2, (last - first) / 2
    (a_0, r_0), (a_1, r_1), (a_2, r_2) = _gamma_at(part, first), _gamma_at(part, middle), _gamma_at(part, last)
    chord = (math.log(a_2 / a_0) + r_2 - r_0) / (a_2 - a_0)
    sag = max(math.log(a_1 / a_0) + r_1 - r_0 - chord * (a_1 - a_0), 0.0)
    growth = part.sigma * part.sigma / _variance(part, middle)
    height = D * middle * math.expm1(r_1 - sag)
    slope = (height + D * middle) * (growth - 1 / middle + chord * a_1 * (2 / middle - growth)) - D
    if not height > 0:
        height = slope = 0.0
    # Concavity also limits how far the chord sags elsewhere, and Cantelli's inequality limits any quantile.
    most_sag = sag * (a_2 - a_0) / min(a_1 - a_0, a_2 - a_1)
    error = max(
        max(D * first * math.expm1(r_0 + most_sag), 0.0) - (height - slope * half),
        max(D * last * math.expm1(r_2 + most_sag), 0.0) - (height + slope * half),
    )
    any_error = math.sqrt(_variance(part, last) * (1 - part.tail) / part.tail) - height + abs(slope) * half
    return height, slope, max(error, 0.0) if error < any_error else any_error


@compiled
def line_under(part: Row, is_normal: bool, shortest: float, longest: float) -> Line:
    """Return a line below the safety stock for the cycles from `shortest` to `longest`."""
    middle = (shortest + longest) / 2
    if _needs_no_safety_stock(part, shortest + part.L):
        return Line(0.0, 0.0, 0.0)
    if longest - shortest <= _POINT * (middle + part.L) or is_normal:
        first, last = safety_stock(part, is_normal, shortest), safety_stock(part, is_normal, longest)
        if longest - shortest <= _POINT * (middle + part.L):
            return Line(min(first, last), 0.0, abs(last - first))
        height, slope = (first + last) / 2, (last - first) / (longest - shortest)  # a square root lies above its chord
        error = 2 * max(safety_stock(part, is_normal, middle) - height, 0.0)
    else:
        height, slope, error = _under_gamma(part, shortest + part.L, longest + part.L)
    return Line(height - slope * middle, slope, error)


@compiled
def first_within_shelf_life(part: Row, is_normal: bool, start: float, end: float) -> float:
    """Return the first cycle from `start` towards `end` that keeps within the shelf life, or 0 if there is none.

    The order and the safety stock must both be used within the shelf life. The safety stock need not grow with the
    cycle, so bisection would not do. Instead this skips only ranges that are proved to break the shelf life.
    """
    usable, stride = part.D * part.shelf_life, math.copysign(0.25, end - start)
    for _ in range(_MAX_STRIDES):
        if part.D * start + safety_stock(part, is_normal, start) <= usable * (1 + _ON_THE_LIMIT):
            break
        far = min(start * math.exp(stride), end) if stride > 0 else max(start * math.exp(stride), end)
        level, slope, _ = line_under(part, is_normal, min(start, far), max(start, far))
        over, far_over = level + (slope + part.D) * start - usable, level + (slope + part.D) * far - usable
        if over > 0 and far_over > 0:
            if far == end:
                return 0.0
            start, stride = far, 2 * stride
        else:
            start += (far - start) * over / (over - far_over) if over > 0 else 0.0
            stride /= 8
    return start
