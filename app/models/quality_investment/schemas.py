"""The request and reply of quality-investment, in Jauhari's notation."""

from typing import Annotated, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from ...core.fields import Fraction, NonNegative, Positive, Record, about, added, usual
from .. import common
from ..common import Cost, Count, CountLimit, RangeLimit, SizeLimit, money
from ..plausibility import DELAY
from ..shared_types import Outcome

# This cannot be written as a class, because `lambda` is a Python keyword.
_Symbols = TypedDict(
    "_Symbols",
    {
        "D": Annotated[Positive, about("Mean demand rate.", "units/year", "demand_rate")],
        "sigma": Annotated[
            NonNegative, about("Standard deviation of a year's demand.", "units/sqrt(year)", "demand_deviation")
        ],
        "A": Annotated[NonNegative, about("Buyer's cost of placing an order.", "money/order", "ordering_cost")],
        "F": Annotated[NonNegative, about("Transport cost of a delivery.", "money/delivery", "delivery_cost")],
        "h_b": Annotated[NonNegative, about("Buyer's holding cost.", "money/unit/year", "buyer_holding_cost")],
        "h_v": Annotated[NonNegative, about("Vendor's holding cost.", "money/unit/year", "vendor_holding_cost")],
        "pi": Annotated[NonNegative, about("Penalty for each unit short.", "money/unit", "shortage_cost")],
        "pi_0": Annotated[NonNegative, about("Margin lost with each lost sale.", "money/unit", "lost_margin")],
        "theta": Annotated[Fraction, about("Share of shortages that are backordered.", "fraction", "backorder_share")],
        "K": Annotated[NonNegative, about("Vendor's cost of a setup.", "money/setup", "setup_cost")],
        "w": Annotated[NonNegative, about("Cost of reworking a defective unit.", "money/unit", "rework_cost")],
        "beta_0": Annotated[
            Fraction,
            about(
                "Chance, with each unit made, that the process goes out of control, before any investment.",
                "fraction",
                "out_of_control_chance",
            ),
        ],
        "alpha": Annotated[
            NonNegative, about("Cost of capital, as a fraction.", "1/year", "capital_cost_rate", usual=usual(1))
        ],
        "lambda": Annotated[NonNegative, about("Fall in ln(beta) for money invested.", "1/money", "investment_effect")],
        "a_1": Annotated[
            NonNegative,
            about("A unit costs a_1/P + a_2 P to make: the cost of running time.", "money/year", "running_cost"),
        ],
        "a_2": Annotated[
            NonNegative, about("The part of a unit's cost that grows with P.", "money*year/unit/unit", "speed_cost")
        ],
        "P_min": Annotated[
            Positive, about("Lowest production rate. It must exceed D.", "units/year", "min_production_rate")
        ],
        "P_max": Annotated[Positive, about("Highest production rate.", "units/year", "max_production_rate")],
        "T_w": Annotated[
            NonNegative,
            about("First delivery's lead time, apart from production.", "years", "first_lead_time", usual=DELAY),
        ],
        "T_s": Annotated[
            NonNegative, about("Transport time of later deliveries.", "years", "transport_time", usual=DELAY)
        ],
    },
)


class QualityParameters(Record, _Symbols):
    """One vendor and one buyer, with normally distributed demand."""


_N = about("Deliveries a batch.", "count")
_Q = about("Size of a delivery.", "units")
_K_1 = about("Safety factor of the first delivery.", "standard deviations")
_P = about("Production rate.", "units/year")
_BETA = about("Chance, with each unit made, that the process goes out of control.", "fraction")
_SERVICE = about("Chance of no shortage before the first delivery of a batch: cdf(k_1).", "fraction")


class ServiceLimit(Record, total=False):
    """A floor under the service level."""

    min: Annotated[float, Field(ge=0, lt=1), about("The least allowed, such as 0.98.", "fraction")]


