"""The schemas that several models share: limits, options, the agreement, and the fields of every reply."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, TypeVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from solvers.records import MAX_COUNT

from ..core.errors import Code, Fault
from ..core.fields import (
    LARGEST,
    NEWER,
    Fraction,
    NonNegative,
    Positive,
    Record,
    about,
    list_of,
    optional,
    record,
    required,
)
from ..core.messages import WarningRecord, phrase
from ..core.settings import get_settings
from ..formats.reading.schema_faults import InvalidValue
from .plans import OrderPlan

Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Formulation = Literal["exact", "published"]
Status = Literal["optimal", "best_found"]
Sense = Literal["cost", "profit"]
Cost = Annotated[float, about("Everything that this party pays.", "money/year")]

# In a list under `current`, null stands for a member whose decision is not known. The published schemas leave the null
# out, because the tools that import OpenAPI documents cannot handle such a union.
CountOrGap = Annotated[Count | None, WithJsonSchema({"type": "integer", "minimum": 1, "maximum": MAX_COUNT})]
SizeOrGap = Annotated[NonNegative | None, WithJsonSchema({"type": "number", "minimum": 0, "maximum": LARGEST})]


def _within_member_limit(members: Any) -> Any:
    limit = get_settings().max_members
    if isinstance(members, list) and len(members) > limit:
        problem = phrase("schema_too_many_members", count=len(members), limit=limit)
        raise InvalidValue(problem, Code.LIMIT_EXCEEDED)
    return members


Member = TypeVar("Member")
PerMember = Annotated[list[Member], Field(min_length=1), BeforeValidator(_within_member_limit)]

_DECISIONS_UNIT = "as the decision"


class CountLimit(Record, total=False):
    """Limits on a number of deliveries."""

    min: Annotated[Count, about("The fewest allowed.", "count")]
    max: Annotated[Count, about("The most allowed. Without it the search ends at 1,000.", "count")]
    fixed: Annotated[Count, about("The only number allowed.", "count")]


class Bounds(Record, total=False):
    """A range of values."""

    min: Annotated[NonNegative, about("The least allowed.", _DECISIONS_UNIT)]
    max: Annotated[NonNegative, about("The most allowed.", _DECISIONS_UNIT)]


class RangeLimit(Bounds, total=False):
    """Limits on a decision that can take any value in a range."""

    fixed: Annotated[NonNegative, about("The only value allowed.", _DECISIONS_UNIT)]


class SizeLimit(RangeLimit, total=False):
    """Limits on a decision that may come in steps."""

    multiple: Annotated[
        Positive, about("Only whole multiples of this are allowed: a pack, a truck, a week.", _DECISIONS_UNIT)
    ]


class Options(Record, total=False):
    formulation: Annotated[
        Formulation,
        about(
            "`exact`, the default, is the physically consistent model: use it to order stock. `published` reproduces "
            "the paper's tables, errors included, and warns of each error that moves its answer."
        ),
    ]
    compare: Annotated[bool, about("Also price the usual alternatives, and the best policy at each nearby count.")]


VendorShare = Annotated[
    Fraction, about("With `compare`: the vendor's part of the saving in `agreement`; 0.5 by default.", "fraction")
]


class LotSizeOptions(Options, total=False):
    vendor_share: VendorShare


class Party(Record):
    """The vendor or a buyer."""

    id: Annotated[str, about("`vendor`, `buyer`, or a buyer's own id.")]
    cost_before: Annotated[float, about("What it pays under the baseline.", "money/year")]
    cost_after: Annotated[float, about("What it pays under the joint plan, before any payment.", "money/year")]
    receives: Annotated[float, about("What the others pay it; negative if it pays. All sum to 0.", "money/year")]
    gain: Annotated[float, about("How much better off it ends up. The gains sum to `saving`.", "money/year")]
    discount: NotRequired[
        Annotated[float, about("For a buyer: `receives` for each unit bought. Negative is a surcharge.", "money/unit")]
    ]


class Agreement(Record):
    """Payments after which every party gains. They are rebates, and change no other cost."""

    baseline: Annotated[
        Literal["current", "buyer_led"], about("The policy that holds without a deal: `current` if it is feasible.")
    ]
    saving: Annotated[float, about("What the joint plan saves against the baseline.", "money/year")]
    parties: Annotated[list[Party], about("The vendor, then each buyer.")]
    discount_min: NotRequired[
        Annotated[float, about("With one buyer: the discount at which the buyer breaks even.", "money/unit")]
    ]
    discount_max: NotRequired[
        Annotated[float, about("With one buyer: the discount at which the vendor breaks even.", "money/unit")]
    ]


_OBJECTIVE = "as the objective"


class Followed(Record):
    """What following `plan` really gives, where the formulation only approximates that."""

    objective: Annotated[float, about("The cost, or the expected profit.", _OBJECTIVE)]
    saving: NotRequired[Annotated[float, about("The gain over today's policy, followed likewise.", _OBJECTIVE)]]
    fill_rate: NotRequired[Annotated[float, about("Share of demand served from stock.", "fraction")]]
    service_level: NotRequired[Annotated[float, about("Share of order cycles with no shortage.", "fraction")]]


class NamedMember(Record):
    id: Annotated[str, about("The id that was given, or else the index in the request, counted from 0.")]


class Deliveries(Record, total=False):
    order_quantity: Annotated[float, about("The size of a delivery.", "units")]
    orders_per_year: Annotated[float, about("The mean number of deliveries a year.", "1/year")]
    days_between_orders: Annotated[float, about("The mean time from one delivery to the next.", "days")]
    reorder_point: Annotated[float, about("As in `plan`.", "units")]
    safety_stock: Annotated[float, about("As in `plan`.", "units")]


class ContinuousBuyer(NamedMember, Deliveries):
    """One buyer's deliveries from a line that never stops."""


