"""What the requests, outcomes and replies of all models have in common. Each model narrows the parts left open here."""

from collections.abc import Iterable, Sequence
from typing import NotRequired, cast

from typing_extensions import ReadOnly, TypedDict, TypeVar

from solvers.records import Doubt

from ..core.errors import Fault
from ..core.fields import Json
from ..core.messages import WarningRecord
from .common import Agreement, Formulation, Sense, Status
from .plans import OrderPlan


class Request(TypedDict):
    """It has passed its schema, and nothing changes it in place."""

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
    """What a search knows beyond its policy."""

    doubt: Doubt | None
    bound: float  # no policy within the limits does better
    unavoidable: float  # the purchases within the objective that every policy pays


class Outcome(Priced, Proof):
    is_level: NotRequired[bool]  # whether every size of order costs the same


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
    """A model with members also lists them, under their own name."""

    model: str
    formulation: Formulation
    status: Status
    sense: Sense
    bound: float
    gap: float
    plan: OrderPlan
    current: NotRequired[PricedCurrent]
    agreement: NotRequired[Agreement]
    warnings: list[WarningRecord]


class Member(TypedDict):
    """A buyer, retailer or part in a reply."""

    id: str
    plan: OrderPlan
    total: NotRequired[float]  # its costs, if it has its own
    k: NotRequired[int]  # a part is on every k-th delivery


RequestT = TypeVar("RequestT", bound=Request, default=Request)
HeldT = TypeVar("HeldT", bound=Json, default=Json)
"""The decisions that a search must leave as they are."""
OutcomeT = TypeVar("OutcomeT", bound=Outcome, default=Outcome)


class Costs(TypedDict):
    total: float


def add_up(*parties: Costs) -> None:
    """Set each party's `total`, which is 0 so far, to the sum of its terms."""
    for party in parties:
        party["total"] = sum(cast("Iterable[float]", party.values()))


def is_published(request: Request) -> bool:
    return request.get("formulation") == "published"


def replaced(request: RequestT, **parts: object) -> RequestT:
    return cast(RequestT, {**request, **parts})


def without_parameter(request: RequestT, name: str) -> RequestT:
    return replaced(request, parameters={key: value for key, value in request["parameters"].items() if key != name})


def without_id(request: RequestT) -> tuple[RequestT, str]:
    """And the id, which a request that is sent by itself may have."""
    rest = dict(request)
    return cast(RequestT, rest), str(rest.pop("id", ""))


def members_of(reply: Json, members: str) -> Sequence[Member]:
    found: Sequence[Member] = reply.get(members, ())
    return found


def outcome_in(shown: Priced) -> Outcome:
    """A policy that a reply shows, to be planned or priced afresh."""
    return Outcome(
        objective=shown["objective"], policy=shown["policy"], breakdown=shown["breakdown"], metrics=shown["metrics"]
    )
