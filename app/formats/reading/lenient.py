"""ERP-style JSON to clean JSON. What cannot be read is left as it is, for validation to report."""

import re
from collections.abc import Collection
from typing import Any

from ...core.deadline import checkpoint
from .documents import DUPLICATE
from .shape import Shape

_NUMBER = re.compile(r"([+-]?)\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([+-]?)", re.ASCII)
FLAGS = {"true": True, "x": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _number(value: Any, whole: bool) -> Any:
    if isinstance(value, str) and len(value) < 100:
        match = _NUMBER.fullmatch(value.strip())
        if match and not (match[1] and match[3]):
            value = float(match[1] + match[3] + match[2])
    return int(value) if whole and isinstance(value, float) and value.is_integer() else value


def as_text(value: Any) -> Any:
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return str(value) if type(value) in (int, float) and value - value == 0 else value


def _object(value: dict[str, Any], shape: Shape, beside: Collection[str]) -> dict[str, Any]:
    cleaned: dict[str, Any] = {}
    keys = [*value, *beside] if beside else value
    for key, child in value.items():
        name = shape.find(key, keys)
        if name is None:
            cleaned[key] = child
            continue
        child = normalise(child, shape.fields[name], beside)
        if child is not None and (child != {} or shape.requires(name)):
            cleaned[name] = DUPLICATE if name in cleaned else child
    return cleaned


def normalise(value: Any, shape: Shape, beside: Collection[str] = ()) -> Any:
    """The clean form of a value, or None if it is unset. `beside` has keys that a batch's defaults will add."""
    if value is None or (isinstance(value, str) and not value.strip()):
        return None
    if shape.item is not None and value is not DUPLICATE:
        checkpoint()
        if shape.item.kind == "number" and type(value) is list and value and {float, int}.issuperset(map(type, value)):
            return value  # a matrix's row that is clean already
        items = [normalise(item, shape.item) for item in (value if isinstance(value, list) else [value])]
        # An ERP structure with nothing filled in is as good as absent.
        if (items or shape.schema.get("minItems")) and all(item is None or item == {} for item in items):
            return None
        return items
    if shape.kind == "object":
        return _object(value, shape, beside) if isinstance(value, dict) else value
    if shape.kind == "boolean":
        return FLAGS.get(str(value).strip().lower(), value) if isinstance(value, str | int) else value
    if shape.kind == "string":
        if "enum" in shape.schema and isinstance(value, str) and value.strip().lower() in shape.schema["enum"]:
            return value.strip().lower()
        return as_text(value)
    return _number(value, shape.kind == "integer")
