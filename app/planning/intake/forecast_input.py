"""Reads the inputs of a forecast by itself, whose main file is the history."""

from collections.abc import Mapping
from contextlib import closing
from typing import cast

from ...core.errors import Code, Refusal
from ...core.messages import refusal, warning
from ...inputs.history.profile import span_of
from ...inputs.sales.kind import SalesOptions
from ...tables.files.source import Upload
from .json_body import lists_histories
from .listing import ListedItem
from .reading import InputReader
from .records import ItemFacts, SalesInput
from .schemas import SalesNotes
from .uploads import Options


def _facts(item: ListedItem) -> ItemFacts:
    """A forecast has no item that fails, so a faulty one gets a warning. It has no history if the fault is there."""
    warnings = [warning("item_is_faulty", cause=str(Refusal(Code.INVALID_INPUT, item.faults)))] if item.faults else ()
    return ItemFacts(*item.key, item.supplier, item.group, None, warnings)


def read_sales(uploads: Mapping[str, Upload], options: Options) -> SalesInput:
    """Read every upload, and close it. `options` may hold others than those of `FORECAST_INPUT_OPTIONS`."""
    own = cast(SalesOptions, {name: value for name, value in options.items() if name in SalesOptions.__annotations__})
    with closing(InputReader(uploads, options)) as reader:
        if (source := reader.uploads.main_source()) is None:
            raise refusal("multipart_lacks_file", field="file")
        if source.form == "json" and lists_histories(source):
            reader.read_json(source, own, "")
        else:
            reader.scan_history("", source, own)
        reader.join_history()
    histories, items = reader.histories, reader.listing.items
    if not histories.calendar.names:
        for faults in [item.faults for item in items if item.faults][:1]:
            raise Refusal(Code.INVALID_INPUT, faults)
        raise histories.no_whole_period(reader.window, "file")
    notes = {
        "columns": histories.section["columns"],
        "skipped_rows": histories.section["skipped_rows"],
        "warnings": [*reader.listing.context["notes"]["warnings"], *reader.warnings, *histories.warnings],
    }
    notes |= span_of(histories.calendar) | reader.sections
    return SalesInput(reader.as_of, [*map(_facts, items)], histories.finish(), cast(SalesNotes, notes))
