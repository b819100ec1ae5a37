"""The fields of an item master, which several models share."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, cast

from pydantic import Field
from typing_extensions import ReadOnly, TypedDict

from ..core.fields import NonNegative, Positive, Record, about, usual
from ..core.messages import WarningRecord, warning

IN_DAYS = "Give it in days: a week is 7, and a year 365"
SERVICE_LEVEL = about("Share of order cycles with no shortage.", "fraction")
FILL_RATE = about("Share of demand that is served from stock.", "fraction")
DEFAULT_FILL_RATE = 0.95
"""The target where demand is uncertain and nothing says how much a shortage matters, as in most planning systems."""
LOW_FILL_RATE = 0.9
"""A fill rate below this gets a warning."""
LARGE_SAFETY_STOCK_YEARS = 5
"""A safety stock above this many years of demand gets a warning."""
LONG_ORDER_YEARS = 2
"""A minimum order or a pack that lasts longer than this gets a warning."""

# If a break's price is below this share of the price before it, the caller has probably given the discount instead.
_DEEPEST_DISCOUNT = 0.2


class PriceBreak(Record):
    """A lower price for a larger order."""

    quantity: Annotated[Positive, about("The smallest order that earns the price.", "units")]
    unit_price: Annotated[Positive, about("The unit price from that quantity on, not the discount.", "money/unit")]


class ServiceTarget(Record, total=False):
    """A floor under a measure of service."""

    min: Annotated[
        float,
        Field(ge=0, lt=1),
        about(
            "The least allowed, such as 0.98. A 0 sets no target.",
            "fraction",
            usual=usual(1, 0.5, "Give the share that is served, and not the share that is missed"),
        ),
    ]


DemandRate = Annotated[NonNegative, about("Mean demand. With 0 the plan is to order nothing.", "units/year")]
DemandDeviation = Annotated[
    NonNegative,
    about("Standard deviation of a year's demand. Multiply a month's by sqrt(12), not by 12.", "units/sqrt(year)"),
]
# A lead time under half a day was probably given in years, and few suppliers quote over two years.
LeadTime = Annotated[
    NonNegative, about("Mean time from an order to its arrival.", "days", usual=usual(730, 0.5, IN_DAYS))
]
LeadTimeDeviation = Annotated[
    NonNegative, about("Standard deviation of the lead time.", "days", usual=usual(180, 0.1, IN_DAYS))
]
UnitPrice = Annotated[NonNegative, about("Price below the first break.", "money/unit")]
PriceBreaks = Annotated[list[PriceBreak], Field(max_length=100), about("Prices for larger orders, in any order.")]
CarryingRate = Annotated[
    NonNegative,
    about(
        "Cost of holding stock for a year, as a fraction of the price paid.",
        "1/year",
        usual=usual(1, 0.01),
    ),
]
HoldingCost = Annotated[
    NonNegative, about("Cost of holding stock, added to any that `carrying_rate` gives.", "money/unit/year")
]
# A shelf life under two days was probably given in years, and one over thirty years usually stands for "never".
ShelfLife = Annotated[
    Positive,
    about(
        "An order and the safety stock must be used within this; no limit by default.",
        "days",
        usual=usual(11_000, 2, IN_DAYS),
    ),
]


class Prices(TypedDict, total=False):
    unit_price: ReadOnly[float]
    price_breaks: ReadOnly[list[PriceBreak]]


def years_of_least_order(sizes: Mapping[str, object], demand_rate: float) -> float:
    """Return how long the smallest order lasts that the constraints on Q allow. A single unit cannot be helped."""
    least = max(cast(float, sizes.get(name, 0)) for name in ("min", "multiple", "fixed"))
    return least / demand_rate if least > 1 and demand_rate else 0.0


def price_break_warnings(given: Prices, path: str) -> list[WarningRecord]:
    """Warn of the first break whose price rises, or falls too far. `path` leads to the object that has the breaks."""
    breaks = sorted((entry["quantity"], entry["unit_price"]) for entry in given.get("price_breaks", ()))
    for (_, before), (quantity, price) in pairwise([(0.0, given.get("unit_price", 0.0)), *breaks]):
        if not _DEEPEST_DISCOUNT * before <= price <= before:
            found = warning(
                "price_break_suspect",
                field=f"{path}.price_breaks",
                direction="rises" if price > before else "falls",
                before=before,
                price=price,
                quantity=quantity,
            )
            return [found]
    return []
