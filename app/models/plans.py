"""The `plan` of a reply, which says what to do in the same fields for every model."""

import math
from typing import Annotated

from solvers.records import DAYS_A_YEAR, TOLERANCE

from ..core.fields import Record, about, added


class OrderPlan(Record, total=False):
    """What to do, in the same fields for every model. A field that does not apply is left out."""

    order_quantity: Annotated[float, about("How much to order at a time, which is one delivery.", "units")]
    orders_per_year: Annotated[float, about("The mean number of orders a year.", "1/year")]
    days_between_orders: Annotated[float, about("The mean time from one order to the next.", "days")]
    order_minimum: Annotated[float, added("An order that would be smaller is raised to this.", "units")]
    order_multiple: Annotated[float, added("Each order is rounded up to a multiple of this.", "units")]
    reorder_point: Annotated[
        float,
        about(
            "Order when the stock on hand and on order is at or below this. If the plan has a first and a later "
            "reorder point, follow those: this is only the higher of them.",
            "units",
        ),
    ]
    reorder_point_first: Annotated[float, added("The reorder point of a batch's first delivery.", "units")]
    reorder_point_later: Annotated[float, added("The reorder point of each later delivery.", "units")]
    safety_stock: Annotated[float, about("The part of the reorder point that guards against uncertainty.", "units")]
    order_up_to: Annotated[float, about("Each order lifts the stock on hand and on order to this.", "units")]
    deliveries_per_batch: Annotated[int, about("Deliveries that one production run supplies.", "count")]
    batch_size: Annotated[float, about("How much the vendor makes in one run.", "units")]
    days_between_batches: Annotated[float, about("The mean time from one run to the next.", "days")]
    production_rate: Annotated[float, added("How fast the vendor produces.", "units/year")]
    investment: Annotated[float, added("What the vendor invests in quality, once.", "money")]
    emissions: Annotated[float, added("The CO2 that following the plan emits.", "t/year")]


class Stock(Record, total=False):
    stock: Annotated[float, about("The buyers' mean stock, or what is made for a season.", "units")]
    stock_value: Annotated[float, about("The mean stock at the prices paid, where the model has them.", "money")]


def orders(quantity: float, years_apart: float) -> OrderPlan:
    """Return the part of a plan that says how much to order, and how often."""
    return {
        "order_quantity": quantity,
        "orders_per_year": 1 / years_apart,
        "days_between_orders": DAYS_A_YEAR * years_apart,
    }


def batches(size: float, years_apart: float) -> OrderPlan:
    """Return the part of a plan that says how much the vendor makes, and how often."""
    return {"batch_size": size, "days_between_batches": DAYS_A_YEAR * years_apart}


def stock_level(value: float, pack: float) -> float:
    """Round a stock level up if the item comes in packs of whole units. Rounding up can only raise the service."""
    return float(math.ceil(value - TOLERANCE * abs(value))) if pack and float(pack).is_integer() else value
