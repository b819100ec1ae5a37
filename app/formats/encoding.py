"""Encodes replies as JSON, and refuses any that holds NaN or infinity."""

from typing import Any

import orjson

from ..core.errors import Refusal
from ..core.messages import refusal


def out_of_range() -> Refusal:
    """Return the refusal for inputs whose result overflows, or is not a number."""
    return refusal("result_out_of_float_range", "parameters")


def _holds_none(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(_holds_none, value)) if isinstance(value, list) else value is None


def encode(reply: Any) -> bytes:
    encoded = orjson.dumps(reply)
    # orjson writes null for a number that is not finite. An id may contain "null" too, so parsing must confirm it.
    if b"null" in encoded and _holds_none(orjson.loads(encoded)):
        raise out_of_range()
    return encoded
