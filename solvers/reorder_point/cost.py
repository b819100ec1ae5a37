"""The yearly cost of a policy."""

import math
from typing import NamedTuple

from solvers.compiled import Array, compiled
from solvers.prices import ROUNDING, mean_price, tier_at
from solvers.reorder_point.service import Demand, pipeline
from solvers.service import Service


class Costs(NamedTuple):
    """The cost parameters as the compiled code takes them. See `Parameters` and `Vendor` for their meaning."""

    carrying_rate: float
    holding_cost: float
    ordering_cost: float
    delivery_cost: float
    truck_capacity: float
    shortage_cost: float
    production_rate: float  # 0 without a vendor
    setup_cost: float
    vendor_holding_cost: float


class Item(NamedTuple):
    """One item as the compiled code takes it."""

    demand: Demand
    costs: Costs
    tiers: Array
    whole_units: bool


class Account(NamedTuple):
    """The yearly costs of a policy, and the stock and service that it gives.

    With a vendor, `purchases` pass from one party to the other, so they are not part of `total`.
    """

    total: float
    purchases: float
    ordering: float
    transport: float
    holding: float
    shortage: float
    setup: float
    vendor_holding: float
    unit_price: float  # the mean price of a unit in an order
    trucks: float  # trucks per order
    stock: float  # the buyer's mean stock
    vendor_stock: float
    safety_stock: float
    fill_rate: float
    service_level: float


@compiled
def trucks_for(costs: Costs, Q: float) -> float:
    """Return the number of trucks that an order of Q needs."""
    return max(-(-Q / costs.truck_capacity * (1 - ROUNDING) // 1), 1.0) if costs.truck_capacity < math.inf else 1.0


@compiled
def holding_rate(costs: Costs, unit_price: float) -> float:
    """Return h(Q) = holding_cost + carrying_rate c(Q), the cost of holding one unit for a year."""
    return costs.holding_cost + costs.carrying_rate * unit_price


@compiled
def account_of(item: Item, Q: float, r: float, n: float, served: Service, price_left_out: float) -> Account:
    """Return the yearly costs of a policy. With c(Q) the mean unit price:

        buyer  = D c(Q) + (ordering_cost + delivery_cost trucks) D/Q + h(Q) stock + shortage_cost D (1 - fill_rate)
        vendor = setup_cost D/(nQ) + vendor_holding_cost Q/2 (n (1 - D/P) - 1 + 2D/P) - D c(Q)

    `total` omits `price_left_out` for each unit bought. A search passes the lowest price, because the purchases would
    otherwise swamp the digits that tell policies apart.
    """
    D, costs, P = item.demand.D, item.costs, item.costs.production_rate
    c, trucks = mean_price(tier_at(item.tiers, Q), Q), trucks_for(costs, Q)
    ordering = costs.ordering_cost * D / Q
    transport = costs.delivery_cost * trucks * D / Q
    holding = holding_rate(costs, c) * served.stock
    shortage = costs.shortage_cost * D * max(served.shortfall, 0.0)
    setup = costs.setup_cost * D / (n * Q)
    vendor_stock = Q / 2 * ((n - 1) * (1 - D / P) + D / P) if P > 0 else 0.0
    vendor_holding = costs.vendor_holding_cost * vendor_stock
    paid_outside = 0.0 if P > 0 else D * (c - price_left_out)
    return Account(
        paid_outside + ordering + transport + holding + shortage + setup + vendor_holding,
        D * c,
        ordering,
        transport,
        holding,
        shortage,
        setup,
        vendor_holding,
        c,
        trucks,
        served.stock,
        vendor_stock,
        r - pipeline(item.demand),
        min(max(1 - served.shortfall, 0.0), 1.0),
        min(max(1 - served.stockout_chance, 0.0), 1.0),
    )
