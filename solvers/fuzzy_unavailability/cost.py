"""Ritha and Sumathi's cost per year (eq. 1), extended to lost sales by renewal reward."""

import math
from typing import NamedTuple

from solvers.compiled import allocating, compiled

Fuzzy = tuple[float, float, float, float]
"""The four corners of a trapezoid, in order."""

GRADED_MEAN: Fuzzy = (1 / 6, 2 / 6, 2 / 6, 1 / 6)
ZERO: Fuzzy = (0.0, 0.0, 0.0, 0.0)


class Outage(NamedTuple):
    """How long the machine is down after each run: uniform on [0, scale], or exponential with that mean."""

    scale: float = 0.0
    exponential: bool = False


class Parameters(NamedTuple):
    P: Fuzzy  # production rate
    D: Fuzzy  # demand rate
    A_v: Fuzzy  # setup cost
    A: Fuzzy  # buyer's cost per order
    h_v: Fuzzy  # vendor's holding cost
    h: Fuzzy  # buyer's holding cost
    C_t: Fuzzy  # transport cost per delivery
    S_v: Fuzzy = ZERO  # cost of a lost sale to the vendor
    S_b: Fuzzy = ZERO  # and to the buyer
    outage: Outage = Outage()


class Policy(NamedTuple):
    K: int
    q: float


class Account(NamedTuple):
    setup: float
    vendor_holding: float
    vendor_lost_sales: float
    ordering: float
    transport: float
    buyer_holding: float
    buyer_lost_sales: float
    total: float
    units_lost: float  # a year
    chance_late: float
    cycle: float  # expected length
    I_v: float  # mean stocks
    I_b: float


@compiled
def utilisation(p: Parameters, corner: int) -> float:
    """D/P. The dearest corner pairs the highest demand with the lowest production rate."""
    return p.D[corner] / p.P[3 - corner]


@compiled
def stock_offset(rho: float, published: bool) -> float:
    """G - K (1 - D/P). The paper starts production a whole delivery interval early."""
    return 1.0 if published else 2 * rho - 1


@compiled
def lateness(outage: Outage, idle: float) -> tuple[float, float]:
    """The expected time by which an outage outlasts the idle time, and the chance that it does."""
    if outage.scale == 0:
        return 0.0, 0.0
    if outage.exponential:
        chance = math.exp(-idle / outage.scale)
        return outage.scale * chance, chance
    chance = max(1 - idle / outage.scale, 0.0)
    return outage.scale * chance * chance / 2, chance


@compiled
def corner_account(p: Parameters, published: bool, j: int, K: float, q: float) -> Account:
    D, rho = p.D[j], utilisation(p, j)
    late, chance_late = lateness(p.outage, q * K / D * (1 - rho))
    cycle = q * K / D + late
    G = K * (1 - rho) + stock_offset(rho, published)
    I_b = q * q * K / (2 * D) / cycle
    units_lost = D * late / cycle

    setup, vendor_holding, vendor_lost = p.A_v[j] / cycle, p.h_v[j] * G * I_b, p.S_v[j] * units_lost
    ordering, transport = p.A[j] / cycle, p.C_t[j] * K / cycle
    buyer_holding, buyer_lost = p.h[j] * I_b, p.S_b[j] * units_lost
    total = setup + vendor_holding + vendor_lost + ordering + transport + buyer_holding + buyer_lost
    return Account(
        setup, vendor_holding, vendor_lost, ordering, transport, buyer_holding, buyer_lost,
        total, units_lost, chance_late, cycle, G * I_b, I_b,
    )  # fmt: skip


@allocating
def account(p: Parameters, published: bool, K: float, q: float) -> tuple[Account, Fuzzy]:
    """The graded mean of every term, and the total at each corner."""
    a, b = corner_account(p, published, 0, K, q), corner_account(p, published, 1, K, q)
    c, d = corner_account(p, published, 2, K, q), corner_account(p, published, 3, K, q)
    mean = [(a[term] + 2 * (b[term] + c[term]) + d[term]) / 6 for term in range(len(a))]
    graded = Account(
        mean[0], mean[1], mean[2], mean[3], mean[4], mean[5], mean[6],
        mean[7], mean[8], mean[9], mean[10], mean[11], mean[12],
    )  # fmt: skip
    return graded, (a.total, b.total, c.total, d.total)
