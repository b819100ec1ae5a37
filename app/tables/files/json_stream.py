"""A long JSON list, read one entry at a time so that memory does not grow with it."""

import json
from collections.abc import Iterator, Sequence

from ...core.errors import Code, excerpt, refusal
from ...core.settings import get_settings
from ...formats.reading.documents import check_bulk, not_json, too_deep
from ...formats.reading.pieces import PiecewiseDecoder, after_space
from ...formats.reading.shape import nearest
from ...formats.reading.text import opened_as_text
from .counting import COUNT_AFTER, has_more_objects
from .sheets.layout import too_many_rows
from .source import Source

_BLOCK = 2**18
_SKIMMER = json.JSONDecoder(parse_float=len, parse_int=len)  # finds where a value ends, without converting numbers
_SKIMMER_IN_PIECES = PiecewiseDecoder(_SKIMMER, skims=True)


class JsonStream:
    def __init__(self, source: Source, lists: Sequence[str], others: Sequence[str]) -> None:
        """The body is a list, or an object that has one of the `lists` and any of the `others`."""
        self._source, self._lists, self._names = source, lists, (*others, *lists)
        self._buffer, self._at, self._passed = "", 0, 0
        self.name = lists[0]  # of the list, known with its first entry
        self.others: dict[str, str] = {}  # known once `entries` has run out, since they may come after the list

    def _more(self) -> bool:
        held = len(self._buffer) - self._at
        if held > (limit := get_settings().max_document_bytes):
            raise refusal(
                self.name, f"One item is larger than {limit:,} bytes (JOINTLOT_MAX_DOCUMENT_BYTES)", Code.TOO_LARGE
            )
        block = self._stream.read(max(_BLOCK, held // 2))
        self._buffer, self._at, self._passed = self._buffer[self._at :] + block, 0, self._passed + self._at
        if held > _BLOCK:
            check_bulk(self._buffer)
        return bool(block)

    def _peek(self) -> str:
        while True:
            self._at = after_space(self._buffer, self._at)
            if self._at < len(self._buffer) or not self._more():
                return self._buffer[self._at : self._at + 1]

    def _take(self, expected: str) -> str:
        found = self._peek()
        if not found or found not in expected:
            raise not_json(f"expected {' or '.join(expected)} at character {self._passed + self._at + 1}")
        self._at += 1
        return found

    def _value(self) -> str:
        self._peek()
        while True:
            # The buffer grows so far only for a long value.
            skimmer = _SKIMMER_IN_PIECES if len(self._buffer) - self._at > 2 * _BLOCK else _SKIMMER
            try:
                end = skimmer.raw_decode(self._buffer, self._at)[1]
            except RecursionError:
                raise too_deep() from None
            except json.JSONDecodeError as error:
                cause = f"{error.msg.removesuffix(' at')} at character {self._passed + error.pos + 1}"
                cut_short = error.pos > len(self._buffer) - 16 or error.msg.startswith("Unterminated")
                if cut_short and self._more():
                    continue
                raise not_json(cause) from None
            length = end - self._at
            if end < len(self._buffer) - 2 or not self._more():  # else it may be the start of a longer number
                self._at += length
                return self._buffer[self._at - length : self._at]

    def _list(self) -> Iterator[str]:
        if self._peek() == "{":  # a list of one, as SAP sends it
            yield self._value()
            return
        if self._peek() != "[":
            raise refusal(self.name, f"{self.name} is not a list: send a list with an object for each")
        self._at += 1
        count, limit = 0, get_settings().max_rows
        while self._peek() != "]":
            if count == limit or (
                count == COUNT_AFTER and has_more_objects(self._source, limit - count, self._passed + self._at)
            ):
                raise too_many_rows()
            count += 1
            yield self._value()
            if self._take(",]") == "]":
                return
        self._at += 1

    def _fields(self) -> Iterator[str]:
        seen: set[str] = set()
        self._take("{")
        while self._peek() == '"':
            key = json.loads(self._value())
            name = key.strip().lower()
            if name not in self._names:
                near = nearest(key, self._names)
                remedy = f"did you mean {near}?" if near else f"use only {', '.join(self._names)}"
                raise refusal(excerpt(key), f"{excerpt(key)} is not a known field here: {remedy}")
            if name in seen:
                raise refusal(name, f"{name} is given more than once: keep one")
            if name in self._lists and not seen.isdisjoint(self._lists):
                raise refusal(name, f"{name} is given beside {self.name}: keep one")
            seen.add(name)
            self._take(":")
            if name in self._lists:
                self.name = name
                yield from self._list()
            else:
                self.others[name] = self._value()
            if self._peek() != "}":
                self._take(",")
        self._take("}")
        if seen.isdisjoint(self._lists):
            raise refusal(self.name, f"{self.name} is missing: add a list with an object for each")

    def entries(self) -> Iterator[str]:
        """The text of each."""
        with opened_as_text(self._source.content, self._source.encoding) as self._stream:
            yield from self._list() if self._peek() == "[" else self._fields()
            if self._peek():
                raise not_json(f"there is more after its end, at character {self._passed + self._at + 1}")
