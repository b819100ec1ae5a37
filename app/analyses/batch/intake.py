"""Reads a batch's whole input, so that a fault in the input as a whole is refused before any item is solved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import cast

from ...core.deadline import checkpoint
from ...core.errors import Refusal
from ...core.fields import Json
from ...core.messages import refusal
from ...execution.chunked_work import Chunk, Plan
from ...formats.reading.documents import check_depth, parse
from ...inputs.amendment import member_id, members_in
from ...inputs.items.kind import item_kind
from ...inputs.items.table import ItemTable
from ...inputs.join import Join, supplied_by
from ...inputs.shops.join import join_of
from ...inputs.uploads import OpenInput
from ...models.base import Model
from ...tables.files.json_stream import JsonStream
from ...tables.files.source import Source
from ...tables.record_reader import RecordReader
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


def _joined(item: PendingItem, identity: Identity, request: Json, joins: Sequence[Join]) -> PendingItem:
    faults = [fault for join in joins for fault in join.faults(request)]
    return item._replace(matches=[join.matches(identity, request) for join in joins], faults=faults)


def _size_once_joined(item: PendingItem) -> int:
    """A history of shops can give an item more members than it lists."""
    return max(map(len, item.matches), default=0)


def _read_json(model: Model, defaults: Defaults, text: str) -> tuple[Identity, Json]:
    with suppress(Refusal):  # The item reports its own fault later.
        check_depth(item := parse(text))
        name = take_id(item)
        request = defaults.merged(item)
        members = members_in(request, model.members) if model.members else []
        return Identity(name, members=[Identity(member_id(member)) for member in members]), request
    return Identity(), {}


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
    stream, codec = JsonStream(source, ("items",), ("defaults",)), ChunkCodec(False, [])
    texts = (PendingItem(text=text) for text in stream.entries())
    chunks = cut_into_chunks(codec, texts, lambda item: effort_in(model, item.text).rows)
    plan = _plan(model, chunks, [], lambda: json_context(model, stream.others.get("defaults", "{}")))
    context = plan.work.context
    context["notes"]["warnings"] += source.warnings
    shared = effort_in(model, context["defaults"])
    if shared == Effort() and not joins:
        return plan

    def effort(item: PendingItem) -> int:
        own = effort_in(model, item.text).beside(shared)
        return own._replace(size=max(own.size, _size_once_joined(item))).rows

    # The defaults may follow the items in the file, so the items are joined, and cut again, only now.
    with closing(plan):
        items = (item for chunk in plan for item in codec.decode(chunk.payload).values())
        if joins:
            defaults = Defaults(model, context["defaults"])
            items = (_joined(item, *_read_json(model, defaults, item.text), joins) for item in items)
        chunks = cut_into_chunks(ChunkCodec(False, _stored_inputs(joins)), items, effort)
        return _plan(model, chunks, joins, lambda: context)


def open_items(model: Model, source: Source, inputs: Sequence[OpenInput]) -> ItemTable:
    kind = item_kind(model)
    return ItemTable(kind, source, supplied_by(kind, inputs))


def carried_names(table: ItemTable) -> list[CarriedName]:
    return [CarriedName(name=column.name, is_kept=column.is_kept) for column in table.shape.carried]


def plan_table(model: Model, table: ItemTable, joins: Sequence[Join]) -> Plan[Batch]:
    """Split a table that has been read into chunks."""
    extras_at = [at for at, binding in enumerate(table.shape.bindings) if binding.field in EXTRAS]
    has_default_extras = any(is_on(text) for name, text in table.rules.defaults.items() if name in EXTRAS)
    reader = RecordReader(item_kind(model), table.rules) if any(join.reads_requests for join in joins) else None

    def effort(item: PendingItem) -> int:
        size = max(len(item.rows), _size_once_joined(item)) if joins else len(item.rows)
        if has_default_extras or (extras_at and any(is_on(row.cells[at]) for row in item.rows for at in extras_at)):
            return Effort(size, has_extras=True).rows
        return size

    def joined(rows: Sequence[PickedRow]) -> PendingItem:
        request: Json = {}
        if reader:
            with suppress(Refusal):  # The item reports its own fault later.
                request = reader.request(rows)
        return _joined(PendingItem(rows), table.shape.identity(rows), request, joins)

    def context() -> Context:
        summary = cast(InputSummary, {**table.report(), "ignored_columns": table.ignored_headings})
        summary["warnings"] += [one for join in joins for one in join.about_ignored(table.ignored_headings)]
        summary["warnings"] += table.warnings_of_absent(sum(join.absent_count for join in joins))
        return {"table": encode_rules(table.rules), "notes": summary, "carried": carried_names(table)}

    items = map(joined, table.records()) if joins else map(PendingItem, table.records())
    return _plan(model, cut_into_chunks(ChunkCodec(True, _stored_inputs(joins)), items, effort), joins, context)


def plan_batch(model: Model, source: Source, inputs: Sequence[OpenInput] = (), view: str = "") -> Plan[Batch]:
    kind = item_kind(model)
    if source.form == "json":
        plan = plan_json(model, source, [join_of(kind, file) for file in inputs])
    else:
        with closing(open_items(model, source, inputs)) as table:
            joins = [join_of(kind, file, table.shape.place_heading) for file in inputs]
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
