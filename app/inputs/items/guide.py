"""Describes a table's fields in plain words, for a page or a program that asks a planner what a file holds."""

import tomllib
from collections.abc import Collection
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal, NotRequired

from ...core.fields import Record, about
from ...models.base import Model
from ...models.captions import capitalised, in_words
from ...tables.fields import MEMBER, TableField
from ...units.field_units import FieldUnit
from .kind import ItemKind, item_kind

Group = Literal["id", "parameters", "constraints", "current", "options"]


class UnitChoice(Record):
    name: Annotated[str, about("As in `column=Heading:field [name]` or `default=field:12 name`. Empty for none.")]
    label: Annotated[str, about("In words, to stand after a number.")]
    factor: Annotated[float, about("What turns it into the field's own unit.", "ratio")]


class Labelled(Record):
    name: Annotated[str, about("Its name in the API.")]
    label: Annotated[str, about("Its name in words.")]


class ColumnGuide(Labelled):
    """A field that a table's column, or `default`, can give."""

    group: Annotated[Group, about("Its part of a request.")]
    description: Annotated[str, about("What it means.")]
    question: Annotated[str, about("How to ask a planner for it.")]
    unit: NotRequired[Annotated[str, about("Its own unit, if it is a number.")]]
    units: NotRequired[Annotated[list[UnitChoice], about("Units to offer for it, the most familiar first.")]]
    from_history: NotRequired[Annotated[bool, about("True if a history, where one is sent, replaces it.")]]
    choices: NotRequired[Annotated[list[str], about("Its values, if it has only a few.")]]


@cache
def wording() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("wording.toml").read_text(encoding="utf-8"))


def _unit_choices(own: FieldUnit) -> list[UnitChoice]:
    if offered := wording()["units"].get(own.text):
        return [
            UnitChoice(name=name, label=offered[name], factor=own.factor_from_text(name) or 1.0) for name in offered
        ]
    label = wording()["unit_words"].get(own.text, own.text.removeprefix("money").replace("/", " per ").strip())
    return [{"name": "", "label": label, "factor": 1.0}]


def _key(items: ItemKind, field: TableField) -> str:
    """Return the key under which wording.toml lists the field."""
    name = field.name.removeprefix(f"{items.members}.")
    if field.path[0] != "parameters" or "constraints" in field.path:
        return name
    return name if items.reads_usual_headings else field.plain_name


def _label(model: Model, field: TableField) -> str:
    items, path = item_kind(model), field.path
    if path[-1] == "id":
        member = "Part number" if items.has_parts else capitalised(items.members.removesuffix("s"))
        return member if field.per_member else "Supplier" if items.has_parts else "Item number"
    if isinstance(path[-1], int):
        return f"{_label(model, items.by_name[field.name.rpartition('[')[0]])}, corner {path[-1] + 1}"
    if len(path) > 2 and isinstance(path[-2], int):
        entry = str(path[-3]).removesuffix("s")
        return capitalised(f"{entry} {path[-2] + 1}: {path[-1]}".replace("_", " "))
    listed = wording()["labels"] | (wording()["purchasing_labels"] if items.reads_usual_headings else {})
    derived, _ = in_words(model, tuple(0 if step == MEMBER else step for step in path))
    words = listed.get(_key(items, field), derived)
    if path[:2] == ("parameters", "vendor"):
        words = f"vendor's {words}"
    members_have_own = f"{items.members}.{field.name}" in items.by_name
    return capitalised(f"{words}, for all {items.members}" if members_have_own else words)


def _guide(model: Model, field: TableField) -> ColumnGuide:
    label, first = _label(model, field), field.path[0]
    meaning = label[:1].lower() + label[1:]
    asked = f"What is {meaning}?" if first == "current" else f"What is the {meaning}?"
    guide: ColumnGuide = {
        "name": field.name,
        "label": label,
        "group": "options",
        "description": field.description,
        "question": wording()["questions"].get(_key(item_kind(model), field), asked),
    }
    for group in ("parameters", "constraints", "current", "id"):
        if group in field.path:
            guide["group"] = group
    if field.is_numeric:
        return guide | {"unit": field.unit.text, "units": _unit_choices(field.unit)}
    shape = model.request.shape.at(field.path)
    choices = ["true", "false"] if field.type == "boolean" else shape and shape.schema.get("enum")
    return guide | {"choices": choices} if choices else guide


def plain_guide(field: TableField, label: str, group: Group) -> ColumnGuide:
    """Describe a field that is in no model's schema."""
    question = f"What is the {label[:1].lower()}{label[1:]}?"
    guide = ColumnGuide(name=field.name, label=label, group=group, description=field.description, question=question)
    return guide | {"unit": field.unit.text, "units": _unit_choices(field.unit)} if field.is_numeric else guide


def column_guides(model: Model, from_history: Collection[TableField]) -> list[ColumnGuide]:
    items = item_kind(model)
    guides = {field: _guide(model, field) for field in items.fields}
    guides |= {field: plain_guide(field, wording()["labels"][field.name], "parameters") for field in items.helpers}
    for field in from_history:
        guides[field]["from_history"] = True
    return list(guides.values())


def history_columns() -> list[Labelled]:
    return [{"name": name, "label": label} for name, label in wording()["history"].items()]
