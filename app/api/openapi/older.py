"""Converts the document to OpenAPI 3.0 and 2.0, for importers that cannot read 3.1."""

from typing import Any

from .document import JSON, Node
from .pruning import pruned


def _older_schemas(node: Any, prefix: str) -> Any:
    """Return a copy whose schemas use only what 3.0 and 2.0 allow. Each reference gets this prefix."""
    if isinstance(node, list):
        return [_older_schemas(child, prefix) for child in node]
    if not isinstance(node, dict):
        return node
    if isinstance(node.get("$ref"), str):  # Before 3.1, a reference may have no other keys beside it.
        return {"$ref": prefix + node["$ref"].rpartition("/")[2]}
    # Beside a schema, `examples` holds example requests, which stay as they are. Elsewhere it is the name of a field.
    older = {
        key: child if key == "examples" and "schema" in node else _older_schemas(child, prefix)
        for key, child in node.items()
    }
    if "exclusiveMaximum" in older:
        older |= {"maximum": older["exclusiveMaximum"], "exclusiveMaximum": True}
    return older


def openapi_3_0(document: Node) -> Node:
    return _older_schemas(document, "#/components/schemas/") | {"openapi": "3.0.3"}  # type: ignore[no-any-return]


def _newer_fields(document: Node) -> dict[str, list[str]]:
    schemas = document["components"]["schemas"].items()
    return {
        name: [key for key, field in schema["properties"].items() if "x-since" in field] for name, schema in schemas
    }


def _flattened(parameter: Node) -> Node:
    """Return a parameter or a header with its schema merged into it, as 2.0 requires."""
    flat: Node = {key: value for key, value in parameter.items() if key != "schema"} | parameter["schema"]
    if flat["type"] != "array":
        return flat
    # Power Platform takes no array in a query.
    described = f'{flat["description"]} For several, send a JSON list: `["first", "second"]`.'
    return {key: flat[key] for key in ("name", "in", "required")} | {"type": "string", "description": described}


def _response_2_0(response: Node) -> Node:
    older = {"description": response["description"]}
    first = response["content"].get(JSON) or next(iter(response["content"].values()))
    if "schema" in first:
        older["schema"] = first["schema"]
    if "headers" in response:
        older["headers"] = {name: _flattened(header) for name, header in response["headers"].items()}
    return older


def _operation_2_0(entry: Node) -> Node:
    older = {key: value for key, value in entry.items() if key != "requestBody"}
    older["parameters"] = [_flattened(parameter) for parameter in entry["parameters"]]
    if "requestBody" in entry:
        # 2.0 allows only one schema for a body, so we describe the JSON. A file can still be sent as the raw body.
        body = entry["requestBody"]["content"][JSON]
        examples = {JSON: next(iter(body["examples"].values()))["value"]}
        older["parameters"].append(
            {"name": "body", "in": "body", "required": True, "schema": body["schema"], "x-examples": examples}
        )
        older["consumes"] = [JSON]
    older["produces"] = list(dict.fromkeys(kind for reply in entry["responses"].values() for kind in reply["content"]))
    return older | {"responses": {code: _response_2_0(response) for code, response in entry["responses"].items()}}


def openapi_2_0(document: Node, host: str = "127.0.0.1:8000", scheme: str = "http", base_path: str = "/") -> Node:
    newer = _older_schemas(document, "#/definitions/")
    schemes = newer["components"]["securitySchemes"]
    return {
        "swagger": "2.0",
        "info": newer["info"],
        "host": host,
        "basePath": base_path,
        "schemes": [scheme],
        "tags": newer["tags"],
        "securityDefinitions": {"ApiKey": schemes["ApiKey"], "Basic": {"type": "basic"}},
        "security": [{"ApiKey": []}, {"Basic": []}],
        "paths": {
            path: {method: _operation_2_0(entry) for method, entry in item.items()}
            for path, item in newer["paths"].items()
            if "post" not in item or JSON in item["post"]["requestBody"]["content"]
        },
        "definitions": pruned(newer["components"]["schemas"], _newer_fields(document)),
    }
