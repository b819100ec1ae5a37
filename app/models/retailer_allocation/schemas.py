"""The request and reply of retailer-allocation, in its paper's notation."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field

from ...core.fields import Label, NonNegative, Number, Positive, Quantiles, Record, about, added, required, usual
from .. import common
from ..common import PerMember, SizeLimit, SizeOrGap
from ..plans import OrderPlan
from ..shared_types import Outcome

MAX_MATRIX = 2_000
_SIDE = Field(min_length=1, max_length=MAX_MATRIX, fail_fast=True)
Matrix = Annotated[list[Annotated[list[Number], _SIDE]], _SIDE]

_SEASON = usual(2, slip="If it is in months, weeks or days, divide it by 12, 52 or 365")
_VOLATILITY = usual(5)  # A short period of noisy demand can come near this.

_Q = about("Stock placed at each retailer.", "units")
_Q_S = about("Total stock made.", "units")


class RetailerConstraints(Record, total=False):
    Q: Annotated[SizeLimit, _Q]


class Retailer(Record):
    """A retailer, whose demand is lognormal with the mean D_0 exp(mu T)."""

    id: NotRequired[Annotated[Label, about("Your name for the retailer.")]]
    D_0: Annotated[NonNegative, about("Demand in the last selling period.", "units", "last_demand")]
    mu: Annotated[Number, about("Expected growth rate of demand.", "1/year", "growth_rate", usual=usual(2))]
    sigma: NotRequired[
        Annotated[
            NonNegative,
            about("Volatility of that growth, if no `covariance`.", "1/sqrt(year)", "volatility", usual=_VOLATILITY),
        ]
    ]
    b: NotRequired[
        Annotated[
            NonNegative,
            about(
                "Cost of moving a unit to or from it later. Needed unless `transfers` is false.",
                "money/unit",
                "adjustment_cost",
            ),
        ]
    ]
    constraints: NotRequired[
        Annotated[
            RetailerConstraints,
            about("Its own limits, beside the common ones. Its `multiple` replaces the common one."),
        ]
    ]


class AllocationParameters(Record):
    """One selling period. Give `covariance`, or each retailer's `sigma` with `correlation` or `rho`."""

    T: Annotated[Positive, about("Length of the selling period.", "years", "selling_period", usual=_SEASON)]
    p: Annotated[NonNegative, about("Retail price.", "money/unit", "price")]
    c: Annotated[NonNegative, about("Cost of making a unit.", "money/unit", "unit_cost")]
    v: Annotated[NonNegative, about("Retailers' commission on a unit sold.", "money/unit", "commission")]
    h: Annotated[NonNegative, about("Cost of holding a unit for the period.", "money/unit", "holding_cost")]
    s: Annotated[NonNegative, about("Salvage value of a unit left over.", "money/unit", "salvage_value")]
    r: Annotated[NonNegative, about("Penalty for a unit short, beyond the lost margin.", "money/unit", "shortage_cost")]
    retailers: Annotated[PerMember[Retailer], about("The retailers.")]
    covariance: NotRequired[Annotated[Matrix, about("Covariance of the growth rates.", "1/year", "growth_covariance")]]
    correlation: NotRequired[
        Annotated[Matrix, about("Correlation of the growth rates.", "ratio", "growth_correlation")]
    ]
    rho: NotRequired[
        Annotated[
            float, Field(ge=-1, le=1), about("One correlation for all; 0 by default.", "ratio", "common_correlation")
        ]
    ]
    adjustment: NotRequired[
        Annotated[
            Literal["absolute", "surplus"],
            about("b is paid on any miss (`absolute`, the default), or on surplus only.", name="adjustment_basis"),
        ]
    ]
    transfers: NotRequired[
        Annotated[
            bool,
            about(
                "Whether stock can be moved between retailers; true by default. If not, each one's shortage is lost."
            ),
        ]
    ]
    sigma_X: NotRequired[
        Annotated[
            NonNegative,
            about(
                "In `published`: overrides the total's volatility.",
                "1/sqrt(year)",
                "total_volatility",
                usual=_VOLATILITY,
            ),
        ]
    ]


