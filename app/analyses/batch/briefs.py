"""A batch's items in brief: the same few fields for every model, small enough to list by the ten thousand."""

from collections.abc import Callable, Iterable
from typing import Annotated, Literal, NotRequired, cast

from ...core.errors import Failure, Fault, excerpt
from ...core.fields import Record, about, added
from ...core.messages import WarningRecord, refusal
from ...models.base import Model
from ...models.continuous import as_shown
from ...models.plans import OrderPlan, Stock
from ...models.shared_types import members_of
from ...tables.cells import text_of
from .results import Origin, Result
from .stored import ChunkResult
from .tally import saving_by_party
from .views.plan import IN_WORDS, buyers_cost
from .work import Batch

_OBJECTIVE = "as the objective"
_BuyerCost = Annotated[float, added("With a vendor and prices: what the buyer pays, goods included.", _OBJECTIVE)]
_LONGEST_TEXT = 1000  # A reply lists thousands of items, and is made in memory.


class MemberBrief(Record):
    """A buyer, retailer or part."""

    id: Annotated[str, about("Its id, or else its place in the item, counted from 0.")]
    labels: Annotated[list[str], about("Its cells under `headings`.")]
    plan: Annotated[OrderPlan, about("What to do for it.")]


class CurrentBrief(Stock):
    """The policy run today."""

    objective: Annotated[float, about("Its cost, or its expected profit.", _OBJECTIVE)]
    saving: Annotated[float, about("What the plan gains over it.", _OBJECTIVE)]
    vendor_saving: NotRequired[Annotated[float, about("With `is_joint`: the vendor's part of that.", _OBJECTIVE)]]
    buyer_cost: NotRequired[_BuyerCost]
    plan: Annotated[OrderPlan, about("In the words of `plan`.")]
    given: Annotated[list[str], about("The figures of `plan` that were given, and not derived or assumed.")]
    assumed: Annotated[list[str], about("The decisions that were not given, and so were chosen at their best.")]
    violations: Annotated[list[Fault], about("The constraints that it breaks.")]


class ItemBrief(Stock):
    number: Annotated[int, about("Its place in the batch, counted from 1.", "count")]
    row: Annotated[int, about("Its first row in a table, or its place in `items`.", "count")]
    id: NotRequired[Annotated[str, about("Its id, if it has one.")]]
    labels: Annotated[list[str], about("Its cells under `headings`. Empty where those describe its members.")]
    status: Annotated[Literal["optimal", "best_found", "error"], about("As in solve, or `error`.")]
    objective: NotRequired[Annotated[float, about("The plan's cost, or its expected profit.", _OBJECTIVE)]]
    is_joint: NotRequired[Annotated[bool, about("Whether that is the vendor's and its buyers' together.")]]
    buyer_cost: NotRequired[_BuyerCost]
    plan: NotRequired[Annotated[OrderPlan, about("What to do.")]]
    current: NotRequired[Annotated[CurrentBrief, about("If the item gave today's policy.")]]
    members: NotRequired[Annotated[list[MemberBrief], about("Where the model has buyers, retailers or parts.")]]
    warnings: Annotated[list[WarningRecord], about("What to know before acting on it.")]
    error: NotRequired[Annotated[Failure, about("Why it has no plan.")]]


class ItemBriefs(Record):
    """Some of a batch's items. An id or a label is cut after 1,000 characters, and then ends in three dots."""

    total: Annotated[int, about("Items in the whole batch.", "count")]
    headings: Annotated[list[str], about("The table's text columns, and any that were kept.")]
    warnings: Annotated[list[WarningRecord], added("What to know about how the file was read.")]
    items: Annotated[list[ItemBrief], about("In the order of the input.")]


Briefing = Callable[[Model, int, Result, Origin], ItemBrief]


def _labels(origin: Origin, member: int) -> list[str]:
    return [excerpt(text_of(cell), _LONGEST_TEXT) for cell in origin.cells_of(member)]


def brief_of(model: Model, number: int, result: Result, origin: Origin) -> ItemBrief:
    brief: ItemBrief = {
        "number": number,
        "row": origin.row,
        "labels": [] if model.members else _labels(origin, 0),
        "status": result["status"],
        "warnings": result.get("warnings", []),
    }
    if "id" in result:
        brief["id"] = excerpt(result["id"], _LONGEST_TEXT)
    if result["status"] == "error":
        return brief | {"error": result["error"]}
    brief = {**brief, "objective": result["objective"], "plan": result["plan"], **model.stock(result)}
    brief["is_joint"] = len(result["breakdown"]) > 1
    if today := result.get("current"):
        given = (IN_WORDS.get(name, "") for name in model.decisions if name not in today["assumed"])
        brief["current"] = {
            "objective": today["objective"],
            "saving": today["saving"],
            "plan": today["plan"],
            "given": [name for name in given if name in today["plan"]],
            "assumed": today["assumed"],
            "violations": today["violations"],
            **cast(CurrentBrief, model.stock(today)),
        }
        if brief["is_joint"]:
            brief["current"]["vendor_saving"] = saving_by_party(result)["vendor"]
    if (cost := buyers_cost(result)) is not None:
        brief["buyer_cost"] = cost
        if today:
            brief["current"]["buyer_cost"] = cast(float, buyers_cost(today))
    if model.members:
        brief["members"] = [
            {"id": member["id"], "labels": _labels(origin, index), "plan": member["plan"]}
            for index, member in enumerate(members_of(result, model.members))
        ]
    return brief


def briefs(
    batch: Batch,
    results: Iterable[tuple[int, bytes]],
    wanted: range,
    total: int,
    brief: Briefing = brief_of,
) -> ItemBriefs:
    """`results` are the chunks that hold the `wanted` items, each with the number of its first item."""
    if "carried" not in batch.context:
        raise refusal("job_too_old_to_list", field="id")
    items: list[ItemBrief] = []
    for first, stored in results:
        result = ChunkResult(stored)
        numbered = enumerate(zip(batch.as_shown(result.replies()), result.origins(), strict=True), first)
        items += [
            brief(batch.model, number, as_shown(reply, batch.model.members), origin)
            for number, (reply, origin) in numbered
            if number in wanted
        ]
    headings = [column["name"] for column in batch.context["carried"]]
    return {"total": total, "headings": headings, "warnings": batch.context["notes"]["warnings"], "items": items}
