"""How a batch would be read. Nothing is solved."""

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Annotated, Any, NotRequired

import orjson

from solvers.records import Unsolvable

from ...core.deadline import checkpoint
from ...core.errors import MAX_FAULTS, Fault, Refusal, excerpt
from ...core.fields import Record, about
from ...core.messages import WarningRecord
from ...core.wording import caution
from ...execution.chunked_work import Plan
from ...formats.reading.shape import Path, spelled
from ...models import limits
from ...models.base import Model
from ...models.shared_types import Request
from ...tables.files.source import Source
from ...tables.ledger import ColumnReading, SkippedRow
from ..tables.advice import Suggestion
from ..tables.layout import layout_of
from ..tables.omissions import Omissions, Omitted
from .intake import plan_json, plan_table
from .join import History, Join, scan_of
from .requests import Item, Items
from .schemas import Joined
from .work import Batch

_SHOWN_ROWS = 10
_MOST_VALUES = 200


class ValueRead(Record):
    field: Annotated[str, about("As a table's heading would name it.")]
    value: NotRequired[Annotated[float, about("If it is a number.", "as the field")]]
    text: NotRequired[Annotated[str, about("If it is not.")]]


class RowRead(Record):
    row: Annotated[int, about("The item's first row in a table, or its place in `items`.", "count")]
    id: NotRequired[Annotated[str, about("The item's id.")]]
    values: Annotated[list[ValueRead], about("In the model's units. Once the item is complete, defaults are included.")]


class MissingField(Record):
    field: Annotated[str, about("Its name, for `column` or `default`.")]
    unit: Annotated[str, about("Its unit.")]
    description: Annotated[str, about("What it means.")]


class Preview(Record):
    """How batch would read the same request."""

    ready: Annotated[bool, about("Whether every item can be read. One may still prove infeasible.")]
    items: Annotated[int, about("Items found.", "count")]
    columns: Annotated[list[ColumnReading], about("What becomes of each column.")]
    rows: Annotated[list[RowRead], about("The first ten items, as read.")]
    missing: Annotated[list[MissingField], about("The fields that are needed, and that nothing gives.")]
    omitted: NotRequired[
        Annotated[list[Omitted], about("Of a table: fields that a plan usually rests on, and that rows lack.")]
    ]
    suggestions: Annotated[list[Suggestion], about("Mappings that may be wanted. None is applied.")]
    skipped_rows: Annotated[list[SkippedRow], about("The first 100 rows that are no items, with the reason.")]
    history: NotRequired[Annotated[Joined, about("If one was sent.")]]
    warnings: Annotated[list[WarningRecord], about("What to know about how the file is read.")]
    errors: Annotated[list[Fault], about("What batch would refuse, or else the first faults of single items.")]


def _leaves(node: Any, path: Path = ()) -> Iterator[tuple[str, Any]]:
    if isinstance(node, list) and len(node) == 1 and not isinstance(node[0], dict | list) and path[0] == "parameters":
        node = node[0]  # a fuzzy number that is crisp
    if isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(child, (*path, step))
    elif node is not None:
        yield spelled(path[path[0] == "parameters" :]), node


def _value_read(name: str, value: Any) -> ValueRead:
    if type(value) in (int, float) and abs(value) < 1e308:
        return {"field": name, "value": value}
    return {"field": name, "text": excerpt(value, 500)}


def _row_read(item: Item, shared: Items, request: Request | None) -> RowRead:
    found = _leaves(request or {})
    if request is None and shared.is_table:
        found = iter(shared.reader.values_in(item.given[0][1]).items())
    values = [_value_read(name, value) for name, value in islice(found, _MOST_VALUES) if name != "id"]
    return {"row": item.row, "id": item.name, "values": values} if item.name else {"row": item.row, "values": values}


def _looked_over(
    model: Model, plan: Plan[Batch], faults: list[Fault], most_items: float, omissions: Omissions | None = None
) -> Preview:
    """With faults in the file as a whole, every item would only repeat them."""
    shared, rows, errors, suspect = (
        Items(model, plan.work.context),
        list[RowRead](),
        list(faults),
        dict[str, WarningRecord](),
    )
    for chunk in plan:
        first, stored = orjson.loads(chunk.payload)
        for place, one in enumerate(stored, first):
            if place > most_items:
                break
            checkpoint()
            item, request = Item(shared, one, place), None
            try:
                request = item.request()
                if omissions and not faults:
                    omissions.watch(request)
                limits.require_consistent(request)
            except Refusal as error:
                if not faults:
                    errors += [fault | {"row": fault.get("row", item.row)} for fault in item.failure(error)["errors"]]
            except Unsolvable as error:
                errors.append({"field": error.field, "message": error.message, "row": item.row})
            for warning in model.plausibility.warnings(request) if request and len(suspect) < MAX_FAULTS else ():
                field = warning["message"].partition(" ")[0]
                suspect.setdefault(field, caution(warning["code"], f"Row {item.row}: {warning['message']}"))
            rows += [_row_read(item, shared, request)] if len(rows) < _SHOWN_ROWS else []
        if faults or len(errors) >= MAX_FAULTS or first + len(stored) > most_items:
            break
    notes = plan.work.context["notes"]
    found: Preview = {
        "ready": not errors,
        "items": plan.total,
        "rows": rows,
        "missing": [],
        "suggestions": [],
        "columns": notes["columns"],
        "skipped_rows": notes["skipped_rows"],
        "warnings": [*notes["warnings"], *suspect.values()],
        "errors": errors[:MAX_FAULTS],
    }
    return found | {"history": notes["history"]} if "history" in notes else found


def preview(model: Model, source: Source, history: History | None = None, most_items: float = math.inf) -> Preview:
    layout, faults = layout_of(model), list[Fault]()

    def joined(place: str = "") -> Join | None:
        try:
            return history and Join(layout, history, place)
        except Refusal as error:
            faults.extend(error.faults)
            return None

    if source.form == "json":
        with closing(plan_json(model, source, joined())) as plan:
            return _looked_over(model, plan, faults, most_items)
    with closing(scan_of(layout, source, history)) as scan:
        join = joined(scan.place_heading)
        faults += scan.columns.faults
        try:
            scan.read()
        except Refusal as error:
            if error.faults[0]["field"] != "decimal" and scan.columns.is_recognised:
                raise
            faults += error.faults if scan.columns.is_recognised else []
        with closing(plan_table(model, scan, None if faults else join)) as plan:
            advice = scan.columns.advice
            missing = [
                MissingField(field=one.heading, unit=one.unit, description=one.description) for one in advice.missing
            ]
            omissions = Omissions(layout, scan.given)
            return _looked_over(model, plan, faults, most_items, omissions) | {
                "missing": missing,
                "omitted": omissions.found(),
                "suggestions": advice.suggestions(),
            }
