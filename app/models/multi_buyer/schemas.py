"""The request and reply of multi-buyer, in Rathore's notation."""

from collections.abc import Sequence
from typing import Annotated, Literal, NotRequired, TypedDict

from ...core.fields import Label, NonNegative, Positive, Record, about, added, required, usual
from .. import common, item_master
from ..common import Bounds, Cost, CountLimit, CountOrGap, PerMember, SizeLimit, money
from ..item_master import FILL_RATE, IN_DAYS, SERVICE_LEVEL, ServiceTarget
from ..plans import OrderPlan
from ..plausibility import CYCLE, DECAY
from ..shared_types import Outcome

_HOLDING = usual(5)  # The paper's own tables go this high.

_T = about("Length of the vendor's cycle.", "years")
_GIVEN_T = about("Length of the vendor's cycle.", "years", usual=CYCLE)
_N = about("Deliveries a cycle, for each buyer.", "count")
_Q = about("Size of a delivery, for each buyer: the paper's I_mi.", "units")


class BuyerConstraints(Record, total=False):
    n: Annotated[CountLimit, _N]
    Q: Annotated[Bounds, _Q]
    fill_rate: Annotated[ServiceTarget, FILL_RATE]
    service_level: Annotated[ServiceTarget, SERVICE_LEVEL]


class BuyerPrices(Record, total=False):
    C_pb: Annotated[NonNegative, about("Buyer's unit cost.", "money/unit", "buyer_unit_cost")]
    C_hb: Annotated[
        NonNegative,
        about("Buyer's holding cost, as a fraction of C_pb.", "1/year", "buyer_holding_rate", usual=_HOLDING),
    ]
    C_sb: Annotated[NonNegative, about("Buyer's cost of a delivery.", "money/delivery", "delivery_cost")]


class BuyerDemand(Record):
    id: NotRequired[Annotated[Label, about("Your name for the buyer.")]]
    alpha: Annotated[
        NonNegative, about("Further sales for each unit in stock.", "1/year", "stock_effect", usual=usual(10))
    ]
    beta: Annotated[Positive, about("Demand rate with nothing on display.", "units/year", "demand_rate")]


class BuyerUncertainty(Record, total=False):
    sigma: Annotated[
        NonNegative,
        about(
            "Standard deviation of a year's demand. Multiply a month's by sqrt(12).",
            "units/sqrt(year)",
            "demand_deviation",
        ),
    ]
    lead_time_days: item_master.LeadTime
    review_days: Annotated[
        NonNegative,
        about(
            "With `sigma`: how often its stock is looked at; 1 by default, and 0 for all the time.",
            "days",
            usual=usual(366, 0.04, IN_DAYS),
        ),
    ]


class Buyer(BuyerDemand, BuyerPrices, BuyerUncertainty):
    """A buyer, which sells beta + alpha x stock a year. Its own C_pb, C_hb and C_sb replace the common ones."""

    constraints: NotRequired[Annotated[BuyerConstraints, about("Its own limits, which hold beside the common ones.")]]


class VendorInputs(Record):
    P: NotRequired[
        Annotated[Positive, about("Production rate. Without it, unlimited.", "units/year", "production_rate")]
    ]
    theta: Annotated[NonNegative, about("Rate at which stock decays.", "1/year", "decay_rate", usual=DECAY)]
    C_pv: Annotated[NonNegative, about("Vendor's unit cost.", "money/unit", "vendor_unit_cost")]
    C_hv: Annotated[
        NonNegative,
        about("Vendor's holding cost, as a fraction of C_pv.", "1/year", "vendor_holding_rate", usual=_HOLDING),
    ]
    C_sv: Annotated[NonNegative, about("Vendor's cost of a setup.", "money/setup", "setup_cost")]


class MultiBuyerParameters(VendorInputs, BuyerPrices):
    """One vendor and its buyers. C_pb, C_hb and C_sb are needed unless every buyer has its own."""

    buyers: Annotated[PerMember[Buyer], about("The buyers.")]


class MultiBuyerConstraints(BuyerConstraints, total=False):
    T: Annotated[SizeLimit, _GIVEN_T]


class MultiBuyerCurrent(Record, total=False):
    T: Annotated[Positive, _GIVEN_T]
    n: Annotated[PerMember[CountOrGap], _N]


