"""Decodes long JSON one row or one member at a time.

A single call of a decoder holds the GIL until it ends, and cannot be stopped. For the largest matrix that takes over a
second.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import orjson

from ...core.deadline import checkpoint

LONG = 2**18
"""A text with this many characters or more is decoded in pieces. One call decodes this many in about 5 ms."""

_LONG_ROW = 200  # For a list with fewer characters, orjson is no faster.
_SPACE = re.compile(r"[ \t\r\n]*")


def after_space(text: str, at: int) -> int:
    """Return the index of the first character from `at` on that is not white space."""
    return _SPACE.match(text, at).end()  # type: ignore[union-attr]


class PiecewiseDecoder:
    """Gives the same values and errors as `decoder`, but checks for a stop between pieces.

    With `skims`, long rows of numbers are discarded, so only the index at which a value ends is of use.
    """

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
            return self._flat_list(text, at) or self._entries(text, at, "]", self._element)
        return self._decoder.raw_decode(text, at)

    def _flat_list(self, text: str, at: int) -> tuple[Any, int] | None:
        """Decode a short list of plain values in one call. Return None if the list must be decoded entry by entry."""
        if text.startswith(("[", "{"), after_space(text, at + 1)):
            return None
        end = text.find("]", at, at + LONG) + 1
        if not end:
            return None
        if end - at > _LONG_ROW and "{" not in (row := text[at:end]):
            # orjson is several times faster. It refuses NaN and has other error messages, so `decoder` is the fallback.
            with suppress(orjson.JSONDecodeError):
                values = orjson.loads(row)
                return None if self._skims else values, end
        return self._decoder.raw_decode(text, at)

    def _element(self, text: str, at: int) -> tuple[Any, int]:
        """Decode an entry of a list. An object in a list is a member, and is small enough for one call."""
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
        """Decode the entries of the list or object that opens at `at`. Return them, and the index after its end."""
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
