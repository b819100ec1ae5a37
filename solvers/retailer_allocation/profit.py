"""The vendor's expected profit over one selling period (eq. 2.17)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.normal import sf
from solvers.retailer_allocation.correlation import Correlation


class Retailer(NamedTuple):
    D_0: float  # demand in the last period
    mu: float  # its growth rate
    sigma: float  # and that rate's volatility
    b: float  # cost per unit moved to or from this retailer


class Parameters(NamedTuple):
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

    @property
    def underage(self) -> float:
        return self.p + self.r - self.s - self.v

    @property
    def overage(self) -> float:
        return self.c + self.h - self.s


class Policy(NamedTuple):
    Q: list[float]
    Q_S: float


class Account(NamedTuple):
    """Income is positive and costs are negative."""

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
    sold = B - units_short
    left = max(Q_S - sold, 0.0)
    terms = (p.p * sold, p.s * left, -p.v * sold, -p.c * Q_S, -p.h * Q_S, -p.r * units_short, -adjustment)
    return Account._make((*(term + 0.0 for term in terms), sum(terms), units_short, left))


@compiled
def lognormal_shortage(mean: float, spread: float, Q: float) -> float:
    """E[(D - Q)+], where ln D has the standard deviation `spread`."""
    if spread == 0 or Q <= 0:
        return max(mean - Q, 0.0)
    z = math.log(Q / mean) / spread + spread / 2
    return mean * sf(z - spread) - Q * sf(z)


@compiled
def units_moved(mean: float, spread: float, Q: float, surplus_only: bool) -> float:
    """E|Q - D|, or E[(Q - D)+]."""
    short = lognormal_shortage(mean, spread, Q)
    return max(Q - mean + short, 0.0) + (0.0 if surplus_only else short)
