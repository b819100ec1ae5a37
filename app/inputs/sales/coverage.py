"""Tells a period in which an item sold nothing from one that none of its files reaches."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...demand.calendars import Calendar
from ...demand.spans import Span

_WEEKEND_DAYS = 2  # A file that stops on Friday has the whole week.


class _File(NamedTuple):
    span: Span
    rows: set[int]


def _are_one_export(one: _File, other: _File) -> bool:
    """Files that follow one another may share few items, since slow ones sell in few of them."""
    shared = len(one.rows & other.rows)
    overlap = min(one.span.after, other.span.after) - max(one.span.first, other.span.first)
    if 2 * overlap <= min(file.span.after - file.span.first for file in (one, other)):
        return shared > 0
    return 2 * shared > max(len(one.rows), len(other.rows))


def _exports(files: Sequence[_File]) -> list[list[_File]]:
    numbers = list(range(len(files)))
    for one, other in combinations(range(len(files)), 2):
        if numbers[one] != numbers[other] and _are_one_export(files[one], files[other]):
            numbers = [numbers[one] if number == numbers[other] else number for number in numbers]
    return [[file for file, own in zip(files, numbers, strict=True) if own == number] for number in set(numbers)]


def _reached(spans: Sequence[Span], firsts: NDArray[np.int_], afters: NDArray[np.int_]) -> NDArray[np.bool_]:
    reached = np.zeros(len(firsts), bool)
    for span in spans:
        reached |= (firsts < span.after) & (afters > span.first)
    first, after = min(spans).first, max(span.after for span in spans)
    return reached & (firsts >= first - _WEEKEND_DAYS) & (afters <= after + _WEEKEND_DAYS)


def unreached(
    calendar: Calendar, series_of: Sequence[NDArray[np.intp]]
) -> Iterator[tuple[list[int], NDArray[np.intp]]]:
    """Yield rows of the demand, with the periods that only the files of other items cover."""
    files = [
        _File(Span(min(spans).first, max(spans).after), set(rows[rows >= 0].tolist()))
        for own, rows in zip(calendar.spans, series_of, strict=True)
        if (spans := [span for span in own if span])
    ]
    if not calendar.names or len(exports := _exports(files)) < 2:
        return
    edges = np.clip(calendar.starts, min(file.span.first for file in files), max(file.span.after for file in files))
    exports_of: dict[int, set[int]] = {}
    for number, export in enumerate(exports):
        for row in set[int]().union(*(file.rows for file in export)):
            exports_of.setdefault(row, set()).add(number)
    rows_of: dict[frozenset[int], list[int]] = {}
    for row, numbers in sorted(exports_of.items()):
        rows_of.setdefault(frozenset(numbers), []).append(row)
    by_any = _reached([file.span for file in files], edges[:-1], edges[1:])
    for shared, alike in rows_of.items():
        own_spans = [file.span for number in shared for file in exports[number]]
        if len(periods := np.flatnonzero(by_any & ~_reached(own_spans, edges[:-1], edges[1:]))):
            yield alike, periods
