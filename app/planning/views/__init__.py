"""A plan's results as tables: a batch's views with the plan's own columns, and the buyer's list of orders."""

from ...analyses.batch.views import VIEWS, View
from ...analyses.batch.views.in_words import InWords
from ...analyses.batch.views.systems import SYSTEMS
from ...models.base import Model
from ..stored import PlanContext
from .imports import ImportView
from .orders import OrdersView, SupplierOrderView
from .policies import PoliciesView, ResultsView, WorkbookView

__all__ = ["PLAN_VIEWS", "plan_view"]

PLAN_VIEWS = (VIEWS[0], "orders", *VIEWS[1:])


def plan_view(model: Model, context: PlanContext, format: str) -> View:
    """With no view, a workbook is for people to read, and a CSV file has every figure for a program."""
    view = context.get("view", "report" if format == "xlsx" else "")
    if view in SYSTEMS:
        return ImportView(model, context, SYSTEMS[view])
    if view == "orders":
        is_for_supplier = "supplier" in context
        orders = (SupplierOrderView if is_for_supplier else OrdersView)(model, context)
        return InWords(orders, context, tells_of_reading=not is_for_supplier) if format == "xlsx" else orders
    if view == "report":
        return InWords(WorkbookView(model, context), context)
    return PoliciesView(model, context) if view else ResultsView(model, context)
