"""Reads a batch's whole input, so that a fault in the input as a whole is refused before any item is solved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import cast

from ...core.deadline import checkpoint
from ...core.errors import Refusal
from ...core.messages import refusal
from ...execution.chunked_work import Chunk, Plan
from ...formats.reading.documents import check_depth, parse
from ...formats.reading.lenient import normalise
from ...inputs.amendment import member_id, members_in
from ...inputs.items.kind import item_kind
from ...inputs.items.table import ItemTable
from ...inputs.join import Join, supplied_by
from ...inputs.uploads import OpenInput
from ...models.base import Model
from ...tables.files.json_stream import JsonStream
from ...tables.files.source import Source
from ...tables.rows import Identity, PickedRow
from ..effort import EXTRAS, Effort, effort_in, is_on
from .json_items import Defaults, take_id
from .stored import CarriedName, ChunkCodec, Context, PendingItem, StoredInput, encode_rules
from .tally import InputSummary
from .views import check_view
from .work import Batch

_ROWS_A_CHUNK, _CHARACTERS_A_CHUNK = 500, 2**19


def cut_into_chunks(
    codec: ChunkCodec, items: Iterable[PendingItem], effort: Callable[[PendingItem], int]
) -> Iterator[Chunk]:
    """Cut the items into chunks of about equal effort, which is counted in rows. Long texts end a chunk sooner."""
    held: list[PendingItem] = []
    first, rows, characters = 1, 0, 0
    for item in items:
        held.append(item)
        rows += effort(item)
        characters += item.characters
        if rows >= _ROWS_A_CHUNK or characters >= _CHARACTERS_A_CHUNK:
            checkpoint()
            yield Chunk(len(held), codec.encode(first, held))
            held, first, rows, characters = [], first + len(held), 0, 0
    if held:
        yield Chunk(len(held), codec.encode(first, held))


def _stored_inputs(joins: Sequence[Join]) -> list[StoredInput]:
    return [{"name": join.kind.name, "provides": [*join.kind.provides]} for join in joins]


def _plan(model: Model, chunks: Iterable[Chunk], joins: Sequence[Join], context: Callable[[], Context]) -> Plan[Batch]:
    """Store the chunks. Only then is `context` called, since it reports on the whole input."""
    plan = Plan[Batch](chunks)
    try:
        found = context()
        for join in joins:
            warnings = [*found["notes"]["warnings"], *join.warnings()]
            found["notes"] = cast(InputSummary, found["notes"] | {join.kind.name: join.summary(), "warnings": warnings})
        plan.work = Batch(model, found | {"joined": _stored_inputs(joins)})
    except BaseException:
        plan.close()
        raise
    return plan


def _identity_in_json(model: Model, text: str) -> Identity:
    with suppress(Refusal):  # The item reports its own fault later.
        check_depth(item := parse(text))
        name = take_id(item)
        members = members_in(normalise(item, model.request.shape), model.members) if model.members else []
        return Identity(name, members=[Identity(member_id(member)) for member in members])
    return Identity()


def json_context(model: Model, defaults: str) -> Context:
    try:
        Defaults(model, defaults).check()
    except Refusal as error:
        faults = [fault | {"field": f"defaults.{fault['field']}".removesuffix(".body")} for fault in error.faults]
        raise Refusal(error.code, faults) from None
    summary = InputSummary(columns=[], skipped_rows=[], warnings=[], ignored_columns=[])
    return {"defaults": defaults, "notes": summary, "carried": []}


def plan_json(model: Model, source: Source, joins: Sequence[Join]) -> Plan[Batch]:
    for name in source.options:
        if name != "encoding":
            raise refusal("option_is_for_tables", field=name)
    stream, codec = JsonStream(source, ("items",), ("defaults",)), ChunkCodec(False, _stored_inputs(joins))

    def pending(text: str) -> PendingItem:
        identity = _identity_in_json(model, text) if joins else Identity()
        return PendingItem(text=text, matches=[join.matches(identity) for join in joins])

    chunks = cut_into_chunks(codec, map(pending, stream.entries()), lambda item: effort_in(model, item.text).rows)
    plan = _plan(model, chunks, joins, lambda: json_context(model, stream.others.get("defaults", "{}")))
    plan.work.context["notes"]["warnings"] += source.warnings
    shared = effort_in(model, plan.work.context["defaults"])
    if shared == Effort():
        return plan
    # The defaults add to every item's effort. They may follow the items in the file, so the chunks are cut again.
    with closing(plan):
        items = (item for chunk in plan for item in codec.decode(chunk.payload).values())
        recut = Plan[Batch](cut_into_chunks(codec, items, lambda item: effort_in(model, item.text).beside(shared).rows))
    recut.work = plan.work
    return recut


def open_items(model: Model, source: Source, inputs: Sequence[OpenInput]) -> ItemTable:
    kind = item_kind(model)
    return ItemTable(kind, source, supplied_by(kind, inputs))


def carried_names(table: ItemTable) -> list[CarriedName]:
    return [CarriedName(name=column.name, is_kept=column.is_kept) for column in table.shape.carried]


def plan_table(model: Model, table: ItemTable, joins: Sequence[Join]) -> Plan[Batch]:
    """Split a table that has been read into chunks."""
    extras_at = [at for at, binding in enumerate(table.shape.bindings) if binding.field in EXTRAS]
    has_default_extras = any(is_on(text) for name, text in table.rules.defaults.items() if name in EXTRAS)

    def effort(item: PendingItem) -> int:
        if has_default_extras or (extras_at and any(is_on(row.cells[at]) for row in item.rows for at in extras_at)):
            return Effort(len(item.rows), has_extras=True).rows
        return len(item.rows)

    def joined(rows: Sequence[PickedRow]) -> PendingItem:
        identity = table.shape.identity(rows)
        return PendingItem(rows, matches=[join.matches(identity) for join in joins])

    def context() -> Context:
        summary = cast(InputSummary, {**table.report(), "ignored_columns": table.ignored_headings})
        return {"table": encode_rules(table.rules), "notes": summary, "carried": carried_names(table)}

    items = map(joined, table.records()) if joins else map(PendingItem, table.records())
    return _plan(model, cut_into_chunks(ChunkCodec(True, _stored_inputs(joins)), items, effort), joins, context)


def plan_batch(model: Model, source: Source, inputs: Sequence[OpenInput] = (), view: str = "") -> Plan[Batch]:
    kind = item_kind(model)
    if source.form == "json":
        plan = plan_json(model, source, [Join(kind, file) for file in inputs])
    else:
        with closing(open_items(model, source, inputs)) as table:
            joins = [Join(kind, file, table.shape.place_heading) for file in inputs]
            table.require_readable()
            table.read()
            plan = plan_table(model, table, joins)
    if view:
        try:
            check_view(model, plan.work.context, view)
        except Refusal:
            plan.close()
            raise
        plan.work.context["view"] = view
    return plan
