"""The first sheet of a plan's workbook, for a director, and the sheet of suppliers."""

from collections.abc import Iterator
from typing import Any, cast

from ...analyses.batch.views.plan import money, short
from ...core.fields import Json
from ...formats.export.report import Figure, Report, Section
from ...formats.export.table import Heading, Table
from ..catalogue_schemas import Overview, SupplierPlan, Target
from ..curve_chart import curve_panels
from ..schemas import CatalogueReplay, PlanSummary
from ..wording import PART_NAMES

_NOTE = (
    "Cost always means a year of purchases, ordering, freight, holding stock and any priced shortages. It is worked "
    "out for the demand of the weeks ahead, so it is higher in a busy season. Service is the share of demand that is "
    "served from stock."
)
_GROUPS = {"on_target": "Items on target today", "off_target": "Items off target today"}
_SUPPLIER_COLUMNS = {
    "supplier": "",
    "location": "",
    "items": "count",
    "review_days": "days",
    "next_review": "",
    "deliveries_per_year": "1/year",
    "cost": "money/year",
    "freight": "money/year",
    "fill_rate": "fraction",
    "stock_value": "money",
    "min_order_value": "money",
    "topped_up": "fraction",
    "trucks": "count",
    "trimmed": "fraction",
    "current.review_days": "days",
    "current.deliveries_per_year": "1/year",
    "current.cost": "money/year",
    "order.lines": "count",
    "order.value": "money",
    "order.load": "ratio",
}


def _evidence(replay: CatalogueReplay) -> Section:
    outcomes: dict[str, Any] = {"This plan": replay}
    if today := replay.get("current"):
        outcomes["Today's policy"] = today
        if today["demand"] != replay["demand"]:
            outcomes["This plan, for the same items"] = today["plan"]
    outcomes["Plans from the mean"] = replay["from_mean"]
    return Section(
        f"Tried on the real demand from {replay['scored_from']} to {replay['last_day']}",
        {"": "text", "Stock value": "money", "Service": "percent", "Cost a year": "money"},
        [
            ["Promised", None, replay["promised_fill_rate"], None],
            *([name, own["stock_value"], own.get("fill_rate"), own["cost"]] for name, own in outcomes.items()),
        ],
    )


def _stock_and_service(overview: Overview) -> Section:
    names = {"on_hand": "Stock on hand", "current": "Today's policy", "plan": "This plan"}
    rows = [
        [name, own["stock_value"], own["fill_rate"], own.get("cost")]
        for part, name in names.items()
        if (own := cast(Json, overview).get(part))
    ]
    return Section(
        "Stock and service", {"": "text", "Stock value": "money", "Service": "percent", "Cost a year": "money"}, rows
    )


def _savings(overview: Overview) -> Iterator[Section]:
    groups: dict[str, Any] = {name: own for part, name in _GROUPS.items() if (own := cast(Json, overview).get(part))}
    if groups:
        columns: dict[str, Figure] = {"": "text", **dict.fromkeys(groups, "money")}
        rows = [[name, *(own["saving"][part] for own in groups.values())] for part, name in PART_NAMES.items()]
        rows.append(["In all", *(own["saving"]["total"] for own in groups.values())])
        yield Section("Where the saving comes from, a year", columns, rows, is_charted=True)


def _who_pays(target: Target) -> Iterator[Section]:
    yield Section(
        "Service by value class",
        {"Class": "text", "Items": "count", "Service": "percent", "On past demand": "percent", "Stock value": "money"},
        [
            [one["value_class"], one["items"], one["fill_rate"], one.get("replay_fill_rate"), one["stock_value"]]
            for one in target["classes"]
        ],
    )
    yield Section(
        "The items served worst",
        {"Item": "text", "Service": "percent", "Value short a year": "money"},
        [[one["name"], one["fill_rate"], one["short_value"]] for one in target["worst_served"][:10]],
    )


def overview_report(summary: PlanSummary) -> Report:
    overview = summary["overview"]
    sections = [_evidence(summary["replay"])] if "replay" in summary else []
    sections += [_stock_and_service(overview), *_savings(overview)]
    if "target" in summary:
        sections += _who_pays(summary["target"])
    if overview["to_review"]:
        rows = [[one["name"], one["cost"], one["action"].capitalize(), one["reason"]] for one in overview["to_review"]]
        columns: dict[str, Figure] = {"Item": "text", "At stake a year": "money", "Consider": "text", "Why": "text"}
        sections.append(Section("Items to renegotiate or delist", columns, rows))
    title = f"Stock plan for {summary['as_of']}"
    return Report("overview", title, overview["sentences"], sections, curve_panels(summary["curve"]), _NOTE)


def _cell(plan: SupplierPlan, name: str, unit: str) -> Any:
    part, _, field = name.rpartition(".")
    value = cast(Json, plan.get(part, {}) if part else plan).get(field)
    return value if not unit else money(value) if unit.startswith("money") else short(value)


def suppliers_table(plans: list[SupplierPlan]) -> Table:
    headings = [Heading(name, "number" if unit else "string", unit) for name, unit in _SUPPLIER_COLUMNS.items()]
    rows = [[_cell(plan, name, unit) for name, unit in _SUPPLIER_COLUMNS.items()] for plan in plans]
    return Table("suppliers", headings, rows)
