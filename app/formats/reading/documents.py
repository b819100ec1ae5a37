"""Parses JSON text into Python values, within the limits on size and depth."""

import json
from collections import Counter
from typing import Any

from ...core.errors import Refusal
from ...core.messages import Message, phrase, refusal
from ...core.settings import get_settings
from .long_texts import LongTexts
from .pieces import LONG, PiecewiseDecoder

DUPLICATE = object()
"""Stands for the value of a key that is given twice, so that validation reports it with its path."""

_SHORTEST_COUNTED = 2**16  # A text with fewer characters cannot be too large, so its brackets are not counted.
_CONTAINERS_PER_MEMBER = 16  # This is enough for a part with ten price breaks and its constraints.
_MOST_VALUES = 4_200_000  # This is a little more than the largest matrix that a request may have.


def _marking_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made = dict(pairs)
    if len(made) < len(pairs):
        made.update((key, DUPLICATE) for key, count in Counter(key for key, _ in pairs).items() if count > 1)
    return made


_DECODER = json.JSONDecoder(object_pairs_hook=_marking_duplicates)
_IN_PIECES = PiecewiseDecoder(_DECODER)


def too_deep() -> Refusal:
    return refusal("body_nested_too_deep", limit=get_settings().max_nesting)


def not_json(reason: Message | str) -> Refusal:
    return refusal("body_not_json", reason=reason)


def _children_to_check(values: list[Any]) -> list[Any]:
    """Return a list's values, or nothing if none is a container. This skips the millions of numbers in a matrix."""
    return [] if {dict, list}.isdisjoint(map(type, values)) else values


def check_depth(value: Any) -> None:
    """Refuse a value that is nested more deeply than the settings allow."""
    level = [value]
    for _ in range(get_settings().max_nesting + 1):
        containers = [node for node in level if isinstance(node, dict | list)]
        if not containers:
            return
        level = [
            child
            for node in containers
            for child in (node.values() if isinstance(node, dict) else _children_to_check(node))
        ]
    raise too_deep()


def check_bulk(text: str) -> None:
    """Refuse text that would take far more memory to parse than any valid request. It only counts characters."""
    if len(text) < _SHORTEST_COUNTED:
        return
    settings = get_settings()
    if text.startswith("[" * settings.max_nesting, max(text.find("[["), 0)):
        raise too_deep()
    containers = text.count("{") + text.count("[")
    if containers > _CONTAINERS_PER_MEMBER * settings.max_members + 5_000 or text.count(",") > _MOST_VALUES:
        raise refusal("body_has_too_many_values", limit=settings.max_members)
    LongTexts().count_in_json(text)


def parse(text: str) -> Any:
    """Return the value of JSON text, or raise `Refusal`. A key that is given twice gets the value DUPLICATE."""
    check_bulk(text)
    try:
        return (_DECODER if len(text) < LONG else _IN_PIECES).decode(text)
    except RecursionError:
        raise too_deep() from None
    except json.JSONDecodeError as error:
        if not text.strip():
            raise not_json(phrase("body_not_json_empty")) from None
        problem = error.msg.removesuffix(" at")
        reason = phrase("body_not_json_at_line", problem=problem, line=error.lineno, position=error.colno)
        raise not_json(reason) from None
    except ValueError:
        raise not_json(phrase("body_not_json_long_number")) from None
