"""Decodes long JSON a row or a member at a time.

One call of a decoder holds Python's lock to its end, and cannot be stopped: over a second for the largest matrix.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import orjson

from ...core.deadline import checkpoint

LONG = 2**18
"""Characters from which a text is worth taking in pieces. One call decodes this many in about 5 ms."""

_LONG_ROW = 200  # characters: in a shorter list, orjson gains nothing
_SPACE = re.compile(r"[ \t\r\n]*")


def after_space(text: str, at: int) -> int:
    return _SPACE.match(text, at).end()  # type: ignore[union-attr]


class PiecewiseDecoder:
    """Gives the values and the errors that `decoder` would. With `skims`, only where a value ends is of use."""

    def __init__(self, decoder: json.JSONDecoder, *, skims: bool = False) -> None:
        self._decoder, self._skims = decoder, skims
        self._object = cast(Any, decoder).object_pairs_hook or dict

    def decode(self, text: str) -> Any:
        value, end = self.raw_decode(text, after_space(text, 0))
        if (end := after_space(text, end)) < len(text):
            raise json.JSONDecodeError("Extra data", text, end)
        return value

    def raw_decode(self, text: str, at: int) -> tuple[Any, int]:
        if text.startswith("{", at):
            pairs, end = self._entries(text, at, "}", self._pair)
            return self._object(pairs), end
        if text.startswith("[", at):
            return self._row(text, at) or self._entries(text, at, "]", self._element)
        return self._decoder.raw_decode(text, at)

    def _row(self, text: str, at: int) -> tuple[Any, int] | None:
        """A list that holds no list or object."""
        if text.startswith(("[", "{"), after_space(text, at + 1)):
            return None
        end = text.find("]", at, at + LONG) + 1
        if not end:
            return None
        if end - at > _LONG_ROW and "{" not in (row := text[at:end]):
            # Several times as quick, but it takes no NaN, and words its errors otherwise.
            with suppress(orjson.JSONDecodeError):
                values = orjson.loads(row)
                return None if self._skims else values, end
        return self._decoder.raw_decode(text, at)

    def _element(self, text: str, at: int) -> tuple[Any, int]:
        """An object in a list is a member, which is small."""
        return self.raw_decode(text, at) if text.startswith("[", at) else self._decoder.raw_decode(text, at)

    def _pair(self, text: str, at: int) -> tuple[Any, int]:
        if not text.startswith('"', at):
            raise json.JSONDecodeError("Expecting property name enclosed in double quotes", text, at)
        key, at = self._decoder.raw_decode(text, at)
        if not text.startswith(":", at := after_space(text, at)):
            raise json.JSONDecodeError("Expecting ':' delimiter", text, at)
        value, end = self.raw_decode(text, after_space(text, at + 1))
        return (key, value), end

    def _entries(
        self, text: str, at: int, closing: str, entry: Callable[[str, int], tuple[Any, int]]
    ) -> tuple[list[Any], int]:
        found: list[Any] = []
        if text.startswith(closing, at := after_space(text, at + 1)):
            return found, at + 1
        while True:
            checkpoint()
            value, at = entry(text, at)
            found.append(value)
            if text.startswith(closing, at := after_space(text, at)):
                return found, at + 1
            if not text.startswith(",", at):
                raise json.JSONDecodeError("Expecting ',' delimiter", text, at)
            at = after_space(text, at + 1)
