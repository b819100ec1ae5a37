"""Reads several histories beside a batch. They are added up as for a plan, but keyed as one history of a batch is."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial

import numpy as np

from ...core.deadline import stoppable
from ...core.messages import WarningRecord, refusal
from ...demand.calendars import Window
from ...demand.periods import Timeline
from ...demand.series import Key, SeriesSet
from ...demand.statistics import profiles
from ...tables.files.source import Source
from ..history.kind import HISTORY, entry_of
from ..history.layout import HistoryColumns
from ..history.profile import require_two_periods, short_history_warnings, span_of
from ..history.reader import open_history
from ..history.rows import HistoryRows
from ..kinds import Contents, Entry, Keying
from .combined import CombinedSales
from .kind import SalesOptions
from .rows import SalesRows
from .scanned import ScannedHistory, about_upload


class _BatchRows(SalesRows):
    """A series is an item, or an item at an outlet. The outlet stands where a plan has the location."""

    columns_type, needed_key_parts = HistoryColumns, HistoryRows.needed_key_parts

    def _find_key_places(self, keying: Keying) -> list[int]:
        self._key_fields = ["id", "location"]
        return HistoryRows._find_key_places(self, keying)

    def _fields(self) -> dict[int, str]:
        return HistoryRows._fields(self)


def _known_series(sales: CombinedSales, keys: Sequence[Key]) -> Iterator[tuple[list[int], SeriesSet]]:
    """Group the rows by the periods that their files cover. A period that they do not cover is unknown, not 0."""
    calendar, rows_by_periods = sales.calendar, dict[bytes, list[int]]()
    for row, demand in enumerate(stoppable(sales.demand)):
        rows_by_periods.setdefault(np.isfinite(demand).tobytes(), []).append(row)
    for is_known, rows in rows_by_periods.items():
        slots = np.flatnonzero(np.frombuffer(is_known, bool)).tolist()
        dates = [datetime.date.fromordinal(calendar.starts[slot]) for slot in slots]
        timeline = Timeline([], [calendar.names[slot] for slot in slots], dates, calendar.dt, calendar.is_added_up)
        yield rows, SeriesSet([keys[row] for row in rows], sales.demand[np.ix_(rows, slots)], timeline)


@contextmanager
def scanned(sources: Mapping[str, Source], options: SalesOptions, keying: Keying) -> Iterator[list[ScannedHistory]]:
    """`sources` has each file by the key of its upload."""
    kind, files = HISTORY.keyed(keying), []
    with ExitStack() as stack:
        for key, source in sources.items():
            with about_upload(key):
                file = ScannedHistory(
                    key, *open_history(kind, source, options), options, partial(_BatchRows, keying=keying)
                )
            files.append(stack.enter_context(closing(file)))
        yield files


def combined(files: Sequence[ScannedHistory], window: Window) -> tuple[CombinedSales, list[Key]]:
    """Return the files' sales, and the key by which a batch knows each row of them."""
    key_lengths = {len(next(iter(file.rows.entries.keys))) for file in files}
    if len(key_lengths) > 1:
        raise refusal("histories_differ_in_key", field=HISTORY.name)
    sales, (key_length,) = CombinedSales(files, window), key_lengths
    return sales, [tuple(key[:key_length]) for key in sales.keys]


def contents_of(sales: CombinedSales, entries: dict[Key, Entry], findings: Iterable[WarningRecord]) -> Contents:
    """Add to the entries the account of how the files were read."""
    reports = {}
    for file in sales.files:
        with about_upload(file.upload):
            reports[file.upload] = file.rows.report()
    summary = span_of(sales.calendar) | {
        "columns": [column for report in reports.values() for column in report["columns"]],
        "skipped_rows": [row for report in reports.values() for row in report["skipped_rows"]][:100],
    }
    first, *later = reports
    warnings = [*reports[first]["warnings"], *sales.warnings, *findings]
    return Contents(entries, summary, warnings, {key: reports[key]["warnings"] for key in later})


def read_histories(sources: Mapping[str, Source], options: SalesOptions, keying: Keying) -> Contents:
    with scanned(sources, options, keying) as files:
        sales, keys = combined(files, Window())
        groups, entries, measures = [*_known_series(sales, keys)], dict[Key, Entry](), sales.texts("measure")
        lengths = [len(series.timeline.names) for _, series in groups]
        with about_upload(HISTORY.name):
            require_two_periods(max(lengths, default=0), is_added_up=sales.calendar.is_added_up)
        # One period gives no deviation, so an item that has no more counts as absent from the history.
        for rows, series in (group for group, length in zip(groups, lengths, strict=True) if length > 1):
            for index, (row, item) in enumerate(zip(rows, profiles(series), strict=True)):
                entries[keys[row]] = entry_of(item, measures[row], series.series(index))
        shortest = min(length for length in lengths if length > 1)
        return contents_of(sales, entries, short_history_warnings(shortest, sales.calendar.dt))
