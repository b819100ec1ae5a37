"""A batch's results as a table: whole, as a plan to read, or as a file for an ERP system to import."""

from ....core.errors import refusal
from ....core.wording import option
from ....models.base import Model
from ..records import Context
from .base import View
from .erp import SYSTEMS, ErpView
from .plan import PlanView
from .whole import WholeView

__all__ = ["VIEWS", "View", "check_view", "format_for", "view_of", "views_of"]

VIEWS = ("plan", *SYSTEMS)


def views_of(model: Model) -> tuple[str, ...]:
    return VIEWS if model.has_reorder_point else VIEWS[:1]


def format_for(view: str | None, asked: str | None, usual: str = "json") -> str:
    """A view is a table, so with one the format is CSV unless another table's is asked for."""
    if view and asked not in (None, "csv", "xlsx"):
        raise refusal(
            "view", f"A view shapes a table, not {asked}: use {option('format', 'xlsx')} or csv, or remove it"
        )
    return asked or ("csv" if view and usual == "json" else usual)


def check_view(model: Model, context: Context, view: str) -> None:
    if view not in views_of(model):
        message = f"The view {view} needs a model with a reorder point, and {model.name} has none"
        raise refusal("view", f"{message}: use {option('view', 'plan')}, or the model reorder-point")
    if "carried" not in context:
        raise refusal(
            "view", "This job was sent to an earlier release, which kept too little for a view: send it again"
        )
    if view in SYSTEMS and "table" in context and not any(one[1] == "id" for one in context["table"]["bindings"]):
        raise refusal(
            "id", f"An import file must name each item, and no column does: add {option('column', 'Heading:id')}"
        )


def view_of(model: Model, context: Context) -> View:
    view, carried = context.get("view"), context.get("carried", [])
    if view in SYSTEMS:
        return ErpView(model, carried, SYSTEMS[view])
    return PlanView(model, carried) if view else WholeView(model, carried)
