"""The layouts know any figure as `demand`. Messages about the upload `in_stock` must use its own name for it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from ...core.errors import Refusal
from ...core.messages import AnyMessage

# The field stands as a word of its own, or at the end of a mapping or of a fault's field.
_WORD, _ENDING = re.compile(r"\bdemand\b"), re.compile(r"(?<=[:.])demand$")


def with_own_name(message: AnyMessage, name: str = "in_stock") -> AnyMessage:
    found: dict[str, Any] = dict(message)
    patterns = {"text": _WORD, "field": _WORD, "option": _ENDING}
    parts = [
        part | {"text": patterns[part["kind"]].sub(name, part["text"])} if part["kind"] in patterns else part
        for part in found.get("parts") or [{"kind": "text", "text": found["message"]}]
    ]
    found["message"] = "".join(f"'{part['text']}'" if part["kind"] == "quote" else part["text"] for part in parts)
    if "parts" in found:
        found["parts"] = parts
    if "field" in found:
        found["field"] = _ENDING.sub(name, found["field"])
    if "remedies" in found:
        found["remedies"] = [
            one | {"value": _ENDING.sub(name, one["value"]), "field": name} if one.get("field") == "demand" else one
            for one in found["remedies"]
        ]
    return cast(AnyMessage, found)


@contextmanager
def faults_with_own_name(name: str = "in_stock") -> Iterator[None]:
    try:
        yield
    except Refusal as error:
        raise Refusal(error.code, [with_own_name(fault, name) for fault in error.faults]) from None
