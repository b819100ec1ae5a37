"""Answers a request for a forecast by itself."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, NotRequired, cast

import numpy as np
import orjson
from pydantic import Field

from solvers.forecast.accuracy import COVERAGE, Accuracy, interval, measure, outlook_of
from solvers.forecast.model import Pattern, forecast, learn
from solvers.replay.horizon import LONGEST_YEARS

from ..core.deadline import checkpoint
from ..core.fields import Record, about
from ..core.messages import WarningRecord, refusal, warning
from ..demand.forecast_warnings import item_warnings
from ..demand.horizon import Periods, history_of, up_to_today
from ..demand.learning import Sample, history_warnings
from ..formats.export.table import Heading, Table, notes_table
from ..formats.export.table_file import table_bytes
from ..tables.files.source import Upload
from ..tables.report import marked_as_whole_file, summary_lines
from .intake import SalesInput, read_sales
from .intake.schemas import SalesNotes

_FIGURES_AT_A_TIME = 200_000
_MOST_FIGURES = 20_000_000  # This is 100,000 items for nearly four years of weeks.
_LABELS = ("id", "location", "variant")
_SERIES = ("forecast", "low", "high")
_HEADINGS = [
    *(Heading(name, always=name == "id") for name in _LABELS),
    Heading("period", always=True),
    *(Heading(name, "number", "units", always=True) for name in _SERIES),
    Heading("warnings", always=True),
]
_NO_HISTORY, _NEVER_SOLD = warning("forecast_without_history"), warning("forecast_never_sold")


class ForecastOptions(Record, total=False):
    horizon: Annotated[
        int,
        Field(ge=1, le=1_500),
        about("How many periods to forecast: by default 28 days, 13 weeks or 12 months.", "count"),
    ]


class ItemForecast(Record):
    id: Annotated[str, about("As given.")]
    location: NotRequired[Annotated[str, about("If the item has one.")]]
    variant: NotRequired[Annotated[str, about("If the item has one.")]]
    forecast: Annotated[list[float], about("The mean demand in each of `periods`.", "units")]
    low: Annotated[list[float], about("The lower end of each period's interval.", "units")]
    high: Annotated[list[float], about("Its upper end.", "units")]
    warnings: Annotated[list[WarningRecord], about("What to know about this item's forecast.")]


class Errors(Record):
    mae: Annotated[float, about("The mean absolute error in one period of one item.", "units")]
    rmse: Annotated[float, about("The root of the mean squared error.", "units")]
    bias: Annotated[float, about("The mean of the forecast less the demand.", "units")]


class PastAccuracy(Record):
    """The errors of forecasts that were made from past dates, on the periods after each."""

    origins: Annotated[list[str], about("The first period of each of those forecasts.")]
    horizon: Annotated[int, about("The periods that each one covered.", "count")]
    items: Annotated[int, about("The items that were tried. A large catalogue is sampled.", "count")]
    mean_demand: Annotated[float, about("The mean demand in the periods that were scored.", "units")]
    forecast: Annotated[Errors, about("Those of this forecast.")]
    mean: Annotated[Errors, about("Those of the history's plain mean.")]
    coverage: Annotated[float, about("The share of periods that fell within their interval.", "fraction")]


class _Opening(Record):
    as_of: Annotated[str, about("The day of the forecast.")]
    periods: Annotated[list[str], about("The coming periods: each one's first day, or a month as in 2027-01.")]
    interval: Annotated[float, about("The share of periods that an interval is meant to hold.", "fraction")]
    accuracy: NotRequired[Annotated[PastAccuracy, about("Unless the history is too short.")]]


class ForecastReply(_Opening, SalesNotes):
    """Each item's coming demand."""

    items: Annotated[list[ItemForecast], about("In the order of the input.")]


def _past_accuracy(found: Accuracy, periods: Periods, items: int) -> PastAccuracy:
    ours, plain = (
        Errors(mae=absolute / found.periods, rmse=(squared / found.periods) ** 0.5, bias=signed / found.periods)
        for absolute, squared, signed in zip(found.absolute, found.squared, found.signed, strict=True)
    )
    return {
        "origins": [*map(periods.name_of, found.origins)],
        "horizon": found.horizon,
        "items": items,
        "mean_demand": found.sales / found.periods,
        "forecast": ours,
        "mean": plain,
        "coverage": found.coverage,
    }