class NeverStopping(Record):
    objective: Annotated[float, about("The cost that ever longer runs fall to, at the given rate.", "money/year")]
    production_rate: Annotated[float, about("The rate that would just keep up with the deliveries.", "units/year")]


class Continuous(NeverStopping, Deliveries):
    """The plan for a line that never stops."""


class ContinuousForBuyers(NeverStopping):
    """The plan for a line that never stops."""

    buyers: Annotated[list[ContinuousBuyer], about("Each buyer, in the request's order.")]


def money(text: str) -> Any:
    """Describe a field that is in money per year."""
    return about(text, "money/year")


class ReplySpec(NamedTuple):
    """What is particular to one model's reply. Its solve, sensitivity and batch schemas are built from this."""

    prefix: str  # This starts the name of each of the model's OpenAPI schemas.
    unit: str  # This is the unit of the objective.
    policy: Any
    breakdown: Any
    metrics: Any
    comparisons: Mapping[str, str]  # This maps the name of each comparison to its description.
    members: Mapping[str, Any] = {}
    comparison_extras: Mapping[str, Any] = {}
    has_agreement: bool = False
    continuous: Any = None  # This is the type of `continuous`, if the model has a production run.


def reply_fields(spec: ReplySpec, *, has_by_count: bool) -> dict[str, Any]:
    """Return the fields of a model's solve reply, in their order."""
    priced = {
        "objective": required(float, "The chain's cost, or the expected profit, under this policy.", spec.unit),
        "saving": required(float, "What the optimum gains over this policy.", spec.unit),
        "policy": required(spec.policy, "The decisions."),
        "breakdown": required(spec.breakdown, "Every term of the objective, by party."),
        "metrics": required(spec.metrics, "Figures that follow from the policy, such as mean stock."),
    }
    current = record(
        f"{spec.prefix}PricedCurrent",
        "The policy run today. Decisions that were not given are optimised, so the saving is never overstated.",
        priced
        | {
            "violations": required(list[Fault], "The constraints that it breaks."),
            "assumed": required(list[str], "The decisions that were not given, and so were chosen at their best."),
            "plan": required(OrderPlan, "Today's policy, with the same fields as `plan`."),
        },
    )
    comparison = record(f"{spec.prefix}Comparison", "Another policy, priced.", priced | dict(spec.comparison_extras))
    comparisons = record(
        f"{spec.prefix}Comparisons",
        "Alternatives, within the constraints. One that cannot meet them is left out.",
        {name: optional(comparison, text) for name, text in spec.comparisons.items()},
    )
    by_count = optional(list_of(comparison), "With `compare`: the best policy at each count near the optimum.")
    agreement = optional(Agreement, "With `compare`, if there is a vendor and a saving: how to share it.")
    followed = optional(Followed, "Where the formulation is an approximation.", since=NEWER)
    continuous = optional(
        spec.continuous, "If cost keeps falling as the run lengthens. Follow this, not `plan`.", since=NEWER
    )
    proof = {
        "bound": required(float, "Proved: no policy within the constraints does better than this.", spec.unit),
        "gap": required(
            float,
            "The distance from `objective` to `bound`, as a share of the objective. Purchases that every policy pays "
            "are left out of that objective. `optimal` needs a gap of 1e-4 or less.",
            "fraction",
        ),
    }
    return {
        "model": required(str, "The model that answered."),
        "formulation": required(Formulation, "The formulation used."),
        "status": required(
            Status,
            "`optimal` is proved, to within `gap`. `best_found` is not proved, and a warning says why.",
        ),
        "sense": required(Sense, "Whether the objective is a cost or a profit."),
        **{name: field for name, field in priced.items() if name != "saving"},
        **proof,
        "plan": required(OrderPlan, "What to do."),
        **({"continuous": continuous} if spec.continuous else {}),
        "followed": followed,
        **spec.members,
        "current": optional(current, "If the request has `current`."),
        "comparisons": optional(comparisons, "With `compare`."),
        **({"by_count": by_count} if has_by_count else {}),
        **({"agreement": agreement} if spec.has_agreement else {}),
        "warnings": required(list[WarningRecord], "What to know before acting on this result."),
    }


Constraints = about("Limits that hold inside the optimisation, to a relative 1e-9.")
Current = about("The policy run today, in whole or in part, to be priced beside the optimum.")
Inputs = about("The model's inputs, by the paper's symbols. Times are in years, and money is in any one currency.")
SINGLE_DELIVERY = "The best policy with one delivery a batch (lot for lot)."
PUBLISHED = "In an `exact` reply: the `published` formulation's policy, at its exact cost."
