"""A plan's items in brief: those of a batch, with each item's supplier, its service and its order."""

from typing import Annotated, NotRequired, cast

from ..analyses.batch.briefs import ItemBrief, brief_of
from ..analyses.batch.results import Origin, Result
from ..core.fields import Json, Record, about
from ..models.base import Model
from .catalogue_schemas import Change
from .schemas import Order
from .views.orders import needs_attention

_COPIED = ("location", "variant", "supplier", "order", "change")


class PlanBrief(ItemBrief):
    location: NotRequired[Annotated[str, about("Its location, if it has one.")]]
    variant: NotRequired[Annotated[str, about("Its variant, if it has one.")]]
    supplier: NotRequired[Annotated[str, about("The supplier that it is planned for.")]]
    fill_rate: NotRequired[Annotated[float, about("The share of its demand that the plan serves.", "fraction")]]
    order: NotRequired[Annotated[Order, about("If its stock on hand was given.")]]
    is_on_order_list: Annotated[bool, about("Whether it is planned, and the view `orders` has it.")]
    change: NotRequired[Annotated[Change, about("With min_saving.")]]


class PlanBriefs(Record):
    """Some of a plan's items."""

    total: Annotated[int, about("Items in the whole plan.", "count")]
    headings: Annotated[list[str], about("The item master's text columns, and any that were kept.")]
    items: Annotated[list[PlanBrief], about("In the order of the input.")]


def plan_brief(model: Model, number: int, result: Result, origin: Origin) -> PlanBrief:
    own = cast(Json, result)
    found = {name: own[name] for name in _COPIED if name in own}
    if "metrics" in own:
        found["fill_rate"] = own["metrics"]["fill_rate"]
    found["is_on_order_list"] = "order" in own and needs_attention(own)
    return cast(PlanBrief, {**brief_of(model, number, result, origin), **found})
