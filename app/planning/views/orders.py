"""The buyer's list: what to order today, by supplier, with the urgent lines first."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

from ...analyses.batch.results import Origin, Result
from ...analyses.batch.schemas import Summary
from ...analyses.batch.views.base import ImportReport, carried_cells, carried_headings, plain
from ...analyses.batch.views.plan import money, short
from ...core.fields import Json
from ...core.messages import refusal
from ...formats.export.table import Cells, Heading, Table
from ...models.base import Model
from ...tables.report import marked_as_whole_file
from ...tables.usual_headings import LABEL_HEADINGS
from ..stored import PlanContext
from .base import PlanningView

_LABELS = ("supplier", "id", "location", "variant")
_FIGURES = [
    Heading("quantity", "number", "units", always=True),
    Heading("value", "number", "money", always=True),
    Heading("fitted"),
    Heading("due", "number", "units"),
    Heading("arrival", always=True),
    Heading("stockout", always=True),
    Heading("short", "number", "units"),
    Heading("days_of_cover", "number", "days"),
    Heading("on_hand", "number", "units"),
    Heading("reserved", "number", "units"),
    Heading("on_order", "number", "units"),
    Heading("reorder_point", "number", "units"),
    Heading("review_days", "number", "days"),
    Heading("warnings", always=True),
]
_FOR_SUPPLIER = ("quantity", "value", "arrival")
# These tell of a default or a rule that holds for many items, which a buyer need not read on every line.
_ROUTINE_WARNINGS = {"default_fill_rate", "no_ordering_cost", "order_at_zero"}


def _figures(result: Json) -> list[Any]:
    if result["status"] == "error":
        error = result["error"]
        return [*[None] * (len(_FIGURES) - 1), f"Not planned. Row {error.get('row')}, {error['message']}"]
    order = result["order"]
    warnings = " | ".join(one["message"] for one in result["warnings"] if one["code"] not in _ROUTINE_WARNINGS)
    return [
        plain(math.ceil(order["quantity"] * 1000 * (1 - 1e-12)) / 1000),  # Rounding down could miss a price break.
        money(order["value"]),
        order.get("fitted"),
        short(order.get("due")),
        order.get("arrival"),
        order.get("stockout"),
        *(short(order.get(name)) for name in ("short", "days_of_cover", "on_hand", "reserved", "on_order")),
        short(result["plan"].get("reorder_point")),
        None if result["review_days"] <= 1 else short(result["review_days"]),
        warnings or None,
    ]


def needs_attention(result: Json) -> bool:
    """An item that will run out is listed even with nothing to order, since an open order may be hurried."""
    order = result.get("order", {})
    is_late = any(one["code"] == "order_comes_late" for one in result.get("warnings", ()))
    return bool(
        result["status"] == "error" or order.get("quantity") or order.keys() & {"stockout", "fitted"} or is_late
    )


class OrdersView(PlanningView):
    title = "orders"

    def __init__(self, model: Model, context: PlanContext) -> None:
        super().__init__(model, context)
        labels = [Heading(name, always=name == "id") for name in _LABELS]
        shown = ("supplier", "place", "variant")
        self._carried_at = [
            at
            for at, name in enumerate(self.carried_names)
            if at in self.kept_at or (LABEL_HEADINGS.field_of(name) or name.lower()) not in shown
        ]
        carried = carried_headings([self.carried_names[at] for at in self._carried_at], [*labels, *_FIGURES])
        self.headings = [*labels, *carried, *_FIGURES]

    def shows_file_warnings(self, format: str) -> bool:
        return False  # The first item may not be listed, so `last_blocks` shows them.

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        for result, origin in zip(cast(Sequence[Json], results), origins, strict=True):
            if needs_attention(result):
                carried = carried_cells(origin, 0, self._carried_at)
                report.held_rows.append([*map(result.get, _LABELS), *carried, *_figures(result)])
        return []

    def sorted_rows(self, report: ImportReport) -> list[list[Any]]:
        """The supplier with the most urgent line comes first. A supplier's failed items come last."""
        names = [one.name for one in _FIGURES]  # They are at the end of each row.
        stockout, cover = (names.index(name) - len(names) for name in ("stockout", "days_of_cover"))

        def urgency(row: list[Any]) -> tuple[str, float]:
            return row[stockout] or "none", math.inf if row[cover] is None else row[cover]

        by_supplier: dict[str | None, list[list[Any]]] = {}
        for row in sorted(report.held_rows, key=urgency):
            by_supplier.setdefault(row[0], []).append(row)
        return [row for rows in by_supplier.values() for row in rows]

    def last_blocks(self, summary: Summary, report: ImportReport, format: str) -> Iterator[Sequence[Cells]]:
        rows = self.sorted_rows(report)
        if rows and format == "csv":
            messages = [one["message"] for one in marked_as_whole_file(summary["warnings"])]
            rows[0][-1] = " | ".join(filter(None, [*messages, rows[0][-1]])) or None
        yield list(zip(*rows, strict=True))


class SupplierOrderView(OrdersView):
    """One supplier's order, fit to be sent to it: it says nothing of the buyer's stock, or of other suppliers."""

    title = "order"

    def __init__(self, model: Model, context: PlanContext) -> None:
        super().__init__(model, context)
        self._supplier, carried = context["supplier"], self.headings[len(_LABELS) : -len(_FIGURES)]
        described = [one for one in carried if LABEL_HEADINGS.field_of(one.name) in ("description", "measure")]
        own = [one for one in self.headings if one not in carried and one.name in (*_LABELS, *_FOR_SUPPLIER)]
        self._shown_at = sorted(map(self.headings.index, [*own, *described]))
        self.headings = [self.headings[at] for at in self._shown_at]

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        for result, origin in zip(cast(Sequence[Json], results), origins, strict=True):
            if result.get("supplier") == self._supplier and result.get("order", {}).get("quantity"):
                report.cost += result["order"]["value"]
                super().columns([cast(Result, result)], [origin], report)
        return []

    def last_blocks(self, summary: Summary, report: ImportReport, format: str) -> Iterator[Sequence[Cells]]:
        if not report.held_rows:
            raise refusal("supplier_has_no_order", field="supplier", name=self._supplier)
        columns = list(zip(*self.sorted_rows(report), strict=True))
        yield [columns[at] for at in self._shown_at]

    def further_sheets(self, report: ImportReport) -> list[Table]:
        return []

    def lines_in_words(self, summary: Summary, report: ImportReport) -> list[tuple[str, Any]]:
        day, lines = cast(Json, summary)["as_of"], len(report.held_rows)
        return [("Supplier", self._supplier), ("Date", day), ("Lines", lines), ("Value", money(report.cost))]
