"""Keeps the definitions of OpenAPI 2.0 small enough for Power Automate to import.

Power Automate allows 512 schemas in one body, counted with every reference written out. Sensitivity replies have more,
so some of their fields are left undescribed. The service still sends those fields.
"""

from .document import Node

_MOST_SCHEMAS = 512
# A sensitivity reply holds warnings and faults in six places. Describing these fields would add 84 schemas to it.
_MESSAGE_DETAILS = ("rows", "remedies", "parts")
_MESSAGE_DEFINITIONS = ("Caution", "Fault")
# A Power Automate flow rarely needs these fields of a sensitivity point, and the reply's `base` describes them too.
_POINT_DETAILS = ("comparisons", "current")


def _referenced_name(schema: Node) -> str:
    return str(schema.get("$ref", "")).rpartition("/")[2]


def _count_schemas(schema: Node, definitions: Node) -> int:
    schema = definitions.get(_referenced_name(schema), schema)
    inner = [*schema.get("properties", {}).values(), *([schema["items"]] if "items" in schema else [])]
    return 1 + sum(_count_schemas(child, definitions) for child in inner)


def _without_message_details(schema: Node) -> Node:
    note = "It may also have `rows` (a list of row numbers), `remedies` (of Remedy) and `parts` (of MessagePart)."
    return schema | {
        "properties": {name: field for name, field in schema["properties"].items() if name not in _MESSAGE_DETAILS},
        "additionalProperties": True,
        "description": f"{schema['description']} {note}",
    }


def pruned(definitions: Node) -> Node:
    """Return the definitions without `_MESSAGE_DETAILS`. A reply that is still too large loses `_POINT_DETAILS`."""
    kept = definitions | {name: _without_message_details(definitions[name]) for name in _MESSAGE_DEFINITIONS}
    for schema in definitions.values():
        for field in _POINT_DETAILS:
            if "points" in schema["properties"] and _count_schemas(schema, kept) > _MOST_SCHEMAS:
                point = _referenced_name(schema["properties"]["points"]["items"])
                undescribed = {"type": "object", "description": f"As `base.{field}`."}
                kept[point] = kept[point] | {"properties": kept[point]["properties"] | {field: undescribed}}
    return kept
