"""The batch request and its reply."""

from functools import cache
from typing import Annotated, Any, Literal, NotRequired, get_args

from ...core.errors import Failure
from ...core.fields import Label, Record, about, all_optional, list_of, optional, record, required
from ...core.messages import WarningRecord
from ...formats.reading.schema import Schema
from ...inputs.history.schemas import Span
from ...models.base import Model
from ...tables.report import ColumnReading, SkippedRow


class SavingByParty(Record, total=False):
    """Who gains `saving`, before any payment between them. A negative figure is a loss."""

    buyer: Annotated[float, about("The buyers together.", "as the objective")]
    vendor: Annotated[float, about("The vendor.", "as the objective")]


class WarningCount(Record):
    code: Annotated[str, about("The warning's code.")]
    items: Annotated[int, about("Items that have it.", "count")]


class Joined(Span):
    """How the history was read, and joined to the items."""

    matched: Annotated[int, about("Ids that are in both files.", "count")]
    only_in_items: Annotated[list[str], about("The first 1,000 ids that the history lacks.")]
    only_in_history: Annotated[list[str], about("The first 1,000 ids that the items lack.")]
    selling_from: NotRequired[Annotated[str, about("In retailer-allocation: the first day that is forecast.")]]


class Kept(Record):
    heading: Annotated[str, about("As `keep` names it.")]
    text: Annotated[str, about("The item's cell.")]


class Summary(Record):
    """The batch as a whole."""

    items: Annotated[int, about("Items received.", "count")]
    solved: Annotated[int, about("Items with a policy.", "count")]
    failed: Annotated[int, about("Items with an error.", "count")]
    best_found: Annotated[int, about("Solved items that are not proved optimal.", "count")]
    with_current: Annotated[int, about("Solved items that gave today's policy.", "count")]
    objective: Annotated[float, about("Total over the solved items.", "as the objective")]
    saving: Annotated[float, about("Total over the items that gave today's policy.", "as the objective")]
    saving_by_party: Annotated[SavingByParty, about("The same total, for each party.")]
    item_warnings: Annotated[list[WarningCount], about("The items' own warnings, the most frequent first.")]
    columns: Annotated[list[ColumnReading], about("What became of each of a table's columns.")]
    history: NotRequired[Annotated[Joined, about("If one was sent.")]]
    ignored_columns: Annotated[list[str], about("A table's headings that mean nothing to the model.")]
    skipped_rows: Annotated[list[SkippedRow], about("A table's first 100 rows that are no items, with the reason.")]
    warnings: Annotated[list[WarningRecord], about("What to know about how the file was read.")]


@cache
def request_kind(model: Model) -> Any:
    """Return the type that documents the request. It checks nothing, since each item is checked with the defaults."""
    prefix, fields = model.reply_spec.prefix, model.request.kind.__annotations__
    parameters = get_args(fields["parameters"])[0].__annotations__
    some = record(f"{prefix}SomeParameters", "Any of the parameters.", all_optional(parameters))
    part = all_optional(fields | {"parameters": required(some, "Inputs. The defaults and the item together give all.")})
    item = record(
        f"{prefix}Item", "A solve request, less the defaults.", {"id": optional(Label, "Given back as is."), **part}
    )
    whole = {
        "defaults": optional(
            record(f"{prefix}Defaults", "Part of a solve request.", part), "What items do not override."
        ),
        "items": required(list_of(item), "The items."),
    }
    return record(f"{prefix}BatchRequest", "Many items.", whole)


@cache
def result_schema(model: Model) -> Schema[object]:
    fields = {
        "id": optional(str, "The item's id, if it has one."),
        **all_optional(model.reply_fields),
        "status": required(Literal["optimal", "best_found", "error"], "As in solve, or `error`."),
        "error": optional(Failure, "Why this item has no policy."),
        "kept": optional(list[Kept], "With `keep`: the columns that were carried through."),
    }
    return Schema(record(f"{model.reply_spec.prefix}Result", "One item's solve reply, or its error.", fields))


@cache
def reply_schema(model: Model) -> Schema[object]:
    fields = {
        "results": required(list_of(result_schema(model).kind), "In the order of the input."),
        "summary": required(Summary, "Counts and totals."),
    }
    return Schema(record(f"{model.reply_spec.prefix}BatchReply", "Every item's result.", fields))
