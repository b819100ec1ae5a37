"""Cleans up JSON as ERP systems write it, with numbers as text, blanks for unset fields and names in any case.

A value that cannot be read is left as it is, so that validation reports it.
"""

import re
from collections.abc import Collection
from typing import Any

from ...core.deadline import checkpoint
from .documents import DUPLICATE
from .shape import Shape

_NUMBER = re.compile(r"([+-]?)\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([+-]?)", re.ASCII)
FLAGS = {"true": True, "x": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _number(value: Any, whole: bool) -> Any:
    """Read a number that was sent as text. Its sign may come last, as in "12.5-"."""
    if isinstance(value, str) and len(value) < 100:
        match = _NUMBER.fullmatch(value.strip())
        if match and not (match[1] and match[3]):
            value = float(match[1] + match[3] + match[2])
    return int(value) if whole and isinstance(value, float) and value.is_integer() else value


def as_text(value: Any) -> Any:
    """Return a finite number as text, as an id must be, and any other value as it is."""
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return str(value) if type(value) in (int, float) and value - value == 0 else value  # This is false for NaN and inf.


def _object(value: dict[str, Any], shape: Shape, beside: Collection[str]) -> dict[str, Any]:
    """Give each key its field's proper name, clean each value, and drop the fields that are unset."""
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
    """Return the clean form of a value, or None if it is unset.

    `beside` has the keys that a batch's defaults will add. `Shape.find` needs them to tell symbols such as d and D
    apart.
    """
    if value is None or (isinstance(value, str) and not value.strip()):
        return None
    if shape.item is not None and value is not DUPLICATE:
        checkpoint()
        if shape.item.kind == "number" and type(value) is list and value and {float, int}.issuperset(map(type, value)):
            return value  # This is a row of a matrix that is already clean.
        items = [normalise(item, shape.item) for item in (value if isinstance(value, list) else [value])]
        # An ERP structure with nothing filled in counts as absent.
        if (items or shape.schema.get("minItems")) and all(item is None or item == {} for item in items):
            return None
        return items
    if shape.kind == "object":
        return _object(value, shape, beside) if isinstance(value, dict) else value
    if shape.kind == "boolean":
        return FLAGS.get(str(value).strip().lower(), value) if isinstance(value, str | int) else value
    if shape.kind == "string":
        if "enum" in shape.schema and (choice := str(value).strip().lower().replace(" ", "_")) in shape.schema["enum"]:
            return choice
        return as_text(value)
    return _number(value, shape.kind == "integer")
