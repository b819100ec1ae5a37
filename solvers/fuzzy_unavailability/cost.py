"""Ritha and Sumathi's yearly cost (their eq. 1), extended to lost sales by the renewal reward theorem."""

import math
from typing import NamedTuple

from solvers.compiled import allocating, compiled

Fuzzy = tuple[float, float, float, float]
"""A trapezoidal fuzzy number, as its four corners in rising order."""

GRADED_MEAN: Fuzzy = (1 / 6, 2 / 6, 2 / 6, 1 / 6)  # the weight of each corner
ZERO: Fuzzy = (0.0, 0.0, 0.0, 0.0)


class Outage(NamedTuple):
    """The time for which the machine is down after each run: uniform on [0, scale], or exponential with that mean."""

    scale: float = 0.0
    exponential: bool = False


class Parameters(NamedTuple):
    """The inputs, by the paper's symbols. Rates and holding costs are per year."""

    P: Fuzzy  # production rate
    D: Fuzzy  # demand rate
    A_v: Fuzzy  # setup cost
    A: Fuzzy  # buyer's cost per order
    h_v: Fuzzy  # vendor's holding cost
    h: Fuzzy  # buyer's holding cost
    C_t: Fuzzy  # transport cost per delivery
    S_v: Fuzzy = ZERO  # vendor's cost of a lost sale
    S_b: Fuzzy = ZERO  # buyer's cost of a lost sale
    outage: Outage = Outage()


class Policy(NamedTuple):
    """The vendor ships each batch in K deliveries of q."""

    K: int
    q: float


class Account(NamedTuple):
    """The yearly costs of a policy, and the quantities behind them."""

    setup: float
    vendor_holding: float
    vendor_lost_sales: float
    ordering: float
    transport: float
    buyer_holding: float
    buyer_lost_sales: float
    total: float
    units_lost: float  # sales lost in a year
    chance_late: float  # the chance that a run starts late
    cycle: float  # the expected years from one run to the next
    I_v: float  # mean stocks
    I_b: float


@compiled
def utilisation(p: Parameters, corner: int) -> float:
    """Return D/P at a corner. The costliest corner pairs the highest demand with the lowest production rate."""
    return p.D[corner] / p.P[3 - corner]


@compiled
def stock_offset(rho: float, published: bool) -> float:
    """Return G - K (1 - D/P), where G is the ratio of the vendor's mean stock to the buyer's.

    The two formulations differ because the paper starts production a whole delivery interval early.
    """
    return 1.0 if published else 2 * rho - 1


@compiled
def lateness(outage: Outage, idle: float) -> tuple[float, float]:
    """Return the expected time by which an outage outlasts the idle time, and the chance that it does.

    late = max(scale - idle, 0)^2/(2 scale)  (uniform),   or scale exp(-idle/scale)  (exponential)
    """
    if outage.scale == 0:
        return 0.0, 0.0
    if outage.exponential:
        chance = math.exp(-idle / outage.scale)
        return outage.scale * chance, chance
    chance = max(1 - idle / outage.scale, 0.0)
    return outage.scale * chance * chance / 2, chance


@compiled
def corner_account(p: Parameters, published: bool, j: int, K: float, q: float) -> Account:
    """Return the yearly costs at corner j: a cycle's expected cost over its expected length.

    total = (A_v + A + C_t K + (h_v G + h) q^2 K/(2D) + (S_v + S_b) D late) / (qK/D + late)
    """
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
    """Return the graded mean, (c_1 + 2 c_2 + 2 c_3 + c_4)/6, of every term, and the total at each corner."""
    a, b = corner_account(p, published, 0, K, q), corner_account(p, published, 1, K, q)
    c, d = corner_account(p, published, 2, K, q), corner_account(p, published, 3, K, q)
    mean = [(a[term] + 2 * (b[term] + c[term]) + d[term]) / 6 for term in range(len(a))]
    graded = Account(
        mean[0], mean[1], mean[2], mean[3], mean[4], mean[5], mean[6],
        mean[7], mean[8], mean[9], mean[10], mean[11], mean[12],
    )  # fmt: skip
    return graded, (a.total, b.total, c.total, d.total)
