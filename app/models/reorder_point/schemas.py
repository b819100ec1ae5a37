"""The request and reply of reorder-point, whose fields are those of an item master."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field

from ...core.fields import NonNegative, Positive, Record, about, usual
from .. import common, item_master
from ..common import Cost, Count, CountLimit, SizeLimit, money
from ..item_master import IN_DAYS, SERVICE_LEVEL, ServiceTarget
from ..shared_types import Outcome


class ReorderVendor(Record):
    """A supplier that makes n orders' worth in one run."""

    production_rate: Annotated[Positive, about("How fast it makes the item. It must exceed demand.", "units/year")]
    setup_cost: Annotated[NonNegative, about("Its cost of starting a run.", "money/setup")]
    holding_cost: Annotated[NonNegative, about("Its cost of holding the item.", "money/unit/year")]


class ReorderDemand(Record):
    demand_rate: item_master.DemandRate


class ReorderParameters(ReorderDemand, total=False):
    """One item, as an item master has it. A figure that is left out is 0, unless it has another default."""

    demand_deviation: item_master.DemandDeviation
    lead_time_days: item_master.LeadTime
    lead_time_deviation_days: item_master.LeadTimeDeviation
    review_days: Annotated[
        Positive,
        about(
            "Time between two planning runs; 1 by default. `published` takes it as 0.",
            "days",
            usual=usual(183, 0.04, IN_DAYS),  # This runs from hourly to twice a year.
        ),
    ]
    unit_price: item_master.UnitPrice
    price_breaks: item_master.PriceBreaks
    discount: Annotated[
        Literal["all_units", "incremental"],
        about("Whether a break's price is for the whole order (the default), or only for the units beyond the break."),
    ]
    carrying_rate: item_master.CarryingRate
    holding_cost: item_master.HoldingCost
    ordering_cost: Annotated[NonNegative, about("Cost of placing and receiving an order.", "money/order")]
    delivery_cost: Annotated[
        NonNegative, about("Freight for each truck, or for each order if there is no capacity.", "money/delivery")
    ]
    truck_capacity: Annotated[Positive, about("The most that one truck carries; no limit by default.", "units")]
    shortage_cost: Annotated[NonNegative, about("Cost of each unit that is not served from stock.", "money/unit")]
    shelf_life_days: item_master.ShelfLife
    vendor: Annotated[ReorderVendor, about("If given, the plan is the best for the buyer and this vendor together.")]
    whole_units: Annotated[
        bool,
        about(
            "Whether the item is used in whole units. Demand is then a count, and Q and r are whole. It suits slow "
            "movers; false by default."
        ),
    ]


_Q = about("Size of an order.", "units")
_R = about("Reorder point: order when a review finds the stock on hand and on order at or below it.", "units")
_N = about("Deliveries from one run of the vendor. It is 1 without a vendor.", "count")
_FILL_RATE = about("Share of demand that is served from stock.", "fraction")
_SAFETY_STOCK = about("r less the mean demand over a lead time and a review.", "units")


class SafetyStockFloor(Record, total=False):
    """A floor under the safety stock."""

    min: Annotated[
        float,
        about("The least allowed, which may be negative. It is 0 by default, or none with `whole_units`.", "units"),
    ]


class ReorderConstraints(Record, total=False):
    Q: Annotated[SizeLimit, _Q]
    n: Annotated[CountLimit, _N]
    service_level: Annotated[ServiceTarget, SERVICE_LEVEL]
    fill_rate: Annotated[ServiceTarget, _FILL_RATE]
    safety_stock: Annotated[SafetyStockFloor, _SAFETY_STOCK]


class ReorderCurrent(Record, total=False):
    Q: Annotated[Positive, _Q]
    r: Annotated[float, Field(ge=-1), _R]
    n: Annotated[Count, _N]


class ReorderRequest(Record):
    formulation: NotRequired[
        Annotated[
            common.Formulation,
            about(
                "`exact`, the default, has demand that may be lumpy and stock that is reviewed at intervals: use it to "
                "order stock. `published` is the textbook's, which promises more service than it gives."
            ),
        ]
    ]
    compare: NotRequired[Annotated[bool, about("Also price the usual alternatives.")]]
    vendor_share: NotRequired[common.VendorShare]
    parameters: Annotated[
        ReorderParameters, about("The item. A field that ends in `_days` is in days, and money is in any one currency.")
    ]
    constraints: NotRequired[Annotated[ReorderConstraints, common.Constraints]]
    current: NotRequired[Annotated[ReorderCurrent, common.Current]]


class ReorderPolicy(Record):
    Q: Annotated[float, _Q]
    r: Annotated[float, _R]
    n: Annotated[int, _N]


class ReorderBuyerCosts(Record):
    purchases: Annotated[float, money("The goods, at the price that an order earns.")]
    ordering: Annotated[float, money("Orders.")]
    transport: Annotated[float, money("Deliveries.")]
    holding: Annotated[float, money("Holding stock, safety stock included.")]
    shortage: Annotated[float, money("Units that are not served from stock.")]
    total: Cost


class ReorderVendorCosts(Record):
    setup: Annotated[float, money("Setups.")]
    holding: Annotated[float, money("Holding stock.")]
    sales: Annotated[float, money("The buyer's purchases, as a negative cost.")]
    total: Annotated[float, money("What the vendor pays, less its sales.")]


class ReorderBreakdown(Record):
    buyer: Annotated[ReorderBuyerCosts, about("The buyer's costs.")]
    vendor: NotRequired[Annotated[ReorderVendorCosts, about("The vendor's costs, if there is one.")]]


class ReorderMetrics(Record):
    safety_stock: Annotated[float, _SAFETY_STOCK]
    fill_rate: Annotated[float, _FILL_RATE]
    service_level: Annotated[float, SERVICE_LEVEL]
    I_b: Annotated[float, about("Buyer's mean stock.", "units")]
    stock_value: Annotated[float, about("The buyer's mean stock, at the price paid.", "money")]
    price_paid: Annotated[float, about("Mean price of a unit in an order.", "money/unit")]
    trucks: NotRequired[Annotated[float, about("Trucks that an order takes, if they have a capacity.", "count")]]
    I_v: NotRequired[Annotated[float, about("Vendor's mean stock, if there is one.", "units")]]
    published_fill_rate: NotRequired[
        Annotated[float, about("With `compare`: what the `published` policy would really reach.", "fraction")]
    ]
    order_below: NotRequired[
        Annotated[float, about("With `whole_units`: r + 1, for a system that orders only below its level.", "units")]
    ]


class ReorderOutcome(Outcome):
    policy: ReorderPolicy
    breakdown: ReorderBreakdown
    metrics: ReorderMetrics


REPLY_SPEC = common.ReplySpec(
    "Reorder",
    "money/year",
    ReorderPolicy,
    ReorderBreakdown,
    ReorderMetrics,
    {
        "break_blind": "With price breaks: the optimum without them, priced with them.",
        "buyer_led": "With a vendor: the buyer's own best Q and r, and then the vendor's best n.",
        "published": common.PUBLISHED,
    },
    has_agreement=True,
    continuous=common.Continuous,
)
