"""Jauhari's joint cost (eq. 19 of the paper)."""

import math
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.demand import normal_tail
from solvers.normal import psi


class Parameters(NamedTuple):
    """The inputs, by the paper's symbols. Rates and holding costs are per year."""

    D: float  # demand rate
    sigma: float  # standard deviation of a year's demand
    A: float  # buyer's cost per order
    F: float  # transport cost per shipment
    h_b: float  # buyer's holding cost
    h_v: float  # vendor's holding cost
    pi: float  # penalty per unit short
    pi_0: float  # margin lost with a lost sale
    theta: float  # share of shortages that are backordered
    K: float  # setup cost
    w: float  # cost per defective unit
    beta_0: float  # chance per unit that the process goes out of control, before investing
    alpha: float  # cost of capital
    lambda_: float  # fall in ln(beta) per unit of money invested
    a_1: float  # a unit costs a_1/P + a_2 P to make
    a_2: float
    P_min: float  # lowest production rate
    P_max: float
    T_w: float  # the first shipment's lead time, apart from its production
    T_s: float  # transport time of later shipments


class Policy(NamedTuple):
    """The decisions."""

    n: int  # shipments per batch
    Q: float  # size of a shipment
    k_1: float  # safety factor of the first shipment
    P: float  # production rate
    beta: float  # chance per unit that the process goes out of control, after investing


class Levels(NamedTuple):
    """The two reorder points."""

    first: float  # for a batch's first shipment
    later: float


class Account(NamedTuple):
    """The yearly costs of a policy, and the quantities behind them."""

    vendor_holding: float
    setup: float
    rework: float
    investment: float  # the yearly cost of `capital`
    production: float
    ordering: float
    transport: float
    buyer_holding: float
    shortage: float
    total: float
    L: float  # the square root of the first shipment's lead time
    units_short: float  # expected shortage per batch
    capital: float
    I_v: float  # mean stocks
    I_b: float


@compiled
def capital(p: Parameters, beta: float) -> float:
    """Return the investment that lowers beta_0 to beta: ln(beta_0/beta)/lambda."""
    return math.log(p.beta_0 / beta) / p.lambda_ if beta < p.beta_0 and p.lambda_ > 0 else 0.0


@compiled
def account(p: Parameters, n: float, Q: float, k_1: float, P: float, beta: float) -> Account:
    """Return the yearly costs of a policy (eq. 19). With L = sqrt(Q/P + T_w) and k_2 = k_1 L/sqrt(T_s):

    vendor = h_v Q/2 (n (1 - D/P) - 1 + 2D/P) + D K/(nQ) + w n Q D beta/2 + alpha capital + (a_1/P + a_2 P) D
    buyer  = D (A + nF)/(nQ) + h_b (Q/2 + k_1 sigma L + (1 - theta) sigma L psi(k_1))
             + D sigma (pi + pi_0 (1 - theta))/(nQ) (L psi(k_1) + (n - 1) sqrt(T_s) psi(k_2))
    """
    L = math.sqrt(Q / P + p.T_w)
    short_first = p.sigma * L * psi(k_1)
    short_later = p.sigma * math.sqrt(p.T_s) * psi(k_1 * L / math.sqrt(p.T_s)) if p.T_s > 0 else 0.0
    I_b = Q / 2 + k_1 * p.sigma * L + (1 - p.theta) * short_first
    return _account(p, n, Q, P, beta, I_b, short_first + (n - 1) * short_later)


@compiled
def _units_short(p: Parameters, lead_time: float, safety_stock: float) -> float:
    return normal_tail(0.0, p.sigma * p.sigma * lead_time, safety_stock).n1


@compiled
def account_at(p: Parameters, n: float, Q: float, P: float, beta: float, levels: Levels) -> Account:
    """Return the costs of eq. 19 where each reorder point has a safety stock of its own, which may be negative."""
    lead_time = Q / P + p.T_w
    first, later = levels.first - p.D * lead_time, levels.later - p.D * p.T_s
    units_short = _units_short(p, lead_time, first) + (n - 1) * _units_short(p, p.T_s, later)
    # The paper takes the stock that lost sales leave from the first lead time alone.
    left_first = first + (1 - p.theta) * _units_short(p, lead_time, first)
    left_later = later + (1 - p.theta) * _units_short(p, lead_time, later)
    return _account(p, n, Q, P, beta, max(Q / 2 + (left_first + (n - 1) * left_later) / n, 0.0), units_short)


@compiled
def _account(p: Parameters, n: float, Q: float, P: float, beta: float, I_b: float, units_short: float) -> Account:
    batches = p.D / (n * Q)
    invested = capital(p, beta)
    I_v = Q / 2 * ((n - 1) * (1 - p.D / P) + p.D / P)

    vendor_holding = p.h_v * I_v
    setup = batches * p.K
    rework = p.w * n * Q * p.D * beta / 2
    investment = p.alpha * invested
    production = (p.a_1 / P + p.a_2 * P) * p.D
    ordering = batches * p.A
    transport = batches * n * p.F
    buyer_holding = p.h_b * I_b
    shortage = batches * (p.pi + p.pi_0 * (1 - p.theta)) * units_short

    vendor = vendor_holding + setup + rework + investment + production
    buyer = ordering + transport + buyer_holding + shortage
    return Account(
        vendor_holding, setup, rework, investment, production, ordering, transport, buyer_holding, shortage,
        vendor + buyer, math.sqrt(Q / P + p.T_w), units_short, invested, I_v, I_b,
    )  # fmt: skip
