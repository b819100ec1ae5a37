"""Each item's demand rate and its deviation, from a history."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from ...core.deadline import checkpoint
from ...core.errors import excerpt, listed, refusal
from ...core.messages import WarningRecord
from ...core.wording import caution, option
from ...formats.encoding import encode
from ...formats.export.flatten import Flattener
from ...formats.export.table import Table, notes_table
from ...formats.export.table_file import table_bytes
from ...formats.reading.schema import Schema
from ...tables.files.source import Source
from ..tables.notes import about_the_file, reading_notes
from . import signs
from .entries import Key, loosely, name_of
from .periods import length_in_words, unit_of
from .schemas import DemandProfile, HistoryOptions, Period, ProfileReply, Span
from .series import Series, series_in
from .table import By

_ITEM = Schema(DemandProfile)
_SHORT_PERIODS, _SHORT_YEARS = 12, 0.15
_CELLS_AT_A_TIME = 200_000


class Profile(NamedTuple):
    items: dict[Key, DemandProfile]
    span: Span
    warnings: list[WarningRecord]
    measures: dict[Key, str]


def _items(series: Series) -> Iterator[DemandProfile]:
    (count, periods), dt = series.demand.shape, series.timeline.dt
    step = max(1, _CELLS_AT_A_TIME // periods)
    for start in range(0, count, step):
        checkpoint()
        demand = series.demand[start : start + step]
        rates = np.maximum(demand.mean(axis=1), 0) / dt
        is_steady = (demand == demand[:, :1]).all(axis=1) | (rates == 0)
        deviations = np.where(is_steady, 0, demand.std(axis=1, ddof=1)) / math.sqrt(dt)
        figures = zip(
            series.keys[start : start + step],
            rates.tolist(),
            deviations.tolist(),
            (demand == 0).mean(axis=1).tolist(),
            strict=True,
        )
        items: list[DemandProfile] = [
            {
                "id": name_of(key),
                "demand_rate": rate,
                "demand_deviation": deviation,
                "periods": periods,
                "zero_share": share,
                "warnings": [],
            }
            for key, rate, deviation, share in figures
        ]
        for index, warning in signs.findings(demand, series.timeline.names, dt):
            items[index]["warnings"].append(warning)
        yield from items


def _empty_periods(series: Series) -> Iterator[WarningRecord]:
    names, is_empty = series.timeline.names, (series.entries.sum(axis=0) == 0).tolist()
    runs = [list(run) for empty, run in groupby(range(len(names)), is_empty.__getitem__) if empty]
    longest = max(runs, key=len, default=[])
    if longest and (not series.timeline.is_added_up or len(longest) >= max(4, len(names) / 12)):
        ends = " to ".join(dict.fromkeys(f"'{excerpt(names[index])}'" for index in (longest[0], longest[-1])))
        message = f"{sum(is_empty):,} period(s) have no line at all, and count as 0, among them {ends}"
        yield caution("empty_periods", f"{message}. Look for a stray date, or a gap in the export")


def _cautions(series: Series, items: list[DemandProfile]) -> Iterator[WarningRecord]:
    periods, dt = series.demand.shape[1], series.timeline.dt
    if periods < _SHORT_PERIODS or periods * dt < _SHORT_YEARS:
        message = f"The history is short, with {periods} periods of {length_in_words(dt)}, so its figures are rough"
        yield caution("short_history", f"{message}: send a year or more if there is one")
    yield from _empty_periods(series)
    twice = [name_of(series.keys[index]) for index in np.flatnonzero((series.entries > 1).any(axis=1)).tolist()]
    if twice and not series.has_years:
        yield caution("added_up", "The periods name no year, and were added up as if all were in one: add their years")
    elif twice and not (series.is_lines or series.timeline.is_added_up):
        yield caution("repeated_id", f"Several rows have the same id, and were added up: {listed(twice)}")
    spellings = Counter(map(loosely, series.keys))
    if alike := [name_of(key) for key in series.keys if spellings[loosely(key)] > 1]:
        message = f"These ids differ only in case or leading zeros, and were kept apart: {listed(alike)}"
        yield caution("ids_differ", f"{message}. If they are one item, write it one way")
    for code, words in signs.IN_GENERAL.items():
        if names := [item["id"] for item in items if any(warning["code"] == code for warning in item["warnings"])]:
            yield caution(code, f"{len(names):,} item(s) {words}: {listed(names)}. See their warnings")


def profile_of(source: Source, options: HistoryOptions, by: By = "item", place: str = "") -> Profile:
    series = series_in(source, options, by, place=place)
    names, dt = series.timeline.names, series.timeline.dt
    if len(names) < 2:
        message = f"The history has {len(names)} whole period(s), and a deviation needs two or more: send a longer one"
        raise refusal("period", message + f", or add {option('period', 'day')}" * series.timeline.is_added_up)
    items = list(_items(series))
    notes = series.notes
    span: Span = {
        "dt": dt,
        "first_period": excerpt(names[0]),
        "last_period": excerpt(names[-1]),
        "columns": notes["columns"],
        "skipped_rows": notes["skipped_rows"],
    }
    if period := unit_of(dt):
        span["period"] = cast(Period, period)
    warnings = [*notes["warnings"], *_cautions(series, items)]
    return Profile(dict(zip(series.keys, items, strict=True)), span, warnings, series.measures)


def profile_bytes(profile: Profile, format: str) -> Iterator[bytes]:
    items, span, warnings = list(profile.items.values()), profile.span, profile.warnings
    if format == "json":
        reply: ProfileReply = {"items": items, **span, "warnings": warnings}
        return iter([encode(reply)])
    if format == "csv":  # which has no summary
        own = [warning for warning in warnings if warning["code"] not in signs.IN_GENERAL]
        items[0] = items[0] | {"warnings": about_the_file(own) + items[0]["warnings"]}
    flattener = Flattener(_ITEM.shape, "")
    table = Table("items", flattener.headings)
    table.add(flattener.columns(items))
    notes: list[tuple[str, object]] = [
        (name, span.get(name)) for name in ("period", "dt", "first_period", "last_period") if name in span
    ]
    notes += reading_notes(span["columns"], span["skipped_rows"], warnings)
    return table_bytes([table], notes_table("summary", notes), format=format)
