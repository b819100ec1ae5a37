"""The requests and replies of profile and estimate."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field, WithJsonSchema

from ...core.fields import Label, NonNegative, Number, Positive, Record, about
from ...core.messages import WarningRecord
from ...demand.statistics import DemandProfile
from ...inputs.history.schemas import DT, HistoryAccount, HistoryOptions, PeriodFields, Span
from ...models.common import PerMember

_B = "Cost of moving a unit to or from a retailer, which solve needs. It is only passed on."
# A gap passes the schema, so that its refusal can name the retailer and the period.
_Demand = Annotated[Number | None, WithJsonSchema({"type": "number"})]
_METHOD = (
    "`growth` takes demand for a random walk, as the paper does, and `level` for noise about a steady mean. By default "
    "`growth`, unless the history shows that `level` predicts it clearly better."
)

Method = Literal["growth", "level"]


class SalesLine(Record):
    id: Annotated[Label, about("The item.")]
    period: Annotated[Label, about("A date, such as 2026-03-14, or a period, such as 2026-03 or 2026-W11.")]
    demand: Annotated[Number, about("The quantity. A return is negative.", "units")]


class ItemHistory(Record):
    id: Annotated[Label, about("The item.")]
    demand: Annotated[list[Number], about("In each period, oldest first.", "units")]


class ProfileRequest(PeriodFields, total=False):
    """Either `lines`; or `items`, with `periods` or `dt`."""

    lines: Annotated[list[SalesLine], about("Sales, in any order.")]
    items: Annotated[list[ItemHistory], about("Demand that is already added up by period.")]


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
    """A table has no place for the horizon, so it comes in the query."""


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
