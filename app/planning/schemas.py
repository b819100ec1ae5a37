"""The options and the reply of a plan."""

from typing import Annotated, Any, NotRequired

from pydantic import Field

from ..analyses.batch.schemas import Summary, result_schema
from ..core.fields import (
    SMALLEST,
    Label,
    NonNegative,
    Positive,
    Record,
    about,
    added,
    all_optional,
    list_of,
    optional,
    record,
    required,
)
from ..formats.reading.schema import Schema
from .catalogue_schemas import Advice, Change, Changes, Curve, Overview, SupplierPlan, Target, Weight
from .decisions import Fitting, ValueClass
from .intake import InputSections
from .intake.schemas import MODEL

DEFAULT_REPLAN_DAYS = 30.0


class PlanOptions(Record, total=False):
    replan_days: Annotated[
        float,
        Field(ge=1, le=366),
        about("How long the reorder points will stand before the next plan; 30 by default.", "days"),
    ]
    lost_sales: Annotated[bool, about("Demand that finds no stock is lost. By default it waits.")]
    replay: Annotated[bool, about("false leaves the replay out, which is quicker. The plan stays the same.")]
    item: Annotated[Label, about("With svg: the item to draw, by its id, or as `id / location / variant`.")]
    fill_rate: Annotated[
        float,
        Field(ge=SMALLEST, le=1),
        about("One target for the whole catalogue, such as 0.95, met at the least cost. Items' own stay.", "fraction"),
    ]
    stock_budget: Annotated[Positive, about("The most that the catalogue's mean stock may be worth.", "money")]
    weight: Annotated[Weight, about("How the catalogue's fill rate counts demand; units by default.")]
    min_saving: Annotated[
        NonNegative,
        about("ERP views hold only the items that save this much, or that miss their target today.", "money/year"),
    ]


class PlannedDemand(Record):
    """The parameters of reorder-point that the item was solved with."""

    demand_rate: Annotated[float, about("The forecast, over the lead times that this plan covers.", "units/year")]
    demand_deviation: Annotated[float, about("Its calibrated uncertainty over that time.", "units/sqrt(year)")]
    whole_units: Annotated[bool, about("Whether the item is planned in whole units.")]


class Order(Record):
    """What to order on `as_of`, and what the forecast says of the stock. Dates are as in 2026-11-16."""

    quantity: Annotated[float, about("What to order now. It is 0 if nothing is due.", "units")]
    value: Annotated[float, about("What that costs, at the price that it earns.", "money")]
    arrival: NotRequired[Annotated[str, about("The day on which it is expected.")]]
    on_hand: Annotated[float, about("The stock on hand, less what is reserved.", "units")]
    on_hand_value: Annotated[float, about("Its value.", "money")]
    reserved: NotRequired[Annotated[float, about("What was taken off `on_hand` as reserved, if any.", "units")]]
    on_order: Annotated[float, about("What was on order before.", "units")]
    fitted: NotRequired[Annotated[Fitting, about("If the supplier's minimum value or truck changed `quantity`.")]]
    due: NotRequired[Annotated[float, about("With `fitted`: what the item's own policy would order.", "units")]]
    fill_rate: NotRequired[
        Annotated[float, about("What the stock and open orders serve over one lead time.", "fraction")]
    ]
    days_of_cover: NotRequired[Annotated[float, about("How long `on_hand` lasts, if there is demand.", "days")]]
    next_order: NotRequired[Annotated[str, about("The day on which the order after this one is expected.")]]
    stockout: NotRequired[Annotated[str, about("The day on which stock runs out, if no order can arrive by then.")]]
    short: NotRequired[Annotated[float, about("With `stockout`: what is missing until one can arrive.", "units")]]
    excess: Annotated[float, about("Stock on hand and on order above the most that the plan would hold.", "units")]
    excess_value: Annotated[float, about("Its value.", "money")]
    is_dead: Annotated[bool, about("Whether the excess is dead stock, for which no demand is forecast.")]


class Outcome(Record):
    """What following a policy gave."""

    fill_rate: NotRequired[Annotated[float, about("The share of demand served from stock, if any.", "fraction")]]
    demand: Annotated[float, about("The demand that was scored.", "units")]
    short: Annotated[float, about("The part of it that found no stock.", "units")]
    stock: Annotated[float, about("The mean stock on hand.", "units")]
    stock_value: Annotated[float, about("Its value.", "money")]
    orders_per_year: Annotated[float, about("The orders placed.", "1/year")]
    cost: Annotated[float, about("The buyer's purchases, ordering, transport, holding and shortage.", "money/year")]
    purchases: Annotated[float, about("The part of that cost which pays for the goods in demand.", "money/year")]


