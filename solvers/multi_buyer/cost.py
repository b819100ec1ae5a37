"""Rathore's joint cost, either exact or as published (eqs. 25 to 28 of the paper, extended to several buyers)."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.compiled import Array, allocating, compiled
from solvers.multi_buyer.safety import Need, Tangent, extra_stock
from solvers.service import FixedLead


class Buyer(NamedTuple):
    """One buyer, who sells beta + alpha I units a year when it has the stock I."""

    alpha: float  # further yearly sales per unit on display
    beta: float  # yearly sales with nothing on display
    C_pb: float  # unit cost
    C_hb: float  # holding cost, as a fraction of the unit cost
    C_sb: float  # cost per delivery
    sigma: float = 0.0  # the standard deviation of a year's demand. The fields below it need one above 0
    lead_time_days: float = 0.0
    review_days: float = 1.0  # the time between two looks at the stock. With 0 it is watched continuously
    fill_rate: float = 0.0  # the least share of demand to serve from stock
    service_level: float = 0.0  # the least share of order cycles with no shortage


class Parameters(NamedTuple):
    """The inputs, by the paper's symbols. Rates and holding costs are per year."""

    P: float  # production rate, which may be infinite
    theta: float  # decay rate
    C_pv: float  # vendor's unit cost
    C_hv: float  # vendor's holding cost, as a fraction of the unit cost
    C_sv: float  # setup cost
    buyers: Sequence[Buyer]


class Policy(NamedTuple):
    """The vendor makes one run every T years. Buyer i gets n[i] deliveries of Q[i] from it."""

    T: float
    n: list[int]
    Q: list[float]


class Vendor(NamedTuple):
    """`Parameters` as the compiled code takes them. The buyers are passed separately, as a table with a row each."""

    P: float
    theta: float
    C_pv: float
    C_hv: float
    C_sv: float
    B: float  # the sum of beta
    z_1: float  # theta plus the sum of alpha
    published: bool


class Outlet(NamedTuple):
    """A `Buyer` as the compiled code takes it."""

    alpha: float
    beta: float  # includes what the extra stock of `safety` sells and loses to decay
    C_pb: float
    C_hb: float
    C_sb: float
    need: Need


COLUMNS = (*Outlet._fields[:-1], *FixedLead._fields, *Need._fields[1:])
"""The columns of the buyers' table."""


class Costs(NamedTuple):
    """One party's yearly costs, and its mean stock."""

    HC: float  # holding
    DC: float  # decay
    SC: float  # setups or deliveries
    I: float  # mean stock


class Account(NamedTuple):
    """The yearly costs of a policy, and the quantities behind them."""

    vendor: Costs
    buyers: Costs  # the sum over all buyers
    total: float
    S: float  # the sum of one shipment to each buyer
    load: float  # U + theta S, which P must cover
    T_1: float  # production time
    induced_sales: float


@compiled
def buyer_at(table: Array, i: int) -> Outlet:
    need = Need(FixedLead(table[i, 5], table[i, 6], table[i, 7], table[i, 8]), table[i, 9], table[i, 10])
    return Outlet(table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], need)


@compiled
def extra_cost(v: Vendor, b: Outlet, tau: float) -> Tangent:
    """Return the tangent at tau to the yearly cost of a buyer's extra stock."""
    (level, slope), holding = extra_stock(b.need, tau), b.C_pb * (b.C_hb + v.theta)
    return Tangent(holding * level, holding * slope)


@compiled
def buyer_costs(v: Vendor, b: Outlet, tau: float) -> tuple[Costs, decay.Shipment]:
    """Return the yearly costs and the shipment of a buyer who gets a delivery every tau years."""
    if v.published:
        sent = decay.Shipment(b.beta * tau, b.beta * tau / 2, b.beta, b.beta * tau / 2)
        I = sent.I
        lost = (v.theta + b.alpha) * I  # the paper charges stock-induced sales as decay
    else:
        sent, extra = decay.shipment(b.beta, b.alpha, v.theta, tau), extra_stock(b.need, tau)
        I = sent.I + extra.level + extra.slope * tau
        lost = v.theta * I
    return Costs(b.C_pb * b.C_hb * I, b.C_pb * lost, b.C_sb / tau, I), sent


@compiled
def account(v: Vendor, table: Array, n: Array, T: float) -> Account:
    """Return the yearly costs of the counts n in a cycle of T years. With the mean stocks of `solvers.decay`:

        exact total = (C_sv + sum n_i C_sb)/T + sum C_pb (C_hb + theta) I_i + C_pv (C_hv + theta) I_v

    docs/models/multi-buyer.md gives the published total.
    """
    HC = DC = SC = I = S = U = W = shipped = induced = 0.0
    for i in range(len(n)):
        b = buyer_at(table, i)
        own, sent = buyer_costs(v, b, T / n[i])
        HC, DC, SC, I = HC + own.HC, DC + own.DC, SC + own.SC, I + own.I
        S, U, W = S + sent.Q, U + sent.U, W + sent.W
        shipped, induced = shipped + n[i] * sent.Q, induced + b.alpha * own.I
    if v.published:
        chain_stock = T * v.B * (1 - v.B / v.P) / 2
        I_v, lost, load = chain_stock - W, v.z_1 * chain_stock, v.B
    else:
        I_v = max(decay.pipeline_stock(v.P, v.theta, T, S, U) - W, 0.0)
        lost, load = v.theta * I_v, U + v.theta * S
    vendor = Costs(v.C_pv * v.C_hv * I_v, v.C_pv * lost, v.C_sv / T, I_v)
    total = vendor.HC + vendor.DC + vendor.SC + HC + DC + SC
    return Account(vendor, Costs(HC, DC, SC, I), total, S, load, (shipped + T * lost) / v.P, induced)


@compiled
def load_of(v: Vendor, table: Array, n: Array, T: float) -> tuple[float, float]:
    """Return the `load` and the `S` of `account`, which is far slower where demand is uncertain."""
    S = U = 0.0
    for i in range(len(n)):
        b = buyer_at(table, i)
        sent = decay.shipment(b.beta, b.alpha, v.theta, T / n[i])
        S, U = S + sent.Q, U + sent.U
    return (v.B if v.published else U + v.theta * S), S


@allocating
def peak_stock(v: Vendor, n: Array, Q: Array, T: float, T_1: float) -> float:
    """Return the vendor's highest stock, which comes just before a shipment or at the end of the run."""
    sent = np.zeros(int(n.max()) + 1)  # buyers with the same n ship together
    S = needed = 0.0
    for i in range(len(n)):
        sent[int(n[i])] += Q[i]
        S += Q[i]
        needed += Q[i] * n[i] * decay.f1(v.theta * T) / decay.f1(v.theta * T / n[i])
    if v.P == math.inf:
        return max(S, needed - S)
    head_start = S / v.P * decay.log_ratio(-v.theta * S / v.P)
    stop, restart = T_1 - head_start, T - head_start
    events = [(min(stop, restart), 0)]
    for count in range(2, len(sent)):
        if sent[count] > 0:
            heapq.heappush(events, (T / count, count))
    now, stock, peak = 0.0, 0.0, S
    while events:
        time, count = heapq.heappop(events)
        running = time - now if time <= stop else max(time - max(now, restart), 0.0)
        stock = stock * math.exp(v.theta * (now - time)) + v.P * running * decay.f1(-v.theta * running)
        now, peak = time, max(peak, stock)
        stock -= sent[count]
        following = (time / T * count + 1.5) // 1
        if following < count:
            heapq.heappush(events, (following * T / count, count))
    return peak
