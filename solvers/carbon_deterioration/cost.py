"""Daryanto and Wee's joint cost and emissions, either exact or as published (their eqs. 18 and 26)."""

import math
from typing import NamedTuple

from solvers import decay
from solvers.compiled import compiled


class Parameters(NamedTuple):
    """The inputs, by the paper's symbols. Rates and holding costs are per year."""

    P: float  # production rate
    D: float  # demand rate
    theta: float  # decay rate
    o: float  # buyer's cost per order
    r_c: float  # buyer's cost per delivery received
    h_b: float  # buyer's holding cost
    d_cb: float  # buyer's cost per unit lost
    s: float  # setup cost
    h_v: float  # vendor's holding cost
    d_cv: float  # vendor's cost per unit lost
    t_f: float  # transport cost per delivery
    t_v: float  # fuel price per litre
    d_km: float  # distance, the paper's d
    tx: float  # carbon tax per kg
    V: float  # kg of CO2 per litre of fuel
    c_1: float  # litres per km for an empty truck
    c_2: float  # further litres per km for each tonne of load
    E: float  # kg of CO2 per kWh
    w: float  # kWh per unit stored for a year
    b: float  # weight of a unit in kg
    v_de: float  # kg of CO2 per unit that the vendor disposes of
    b_de: float  # kg of CO2 per unit that the buyer disposes of


class Policy(NamedTuple):
    """The vendor makes one run every T years, and ships it in n deliveries of Q."""

    n: int
    T: float
    Q: float


class Stocks(NamedTuple):
    """The quantities that follow from a policy. The suffix _b is the buyer, and _v is the vendor."""

    Q: float
    I_b: float  # mean stocks
    I_v: float
    lost_b: float  # units lost to decay in a year
    lost_v: float
    T_v1: float  # production time


class Account(NamedTuple):
    """The yearly costs and emissions of a policy."""

    ordering: float
    receiving: float
    buyer_holding: float
    buyer_decay: float
    buyer_tax: float
    setup: float
    transport: float
    fuel: float
    vendor_holding: float
    vendor_decay: float
    vendor_tax: float
    buyer: float
    total: float
    litres: float
    TE_transport: float  # emissions, in tonnes a year
    TE_warehouse: float
    TE_disposal: float
    TE: float
    stocks: Stocks


@compiled
def buyer_stock(p: Parameters, published: bool, tau: float) -> tuple[float, float]:
    """Return the shipment Q and the buyer's mean stock I_b, with a delivery every tau years."""
    if published:
        return p.D * tau * (1 + p.theta * tau / 2), p.D * tau * (1 + p.theta * tau / 3) / 2
    return decay.shipment(p.D, 0.0, p.theta, tau)[:2]


@compiled
def published_split(p: Parameters, T: float) -> tuple[float, float]:
    """Return the published production time T_v1 and idle time T_v2. Their sum T is a quadratic in T_v2."""
    T_v2 = 2 * T * (p.P - p.D) / (p.P + math.sqrt(p.P * p.P + 2 * p.theta * p.D * (p.P - p.D) * T))
    return p.D * T_v2 * (1 + p.theta * T_v2 / 2) / (p.P - p.D), T_v2


@compiled
def stocks(p: Parameters, published: bool, T: float, tau: float) -> Stocks:
    """Return the stocks for a cycle T with a delivery every tau. The exact ones come from `solvers.decay`."""
    P, D, theta = p.P, p.D, p.theta
    if not published:
        Q, I_b, U, W = decay.shipment(D, 0.0, theta, tau)
        I_v = decay.pipeline_stock(P, theta, T, Q, U) - W
        return Stocks(Q, I_b, I_v, theta * I_b, theta * I_v, T * (D + theta * (I_b + I_v)) / P)
    (T_v1, T_v2), (Q, I_b) = published_split(p, T), buyer_stock(p, published, tau)
    I_v = ((P - D) * T_v1**2 * (1 - theta * T_v1 / 3) + D * T_v2**2 * (1 + theta * T_v2 / 3)) / (2 * T) - I_b
    lost_b = D * theta * tau / 2  # (Q - D tau)/tau
    lost_v = D * theta * T_v2**2 / (2 * T) - lost_b  # (P T_v1 - nQ)/T
    return Stocks(Q, I_b, I_v, lost_b, lost_v, T_v1)


@compiled
def interval_for(p: Parameters, published: bool, Q: float) -> float:
    """Return the years between deliveries of size Q."""
    if published and math.inf > Q:
        return 2 * Q / p.D / (1 + math.sqrt(1 + 2 * p.theta * Q / p.D))
    return decay.interval_for(Q, p.D, p.theta)


@compiled
def account(p: Parameters, published: bool, n: float, T: float) -> Account:
    """Return the yearly costs and emissions of n deliveries in a cycle of T years. In the exact formulation:

    litres = n/T (2 d c_1 + d c_2 (b/1000) Q)
    kg     = V litres + w E (I_b + I_v) + theta (b_de I_b + v_de I_v)          TE = kg/1000
    total  = (o + s + n (r_c + t_f))/T + t_v litres + (h_b + theta d_cb) I_b + (h_v + theta d_cv) I_v + tx kg
    """
    tau = T / n
    held = stocks(p, published, T, tau)
    Q, I_b, I_v, lost_b, lost_v, _ = held
    litres = (2 * p.d_km * p.c_1 + p.d_km * p.c_2 * p.b / 1000 * Q) / tau
    # The paper multiplies a load in kg by c_2, which is per tonne. The published formulation keeps that error.
    litres_priced = (2 * p.d_km * p.c_1 + p.d_km * p.c_2 * p.b * Q) / tau if published else litres

    ordering, receiving = p.o / T, p.r_c / tau
    buyer_holding, buyer_decay = p.h_b * I_b, p.d_cb * lost_b
    buyer_tax = p.tx * (p.w * p.E * I_b + p.b_de * lost_b)
    setup, transport, fuel = p.s / T, p.t_f / tau, p.t_v * litres_priced
    vendor_holding, vendor_decay = p.h_v * I_v, p.d_cv * lost_v
    vendor_tax = p.tx * (p.V * litres + p.w * p.E * I_v + p.v_de * lost_v)
    buyer = ordering + receiving + buyer_holding + buyer_decay + buyer_tax
    vendor = setup + transport + fuel + vendor_holding + vendor_decay + vendor_tax

    TE_transport = p.V * litres / 1000
    # The paper's TE divides each mean stock by its cycle a second time, although its tax does not.
    TE_warehouse = p.w * p.E * (I_b / tau + I_v / T if published else I_b + I_v) / 1000
    TE_disposal = (p.b_de * lost_b + p.v_de * lost_v) / 1000
    return Account(
        ordering, receiving, buyer_holding, buyer_decay, buyer_tax,
        setup, transport, fuel, vendor_holding, vendor_decay, vendor_tax,
        buyer, buyer + vendor, litres,
        TE_transport, TE_warehouse, TE_disposal, TE_transport + TE_warehouse + TE_disposal, held,
    )  # fmt: skip
