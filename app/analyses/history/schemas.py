"""The requests and replies of profile and estimate, and the options that say how to read a history."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field, WithJsonSchema

from ...core.fields import Label, NonNegative, Number, Positive, Record, about
from ...core.messages import WarningRecord
from ...models.common import PerMember
from ...tables.ledger import ColumnReading, SkippedRow
from ...tables.options import FileOptions, Repeated

_B = "Cost of moving a unit to or from a retailer, which solve needs. It is only passed on."
# A gap passes the schema, so that its refusal can name the retailer and the period.
_Demand = Annotated[Number | None, WithJsonSchema({"type": "number"})]
DT = about("Length of one period of the history: a month is 0.083333.", "years", "period_length")
_COLUMN = (
    "Maps a history's heading to `id`, `period`, `year`, `demand` or `ignore`: `Menge:demand`. Demand can be a "
    "product: `Quantity * -1:demand`."
)
_PERIOD = "Adds lines up by this. By default the file's own periods, or weeks for dated lines."
_METHOD = (
    "`growth` takes demand for a random walk, as the paper does, and `level` for noise about a steady mean. By default "
    "`growth`, unless the history shows that `level` predicts it clearly better."
)

Period = Literal["day", "week", "month", "quarter", "year"]
Method = Literal["growth", "level"]


class HistoryOptions(FileOptions, total=False):
    column: Annotated[Repeated, about(_COLUMN)]
    period: Annotated[Period, about(_PERIOD)]
    dt: Annotated[Positive, DT]
    dates: Annotated[Literal["dmy", "mdy", "ymd"], about("How to read 03/04/26, if the history leaves that open.")]


class HistoryAccount(Record):
    """How a history was read."""

    columns: Annotated[list[ColumnReading], about("What became of each column.")]
    skipped_rows: Annotated[list[SkippedRow], about("The first 100 rows that were left out, with the reason.")]


class Span(HistoryAccount):
    period: NotRequired[Annotated[Period, about("The periods, if they are one of these.")]]
    dt: Annotated[float, about("Their length.", "years")]
    first_period: Annotated[str, about("The first that is whole.")]
    last_period: Annotated[str, about("The last that is whole.")]


class SalesLine(Record):
    id: Annotated[Label, about("The item.")]
    period: Annotated[Label, about("A date, such as 2026-03-14, or a period, such as 2026-03 or 2026-W11.")]
    demand: Annotated[Number, about("The quantity. A return is negative.", "units")]


class ItemHistory(Record):
    id: Annotated[Label, about("The item.")]
    demand: Annotated[list[Number], about("In each period, oldest first.", "units")]


class Beside(Record, total=False):
    dt: Annotated[Positive, DT]
    periods: Annotated[list[Label], Field(fail_fast=True), about("With `items`: the periods' names.")]


class ProfileRequest(Beside, total=False):
    """Either `lines`; or `items`, with `periods` or `dt`."""

    lines: Annotated[list[SalesLine], about("Sales, in any order.")]
    items: Annotated[list[ItemHistory], about("Demand that is already added up by period.")]


class DemandProfile(Record):
    id: Annotated[str, about("As given.")]
    demand_rate: Annotated[float, about("A period's mean demand, over dt.", "units/year")]
    demand_deviation: Annotated[float, about("Its sample deviation, over sqrt(dt).", "units/sqrt(year)")]
    periods: Annotated[int, about("How many periods that rests on.", "count")]
    zero_share: Annotated[float, about("The share of them with no demand.", "fraction")]
    warnings: Annotated[list[WarningRecord], about("Why a mean and a deviation may describe this item badly.")]


class ProfileReply(Span):
    """`demand_rate` and `demand_deviation` go into solve's `parameters` as they are."""

    items: Annotated[list[DemandProfile], about("In the order of their first lines.")]
    warnings: Annotated[list[WarningRecord], about("What to know before using the figures.")]


class History(Record):
    """One retailer's past demand."""

    id: NotRequired[Annotated[Label, about("Your name for the retailer.")]]
    demand: Annotated[list[_Demand], Field(fail_fast=True), about("In each period, oldest first.", "units", "history")]
    b: NotRequired[Annotated[NonNegative, about(_B, "money/unit", "adjustment_cost")]]


class Horizon(Record, total=False):
    T: Annotated[Positive, about("Length of the selling period to plan; dt by default.", "years", "selling_period")]
    b: Annotated[NonNegative, about(f"{_B} For retailers without their own.", "money/unit", "adjustment_cost")]
    method: Annotated[Method, about(_METHOD)]


class EstimateOptions(Horizon, HistoryOptions):
    """For a table, which has no place for them."""


class EstimateRequest(Horizon):
    """Three or more periods of equal length, the same for every retailer."""

    dt: Annotated[Positive, DT]
    periods: NotRequired[Annotated[list[Label], Field(fail_fast=True), about("The periods' names, for messages.")]]
    retailers: Annotated[PerMember[History], about("The retailers.")]


class EstimatedRetailer(Record):
    id: NotRequired[Annotated[str, about("As given.")]]
    D_0: Annotated[float, about("The last period's demand, or for `level` the mean, scaled to T.", "units")]
    mu: Annotated[float, about("Expected growth rate.", "1/year")]
    b: NotRequired[Annotated[float, about("As given.", "money/unit")]]


class EstimateReply(HistoryAccount):
    """`T`, `retailers` and `covariance` go into solve's `parameters` as they are."""

    method: Annotated[Method, about("The one that was used.")]
    T: Annotated[float, about("The selling period that D_0 is scaled to.", "years")]
    retailers: Annotated[list[EstimatedRetailer], about("In the request's order.")]
    covariance: Annotated[list[list[float]], about("Covariance of the growth rates.", "1/year")]
    mu_standard_errors: Annotated[list[float], about("How far each mu may be off.", "1/year")]
    warnings: Annotated[list[WarningRecord], about("What to know before using the estimates.")]
