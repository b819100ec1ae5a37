"""The types that shared code uses for any model's request, outcome and reply. Each model narrows their open fields."""

from collections.abc import Iterable, Sequence
from typing import NotRequired, cast

from typing_extensions import ReadOnly, TypedDict, TypeVar

from solvers.records import Doubt

from ..core.errors import Fault
from ..core.fields import Json
from ..core.messages import WarningRecord
from .common import Agreement, Continuous, Followed, Formulation, Sense, Status
from .plans import OrderPlan


class Request(TypedDict):
    """A request that has passed its schema. No code changes it in place."""

    formulation: ReadOnly[NotRequired[Formulation]]
    compare: ReadOnly[NotRequired[bool]]
    parameters: ReadOnly[Json]
    constraints: ReadOnly[NotRequired[Json]]
    current: ReadOnly[NotRequired[Json]]


class Priced(TypedDict):
    """A policy, and what it costs."""

    objective: float
    policy: ReadOnly[Json]
    breakdown: ReadOnly[Json]
    metrics: ReadOnly[Json]


class Proof(TypedDict, total=False):
    """What a search has proved about the policies that it did not return."""

    doubt: Doubt | None
    bound: float  # No policy within the limits does better than this.
    unavoidable: float  # This part of the objective is purchases that every policy pays.


class Outcome(Priced, Proof):
    """The result of a search: a priced policy, and what is proved about it."""

    is_level: NotRequired[bool]  # This is true if every size of order costs the same.


class Comparison(Priced):
    saving: float


class PricedCurrent(Comparison):
    violations: list[Fault]
    assumed: list[str]
    plan: OrderPlan


class Comparisons(TypedDict, total=False):
    comparisons: dict[str, Comparison]
    by_count: list[Comparison]


class Reply(Priced, Comparisons):
    """The reply to a solve. A model with members also lists them, as `buyers`, `retailers` or `parts`."""

    model: str
    formulation: Formulation
    status: Status
    sense: Sense
    bound: float
    gap: float
    plan: OrderPlan
    continuous: NotRequired[Continuous]
    followed: NotRequired[Followed]
    current: NotRequired[PricedCurrent]
    agreement: NotRequired[Agreement]
    warnings: list[WarningRecord]


class Member(TypedDict):
    """A buyer, retailer or part in a reply."""

    id: str
    plan: OrderPlan
    total: NotRequired[float]  # This is the sum of the member's costs, if it has costs of its own.
    k: NotRequired[int]  # A part is on every k-th delivery.


RequestT = TypeVar("RequestT", bound=Request, default=Request)
HeldT = TypeVar("HeldT", bound=Json, default=Json)
"""The decisions that a search must leave as they are."""
OutcomeT = TypeVar("OutcomeT", bound=Outcome, default=Outcome)


class Costs(TypedDict):
    total: float


def add_up(*parties: Costs) -> None:
    """Set each party's `total` to the sum of its terms. The total must be 0 beforehand."""
    for party in parties:
        party["total"] = sum(cast("Iterable[float]", party.values()))


def is_published(request: Request) -> bool:
    return request.get("formulation") == "published"


def replaced(request: RequestT, **fields: object) -> RequestT:
    """Return a copy of the request with some of its top-level fields replaced."""
    return cast(RequestT, {**request, **fields})


def without_parameter(request: RequestT, name: str) -> RequestT:
    return replaced(request, parameters={key: value for key, value in request["parameters"].items() if key != name})


def without_id(request: RequestT) -> tuple[RequestT, str]:
    """Return the request without its `id`, and that id, which is "" if it had none."""
    rest = dict(request)
    return cast(RequestT, rest), str(rest.pop("id", ""))


def members_of(reply: Json, members: str) -> Sequence[Member]:
    """Return the entries of the buyers, retailers or parts in a reply or an outcome."""
    found: Sequence[Member] = reply.get(members, ())
    return found


def outcome_in(shown: Priced) -> Outcome:
    """Return a policy that a reply shows as an outcome, so that it can be planned or priced again."""
    return Outcome(
        objective=shown["objective"], policy=shown["policy"], breakdown=shown["breakdown"], metrics=shown["metrics"]
    )
