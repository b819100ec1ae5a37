"""Answers a request for a history's profile: each item's demand rate and its deviation."""

from collections.abc import Iterator

from ...demand.diagnostics import FINDINGS
from ...demand.statistics import DemandProfile
from ...formats.encoding import encode
from ...formats.export.flatten import Flattener
from ...formats.export.table import Table, notes_table
from ...formats.export.table_file import table_bytes
from ...formats.reading.schema import Schema
from ...inputs.history.kind import HISTORY
from ...inputs.history.profile import Profile, profile_of
from ...inputs.history.schemas import HistoryOptions
from ...inputs.kinds import Keying
from ...tables.files.source import Source
from ...tables.report import marked_as_whole_file, summary_lines
from .schemas import ProfileReply

_ITEM = Schema(DemandProfile)
_ABOUT_PERIODS = ("period", "dt", "first_period", "last_period")


def read_profile(source: Source, options: HistoryOptions) -> Profile:
    return profile_of(HISTORY.read_series(source, options, Keying()))


def profile_bytes(profile: Profile, format: str) -> Iterator[bytes]:
    items, span, warnings = list(profile.items), profile.span, profile.warnings
    if format == "json":
        reply: ProfileReply = {"items": items, **span, "warnings": warnings}
        return iter([encode(reply)])
    if format == "csv":  # A CSV file has no summary, so the warnings about the whole file go in its first row.
        of_file = [warning for warning in warnings if warning["code"] not in FINDINGS]
        items[0] = items[0] | {"warnings": marked_as_whole_file(of_file) + items[0]["warnings"]}
    flattener = Flattener(_ITEM.shape, "")
    table = Table("items", flattener.headings)
    table.add(flattener.columns(items))
    lines: list[tuple[str, object]] = [(name, span.get(name)) for name in _ABOUT_PERIODS if name in span]
    lines += summary_lines(span["columns"], span["skipped_rows"], warnings)
    return table_bytes([table], notes_table("summary", lines), format=format)
