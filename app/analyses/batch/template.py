"""A table to fill in, made from a model's batch example."""

from collections.abc import Iterator, Sequence
from typing import Any

import orjson

from ...core.fields import Json
from ...formats.export.table import Heading, Table
from ...formats.export.table_file import table_bytes
from ...formats.reading.shape import Path
from ...inputs.items.kind import item_kind
from ...models.base import Model
from ...models.examples import examples_of
from ...tables.fields import MEMBER, TableField
from .json_items import Defaults, take_id


def _cell(item: Json, path: Path, member: int) -> Any:
    """Return the value at a path, or None. A fuzzy number with one corner fills its own column, and not D[0]."""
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


def _rows(model: Model, fields: Sequence[TableField]) -> Iterator[list[Any]]:
    example = examples_of(model.name, "batch")["realistic"]["value"]
    defaults = Defaults(model, orjson.dumps(example.get("defaults", {})).decode())
    for given in map(dict, example["items"]):
        name, request = take_id(given), defaults.request(given)
        item = {"id": name, **request}
        for member in range(len(request["parameters"].get(model.members, [None]))):
            # Apart from its id, an item's own values stand only in its first row.
            shown = {field for field in fields if member == 0 or field.per_member or field.name == "id"}
            yield [_cell(item, field.path, member) if field in shown else None for field in fields]


def template(model: Model, format: str) -> bytes:
    """Return a table with the example's columns. A workbook also has a sheet that lists every possible column."""
    fields = item_kind(model).fields
    headings = [Heading(one.name, one.type, one.unit.text, always=one.path[0] == "current") for one in fields]
    guide = [(one.name, one.unit.text, "yes" if one.required else "no", one.description) for one in fields]
    notes = Table("columns", [Heading(name) for name in ("name", "unit", "required", "description")], guide)
    return b"".join(table_bytes([Table("items", headings, list(_rows(model, fields)))], notes, format=format))
