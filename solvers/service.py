"""The mean stock and the service that a reorder point r and an order size Q give, from the tails of demand.

After a review, the stock on hand and on order is uniform between r and r + Q. Each figure is a mean over that range.
"""

from typing import NamedTuple

from solvers.compiled import compiled
from solvers.demand import Tail, gamma_tail

TAIL_ROUNDING = 1e-14  # the relative error of the tails that are subtracted, measured against 60-digit arithmetic
_INSTANT = 1e-4  # a review this often, as a share of the time that matters, stands for watching the stock continuously


class Position(NamedTuple):
    """The shortages that follow when a review leaves y units on hand and on order."""

    s: float  # the share of a review period's demand, a lead time later, that finds no stock
    N: float  # the integral of s from y up
    n1: float  # the mean backorders
    n2: float  # the integral of n1 from y up


class Service(NamedTuple):
    """The stock and service of a policy, with their derivatives by r and Q."""

    shortfall: float  # 1 - fill_rate
    stock: float  # the mean stock on hand
    stockout_chance: float  # 1 - service_level
    shortfall_by_r: float  # the derivative of `shortfall` by r, and likewise below
    shortfall_by_Q: float
    stock_by_r: float
    stock_by_Q: float
    noise: float  # the possible rounding error in `shortfall`


class FixedLead(NamedTuple):
    """Gamma demand at the rate D with the yearly deviation sigma, a fixed lead time L, and a review every R years."""

    D: float
    sigma: float
    L: float
    R: float  # above 0


@compiled
def position_between(first: Tail, last: Tail, used: float) -> Position:
    """Return a position from the tails over L and over L + R, in which D R is `used`: s = (n1(L + R) - n1(L))/(D R)."""
    return Position(
        (last.n1 - first.n1) / used,
        (last.n2 - first.n2) / used,
        (first.n1 + last.n1) / 2,
        (first.n2 + last.n2) / 2,
    )


@compiled
def service_between(low: Position, high: Position, D: float, L: float, R: float, Q: float, r: float) -> Service:
    """Return the stock and service of a policy, from the positions r and r + Q:

    shortfall = (N(r) - N(r + Q))/Q        stock = Q/2 + r - D (L + R/2) + (n2(r) - n2(r + Q))/Q
    """
    shortfall, backlog = (low.N - high.N) / Q, (low.n2 - high.n2) / Q
    stock = Q / 2 + r - D * (L + R / 2) + backlog
    return Service(
        shortfall,
        # Exact stock is negative only by rounding, but the textbook's, which has R = 0, is net of backorders.
        max(stock, 0.0) if R > 0 else stock,
        low.s,
        (high.s - low.s) / Q,
        (high.s - shortfall) / Q,
        1 + (high.n1 - low.n1) / Q,
        0.5 + (high.n1 - backlog) / Q,
        TAIL_ROUNDING * (low.n2 + r * low.n1) / (D * R * Q) if R > 0 else 0.0,
    )


@compiled
def instant(D: float, sigma: float, L: float) -> float:
    """Return a time between reviews that is too short to matter, but long enough to keep the digits of a position."""
    return _INSTANT * max(L + (sigma / D) ** 2, _INSTANT)


@compiled
def fixed_lead_position(demand: FixedLead, y: float) -> Position:
    D, sigma, L, R = demand
    first, last = gamma_tail(D * L, sigma * sigma * L, y), gamma_tail(D * (L + R), sigma * sigma * (L + R), y)
    return position_between(first, last, D * R)


@compiled
def fixed_lead_service(demand: FixedLead, Q: float, r: float) -> Service:
    low, high = fixed_lead_position(demand, r), fixed_lead_position(demand, r + Q)
    return service_between(low, high, demand.D, demand.L, demand.R, Q, r)
