"""Files for an ERP system to import. docs/erp.md gives each field's source."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ....core.errors import excerpt, listed
from ....core.fields import Json
from ....core.messages import WarningRecord, phrase, warning
from ....formats.export.table import Cells, Heading
from ....models.base import Model
from ....models.plans import OrderPlan
from ....tables.cells import describe_error, is_error
from ..results import Origin, Result
from ..schemas import Summary
from ..stored import Context
from .base import ImportReport, LeftOut, View, carried_cells, carried_headings, plain

HEADERS = {
    "X-Items-Failed": "With an ERP view: how many items failed.",
    "X-Items-Left-Out": "With an ERP view: how many items, failed or not, have no row in the file.",
    "X-Rows-Left-Out": "The first 100 of those, by their row in the table or their place in `items`.",
    "X-Warnings": "With an ERP view: the codes of all warnings. The xlsx form has their text.",
}
_ROWS_IN_HEADER = 100


class Levels(NamedTuple):
    """In all four systems, as here, the reorder point includes the safety stock."""

    quantity: float
    reorder_point: float
    safety_stock: float
    order_below: float  # The reorder point for a system that orders only below it. In whole units it is one higher.


class System(NamedTuple):
    title: str
    columns: dict[str, str]  # Each column's JSON Schema type. The first column takes the id.
    row: Callable[[Levels], Sequence[Any] | None]  # It returns None if the system cannot hold the levels.
    decimals: int
    place: str  # The column that says where the item is stocked, if the system needs one.
    orders_only_below: bool  # Whether stock that equals the reorder point triggers no order.
    has_safety_stock: bool


SYSTEMS = {
    "sap": System(
        "SAP S/4HANA",
        {"Product": "string", "LotSizingProcedure": "string"}
        | dict.fromkeys(("FixedLotSizeQuantity", "ReorderThresholdQuantity", "SafetyStockQuantity"), "number"),
        lambda levels: ("FX", levels.quantity, levels.order_below, levels.safety_stock) if levels.quantity else None,
        3,
        "Plant",
        orders_only_below=True,
        has_safety_stock=True,
    ),
    "business-central": System(
        "Business Central",
        {"No.": "string", "Reordering Policy": "string"}
        | dict.fromkeys(("Reorder Quantity", "Reorder Point", "Safety Stock Quantity"), "number"),
        lambda levels: (
            "Fixed Reorder Qty." if levels.quantity else None,
            levels.quantity,
            levels.reorder_point,
            levels.safety_stock,
        ),
        5,
        "",
        orders_only_below=False,
        has_safety_stock=True,
    ),
    "odoo": System(
        "Odoo",
        {"product_id": "string", "product_min_qty": "number", "product_max_qty": "number"},
        lambda levels: (levels.order_below, round(levels.reorder_point + levels.quantity, 2)),
        2,
        "location_id",
        orders_only_below=True,
        has_safety_stock=False,
    ),
    "erpnext": System(
        "ERPNext",
        {
            "item_code": "string",
            "reorder_levels.warehouse_reorder_level": "number",
            "reorder_levels.warehouse_reorder_qty": "number",
            "reorder_levels.material_request_type": "string",
        },
        lambda levels: (levels.reorder_point, levels.quantity, "Purchase"),
        3,
        "reorder_levels.warehouse",
        orders_only_below=False,
        has_safety_stock=False,
    ),
}


def _rounded_up(value: float, decimals: int) -> float:
    """Round up, so that no order falls below a price break or a minimum, and no level misses its service target."""
    scale: int = 10**decimals
    return math.ceil(value * scale * (1 - math.copysign(1e-12, value))) / scale


class ErpView(View):
    title = "import"

    def __init__(self, model: Model, context: Context, system: System) -> None:
        super().__init__(model, context)
        self._system = system
        own = [Heading(name, kind, always=True) for name, kind in system.columns.items()]
        self.headings = own + carried_headings(self.kept_names, own)

    def _levels(self, plan: OrderPlan, metrics: Json, name: str, report: ImportReport) -> Levels:
        """Return an item's levels. One that the system would get as a negative figure becomes 0, and is reported."""
        system, r = self._system, plan.get("reorder_point", 0.0)
        order_below = metrics.get("order_below", r)
        given = plan.get("order_quantity", 0.0), r, plan.get("safety_stock", 0.0), order_below
        levels = Levels(*(_rounded_up(value, system.decimals) for value in given))
        if levels.reorder_point < 0 and not system.orders_only_below:
            report.raised_reorder_points.add(1, [name])
            levels = levels._replace(reorder_point=0.0)
        if levels.safety_stock < 0 and system.has_safety_stock:
            report.raised_safety_stocks.add(1, [name])
            levels = levels._replace(safety_stock=0.0)
        return levels

    def _row(self, result: Result, origin: Origin, report: ImportReport) -> list[Any] | None:
        """Return the item's row, or None if it is left out."""
        name = result.get("id", "")
        if result["status"] == "error":
            report.leave_out(LeftOut(origin.row, name, {"message": result["error"]["message"]}))
            return None
        kept = carried_cells(origin, 0, self.kept_at)
        if (error := next(filter(is_error, kept), "")) or not name:
            report.unidentified_count += 1
            reason = phrase("left_out_for_kept_error" if name else "left_out_without_id", error=describe_error(error))
            report.leave_out(LeftOut(origin.row, name, reason))
            return None
        levels = self._levels(result["plan"], result["metrics"], name, report)
        cells = self._system.row(levels)
        if cells is None:
            report.leave_out(LeftOut(origin.row, name, phrase("left_out_without_demand")))
            return None
        report.fractional_count += not levels.quantity.is_integer()
        report.warning_lines += [(f"warning for {excerpt(name)}", one["message"]) for one in result["warnings"]]
        return [name, *map(plain, cells), *kept]

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        rows = (self._row(result, origin, report) for result, origin in zip(results, origins, strict=True))
        return list(zip(*filter(None, rows), strict=True))

    def warnings(self, report: ImportReport) -> list[WarningRecord]:
        found, place = [], self._system.place
        if count := report.left_out_count:
            first, rows = report.left_out[0], [item.row for item in report.left_out]
            names = listed([item.id or f"row {item.row}" for item in report.left_out], total=count)
            found.append(
                warning("items_left_out", count=count, names=names, number=first.row, reason=first.reason, rows=rows)
            )
        if place and place not in self.kept_names:
            found.append(warning("place_missing", place=place))
        if report.fractional_count:
            found.append(warning("fractional_quantity", count=report.fractional_count))
        if count := report.raised_reorder_points.count:
            names = listed(report.raised_reorder_points.ids, total=count)
            found.append(warning("reorder_point_raised", count=count, names=names, system=self._system.title))
        if count := report.raised_safety_stocks.count:
            names = listed(report.raised_safety_stocks.ids, total=count)
            found.append(warning("safety_stock_raised", count=count, names=names, system=self._system.title))
        return found

    def headers(self, summary: Summary, report: ImportReport) -> dict[str, str]:
        """The headers hold only numbers and our own codes, and never a caller's text."""
        codes = [one["code"] for one in summary["warnings"]] + [one["code"] for one in summary["item_warnings"]]
        rows = ", ".join(str(item.row) for item in report.left_out[:_ROWS_IN_HEADER])
        values = (summary["failed"], report.left_out_count, rows, ", ".join(dict.fromkeys(codes)))
        return {name: str(value) for name, value in zip(HEADERS, values, strict=True) if value != ""}