def _horizon(options: Mapping[str, Any], periods: Periods, items: int) -> int:
    usual = 28 if periods.days < 2 else 13 if periods.days < 20 else max(round(periods.year), 1)
    horizon: int = options.get("horizon", usual)
    if horizon > (most := max(min(int(LONGEST_YEARS * periods.year), _MOST_FIGURES // items), 1)):
        raise refusal("horizon_too_long", field="horizon", most=most, years=LONGEST_YEARS, limit=_MOST_FIGURES)
    return horizon


class CatalogueForecast(NamedTuple):
    """What has been learnt from a catalogue. Its items are forecast some at a time, as the reply is written."""

    given: SalesInput
    periods: Periods
    sample: Sample
    pattern: Pattern
    scale: float
    reply: ForecastReply  # It has no items yet.

    def _blocks(self) -> Iterator[list[ItemForecast]]:
        sales, horizon = self.given.sales, len(self.reply["periods"])
        step = max(_FIGURES_AT_A_TIME // (self.periods.count + horizon), 1)
        for rows in (slice(first, first + step) for first in range(0, len(sales.demand), step)):
            checkpoint()
            in_stock = None if sales.in_stock is None else sales.in_stock[rows]
            history = history_of(sales.demand[rows], in_stock, self.sample.groups[rows], self.periods)
            ahead = forecast(up_to_today(history, self.periods), self.pattern)
            outlook = outlook_of(ahead, history.is_whole, horizon)
            low, high = interval(outlook, self.scale)
            # A slow item's mean can lie outside its central interval, which would only puzzle a reader.
            series = (outlook.mean, np.minimum(low, outlook.mean), np.maximum(high, outlook.mean))
            items, findings = [], item_warnings(ahead, history, self.pattern.is_open, self.periods)
            for row, (facts, *figures) in enumerate(
                zip(self.given.facts[rows], *(one.tolist() for one in series), strict=True)
            ):
                item = {name: text for name in _LABELS if (text := getattr(facts, name)) or name == "id"}
                unsold = [] if ahead.has_sold[row] else [_NEVER_SOLD if sales.has_history[rows][row] else _NO_HISTORY]
                warnings = [*facts.warnings, *unsold, *findings[row]]
                items.append(
                    cast(ItemForecast, item | dict(zip(_SERIES, figures, strict=True)) | {"warnings": warnings})
                )
            yield items

    def _as_json(self) -> Iterator[bytes]:
        yield orjson.dumps(self.reply).removesuffix(b"]}")
        for index, items in enumerate(self._blocks()):
            yield (b"," if index else b"") + orjson.dumps(items)[1:-1]
        yield b"]}"

    def _summary_lines(self) -> Iterator[tuple[str, object]]:
        reply = self.reply
        yield from (("as_of", reply["as_of"]), ("interval", reply["interval"]))
        if past := reply.get("accuracy"):
            for whose, errors in (("forecast", past["forecast"]), ("plain mean", past["mean"])):
                yield from ((f"past {name} of the {whose} [units]", value) for name, value in errors.items())
            yield "past coverage of the intervals", past["coverage"]
        yield from summary_lines(reply["columns"], reply["skipped_rows"], reply["warnings"])

    def render(self, format: str) -> Iterator[bytes]:
        """A table has a row for each item and period."""
        if format == "json":
            return self._as_json()
        table, names = Table("forecast", _HEADINGS), self.reply["periods"]
        # A CSV file has no summary, so the warnings about the whole file go in its first row.
        of_file = marked_as_whole_file(self.reply["warnings"]) if format == "csv" else []
        for items in cast(Iterator[list[dict[str, Any]]], self._blocks()):
            items[0]["warnings"], of_file = [*of_file, *items[0]["warnings"]], []
            warnings = (" | ".join(one["message"] for one in item["warnings"]) or None for item in items)
            table.add(
                [
                    *([item.get(name) for item in items for _ in names] for name in _LABELS),
                    names * len(items),
                    *([figure for item in items for figure in item[name]] for name in _SERIES),
                    [cell for text in warnings for cell in (text, *[None] * (len(names) - 1))],
                ]
            )
        return table_bytes([table], notes_table("summary", list(self._summary_lines())), format=format)


def forecast_catalogue(uploads: Mapping[str, Upload], options: Mapping[str, Any]) -> CatalogueForecast:
    given = read_sales(uploads, options)
    periods = given.sales.periods(given.as_of)
    horizon, sample = _horizon(options, periods, len(given.facts)), given.sales.sample(given.facts, periods)
    pattern, past = learn(sample.history, sample.group_count)[0], measure(sample.history, sample.group_count, horizon)
    checkpoint()
    first = periods.count + int(periods.since_end)
    opening: _Opening = {
        "as_of": str(given.as_of),
        "periods": [periods.name_of(first + step) for step in range(horizon)],
        "interval": COVERAGE,
    }
    warnings = [*history_warnings(periods), *given.notes["warnings"]]
    if past:
        opening["accuracy"] = _past_accuracy(past, periods, len(sample.rows))
    else:
        warnings.insert(0, warning("history_too_short_to_test", periods=periods.count))
    reply = cast(ForecastReply, {**opening, **given.notes, "warnings": warnings, "items": []})
    return CatalogueForecast(given, periods, sample, pattern, past.scale if past else 1.0, reply)
