"""Finds the cycles at which a part's order, its safety stock and the rest of a pack are used within its shelf life."""

import math

from solvers.compiled import Array, Row, Rows, compiled, entry
from solvers.joint_replenishment.problem import Problem, Terms, to_use_up
from solvers.joint_replenishment.safety import line_under, safety_stock
from solvers.scalar import minimise

_ON_THE_LIMIT = 1e-12  # the share by which a cycle may pass the shelf life
_MAX_STRIDES = 300  # `_first_within` usually takes about 20
_SCAN_RATIO, _ROUGH = 1.2, 1e-6  # of the search for a hole. One that it misses only leaves the bound too low


@compiled
def _room(at: tuple[Problem, Row], tau: float) -> float:
    """Return the units that could still be added and used within the shelf life. Below 0, stock expires."""
    problem, part = at
    usable = part.D * part.shelf_life * (1 + _ON_THE_LIMIT)
    return float(usable - to_use_up(part, tau) - safety_stock(problem, part, tau))


@compiled
def _first_within(problem: Problem, part: Row, start: float, end: float) -> float:
    """Return the first cycle from `start` towards `end` that keeps within the shelf life, or 0 if there is none.

    The safety stock need not grow with the cycle, so bisection would not do. Instead this skips only ranges that are
    proved to break the shelf life.
    """
    usable, stride = part.D * part.shelf_life, math.copysign(0.25, end - start)
    for _ in range(_MAX_STRIDES):
        if _room((problem, part), start) >= 0:
            break
        far = min(start * math.exp(stride), end) if stride > 0 else max(start * math.exp(stride), end)
        level, slope, _ = line_under(problem, part, min(start, far), max(start, far))
        over = level + slope * start + to_use_up(part, start) - usable
        far_over = over + (slope + (part.D if to_use_up(part, start) > part.pack else 0.0)) * (far - start)
        if over > 0 and far_over > 0:
            if far == end:
                return 0.0
            start, stride = far, 2 * stride
        else:
            start += (far - start) * over / (over - far_over) if over > 0 else 0.0
            stride /= 8
    return start


@compiled
def _find_hole(problem: Problem, part: Row) -> None:
    """Set the cycles between the part's shortest and longest that break the shelf life, if there are any.

    Only a lead time that varies can cause them. The gamma distribution that is fitted to it grows less skewed with the
    cycle, so its quantile can rise, fall and rise again.
    """
    scan = (part.shortest, part.longest, _SCAN_RATIO)
    tau, room = minimise(_room, (problem, part), part.shortest, part.longest, scan, _ROUGH)
    if room < 0:
        part.hole_start = _first_within(problem, part, tau, part.shortest)
        part.hole_end = _first_within(problem, part, tau, part.longest) or math.inf


@entry
def apply_shelf_lives(parts: Rows, tiers: Array, rules: Array, terms: Terms) -> None:
    """Narrow each part's range of cycles, in place, to those that keep within its shelf life."""
    problem = Problem(parts, tiers, rules, terms)
    for part in parts:
        if part.shelf_life == math.inf:
            continue
        part.longest = min(part.longest, part.shelf_life - part.overhang / part.D)
        if part.shortest < part.longest:
            part.longest = _first_within(problem, part, part.longest, part.shortest)
        if part.longest > 0:
            start = _first_within(problem, part, part.shortest, max(part.longest, part.shortest))
            part.shortest, part.longest = (start, part.longest) if start else (part.shortest, 0.0)
        if part.sigma_L > 0 and not terms.is_normal and part.shortest < part.longest:
            _find_hole(problem, part)
