"""A table's columns in plain words, for a page or a program that asks a planner what a file holds."""

import tomllib
from collections.abc import Collection
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal, NotRequired

from ...core.fields import Record, about
from ...models.base import Model
from ...models.captions import capitalised, in_words
from ...units.units import Unit, conversion, parse_unit
from .layout import MEMBER, Column, Layout, layout_of


class UnitChoice(Record):
    name: Annotated[str, about("As in `column=Heading:field [name]` or `default=field:12 name`. Empty for none.")]
    label: Annotated[str, about("In words, to stand after a number.")]
    factor: Annotated[float, about("What turns it into the field's own unit.", "ratio")]


class Labelled(Record):
    name: Annotated[str, about("Its name in the API.")]
    label: Annotated[str, about("Its name in words.")]


class ColumnGuide(Labelled):
    """A field that a table's column, or `default`, can give."""

    group: Annotated[Literal["id", "parameters", "constraints", "current", "options"], about("Its part of a request.")]
    description: Annotated[str, about("What it means.")]
    question: Annotated[str, about("How to ask a planner for it.")]
    unit: NotRequired[Annotated[str, about("Its own unit, if it is a number.")]]
    units: NotRequired[Annotated[list[UnitChoice], about("Units to offer for it, the most familiar first.")]]
    from_history: NotRequired[Annotated[bool, about("True if a history, where one is sent, replaces it.")]]
    choices: NotRequired[Annotated[list[str], about("Its values, if it has only a few.")]]


@cache
def wording() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("wording.toml").read_text(encoding="utf-8"))


def _units(own: str) -> list[UnitChoice]:
    if others := wording()["units"].get(own):
        return [
            {"name": name, "label": label, "factor": conversion(parse_unit(name) or Unit(), own) or 1.0}
            for name, label in others.items()
        ]
    label = wording()["unit_words"].get(own, own.removeprefix("money").replace("/", " per ").strip())
    return [{"name": "", "label": label, "factor": 1.0}]


def _key(layout: Layout, column: Column) -> str:
    """By which wording.toml lists it."""
    name = column.heading.removeprefix(f"{layout.members}.")
    if column.path[0] != "parameters" or "constraints" in column.path:
        return name
    return name if layout.reads_usual_headings else column.plain_name


def _label(model: Model, column: Column) -> str:
    layout, path = layout_of(model), column.path
    if path[-1] == "id":
        member = "Part number" if layout.has_parts else capitalised(layout.members.removesuffix("s"))
        return member if column.per_member else "Supplier" if layout.has_parts else "Item number"
    if isinstance(path[-1], int):
        return f"{_label(model, layout.by_heading[column.heading.rpartition('[')[0]])}, corner {path[-1] + 1}"
    if len(path) > 2 and isinstance(path[-2], int):
        entry = str(path[-3]).removesuffix("s")
        return capitalised(f"{entry} {path[-2] + 1}: {path[-1]}".replace("_", " "))
    listed = wording()["labels"] | (wording()["purchasing_labels"] if layout.reads_usual_headings else {})
    derived, _ = in_words(model, tuple(0 if step == MEMBER else step for step in path))
    words = listed.get(_key(layout, column), derived)
    if path[:2] == ("parameters", "vendor"):
        words = f"vendor's {words}"
    has_twin = f"{layout.members}.{column.heading}" in layout.by_heading
    return capitalised(f"{words}, for all {layout.members}" if has_twin else words)


def _guide(model: Model, column: Column) -> ColumnGuide:
    label, first = _label(model, column), column.path[0]
    meaning = label[:1].lower() + label[1:]
    asked = f"What is {meaning}?" if first == "current" else f"What is the {meaning}?"
    guide: ColumnGuide = {
        "name": column.heading,
        "label": label,
        "group": "options",
        "description": column.description,
        "question": wording()["questions"].get(_key(layout_of(model), column), asked),
    }
    for group in ("parameters", "constraints", "current", "id"):
        if group in column.path:
            guide["group"] = group
    if column.is_numeric:
        return guide | {"unit": column.unit, "units": _units(column.unit)}
    shape = model.request.shape.at(column.path)
    choices = ["true", "false"] if column.kind == "boolean" else shape and shape.schema.get("enum")
    return guide | {"choices": choices} if choices else guide


def column_guides(model: Model, from_history: Collection[Column]) -> list[ColumnGuide]:
    guides = {column: _guide(model, column) for column in layout_of(model).columns}
    for column in from_history:
        guides[column]["from_history"] = True
    return list(guides.values())


def history_columns() -> list[Labelled]:
    return [{"name": name, "label": label} for name, label in wording()["history"].items()]
