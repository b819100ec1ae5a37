"""Reads a batch's whole input, so that whatever is wrong with it as a whole is refused before any item is solved."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, cast

import orjson

from ...core.deadline import checkpoint
from ...core.errors import Refusal, refusal
from ...execution.chunked_work import Chunk, Plan
from ...formats.reading.documents import check_depth, parse
from ...formats.reading.lenient import normalise
from ...models.base import Model
from ...tables.files.json_stream import JsonStream
from ...tables.files.source import Source
from ..effort import EXTRAS, Effort, effort_in, is_on
from ..tables.layout import layout_of
from ..tables.row_store import Picked
from ..tables.scan import Names, Scan
from .join import History, Join, member_id, members_in, scan_of
from .json_items import Defaults, take_id
from .records import Context, Notes
from .views import check_view
from .work import Batch

_ROWS_A_CHUNK = 500


def _chunks(items: Iterable[tuple[int, Any]]) -> Iterator[Chunk]:
    """Each item comes with its effort in rows."""
    held: list[Any] = []
    first, rows = 1, 0
    for place, (size, item) in enumerate(items, 1):
        held.append(item)
        rows += size
        if rows >= _ROWS_A_CHUNK:
            checkpoint()
            yield Chunk(len(held), orjson.dumps([first, held]))
            held, first, rows = [], place + 1, 0
    if held:
        yield Chunk(len(held), orjson.dumps([first, held]))


def _planned(
    model: Model,
    items: Iterable[tuple[int, Any]],
    join: Join | None,
    names: Callable[[Any], Names],
    context: Callable[[], Context],
) -> Plan[Batch]:
    joined = ((size, [item, join.demands(names(item))]) for size, item in items) if join else items
    plan = Plan[Batch](_chunks(joined))
    try:
        found = context()
        plan.work = Batch(model, found | {"notes": join.added_to(found["notes"])} if join else found)
    except BaseException:
        plan.close()
        raise
    return plan


def _with_defaults(model: Model, plan: Plan[Batch], has_history: bool) -> Plan[Batch]:
    """Chunked afresh if the defaults add to every item's work. They may follow the items, so it is known only now."""
    shared = effort_in(model, plan.work.context["defaults"])
    if shared == Effort():
        return plan
    with closing(plan):
        stored = (one for chunk in plan for one in orjson.loads(chunk.payload)[1])
        again = Plan[Batch](
            _chunks((effort_in(model, one[0] if has_history else one).beside(shared).rows, one) for one in stored)
        )
    again.work = plan.work
    return again


def plan_json(model: Model, source: Source, join: Join | None) -> Plan[Batch]:
    for name in source.options:
        if name != "encoding":
            raise refusal(name, f"The option {name} is for tables, and this body is JSON: remove it")
    stream = JsonStream(source, ("items",), ("defaults",))

    def names(text: str) -> Names:
        with suppress(Refusal):  # the item will report it
            check_depth(item := parse(text))
            name = take_id(item)
            members = members_in(normalise(item, model.request.shape), layout_of(model)) if model.members else []
            return Names(name, [Names(member_id(member)) for member in members])
        return Names()

    def context() -> Context:
        defaults = stream.others.get("defaults", "{}")
        try:
            Defaults(model, defaults).check()
        except Refusal as error:
            faults = [fault | {"field": f"defaults.{fault['field']}".removesuffix(".body")} for fault in error.faults]
            raise Refusal(error.code, faults) from None
        notes: Notes = {"columns": [], "skipped_rows": [], "warnings": [], "ignored_columns": []}
        return {"defaults": defaults, "notes": notes, "carried": []}

    items = ((effort_in(model, text).rows, text) for text in stream.entries())
    return _with_defaults(model, _planned(model, items, join, names, context), has_history=bool(join))


def plan_table(model: Model, scan: Scan, join: Join | None) -> Plan[Batch]:
    """Of a table that has been read."""

    def context() -> Context:
        return {"table": scan.table, "notes": cast(Notes, scan.notes()), "carried": scan.carried}

    places = [at for at, binding in enumerate(scan.columns.bindings) if binding.column in EXTRAS]
    by_default = any(is_on(text) for name, text in scan.table["defaults"].items() if name in EXTRAS)

    def effort(rows: list[Picked]) -> int:
        has_extras = by_default or (bool(places) and any(is_on(row[1][at]) for row in rows for at in places))
        return Effort(len(rows), has_extras).rows if has_extras else len(rows)

    return _planned(model, ((effort(rows), rows) for rows in scan.items()), join, scan.names, context)


def plan_batch(model: Model, source: Source, history: History | None = None, view: str = "") -> Plan[Batch]:
    layout = layout_of(model)
    if source.form == "json":
        plan = plan_json(model, source, history and Join(layout, history))
    else:
        with closing(scan_of(layout, source, history)) as scan:
            join = history and Join(layout, history, scan.place_heading)
            scan.require_complete()
            scan.read()
            plan = plan_table(model, scan, join)
    if view:
        try:
            check_view(model, plan.work.context, view)
        except Refusal:
            plan.close()
            raise
        plan.work.context["view"] = view
    return plan
