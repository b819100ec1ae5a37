"""A batch's results as a table: whole, as a plan to read, or as a file for an ERP system to import."""

from ....core.messages import refusal
from ....models.base import Model
from ..stored import Context, decode_rules
from .base import View
from .erp import ErpView
from .in_words import InWords
from .plan import PlanView, ReportView
from .systems import SYSTEMS
from .whole import WholeView

__all__ = ["VIEWS", "View", "check_view", "format_for", "view_of", "views_of"]

_FOR_EVERY_MODEL = ("plan", "report")
VIEWS = (*_FOR_EVERY_MODEL, *SYSTEMS)


def views_of(model: Model) -> tuple[str, ...]:
    return VIEWS if model.has_reorder_point else _FOR_EVERY_MODEL


def format_for(view: str | None, asked: str | None, usual: str = "json") -> str:
    """A view is a table, so with a view the format is CSV unless xlsx is asked for."""
    if view and asked not in (None, "csv", "xlsx"):
        raise refusal("view_needs_table_format", field="view", format=asked)
    return asked or ("csv" if view and usual == "json" else usual)


def check_view(model: Model, context: Context, view: str) -> None:
    if view not in VIEWS:
        raise refusal("view_needs_plan", field="view")
    if view not in views_of(model):
        raise refusal("view_needs_reorder_point", field="view", view=view, model=model.name)
    if "carried" not in context:
        raise refusal("job_too_old_for_view", field="view")
    is_import_of_table = view in SYSTEMS and "table" in context
    if is_import_of_table and not any(binding.field == "id" for binding in decode_rules(context["table"]).bindings):
        raise refusal("import_needs_ids", field="id")


def view_of(model: Model, context: Context) -> View:
    view = context.get("view")
    if view in SYSTEMS:
        return ErpView(model, context, SYSTEMS[view])
    if view == "report":
        return InWords(ReportView(model, context), context)
    return PlanView(model, context) if view else WholeView(model, context)
