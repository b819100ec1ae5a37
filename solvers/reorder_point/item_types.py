"""The public types that describe one item: its parameters, its limits and its policy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.prices import PriceBreak
from solvers.records import FREE, Limit


class Vendor(NamedTuple):
    """A supplier that makes nQ at a time, and plans jointly with the buyer."""

    production_rate: float  # units/year
    setup_cost: float = 0.0  # money/setup
    holding_cost: float = 0.0  # money/unit/year


class Parameters(NamedTuple):
    """One item, as an item master describes it. docs/models/reorder-point.md explains each field."""

    demand_rate: float  # units/year, above 0
    demand_deviation: float = 0.0  # the standard deviation of a year's demand
    lead_time_days: float = 0.0
    lead_time_deviation_days: float = 0.0
    review_days: float = 1.0  # the time between planning runs, above 0
    unit_price: float = 0.0  # the price below the first break
    price_breaks: Sequence[PriceBreak] = ()
    incremental: bool = False  # whether a break's price is only for the units beyond it
    carrying_rate: float = 0.0  # the yearly cost of holding, as a fraction of the price paid
    holding_cost: float = 0.0  # money/unit/year, in addition to the carrying rate
    ordering_cost: float = 0.0  # money/order
    delivery_cost: float = 0.0  # money/truck
    truck_capacity: float = math.inf  # units
    shortage_cost: float = 0.0  # money/unit not served from stock
    shelf_life_days: float = math.inf
    vendor: Vendor | None = None
    whole_units: bool = False  # whether demand, Q and r are whole numbers


class Limits(NamedTuple):
    """The limits on the policy.

    In addition, an order covers at least one review period, and r is at least 0, or -1 in whole units.
    """

    Q: Limit = FREE
    n: Limit = FREE
    service_level: float = 0.0  # the lowest allowed share of order cycles with no shortage
    fill_rate: float = 0.0  # the lowest allowed share of demand served from stock
    safety_stock: float | None = None  # the lowest allowed. None stands for 0, or for no limit in whole units


class Policy(NamedTuple):
    """Order Q whenever a review finds the stock on hand and on order at or below r."""

    Q: float  # the size of an order
    r: float  # the reorder point
    n: int = 1  # deliveries from one production run
