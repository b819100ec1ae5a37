"""The vendor's expected profit over one selling period (eq. 2.17)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.normal import sf
from solvers.records import TOLERANCE
from solvers.retailer_allocation.correlation import Correlation


class Retailer(NamedTuple):
    """One retailer, whose demand in the coming period is lognormal with the mean D_0 exp(mu T)."""

    D_0: float  # demand in the last period
    mu: float  # the yearly growth rate of demand
    sigma: float  # the volatility of that growth
    b: float  # cost per unit moved to or from this retailer


class Parameters(NamedTuple):
    """The inputs, by the paper's symbols."""

    T: float  # length of the period
    p: float  # price
    c: float  # unit cost
    v: float  # commission per unit sold
    h: float  # holding cost per unit for the period
    s: float  # salvage value
    r: float  # penalty per unit short, beyond the lost margin
    retailers: Sequence[Retailer]
    correlation: Correlation = Correlation()
    surplus_only: bool = False  # whether b is charged only on what a retailer has left over
    sigma_X: float | None = None  # overrides the published aggregate volatility
    transfers: bool = True  # without them, each retailer's shortage is lost, and b is not used

    @property
    def underage(self) -> float:
        """The cost of one unit of demand that is not served."""
        return self.p + self.r - self.s - self.v

    @property
    def overage(self) -> float:
        """The cost of one unit that is made and not sold."""
        return self.c + self.h - self.s


class Policy(NamedTuple):
    """Each retailer's quantity, and their sum Q_S."""

    Q: list[float]
    Q_S: float


class Account(NamedTuple):
    """The expected profit, term by term. Income is positive, and costs are negative."""

    revenue: float
    salvage: float
    commission: float
    production: float
    holding: float
    shortage: float
    adjustment: float
    total: float
    units_short: float
    units_left: float


def account(p: Parameters, B: float, Q_S: float, units_short: float, adjustment: float) -> Account:
    """Return the expected profit (eq. 2.17). B is the mean total demand, and `adjustment` is the retailers' cost.

    total = (p - s - v) B - (c + h - s) Q_S - (p + r - s - v) units_short - adjustment
    """
    sold = B - units_short
    left = max(Q_S - sold, 0.0)
    terms = (p.p * sold, p.s * left, -p.v * sold, -p.c * Q_S, -p.h * Q_S, -p.r * units_short, -adjustment)
    return Account._make((*(term + 0.0 for term in terms), sum(terms), units_short, left))


def standard_score(mean: float, spread: float, Q: float) -> float:
    """Return the z at which a standard normal has the same chance of being exceeded as a lognormal D has at Q."""
    if spread == 0 or Q <= 0:
        return math.inf if mean * (1 - TOLERANCE) <= Q else -math.inf
    return math.log(Q / mean) / spread + spread / 2


@compiled
def lognormal_shortage(mean: float, spread: float, Q: float) -> float:
    """Return E[(D - Q)+] for a lognormal D, where ln D has the standard deviation `spread`."""
    if spread == 0 or Q <= 0:
        return max(mean - Q, 0.0)
    z = math.log(Q / mean) / spread + spread / 2
    return mean * sf(z - spread) - Q * sf(z)


@compiled
def units_moved(mean: float, spread: float, Q: float, surplus_only: bool) -> float:
    """Return E|Q - D|, or E[(Q - D)+] with `surplus_only`. A retailer's cost of adjustment is b times this."""
    short = lognormal_shortage(mean, spread, Q)
    return max(Q - mean + short, 0.0) + (0.0 if surplus_only else short)
