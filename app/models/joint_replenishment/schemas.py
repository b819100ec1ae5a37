"""The request and reply of joint-replenishment, for one supplier and its parts."""

from collections.abc import Collection, Sequence
from typing import Annotated, NotRequired, TypedDict

from pydantic import Field, WithJsonSchema

from solvers.joint_replenishment.supplier_types import MAX_MULTIPLE

from ...core.fields import Label, NonNegative, Positive, Record, about, added, list_of, required, usual
from .. import common, item_master
from ..common import Cost, PerMember, SizeLimit, money
from ..item_master import FILL_RATE, IN_DAYS, SERVICE_LEVEL, ServiceTarget
from ..plans import OrderPlan
from ..shared_types import Outcome

Multiple = Annotated[int, Field(ge=1, le=MAX_MULTIPLE)]
MultipleOrGap = Annotated[
    Annotated[int, Field(ge=0, le=MAX_MULTIPLE)] | None,
    WithJsonSchema({"type": "integer", "minimum": 0, "maximum": MAX_MULTIPLE}),
]

_T = about("Time from one delivery to the next.", "days")
_GIVEN_T = about("Time from one delivery to the next.", "days", usual=usual(1100, 0.5, IN_DAYS))
_K = about("Multiple of the cycle, for each part: it is on every k-th delivery.", "count")
_Q = about("Mean order, for each part.", "units")
_UP_TO = about("Level to which an order lifts the stock on hand and on order, for each part.", "units")
_LOAD = about("Load of the fullest delivery, when every part is due.", "load")
_VALUE = about("Value of the leanest delivery, which has only the parts whose k is 1.", "money")


class MultipleLimit(Record, total=False):
    """Limits on k."""

    min: Annotated[Multiple, about("The least allowed.", "count")]
    max: Annotated[Multiple, about("The most allowed; 1,000 by default.", "count")]
    fixed: Annotated[Multiple, about("The only one allowed.", "count")]


class MeanOrderLimit(Record, total=False):
    """Limits that a part's mean order meets."""

    min: Annotated[NonNegative, about("The minimum order. One pack meets a minimum of up to a pack.", "units")]
    max: Annotated[Positive, about("The largest order.", "units")]
    fixed: Annotated[Positive, about("The only mean order allowed.", "units")]
    multiple: Annotated[Positive, about("The pack. Each order is in whole packs, so some may be empty.", "units")]


class LoadLimit(Record, total=False):
    """The capacity of the truck."""

    max: Annotated[Positive, about("The most that it carries, in the measure of the parts' `load`.", "load")]


class ValueLimit(Record, total=False):
    """The supplier's least order value."""

    min: Annotated[NonNegative, about("The least that a delivery may be worth.", "money")]


class PartConstraints(Record, total=False):
    k: Annotated[MultipleLimit, _K]
    Q: Annotated[MeanOrderLimit, _Q]
    service_level: Annotated[ServiceTarget, SERVICE_LEVEL]
    fill_rate: Annotated[ServiceTarget, FILL_RATE]


class SharedFigures(Record, total=False):
    """What can be given once for all parts."""

    lead_time_days: item_master.LeadTime
    lead_time_deviation_days: item_master.LeadTimeDeviation
    carrying_rate: item_master.CarryingRate
    holding_cost: item_master.HoldingCost
    shelf_life_days: item_master.ShelfLife
    ordering_cost: Annotated[NonNegative, about("Cost of a part's line on an order.", "money/order")]


class PartFigures(Record):
    id: NotRequired[Annotated[Label, about("Your name for the part.")]]
    demand_rate: item_master.DemandRate
    demand_deviation: NotRequired[item_master.DemandDeviation]
    unit_price: NotRequired[item_master.UnitPrice]
    price_breaks: NotRequired[item_master.PriceBreaks]


class SuppliedPart(PartFigures, SharedFigures, total=False):
    """One part, as an item master has it. Its own figures replace those given for all parts."""

    load: Annotated[
        NonNegative, about("What a unit takes of the truck, in any one measure, such as kg; 1 by default.", "load/unit")
    ]
    constraints: Annotated[PartConstraints, about("Its own limits, which hold beside the common ones.")]


class DeliveryCost(Record, total=False):
    delivery_cost: Annotated[NonNegative, about("Cost of a delivery, whatever is on it.", "money/delivery")]


class JointParameters(DeliveryCost, SharedFigures):
    """One supplier. Each field but `delivery_cost` and `parts` applies to every part that does not give its own."""

    parts: Annotated[PerMember[SuppliedPart], about("The parts that share its deliveries.")]


class JointConstraints(PartConstraints, total=False):
    T_days: Annotated[SizeLimit, _GIVEN_T]
    load: Annotated[LoadLimit, _LOAD]
    order_value: Annotated[ValueLimit, _VALUE]


