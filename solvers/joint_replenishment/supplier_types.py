"""The public types that describe one supplier: its parts, its limits, its policy and the policy's costs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.prices import PriceBreak
from solvers.records import FREE, Doubt, Limit

MAX_MULTIPLE = 1_000
"""The highest k. Every part that has demand is on at least one delivery in this many."""


class Part(NamedTuple):
    """One part of the supplier. docs/models/joint-replenishment.md explains each field."""

    demand_rate: float  # units/year. With 0 the part is never ordered
    demand_deviation: float = 0.0  # the standard deviation of a year's demand
    lead_time_days: float = 0.0
    lead_time_deviation_days: float = 0.0
    unit_price: float = 0.0  # the price below the first break
    price_breaks: Sequence[PriceBreak] = ()  # each price is for the whole order
    carrying_rate: float = 0.0  # the yearly cost of holding, as a fraction of the price paid
    holding_cost: float = 0.0  # money/unit/year, in addition to the carrying rate
    ordering_cost: float = 0.0  # the cost of this part's line on an order
    shelf_life_days: float = math.inf
    load: float = 1.0  # the room that one unit takes in the truck
    service_level: float = 0.95  # the chance that an order lasts until the next arrives
    Q: Limit = FREE  # the limits on the mean order. `multiple` is the pack, and meets any `min` up to itself
    k: Limit = FREE
    id: str = ""  # the part's name in error messages
    fill_rate: float = 0.0  # the least share of demand to serve from stock
    is_pack_counted: bool = True  # whether the shelf life must also cover the rounding up to whole packs


class Parameters(NamedTuple):
    """A supplier's parts, and the cost of a delivery, whatever is on it."""

    parts: Sequence[Part]
    delivery_cost: float = 0.0  # money/delivery


class Limits(NamedTuple):
    """The limits that the parts share."""

    T_days: Limit = FREE
    load: float = math.inf  # the largest load allowed on the delivery that has every part
    order_value: float = 0.0  # the least value allowed of a delivery that has only the parts with k = 1
    no_empty_delivery: bool = True  # whether some part must have k = 1, unless `T_days` sets a calendar


class Policy(NamedTuple):
    """A delivery comes every `T_days`, and each part is on every k-th delivery."""

    T_days: float  # the days between two deliveries
    k: list[int]  # one for each part. A part with k = 0 is never ordered


class PartAccount(NamedTuple):
    """One part's mean order, stock levels and yearly costs."""

    Q: float
    unit_price: float
    safety_stock: float
    order_up_to: float
    stock: float  # the mean stock
    purchases: float
    ordering: float
    holding: float


class Account(NamedTuple):
    """The yearly costs of a policy, with the load of its fullest delivery and the value of its smallest."""

    total: float
    transport: float
    load: float
    order_value: float
    parts: list[PartAccount]


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    bound: float  # no policy within the limits costs less
    unavoidable: float  # the part of the total that is purchases which every such policy pays
    doubt: Doubt | None
