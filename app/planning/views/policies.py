"""The views that have a row for each item's policy."""

from collections.abc import Sequence
from typing import Any, cast

from ...analyses.batch.results import Origin, Result
from ...analyses.batch.schemas import Summary
from ...analyses.batch.views.base import ImportReport, carried_headings
from ...analyses.batch.views.plan import PlanView, money, short, with_buyers_cost
from ...analyses.batch.views.whole import WholeView
from ...core.fields import Json
from ...formats.export.report import Report
from ...formats.export.table import Cells, Heading, Table
from ...models.base import Model
from ...tables.usual_headings import LABEL_HEADINGS
from ..schemas import RESULT, PlanSummary
from ..stored import PlanContext
from .base import PlanningView
from .orders import OrdersView
from .overview import overview_report

_FIGURES = {
    ("order", "quantity"): Heading("order_now", "number", "units"),
    ("demand", "demand_rate"): Heading("demand_rate", "number", "units/year"),
    ("demand", "demand_deviation"): Heading("demand_deviation", "number", "units/sqrt(year)"),
    ("metrics", "fill_rate"): Heading("fill_rate", "number", "fraction"),
    ("replay", "fill_rate"): Heading("replay.fill_rate", "number", "fraction"),
    ("metrics", "stock_value"): Heading("stock_value", "number", "money"),
    ("order", "days_of_cover"): Heading("days_of_cover", "number", "days"),
    ("order", "excess_value"): Heading("excess_value", "number", "money"),
    ("", "review_days"): Heading("review_days", "number", "days"),
    ("", "value_class"): Heading("value_class"),
    ("next_best", "supplier"): Heading("next_best.supplier"),
    ("next_best", "extra_cost"): Heading("next_best.extra_cost", "number", "money/year"),
    ("change", "is_loaded"): Heading("is_loaded", "boolean"),
    ("advice", "action"): Heading("advice"),
}
_LABEL_OF = {"location": "place", "supplier": "supplier"}


def _cell(result: Json, part: str, name: str, heading: Heading) -> Any:
    value = (result.get(part, {}) if part else result).get(name)
    return value if heading.kind != "number" else (money if heading.unit.startswith("money") else short)(value)


class ResultsView(PlanningView, WholeView):
    def __init__(self, model: Model, context: PlanContext) -> None:
        super().__init__(model, context, RESULT.shape)


class PoliciesView(PlanningView, PlanView):
    """A batch's plan, with the item's labels after its id, and the plan's own figures after `safety_stock`."""

    def __init__(self, model: Model, context: PlanContext) -> None:
        super().__init__(model, context)
        carried = {LABEL_HEADINGS.field_of(name) or name.lower() for name in self.carried_names}
        if context["plan"]["has_new_suppliers"]:  # The file's column then has today's supplier.
            carried.discard("supplier")
        self._labels = [name for name in context["plan"]["labels"] if _LABEL_OF.get(name, name) not in carried]
        first, *others = self.headings
        self._figures_at = 1 + [heading.name for heading in others].index("safety_stock")
        own = [*map(Heading, self._labels), *_FIGURES.values()]
        # The file may have a column with the name of one of ours.
        others[: len(self.carried_names)] = carried_headings(
            self.carried_names, [first, *own, *others[len(self.carried_names) :]]
        )
        self.headings = [
            first,
            *own[: len(self._labels)],
            *others[: self._figures_at],
            *_FIGURES.values(),
            *others[self._figures_at :],
        ]

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        first, *others = super().columns([*map(with_buyers_cost, results)], origins, report)
        replies = cast(Sequence[Json], results)
        labels = [[reply.get(name) for reply in replies] for name in self._labels]
        figures = [[_cell(reply, *path, heading) for reply in replies] for path, heading in _FIGURES.items()]
        return [first, *labels, *others[: self._figures_at], *figures, *others[self._figures_at :]]

    def first_sheet(self, summary: Summary) -> Report | None:
        return overview_report(cast(PlanSummary, summary)) if "overview" in summary else None


class WorkbookView(PoliciesView):
    """The plan, and a further sheet for any orders."""

    def __init__(self, model: Model, context: PlanContext) -> None:
        super().__init__(model, context)
        self._orders = OrdersView(model, context) if context["plan"]["has_stock"] else None

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        if self._orders:
            self._orders.columns(results, origins, report)
        return super().columns(results, origins, report)

    def further_sheets(self, report: ImportReport) -> list[Table]:
        view = self._orders
        orders = [Table(view.title, view.headings, view.sorted_rows(report))] if view else []
        return [*orders, *super().further_sheets(report)]