class JointCurrent(Record, total=False):
    T_days: Annotated[Positive, _GIVEN_T]
    k: Annotated[PerMember[MultipleOrGap], _K]


class JointRequest(Record):
    formulation: NotRequired[
        Annotated[
            common.Formulation,
            about(
                "`exact`, the default, has demand that may be lumpy: use it to order stock. `published` is the "
                "textbook's, with normal demand."
            ),
        ]
    ]
    compare: NotRequired[Annotated[bool, about("Also price the usual alternatives.")]]
    parameters: Annotated[
        JointParameters,
        about("The supplier. A field that ends in `_days` is in days, and money is in any one currency."),
    ]
    constraints: NotRequired[Annotated[JointConstraints, common.Constraints]]
    current: NotRequired[Annotated[JointCurrent, common.Current]]


class JointPolicy(Record):
    """`T_days` is left out if no part has demand. The comparison `separate` has neither `T_days` nor `k`."""

    T_days: NotRequired[Annotated[float, _T]]
    k: NotRequired[Annotated[list[int], _K]]
    Q: Annotated[list[float], _Q]
    order_up_to: Annotated[list[float], _UP_TO]


class PartCosts(Record):
    purchases: Annotated[float, money("The goods, at the price that the mean order earns.")]
    ordering: Annotated[float, money("Order lines.")]
    holding: Annotated[float, money("Holding stock, safety stock included.")]


class JointBuyerCosts(PartCosts):
    transport: Annotated[float, money("Deliveries.")]
    total: Cost


class JointBreakdown(Record):
    buyer: Annotated[JointBuyerCosts, about("The buyer's costs.")]


class PartPlan(Record):
    k: Annotated[int, about("The part is on every k-th delivery. With 0 it is never ordered.", "count")]
    Q: Annotated[float, about("Its mean order.", "units")]
    order_up_to: Annotated[float, about("Each order lifts its stock on hand and on order to this.", "units")]
    safety_stock: Annotated[float, about("How much of `order_up_to` guards against uncertainty.", "units")]


class PartService(Record):
    service_level: Annotated[float, about("Share of its cycles that really have no shortage.", "fraction")]
    fill_rate: Annotated[float, added("Share of its demand that is served from stock.", "fraction")]


class PartFollowed(Record):
    """What one part's `plan` gives when it is followed order by order, with its minimum and its shelf life."""

    total: Annotated[float, money("Its costs, without a share of the deliveries.")]
    I_b: Annotated[float, about("Its mean stock on hand.", "units")]
    fill_rate: Annotated[float, about("Share of its demand that is served from stock.", "fraction")]
    service_level: Annotated[float, about("Share of its cycles with no shortage.", "fraction")]
    expired: Annotated[float, about("What passes its shelf life.", "units/year")]


class PartStock(Record):
    price_paid: Annotated[float, about("Price that its mean order earns.", "money/unit")]
    I_b: Annotated[float, about("Its mean stock.", "units")]


class PartResult(common.NamedMember, PartPlan, PartService, PartStock, PartCosts):
    """One part's orders and costs."""

    total: Annotated[float, money("Its costs, without a share of the deliveries.")]
    plan: Annotated[OrderPlan, about("What to do for this part.")]
    followed: NotRequired[Annotated[PartFollowed, added("If it has demand.")]]


class JointMetrics(Record):
    load: NotRequired[Annotated[float, _LOAD]]
    order_value: NotRequired[Annotated[float, _VALUE]]
    stock_value: Annotated[float, about("The mean stock of all parts, at the prices paid.", "money")]
    fill_rate: NotRequired[Annotated[float, added("The lowest of any part.", "fraction")]]
    service_level: NotRequired[Annotated[float, added("The lowest of any part.", "fraction")]]


class JointHeld(TypedDict, total=False):
    T_days: float
    k: int | Sequence[int | None]  # This is one k for all parts, or a k for each.
    waived: Collection[str]  # These limits are ignored, so that today's policy can be priced.


class PartOutcome(PartPlan, PartStock, PartCosts):
    total: float
    plan: NotRequired[OrderPlan]
    service_level: NotRequired[float]
    fill_rate: NotRequired[float]
    followed: NotRequired[PartFollowed]


class JointOutcome(Outcome):
    policy: JointPolicy
    breakdown: JointBreakdown
    metrics: JointMetrics
    parts: list[PartOutcome]
    empty_deliveries: NotRequired[float]  # This share is known once the plan has been followed.


REPLY_SPEC = common.ReplySpec(
    "Joint",
    "money/year",
    JointPolicy,
    JointBreakdown,
    JointMetrics,
    {
        "separate": "Each part on a cycle of its own, paying the whole delivery cost. Left out if there is a limit on "
        "`load` or `order_value`.",
        "all_together": "The best policy with every part on every delivery.",
        "published": common.PUBLISHED,
    },
    members={"parts": required(list_of(PartResult), "Each part, in the request's order.")},
)
