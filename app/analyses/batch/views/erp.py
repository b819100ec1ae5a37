"""Files for an ERP system to import. docs/erp.md gives each field's source."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ....core.errors import excerpt, listed
from ....core.messages import WarningRecord
from ....core.wording import caution, option
from ....formats.export.table import Cells, Heading
from ....models.base import Model
from ....tables.cells import fault_of, is_error
from ...tables.scan import CarriedColumn
from ..records import Result
from ..schemas import Summary
from .base import Carried, Remarks, View, carried_headings, cells_of, plain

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


class System(NamedTuple):
    title: str
    columns: dict[str, str]  # each one's JSON Schema type. The first takes the id
    row: Callable[[Levels], Sequence[Any] | None]  # None if the system cannot hold these levels
    decimals: int
    place: str  # the column that says where the item is stocked, if the system needs one


SYSTEMS = {
    "sap": System(
        "SAP S/4HANA",
        {"Product": "string", "LotSizingProcedure": "string"}
        | dict.fromkeys(("FixedLotSizeQuantity", "ReorderThresholdQuantity", "SafetyStockQuantity"), "number"),
        lambda levels: ("FX", *levels) if levels.quantity else None,
        3,
        "Plant",
    ),
    "business-central": System(
        "Business Central",
        {"No.": "string", "Reordering Policy": "string"}
        | dict.fromkeys(("Reorder Quantity", "Reorder Point", "Safety Stock Quantity"), "number"),
        lambda levels: ("Fixed Reorder Qty." if levels.quantity else None, *levels),
        5,
        "",
    ),
    "odoo": System(
        "Odoo",
        {"product_id": "string", "product_min_qty": "number", "product_max_qty": "number"},
        lambda levels: (levels.reorder_point, round(levels.reorder_point + levels.quantity, 2)),
        2,
        "location_id",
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
    ),
}


def _up(value: float, decimals: int) -> float:
    """So that no order falls short of a break or a minimum, and no level of its service."""
    scale: int = 10**decimals
    return math.ceil(value * scale * (1 - 1e-12)) / scale


def _leave_out(remarks: Remarks, row: int, name: str, reason: str) -> None:
    remarks.left_out += 1
    remarks.absent.append((row, name, reason))


class ErpView(View):
    title = "import"

    def __init__(self, model: Model, carried: Sequence[CarriedColumn], system: System) -> None:
        super().__init__(model, carried)
        self._system = system
        own = [Heading(name, kind, always=True) for name, kind in system.columns.items()]
        self.headings = own + carried_headings([self.names[at] for at in self.kept], own)

    def _row(self, reply: Result, carried: Carried, remarks: Remarks) -> list[Any] | None:
        name = reply.get("id", "")
        if reply["status"] == "error":
            _leave_out(remarks, carried[0], name, reply["error"]["message"])
            return None
        kept = cells_of(carried, 0, self.kept)
        if (error := next(filter(is_error, kept), "")) or not name:
            remarks.nameless += 1
            _leave_out(remarks, carried[0], name, f"A kept cell holds {fault_of(error)}" if name else "It has no id")
            return None
        plan = reply["plan"]
        given = plan.get("order_quantity", 0.0), plan.get("reorder_point", 0.0), plan.get("safety_stock", 0.0)
        levels = Levels(*(_up(max(value, 0), self._system.decimals) for value in given))
        cells = self._system.row(levels)
        if cells is None:
            _leave_out(
                remarks, carried[0], name, "It has no demand, and a fixed lot cannot be 0: stop its planning by hand"
            )
            return None
        remarks.in_fractions += not levels.quantity.is_integer()
        remarks.warned += [(f"warning for {excerpt(name)}", warning["message"]) for warning in reply["warnings"]]
        return [name, *map(plain, cells), *kept]

    def columns(self, replies: Sequence[Result], carried: Sequence[Carried], remarks: Remarks) -> Sequence[Cells]:
        rows = [row for reply, own in zip(replies, carried, strict=True) if (row := self._row(reply, own, remarks))]
        return list(zip(*rows, strict=True))

    def warnings(self, remarks: Remarks) -> list[WarningRecord]:
        found, place = [], self._system.place
        if remarks.left_out:
            names = listed([name or f"row {row}" for row, name, _ in remarks.absent], total=remarks.left_out)
            why = f"The first is in row {remarks.absent[0][0]}: {remarks.absent[0][2]}"
            found.append(
                caution("items_left_out", f"{remarks.left_out:,} item(s) are not in the import file: {names}. {why}")
            )
        if place and place not in [self.names[at] for at in self.kept]:
            message = (
                f"The import also needs a column {place}: carry yours through with {option('keep', f'Heading:{place}')}"
            )
            found.append(caution("place_missing", message))
        if remarks.in_fractions:
            message = f"{remarks.in_fractions:,} order quantities are not whole. For goods in pieces, add "
            found.append(caution("fractional_quantity", message + option("default", "constraints.Q.multiple:1")))
        return found

    def headers(self, summary: Summary, remarks: Remarks) -> dict[str, str]:
        """An import file has no place for remarks. These hold only numbers and our own codes, never a caller's text."""
        codes = dict.fromkeys(
            [one["code"] for one in summary["warnings"]] + [one["code"] for one in summary["item_warnings"]]
        )
        rows = ", ".join(str(row) for row, _, _ in remarks.absent[:_ROWS_IN_HEADER])
        values = (summary["failed"], remarks.left_out, rows, ", ".join(codes))
        return {name: str(value) for name, value in zip(HEADERS, values, strict=True) if value != ""}
