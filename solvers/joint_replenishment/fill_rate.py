"""A part's fill rate at an order-up-to level S, the level that a target needs, and a line below that level.

An order in whole packs leaves between S and S + pack on hand and on order, each as likely as the other. With M(t) the
mean backorders a lead time and t years later, a cycle tau is short of M(tau) - M(0) units.
"""

import math
from typing import NamedTuple

from solvers.compiled import Row, compiled
from solvers.joint_replenishment.problem import Problem
from solvers.lead_time import Supply, lead_time_tail
from solvers.records import DAYS_A_YEAR
from solvers.scalar import crossing, log_ratio

# Below these shares of the lead time's demand deviation and of a year's demand, a pack's middle stands for all of it.
_SMALL_PACK, _TINY_PACK = 0.02, 1e-7
_SHORTEST = 1e-4  # a cycle below this share of the lead time would lose its digits, so it takes that cycle's level


class Backlog(NamedTuple):
    units: float  # the mean backorders
    chance: float  # the chance that there are any, which is also how fast `units` falls as S rises


class Stocked(NamedTuple):
    """A part's demand and its pack."""

    supply: Supply
    pack: float


@compiled
def stocked(problem: Problem, part: Row) -> Stocked:
    return Stocked(Supply(part.D, part.sigma, part.L, part.sigma_L, problem.rules[part.rule]), float(part.pack))


@compiled
def _deviation(supply: Supply, t: float) -> float:
    """Return the deviation of the demand over a lead time and t years."""
    return math.sqrt(supply.sigma * supply.sigma * (supply.L + t) + (supply.D * supply.sigma_L) ** 2)


@compiled
def backlog(part: Stocked, t: float, S: float) -> Backlog:
    """Return the backorders a lead time and t years after an order."""
    supply, pack = part
    if pack <= max(_SMALL_PACK * _deviation(supply, 0.0), _TINY_PACK * supply.D):
        middle = lead_time_tail(supply, t, S + pack / 2)
        return Backlog(middle.n1, middle.chance)
    low, high = lead_time_tail(supply, t, S), lead_time_tail(supply, t, S + pack)
    return Backlog((low.n2 - high.n2) / pack, (low.n1 - high.n1) / pack)


@compiled
def _computable(part: Stocked, tau: float) -> float:
    return max(tau, _SHORTEST * max(part.supply.L, 1 / DAYS_A_YEAR))


@compiled
def shortfall(part: Stocked, tau: float, S: float) -> float:
    """Return the share of demand that finds no stock."""
    tau = _computable(part, tau)
    return (backlog(part, tau, S).units - backlog(part, 0.0, S).units) / (part.supply.D * tau)


@compiled
def _excess_shortfall(arguments: tuple[Stocked, float, float], S: float) -> float:
    part, tau, allowed = arguments
    return log_ratio(shortfall(part, tau, S), allowed)


@compiled
def level_for(part: Stocked, allowed: float, tau: float) -> float:
    """Return the lowest S of 0 or more whose shortfall is allowed. It never falls as tau grows."""
    supply, tau = part.supply, _computable(part, tau)
    step = _deviation(supply, tau) + supply.sigma * supply.sigma / supply.D
    return crossing(_excess_shortfall, (part, tau, allowed), 0.0, math.inf, supply.D * (supply.L + tau), step)


@compiled
def least_rise(part: Stocked, allowed: float, shortest: float, longest: float, first: float, last: float) -> float:
    """Return a slope at which the level rises at least, from `first` at the shortest cycle to `last` at the longest.

    M is convex in t, so it lies above the line through its values at the shortest cycle and at an earlier one. It is
    also convex in S, so it lies between its tangent at `first` and its chord to `last`.
    """
    back = min(longest - shortest, shortest)
    if not (0 < first < last and shortest == _computable(part, shortest)):
        return 0.0
    now, earlier, start = (
        backlog(part, shortest, first),
        backlog(part, shortest - back, first),
        backlog(part, 0.0, first),
    )
    earlier_chord = (earlier.units - backlog(part, shortest - back, last).units) / (last - first)
    start_chord = (start.units - backlog(part, 0.0, last).units) / (last - first)
    growth = (now.units - earlier.units) / back - allowed * part.supply.D
    relief = now.chance - start_chord + (longest - shortest) / back * max(now.chance - earlier_chord, 0.0)
    return growth / relief if growth > 0 and relief > 0 else 0.0
