"""Keeps the definitions of OpenAPI 2.0 small enough for Power Automate to import.

Power Automate allows 512 schemas in one body, counted with every reference written out. Sensitivity replies have more,
so some of their fields are left undescribed. The service still sends those fields.
"""

from collections.abc import Collection, Mapping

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


def _without(schema: Node, names: Collection[str]) -> Node:
    if not names:
        return schema
    left: Node = schema | {"additionalProperties": True}
    left["properties"] = {name: field for name, field in schema["properties"].items() if name not in names}
    required = [name for name in schema.get("required", ()) if name not in names]
    left.pop("required", None)
    return left | {"required": required} if required else left


def _shortened_points(definitions: Node) -> Node:
    """Return only the points whose reply is too large, each without as many of `_POINT_DETAILS` as it takes."""
    changed: Node = {}
    for schema in definitions.values():
        for field in _POINT_DETAILS:
            if "points" in schema["properties"] and _count_schemas(schema, definitions | changed) > _MOST_SCHEMAS:
                point = _referenced_name(schema["properties"]["points"]["items"])
                changed.setdefault(point, {**definitions[point], "properties": {**definitions[point]["properties"]}})
                changed[point]["properties"][field] = {"type": "object", "description": f"As `base.{field}`."}
    return changed


def pruned(definitions: Node, newer_fields: Mapping[str, Collection[str]]) -> Node:
    """Return the definitions without `_MESSAGE_DETAILS`, and without what else makes a reply too large.

    What a release has described stays described. So each definition's `newer_fields` get only the room that is left.
    """
    full = definitions | {name: _without_message_details(definitions[name]) for name in _MESSAGE_DEFINITIONS}
    left_out = {name: {*newer_fields.get(name, ())} for name in full}
    kept = {name: _without(schema, left_out[name]) for name, schema in full.items()}
    for name, point in _shortened_points(kept).items():
        full[name] = full[name] | {"properties": full[name]["properties"] | point["properties"]}
        kept[name] = point
    tight = [name for name, schema in full.items() if _count_schemas(schema, full) > _MOST_SCHEMAS]

    def with_field(name: str, field: str) -> Node:
        return kept | {name: _without(full[name], left_out[name] - {field})}

    def sizes(candidate: Node) -> list[int]:
        return [_count_schemas(candidate[name], candidate) for name in tight]

    fields = [(name, field) for name, own in newer_fields.items() for field in own]
    for name, field in sorted(fields, key=lambda pair: sum(sizes(with_field(*pair)))):
        if max(sizes(candidate := with_field(name, field)), default=0) <= _MOST_SCHEMAS:
            kept = candidate
            left_out[name].remove(field)
    return kept
