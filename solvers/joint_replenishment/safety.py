"""A part's safety stock at a cycle tau, and a straight line that is proved to lie below it over a range of cycles."""

import math
from typing import NamedTuple

from solvers.compiled import Row, compiled
from solvers.gamma import log_quantile_over_mean
from solvers.joint_replenishment.fill_rate import least_rise, level_for, stocked
from solvers.joint_replenishment.problem import Problem

_CERTAIN = 1e-30  # a variance below this share of the squared mean is lost in rounding
_POINT = 1e-9  # over a range with this relative width, rounding would spoil any slope


class Line(NamedTuple):
    """A line for which level + slope tau <= safety stock <= level + slope tau + error.

    For a part that `has_fill_target`, the error is only an estimate.
    """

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
def _for_service_level(part: Row, is_normal: bool, tau: float) -> float:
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
def _under_service_level(part: Row, is_normal: bool, shortest: float, longest: float) -> Line:
    """Return a line below `_for_service_level` for the cycles from `shortest` to `longest`."""
    middle = (shortest + longest) / 2
    if _needs_no_safety_stock(part, shortest + part.L):
        return Line(0.0, 0.0, 0.0)
    if longest - shortest <= _POINT * (middle + part.L) or is_normal:
        first, last = _for_service_level(part, is_normal, shortest), _for_service_level(part, is_normal, longest)
        if longest - shortest <= _POINT * (middle + part.L):
            return Line(min(first, last), 0.0, abs(last - first))
        height, slope = (first + last) / 2, (last - first) / (longest - shortest)  # a square root lies above its chord
        error = 2 * max(_for_service_level(part, is_normal, middle) - height, 0.0)
    else:
        height, slope, error = _under_gamma(part, shortest + part.L, longest + part.L)
    return Line(height - slope * middle, slope, error)


@compiled
def has_fill_target(part: Row) -> bool:
    """Return whether a part has a fill rate to meet, and anything uncertain that could make it miss."""
    return bool(part.shortfall < 1 and (part.sigma > 0 or part.sigma_L > 0))


@compiled
def safety_stock(problem: Problem, part: Row, tau: float) -> float:
    """Return the least safety stock of 0 or more that meets both the service level and the fill rate."""
    found = _for_service_level(part, problem.terms.is_normal, tau)
    if not has_fill_target(part):
        return found
    return float(max(found, level_for(stocked(problem, part), part.shortfall, tau) - part.D * (tau + part.L)))


@compiled
def line_under(problem: Problem, part: Row, shortest: float, longest: float) -> Line:
    """Return a line below the safety stock for the cycles from `shortest` to `longest`.

    With two targets, it is the line of the one that needs more stock in the middle of the range.
    """
    line = _under_service_level(part, problem.terms.is_normal, shortest, longest)
    if not has_fill_target(part):
        return line
    own, middle = stocked(problem, part), (shortest + longest) / 2
    first = level_for(own, part.shortfall, shortest)
    last = level_for(own, part.shortfall, longest) if shortest < longest else first
    most = last - part.D * (shortest + part.L)
    if most <= min(line.level + line.slope * shortest, line.level + line.slope * longest):
        return line
    is_point = longest - shortest <= _POINT * (middle + part.L)
    rise = 0.0 if is_point else least_rise(own, part.shortfall, shortest, longest, first, last)
    level, slope = first - rise * shortest - part.D * part.L, rise - part.D
    halfway = first if is_point else level_for(own, part.shortfall, middle)
    error = 2 * max(last - first - rise * (longest - shortest), halfway - first - rise * (middle - shortest), 0.0)
    leads = level - line.level + (slope - line.slope) * shortest, level - line.level + (slope - line.slope) * longest
    if leads[0] + leads[1] > 0:
        return Line(level, slope, max(error, line.error - min(leads[0], leads[1])))
    return Line(line.level, line.slope, max(line.error, error + max(leads[0], leads[1])))
