"""Shows how the inputs of a plan would be read. Nothing is forecast or solved."""

import math
from collections.abc import Mapping
from contextlib import closing
from typing import Annotated, NotRequired, cast

from ...analyses.batch.preview import Preview, preview_of, with_advice
from ...analyses.batch.stored import Context
from ...core.errors import Fault
from ...core.fields import Json, about
from ...inputs.history.kind import HISTORY
from ...inputs.items.kind import item_kind
from ...inputs.items.omissions import Omissions, Omitted
from ...inputs.supply.terms import SUPPLY
from ...tables.files.source import Upload
from .catalogue import catalogue_from
from .reading import InputReader
from .schemas import MODEL, InputSections, JoinedFile
from .uploads import Options

_TODAYS_CYCLE = Omitted(
    field="current_cycle_days",
    otherwise="Without it, today's policy is priced as if you could order every day, which may overstate the saving.",
)


class PlanPreview(Preview):
    """How plan would read the same request."""

    as_of: Annotated[str, about("The day that it would plan on.")]
    in_stock: NotRequired[Annotated[JoinedFile, about("If one was sent.")]]
    stock: NotRequired[Annotated[JoinedFile, about("If one was sent.")]]
    open_orders: NotRequired[Annotated[JoinedFile, about("If one was sent.")]]
    prices: NotRequired[Annotated[JoinedFile, about("If one was sent.")]]
    receipts: NotRequired[Annotated[JoinedFile, about("If one was sent.")]]


def _given_fields(reader: InputReader, context: Context) -> set[str]:
    sections = (cast(Json, context["notes"]).get(name, {}) for name in ("prices", "receipts"))
    given = {column.get("field", "") for section in sections for column in section.get("columns", ())}
    given |= {"lead_time_days"} if "received" in given else set()
    own = reader.master.given_fields if reader.master else {*context["table"]["defaults"], *HISTORY.provides}
    return given | own


def _omissions(reader: InputReader, given: set[str]) -> Omissions:
    # A plan has its own option for service, and a history shows whether an item comes in whole units.
    unasked = ["constraints.service_level.min", *(["constraints.Q.multiple"] if reader.has_history else ())]
    return Omissions(item_kind(MODEL), given, unasked if reader.master else [*unasked, "current.Q"])


def _lacks_todays_cycle(given: set[str]) -> bool:
    """Where deliveries are shared, the cost of today's policy depends most on how often they come."""
    has_terms = "supplier" in given and not given.isdisjoint(("delivery_cost", "min_order_value"))
    is_compared = not given.isdisjoint(("current.Q", "current.r"))
    is_known = not given.isdisjoint(("current_cycle_days", "fixed_cycle_days", "cycle_days", "review_days"))
    return has_terms and is_compared and not is_known


def preview_catalogue(uploads: Mapping[str, Upload], options: Options, items_checked: float = math.inf) -> PlanPreview:
    """Faults that the caller can mend with an option are listed, and not raised, so that the rest is still shown."""
    faults: list[Fault] = []
    with closing(InputReader(uploads, options, faults)) as reader, closing(catalogue_from(reader)) as catalogue:
        is_table = "table" in catalogue.context
        given = _given_fields(reader, catalogue.context) if is_table else set()
        omissions = _omissions(reader, given) if is_table else None
        found = preview_of(catalogue.chunks, faults, items_checked, omissions)
        if omissions:
            master = reader.master
            found = with_advice(found, master.advice, omissions) if master else found | {"omitted": omissions.found()}
        if _lacks_todays_cycle(given):
            found["omitted"] = [*found.get("omitted", ()), _TODAYS_CYCLE]
    shown_sections = {
        name: section for name, section in catalogue.context["notes"].items() if name in InputSections.__annotations__
    }
    shown = {name: value for name, value in found.items() if name not in ("history", SUPPLY)}
    return cast(PlanPreview, shown | shown_sections | {"as_of": str(catalogue.as_of)})
