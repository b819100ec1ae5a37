"""A table to fill in, made from a model's batch example."""

from collections.abc import Iterator
from typing import Any

import orjson

from ...core.fields import Json
from ...formats.export.table import Heading, Table
from ...formats.export.table_file import table_bytes
from ...formats.reading.shape import Path
from ...models.base import Model
from ...models.examples import examples_of
from ..tables.layout import MEMBER, Column, layout_of
from .json_items import Defaults, take_id


def _cell(item: Json, path: Path, member: int) -> Any:
    node: Any = item
    for step in path:
        key = member if step == MEMBER else step
        if isinstance(key, int):
            is_crisp = step != MEMBER and node is not None and len(node) == 1 and not isinstance(node[0], dict)
            node = node[key] if node and key < len(node) and not is_crisp else None
        else:
            node = node.get(key) if node else None
    if isinstance(node, list):
        return node[0] if len(node) == 1 else None
    return node


def _rows(model: Model, columns: list[Column]) -> Iterator[list[Any]]:
    example = examples_of(model.name, "batch")["realistic"]["value"]
    defaults = Defaults(model, orjson.dumps(example.get("defaults", {})).decode())
    for given in map(dict, example["items"]):
        name, request = take_id(given), defaults.request(given)
        item = {"id": name, **request}
        for member in range(len(request["parameters"].get(model.members, [None]))):
            shown = [member == 0 or column.per_member or column.heading == "id" for column in columns]
            yield [
                _cell(item, column.path, member) if wanted else None
                for column, wanted in zip(columns, shown, strict=True)
            ]


def template(model: Model, format: str) -> bytes:
    """It has the example's columns. A workbook also has a sheet that lists every column there can be."""
    columns = layout_of(model).columns
    headings = [
        Heading(column.heading, column.kind, column.unit, always=column.path[0] == "current") for column in columns
    ]
    guide = [
        (column.heading, column.unit, "yes" if column.required else "no", column.description) for column in columns
    ]
    notes = Table("columns", [Heading(name) for name in ("name", "unit", "required", "description")], guide)
    return b"".join(table_bytes([Table("items", headings, list(_rows(model, columns)))], notes, format=format))