class AllocationConstraints(RetailerConstraints, total=False):
    Q_S: Annotated[SizeLimit, _Q_S]


class AllocationCurrent(Record, total=False):
    Q: Annotated[PerMember[SizeOrGap], _Q]


class AllocationRequest(common.Options):
    parameters: Annotated[AllocationParameters, common.Inputs]
    constraints: NotRequired[Annotated[AllocationConstraints, common.Constraints]]
    current: NotRequired[Annotated[AllocationCurrent, common.Current]]
    risk: NotRequired[Annotated[bool, about("Also simulate the chance of a loss, and quantiles of the profit.")]]


class AllocationPolicy(Record):
    Q: Annotated[list[float], _Q]
    Q_S: Annotated[float, _Q_S]


def _term(text: str) -> Any:
    return about(text, "money")


class AllocationTerms(Record):
    """Expected values for the period. Income is positive, and costs are negative."""

    revenue: Annotated[float, _term("Sales.")]
    salvage: Annotated[float, _term("Leftovers sold off.")]
    commission: Annotated[float, _term("Paid to retailers.")]
    production: Annotated[float, _term("Making the stock.")]
    holding: Annotated[float, _term("Holding the stock.")]
    shortage: Annotated[float, _term("Penalties for unmet demand.")]
    adjustment: Annotated[float, _term("Moving stock between retailers.")]
    total: Annotated[float, _term("Expected profit.")]


class AllocationBreakdown(Record):
    vendor: Annotated[AllocationTerms, about("The vendor owns the stock, so every term is its own.")]


class RetailerStock(Record):
    Q: Annotated[float, about("Stock to place there.", "units")]
    expected_demand: Annotated[float, about("Its mean demand, D_0 exp(mu T).", "units")]
    adjustment_cost: Annotated[float, _term("Expected cost of moving stock to or from it.")]
    fill_rate: NotRequired[
        Annotated[float, added("Without transfers: the share of its demand that is met.", "fraction")]
    ]


class RetailerResult(common.NamedMember, RetailerStock):
    """One retailer's stock and cost."""

    plan: Annotated[OrderPlan, about("What this retailer gets.")]


class AllocationMetrics(Record):
    B: Annotated[float, about("Expected total demand.", "units")]
    sigma_X: Annotated[float, about("Volatility of the total.", "1/sqrt(year)")]
    fill_rate: Annotated[float, about("Share of demand that is met.", "fraction")]
    service_level: Annotated[
        float,
        about(
            "Chance that the stock covers demand: the total, or without transfers a retailer's, on average.", "fraction"
        ),
    ]
    expected_shortage: Annotated[float, about("Demand that finds no stock.", "units")]
    expected_leftover: Annotated[float, about("Stock that is not sold.", "units")]
    standard_error: NotRequired[Annotated[float, _term("In `exact`: the standard error of the objective.")]]
    chance_of_loss: NotRequired[Annotated[float, about("With `risk`: chance of a negative profit.", "fraction")]]
    profit_quantiles: NotRequired[Annotated[Quantiles, about("With `risk`: the spread of the profit.")]]


class RetailerOutcome(RetailerStock):
    plan: NotRequired[OrderPlan]


class AllocationOutcome(Outcome):
    policy: AllocationPolicy
    breakdown: AllocationBreakdown
    metrics: AllocationMetrics
    retailers: list[RetailerOutcome]


REPLY_SPEC = common.ReplySpec(
    "Allocation",
    "money",
    AllocationPolicy,
    AllocationBreakdown,
    AllocationMetrics,
    {
        "by_last_demand": "The same total, shared in proportion to D_0.",
        "by_expected_demand": "The same total, shared in proportion to expected demand.",
        "published": common.PUBLISHED,
    },
    members={"retailers": required(list[RetailerResult], "Each retailer, in the request's order.")},
)