class _Replay(Outcome):
    promised_fill_rate: NotRequired[Annotated[float, about("What the plans stated, weighted by demand.", "fraction")]]
    target_fill_rate: NotRequired[Annotated[float, about("What was asked for, if a fill rate was.", "fraction")]]
    new_item_demand: Annotated[float, about("Demand that came before a plan had seen any sale. Not scored.", "units")]
    from_mean: Annotated[Outcome, about("Plans from the history's plain mean, as batch makes them.")]


class NextBest(Record):
    supplier: Annotated[str, about("The supplier.")]
    cost: Annotated[float, about("The item's cost plus `extra_cost`.", "money/year")]
    extra_cost: Annotated[float, about("What moving this item alone would add, with any shared freight.", "money/year")]


class ItemReplay(_Replay):
    """What the item's plans reached, each made from what was known then."""

    current: NotRequired[Annotated[Outcome, about("Today's policy, if the item gave one.")]]
    planned_demand: NotRequired[Annotated[float, about("With a catalogue's target: what was forecast.", "units")]]
    planned_short: NotRequired[Annotated[float, about("The part of that which the plans left short.", "units")]]


class CurrentOutcome(Outcome):
    items: Annotated[int, about("The items that gave today's policy. Only they count here.", "count")]
    plan: Annotated[Outcome, about("What the plans reached for the same items.")]


class ShortItem(Record):
    name: Annotated[str, about("Its id, with any location and variant.")]
    short: Annotated[float, about("What it was short beyond what its target allows.", "units")]


class CatalogueReplay(_Replay):
    """Would this have worked? The catalogue was replanned at intervals, and its stock followed through real demand."""

    first_day: Annotated[str, about("The day of the first plan.")]
    scored_from: Annotated[str, about("The first day that counts. Before it, the stock only builds up.")]
    last_day: Annotated[str, about("The last day of the history.")]
    plans: Annotated[int, about("The plans that were made for each item.", "count")]
    replan_days: Annotated[float, about("The time between them, in whole periods of the history.", "days")]
    items: Annotated[int, about("The items that were scored.", "count")]
    current: NotRequired[Annotated[CurrentOutcome, about("Today's policy, which may have been set with hindsight.")]]
    shortest: Annotated[list[ShortItem], about("The ten items that missed their targets by most.")]


class OrderTotals(Record):
    lines: Annotated[int, about("Items to order now.", "count")]
    value: Annotated[float, about("What they cost.", "money")]
    stockouts: Annotated[int, about("Items that are expected to run out before an order can arrive.", "count")]
    excess_value: Annotated[float, about("The value of excess stock, dead stock included.", "money")]
    dead_value: Annotated[float, about("The value of dead stock.", "money")]


class _Opening(Record):
    overview: NotRequired[Annotated[Overview, added("Unless no item could be planned.")]]
    target: NotRequired[Annotated[Target, added("With fill_rate or stock_budget.")]]
    curve: NotRequired[Annotated[Curve, added("Unless no item could be planned.")]]
    suppliers: NotRequired[Annotated[list[SupplierPlan], about("Those whose items share their deliveries, if any.")]]
    changes: NotRequired[Annotated[Changes, about("With min_saving.")]]
    replay: NotRequired[Annotated[CatalogueReplay, about("Unless it was left out, or the history is too short.")]]
    orders: NotRequired[Annotated[OrderTotals, about("If stock on hand was given.")]]
    as_of: Annotated[str, about("The day of the plan.")]
    uncertainty_scale: NotRequired[
        Annotated[float, about("The factor on the forecast's error with which past plans kept their promise.", "ratio")]
    ]


class PlanSummary(_Opening, Summary, InputSections):
    """The plan as a whole."""


def _result() -> Any:
    batch = result_schema(MODEL).kind.__annotations__
    own = {
        "demand": optional(PlannedDemand, "The demand that this result is for."),
        "review_days": optional(float, "The time between two reviews: its supplier's, or its own.", "days"),
        "list_price": optional(float, "Its price below any break, by which value is counted.", "money/unit"),
        "value_class": optional(ValueClass, "With a target for the catalogue."),
        "next_best": optional(NextBest, "If the price list has another supplier for it."),
        "change": optional(Change, "With min_saving."),
        "advice": optional(Advice, "If it is worth renegotiating or delisting."),
        "order": optional(Order, "If the item's stock on hand was given."),
        "replay": optional(ItemReplay, "If the item has a history, and an order could arrive within the replay."),
    }
    labels = {name: required(str, f"The item's {name}, if it has one.") for name in ("location", "variant", "supplier")}
    return record(
        "PlanResult", "A reorder-point reply, or an error.", {"id": batch["id"], **all_optional(labels), **batch, **own}
    )


RESULT: Schema[object] = Schema(_result())
PlanReply = record(
    "PlanReply",
    "Every item's policy and order.",
    {
        "results": required(list_of(RESULT.kind), "In the order of the input."),
        "summary": required(PlanSummary, "What the plan reached in replay, and its totals."),
    },
)
