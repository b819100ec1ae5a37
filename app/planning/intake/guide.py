"""Describes a plan and its uploads in plain words, for a page that asks a planner what each file holds."""

from typing import Annotated

from ...core.fields import Record, about
from ...inputs.items.guide import ColumnGuide, Labelled, plain_guide
from ...inputs.items.terms import words_for
from ...inputs.kinds import InputKind
from ...inputs.stock.columns import ON_ORDER
from ...models.captions import capitalised
from ...tables.fields import TableField
from ...tables.options import TableOptions
from .master import FURTHER_FIELDS
from .schemas import MODEL
from .uploads import PLAN_UPLOADS

_PURPOSE = "Forecasts each item's demand from its sales, tries the plan on the past year, and says what to order today."
_LABELS = {
    "file": "Item master",
    "history": "Sales history",
    "in_stock": "Days in or out of stock",
    "stock": "Stock on hand",
    "open_orders": "Open orders",
    "prices": "Price list",
    "receipts": "Past receipts",
}
# A name can mean different things in different uploads.
_COLUMN_LABELS = {
    ("history", "in_stock"): "In stock",
    ("in_stock", "in_stock"): "In stock",
    ("open_orders", "quantity"): "Quantity ordered",
    ("open_orders", "received"): "Quantity received",
    ("prices", "quantity"): "Smallest quantity at this price",
    ("receipts", "received"): "Date of arrival",
}
_QUESTIONS = {"current_cycle_days": "How long is it from one order to the next from the same supplier, today?"}


class UploadGuide(Labelled):
    """An upload of a plan."""

    may_repeat: Annotated[bool, about("Whether it can be sent several times.")]
    options: Annotated[list[str], about("Its options, without their prefix.")]
    columns: Annotated[list[ColumnGuide], about("What its columns may mean. `file` also has those of `model`.")]


class PlanningGuide(Record):
    """What /v1/plan takes."""

    title: Annotated[str, about("Its name in words.")]
    purpose: Annotated[str, about("When to choose it.")]
    model: Annotated[str, about("The model that plans each item.")]
    uploads: Annotated[list[UploadGuide], about("Its files.")]


def _column(upload: str, field: TableField) -> ColumnGuide:
    name = "in_stock" if (upload, field.name) == ("in_stock", "demand") else field.name
    label = _COLUMN_LABELS.get((upload, name)) or capitalised(words_for(MODEL, name))
    guide = plain_guide(field, label, "parameters" if field.is_numeric else "id") | {"name": name}
    return guide | {"question": _QUESTIONS[name]} if name in _QUESTIONS else guide


def _upload(name: str, kind: InputKind | None) -> UploadGuide:
    fields = [*kind.fields, *kind.helpers] if kind else FURTHER_FIELDS
    return {
        "name": name,
        "label": _LABELS[name],
        "may_repeat": bool(kind and kind.may_repeat),
        "options": [*(kind.options_type if kind else TableOptions).__annotations__],
        "columns": [_column(name, field) for field in fields if field not in ON_ORDER[1:]],
    }


def planning_guide() -> PlanningGuide:
    uploads = [_upload("file", None), *(_upload(kind.name, kind) for kind in PLAN_UPLOADS)]
    return {"title": "Forecast and orders", "purpose": _PURPOSE, "model": MODEL.name, "uploads": uploads}