class MultiBuyerRequest(common.LotSizeOptions):
    parameters: Annotated[MultiBuyerParameters, common.Inputs]
    constraints: NotRequired[Annotated[MultiBuyerConstraints, common.Constraints]]
    current: NotRequired[Annotated[MultiBuyerCurrent, common.Current]]
    share_by: NotRequired[
        Annotated[
            Literal["cost", "contribution"],
            about(
                "With `compare`: buyers share their part of the saving by today's `cost`, the default, or by the "
                "`contribution` of their new terms, so that one whose terms do not change gets nothing."
            ),
        ]
    ]


class MultiBuyerPolicy(Record):
    T: Annotated[float, _T]
    n: Annotated[list[int], _N]
    Q: Annotated[list[float], _Q]
    r: NotRequired[
        Annotated[list[float], added("If any buyer has `sigma` or a lead time: each reorder point.", "units")]
    ]


class MultiBuyerCosts(Record):
    HC: Annotated[float, money("Holding stock.")]
    DC: Annotated[float, money("Units lost to decay.")]
    SC: Annotated[float, money("The vendor's setups, or a buyer's deliveries.")]
    total: Cost


class MultiBuyerBreakdown(Record):
    vendor: Annotated[MultiBuyerCosts, about("The vendor's costs.")]
    buyer: Annotated[MultiBuyerCosts, about("All the buyers' costs together.")]


class BuyerPlan(Record):
    n: Annotated[int, about("Deliveries a cycle.", "count")]
    Q: Annotated[float, about("Size of a delivery.", "units")]
    delivery_interval: Annotated[float, about("Time between deliveries.", "years")]
    I_b: Annotated[float, about("Mean stock.", "units")]
    reorder_point: NotRequired[Annotated[float, added("With `policy.r`: its reorder point.", "units")]]
    safety_stock: NotRequired[Annotated[float, added("The part of that which guards against uncertainty.", "units")]]
    fill_rate: NotRequired[Annotated[float, added("Share of its demand that is served from stock.", "fraction")]]
    service_level: NotRequired[Annotated[float, added("Share of its order cycles with no shortage.", "fraction")]]


class BuyerResult(common.NamedMember, BuyerPlan, MultiBuyerCosts):
    """One buyer's deliveries and costs."""

    plan: Annotated[OrderPlan, about("What this buyer does.")]


class MultiBuyerMetrics(Record):
    I_v: Annotated[float, about("Vendor's mean stock.", "units")]
    I_b: Annotated[float, about("All the buyers' mean stock.", "units")]
    T_1: NotRequired[Annotated[float, about("Length of a run.", "years")]]
    T_2: NotRequired[Annotated[float, about("The rest of the cycle.", "years")]]
    I_mv: NotRequired[Annotated[float, about("Vendor's peak stock.", "units")]]
    induced_sales: NotRequired[Annotated[float, about("In `exact`: sales owed to stock on display.", "units/year")]]
    lower_bound: Annotated[float, money("No policy within the limits searched costs less.")]
    gap: Annotated[float, about("The share of the cost that could at most still be saved.", "fraction")]
    fill_rate: NotRequired[Annotated[float, added("With `policy.r`: the lowest of any buyer.", "fraction")]]
    service_level: NotRequired[Annotated[float, added("With `policy.r`: the lowest of any buyer.", "fraction")]]


class MultiBuyerHeld(TypedDict, total=False):
    T: float
    n: int | Sequence[int | None]  # This is one count for all buyers, or a count for each.
    common_n: bool  # If this is true, the search must give every buyer the same n.


class BuyerOutcome(BuyerPlan, MultiBuyerCosts):
    plan: NotRequired[OrderPlan]


class MultiBuyerOutcome(Outcome):
    policy: MultiBuyerPolicy
    breakdown: MultiBuyerBreakdown
    metrics: MultiBuyerMetrics
    buyers: list[BuyerOutcome]


REPLY_SPEC = common.ReplySpec(
    "MultiBuyer",
    "money/year",
    MultiBuyerPolicy,
    MultiBuyerBreakdown,
    MultiBuyerMetrics,
    {
        "common_n": "The best policy with the same number of deliveries for every buyer.",
        "single_delivery": common.SINGLE_DELIVERY,
        "published": common.PUBLISHED,
    },
    members={"buyers": required(list[BuyerResult], "Each buyer, in the request's order.")},
    has_agreement=True,
    continuous=common.ContinuousForBuyers,
)
