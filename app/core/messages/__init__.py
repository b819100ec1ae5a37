"""Makes warnings and errors from the entries of the registry.

Each function takes an entry's name, and the values for its template. The values `field`, `column`, `row` and `rows`
also become fields of the result, whether or not the template shows them.
"""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

from ..errors import Code, Fault, Refusal
from ..message_fields import Message, WarningRecord
from .registry import registry
from .spelling import for_upload, on_command_line
from .templates import fill, joined, with_marked_fields

__all__ = [
    "AnyMessage",
    "Message",
    "WarningRecord",
    "fault",
    "for_upload",
    "joined",
    "on_command_line",
    "phrase",
    "quoted_list",
    "refusal",
    "reworded",
    "warning",
    "with_marked_fields",
]

_MOST_ROWS = 100

AnyMessage = TypeVar("AnyMessage", bound=Message)


def phrase(name: str, /, **values: Any) -> Message:
    """Return a message that has no code. It can fill a placeholder in the template of another message."""
    message = fill(registry()[name].template, values)
    if values.get("column"):
        message["column"] = values["column"]
    if values.get("rows"):
        message["rows"] = list(values["rows"][:_MOST_ROWS])
    return message


def warning(name: str, /, **values: Any) -> WarningRecord:
    found = cast(WarningRecord, {"code": registry()[name].warning.format_map(values), **phrase(name, **values)})
    if values.get("field"):
        found["field"] = values["field"]
    return found


def fault(name: str, /, field: str = "body", **values: Any) -> Fault:
    found = cast(Fault, {"field": field, **phrase(name, field=field, **values)})
    if values.get("row"):
        found["row"] = values["row"]
    return found


def refusal(name: str, /, field: str = "body", **values: Any) -> Refusal:
    """Return the exception for a request that has this one fault."""
    return Refusal(Code(registry()[name].error), [fault(name, field, **values)])


def reworded(name: str, original: AnyMessage, /, **values: Any) -> AnyMessage:
    """Return a copy of a warning or a fault with more words around it. The template calls it {original}."""
    return cast(AnyMessage, {**original, **phrase(name, original=original, **values)})


def quoted_list(texts: Sequence[object], most: int = 10) -> Message:
    """Return the first few of the caller's texts, each in quotes, and how many more there are."""
    shown = joined(fill("'{text}'", {"text": text}) for text in texts[:most])
    if len(texts) <= most:
        return shown
    return fill("{shown} and {more:,} more", {"shown": shown, "more": len(texts) - most})