class QualityConstraints(Record, total=False):
    n: Annotated[CountLimit, _N]
    Q: Annotated[SizeLimit, _Q]
    k_1: Annotated[RangeLimit, _K_1]
    P: Annotated[RangeLimit, _P]
    beta: Annotated[RangeLimit, _BETA]
    service_level: Annotated[
        ServiceLimit, about("Chance of no shortage before a delivery, for each one of a batch.", "fraction")
    ]


class QualityCurrent(Record, total=False):
    n: Annotated[Count, _N]
    Q: Annotated[Positive, _Q]
    k_1: Annotated[NonNegative, _K_1]
    P: Annotated[Positive, _P]
    beta: Annotated[Fraction, _BETA]


class QualityRequest(common.LotSizeOptions):
    parameters: Annotated[QualityParameters, common.Inputs]
    constraints: NotRequired[Annotated[QualityConstraints, common.Constraints]]
    current: NotRequired[Annotated[QualityCurrent, common.Current]]


class QualityPolicy(Record):
    n: Annotated[int, _N]
    Q: Annotated[float, _Q]
    k_1: Annotated[float, _K_1]
    P: Annotated[float, _P]
    beta: Annotated[float, _BETA]


class QualityVendorCosts(Record):
    holding: Annotated[float, money("Holding stock.")]
    setup: Annotated[float, money("Setups.")]
    rework: Annotated[float, money("Reworking defects.")]
    investment: Annotated[float, money("The cost of the capital invested in quality.")]
    production: Annotated[float, money("Making the units at the rate P.")]
    total: Cost


class QualityBuyerCosts(Record):
    ordering: Annotated[float, money("Orders.")]
    transport: Annotated[float, money("Deliveries.")]
    holding: Annotated[float, money("Holding stock, safety stock included.")]
    shortage: Annotated[float, money("Shortages and lost sales.")]
    total: Cost


class QualityBreakdown(Record):
    vendor: Annotated[QualityVendorCosts, about("The vendor's costs.")]
    buyer: Annotated[QualityBuyerCosts, about("The buyer's costs.")]


class QualityMetrics(Record):
    k_2: NotRequired[Annotated[float, about("Later deliveries' safety factor, if T_s > 0.", "standard deviations")]]
    safety_stock: Annotated[
        float, about("The safety stock, k_1 sigma L, where L is the square root of the first lead time.", "units")
    ]
    reorder_point_first: Annotated[float, about("Stock at which to order a batch's first delivery.", "units")]
    reorder_point_later: Annotated[float, about("Stock at which to call off each later delivery.", "units")]
    batch_size: Annotated[float, about("Units made in one run, nQ.", "units")]
    delivery_interval: Annotated[float, about("Time between deliveries.", "years")]
    production_time: Annotated[float, about("Length of a run.", "years")]
    investment: Annotated[float, about("Capital that brings beta_0 down to beta.", "money")]
    service_level: Annotated[float, _SERVICE]
    service_level_later: NotRequired[Annotated[float, added("The same for each later delivery: cdf(k_2).", "fraction")]]
    fill_rate: Annotated[float, about("Share of demand met from stock.", "fraction")]
    I_v: Annotated[float, about("Vendor's mean stock.", "units")]
    I_b: Annotated[float, about("Buyer's mean stock.", "units")]


class QualityOutcome(Outcome):
    policy: QualityPolicy
    breakdown: QualityBreakdown
    metrics: QualityMetrics


REPLY_SPEC = common.ReplySpec(
    "Quality",
    "money/year",
    QualityPolicy,
    QualityBreakdown,
    QualityMetrics,
    {
        "fixed_quality": "The best policy with no investment: beta = beta_0.",
        "fixed_rate": "The best policy at the rate `current.P`, or else P_min.",
        "fixed_both": "The best policy at the rate of `fixed_rate`, with no investment.",
        "single_delivery": common.SINGLE_DELIVERY,
    },
    has_agreement=True,
    continuous=common.Continuous,
)
