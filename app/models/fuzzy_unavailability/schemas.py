"""The request and reply of fuzzy-unavailability, in Ritha and Sumathi's notation."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import AfterValidator, BeforeValidator, Field

from ...core.fields import NonNegative, Positive, Record, about
from ...core.messages import phrase
from ...formats.reading.schema_faults import InvalidValue
from .. import common
from ..common import Cost, Count, CountLimit, SizeLimit, money
from ..plausibility import DELAY
from ..shared_types import Outcome


def _as_list(value: Any) -> Any:
    return [value] if type(value) in (int, float) else value


def _in_order(corners: list[float]) -> list[float]:
    if len(corners) == 2:
        raise InvalidValue(phrase("schema_two_corners"))
    if len(corners) > 1 and corners != sorted(corners):
        raise InvalidValue(phrase("schema_corners_out_of_order", corners=", ".join(f"{x:g}" for x in corners)))
    return corners


_CORNERS = Field(min_length=1, max_length=4)
FuzzyRate = Annotated[list[Positive], _CORNERS, AfterValidator(_in_order), BeforeValidator(_as_list)]
FuzzyCost = Annotated[list[NonNegative], _CORNERS, AfterValidator(_in_order), BeforeValidator(_as_list)]


def _fuzzy(text: str, unit: str, name: str) -> Any:
    return about(f"{text} One number, or the 3 or 4 rising corners of a fuzzy one.", unit, name, fuzzy=True)


class Unavailability(Record):
    """How long the machine is down after each run."""

    distribution: Annotated[
        Literal["uniform", "exponential"], about("`uniform` needs `b`, and `exponential` needs `mean`.")
    ]
    b: NotRequired[Annotated[NonNegative, about("The longest outage.", "years", "longest_outage", usual=DELAY)]]
    mean: NotRequired[Annotated[NonNegative, about("The mean outage.", "years", "mean_outage", usual=DELAY)]]


class FuzzyParameters(Record):
    """One vendor and one buyer, whose inputs are known only roughly."""

    P: Annotated[FuzzyRate, _fuzzy("Production rate, all of it above D.", "units/year", "production_rate")]
    D: Annotated[FuzzyRate, _fuzzy("Demand rate.", "units/year", "demand_rate")]
    A_v: Annotated[FuzzyCost, _fuzzy("Vendor's cost of a setup.", "money/setup", "setup_cost")]
    A: Annotated[FuzzyCost, _fuzzy("Buyer's cost of placing an order.", "money/order", "ordering_cost")]
    h_v: Annotated[FuzzyCost, _fuzzy("Vendor's holding cost.", "money/unit/year", "vendor_holding_cost")]
    h: Annotated[FuzzyCost, _fuzzy("Buyer's holding cost.", "money/unit/year", "buyer_holding_cost")]
    C_t: Annotated[FuzzyCost, _fuzzy("Transport cost of a delivery.", "money/delivery", "delivery_cost")]
    S_v: NotRequired[
        Annotated[FuzzyCost, _fuzzy("Vendor's cost of a lost sale.", "money/unit", "vendor_lost_sale_cost")]
    ]
    S_b: NotRequired[Annotated[FuzzyCost, _fuzzy("Buyer's cost of a lost sale.", "money/unit", "buyer_lost_sale_cost")]]
    unavailability: NotRequired[Annotated[Unavailability, about("Random outages. They need S_v and S_b.")]]


_K = about("Deliveries a batch.", "count")
_Q = about("Size of a delivery.", "units")


class FuzzyConstraints(Record, total=False):
    K: Annotated[CountLimit, _K]
    q: Annotated[SizeLimit, _Q]


class FuzzyCurrent(Record, total=False):
    K: Annotated[Count, _K]
    q: Annotated[Positive, _Q]


class FuzzyRequest(common.LotSizeOptions):
    parameters: Annotated[FuzzyParameters, common.Inputs]
    constraints: NotRequired[Annotated[FuzzyConstraints, common.Constraints]]
    current: NotRequired[Annotated[FuzzyCurrent, common.Current]]


class FuzzyPolicy(Record):
    K: Annotated[int, _K]
    q: Annotated[float, _Q]


class FuzzyVendorCosts(Record):
    setup: Annotated[float, money("Setups.")]
    holding: Annotated[float, money("Holding stock.")]
    lost_sales: Annotated[float, money("Sales lost to outages.")]
    total: Cost


class FuzzyBuyerCosts(Record):
    ordering: Annotated[float, money("Orders.")]
    transport: Annotated[float, money("Deliveries.")]
    holding: Annotated[float, money("Holding stock.")]
    lost_sales: Annotated[float, money("Sales lost to outages.")]
    total: Cost


class FuzzyBreakdown(Record):
    """Graded means over the four corners."""

    vendor: Annotated[FuzzyVendorCosts, about("The vendor's costs.")]
    buyer: Annotated[FuzzyBuyerCosts, about("The buyer's costs.")]


class FuzzyMetrics(Record):
    """Single values are graded means over the four corners."""

    batch_size: Annotated[float, about("Units made in one run, Kq.", "units")]
    cycle_time: Annotated[float, about("Expected length of a cycle.", "years")]
    I_v: Annotated[float, about("Vendor's mean stock.", "units")]
    I_b: Annotated[float, about("Buyer's mean stock.", "units")]
    expected_lost_sales: Annotated[float, about("Demand that is lost for lack of stock.", "units/year")]
    chance_of_late_start: Annotated[float, about("Chance that an outage delays a run.", "fraction")]
    corner_costs: Annotated[list[float], money("The cost of this policy at each corner.")]
    q_fuzzy: NotRequired[Annotated[list[float], about("Each corner's own best q at this K, free of limits.", "units")]]
    TUC_fuzzy: NotRequired[Annotated[list[float], money("Each corner's cost at its own best q.")]]
    q_ordered: NotRequired[
        Annotated[list[float], about("The four ordered Kuhn-Tucker quantities, without outages or limits.", "units")]
    ]


class FuzzyOutcome(Outcome):
    policy: FuzzyPolicy
    breakdown: FuzzyBreakdown
    metrics: FuzzyMetrics


REPLY_SPEC = common.ReplySpec(
    "Fuzzy",
    "money/year",
    FuzzyPolicy,
    FuzzyBreakdown,
    FuzzyMetrics,
    {
        "outage_blind": "The optimum if the machine never failed, priced with the real outages.",
        "single_delivery": common.SINGLE_DELIVERY,
        "published": common.PUBLISHED,
    },
    has_agreement=True,
    continuous=common.Continuous,
)
