"""Shows how a batch would be read. Nothing is solved."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice, takewhile
from typing import Annotated, Any, NotRequired, cast

from solvers.records import Unsolvable

from ...core.deadline import checkpoint
from ...core.errors import MAX_FAULTS, Fault, Refusal, excerpt
from ...core.fields import Record, about, added
from ...core.messages import WarningRecord, reworded
from ...execution.chunked_work import Chunk, Plan
from ...formats.reading.shape import Path, spelled
from ...inputs.items.kind import item_kind
from ...inputs.items.omissions import Omissions, Omitted
from ...inputs.join import Join
from ...inputs.shops.join import join_of
from ...inputs.uploads import OpenInput
from ...models import limits
from ...models.base import Model
from ...models.shared_types import Request
from ...models.unsolvable import fault_from
from ...tables.advice import Advice, Suggestion
from ...tables.files.source import Source
from ...tables.report import ColumnReading, SkippedRow
from .intake import open_items, plan_json, plan_table
from .items import Item, ItemReader
from .schemas import Joined
from .work import Batch

_SHOWN_ROWS = 10
_MOST_VALUES = 200
_IN_PERCENT = {"1/year": "% per year", "fraction": "%"}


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
    carried: Annotated[list[str], added("The columns that are shown beside each result, such as a description.")]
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
        node = node[0]  # This is a fuzzy number with only one corner.
    if isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(child, (*path, step))
    elif node is not None:
        yield spelled(path[path[0] == "parameters" :]), node


def _value_read(name: str, value: Any) -> ValueRead:
    if type(value) in (int, float) and abs(value) < 1e308:
        return {"field": name, "value": value}
    return {"field": name, "text": excerpt(value, 500)}


class _ItemCheck:
    """Reads each item as batch would, and collects what is wrong or unusual."""

    def __init__(self, reader: ItemReader, file_faults: Sequence[Fault], omissions: Omissions | None) -> None:
        self._model, self._reader, self._omissions = reader.model, reader, omissions
        self._file_is_faulty = bool(file_faults)  # Every item would then only repeat the file's faults.
        self.errors = list(file_faults)
        self.rows: list[RowRead] = []
        self.warnings_by_field: dict[str, WarningRecord] = {}

    def _request(self, item: Item) -> Request | None:
        request = None
        try:
            request = item.request()
            if self._omissions and not self._file_is_faulty:
                self._omissions.observe(request)
            limits.require_consistent(request)
        except Refusal as error:
            if not self._file_is_faulty:
                self.errors += [fault | {"row": fault.get("row", item.row)} for fault in item.failure(error)["errors"]]
        except Unsolvable as error:
            self.errors.append(fault_from(error) | {"row": item.row})
        return request

    def _row_read(self, item: Item, request: Request | None) -> RowRead:
        found = _leaves(request or {})
        if request is None and item.rows:
            found = iter(self._reader.records.readable_values(item.rows[0]).items())
        values = [_value_read(name, value) for name, value in islice(found, _MOST_VALUES) if name != "id"]
        return (
            {"row": item.row, "id": item.name, "values": values} if item.name else {"row": item.row, "values": values}
        )

    def _with_percent(self, unusual: WarningRecord, item: Item) -> WarningRecord:
        """Offer to read a column in percent, if it gave a share that is above 1."""
        name = unusual["field"].removeprefix("parameters.")
        if not (item.rows and (heading := self._reader.records.headings.get(name))):
            return unusual
        field = self._reader.kind.by_name[name]
        unit, written = _IN_PERCENT.get(field.unit.text), self._reader.records.as_written(field, item.rows[0])
        if not (unit and written and written.scale == 1 < written.value):
            return unusual
        return reworded("column_may_be_percent", unusual, column=heading, target=name, unit=unit)

    def _check(self, item: Item) -> None:
        checkpoint()
        request = self._request(item)
        if request and len(self.warnings_by_field) < MAX_FAULTS:
            for unusual in self._model.plausibility.warnings(request):
                if unusual["field"] not in self.warnings_by_field:
                    located = reworded("about_row", self._with_percent(unusual, item), row=item.row, rows=[item.row])
                    self.warnings_by_field[unusual["field"]] = located
        if len(self.rows) < _SHOWN_ROWS:
            self.rows.append(self._row_read(item, request))

    def check_items(self, chunks: Iterable[Chunk], most_items: float) -> None:
        for chunk in chunks:
            items = self._reader.items_in(chunk.payload)
            for item in takewhile(lambda item: item.number <= most_items, items):
                self._check(item)
            if self._file_is_faulty or len(self.errors) >= MAX_FAULTS or items[-1].number >= most_items:
                break


def preview_of(
    plan: Plan[Batch], file_faults: Sequence[Fault], most_items: float, omissions: Omissions | None = None
) -> Preview:
    check, summary = _ItemCheck(plan.work.reader, file_faults, omissions), plan.work.context["notes"]
    check.check_items(plan, most_items)
    found: Preview = {
        "ready": not check.errors,
        "items": plan.total,
        "rows": check.rows,
        "missing": [],
        "suggestions": [],
        "columns": summary["columns"],
        "carried": [column["name"] for column in plan.work.context.get("carried", ())],
        "skipped_rows": summary["skipped_rows"],
        "warnings": [*summary["warnings"], *check.warnings_by_field.values()],
        "errors": check.errors[:MAX_FAULTS],
    }
    return cast(Preview, found | {file.name: summary.get(file.name) for file in plan.work.reader.inputs})


def with_advice(found: Preview, advice: Advice, omissions: Omissions) -> Preview:
    missing = [MissingField(field=one.name, unit=one.unit.text, description=one.description) for one in advice.missing]
    return found | {"missing": missing, "omitted": omissions.found(), "suggestions": advice.suggestions()}


def preview(model: Model, source: Source, inputs: Sequence[OpenInput] = (), most_items: float = math.inf) -> Preview:
    """Faults that the caller can mend with an option are listed, and not raised, so that the rest is still shown."""
    kind, faults = item_kind(model), list[Fault]()

    def readable_joins(place_heading: str = "") -> list[Join]:
        joins = []
        for file in inputs:
            try:
                joins.append(join_of(kind, file, place_heading))
            except Refusal as error:
                faults.extend(error.faults)
        return joins

    if source.form == "json":
        with closing(plan_json(model, source, readable_joins())) as plan:
            return preview_of(plan, faults, most_items)
    with closing(open_items(model, source, inputs)) as table:
        joins = readable_joins(table.shape.place_heading)
        faults += table.faults
        try:
            table.read()
        except Refusal as error:
            if table.is_recognised:  # Otherwise the unknown headings are the fault to report.
                if error.faults[0]["field"] != "decimal":
                    raise
                faults += error.faults
        omissions = Omissions(kind, table.given_fields)
        with closing(plan_table(model, table, [] if faults else joins)) as plan:
            found = preview_of(plan, faults, most_items, omissions)
        return with_advice(found, table.advice, omissions)
