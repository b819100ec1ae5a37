"""Reads a long JSON list one entry at a time, so that memory does not grow with the list."""

import json
from collections.abc import Generator, Iterator, Sequence

from ...core.deadline import checkpoint
from ...core.errors import excerpt
from ...core.messages import refusal
from ...core.settings import get_settings
from ...formats.reading.documents import check_bulk, too_deep
from ...formats.reading.pieces import PiecewiseDecoder, after_space
from ...formats.reading.shape import nearest
from ...formats.reading.text import opened_as_text
from .counting import COUNT_AFTER, has_more_objects
from .limits import LONGEST_ROW, too_many_rows
from .source import Source

_BLOCK = 2**18
_SKIMMER = json.JSONDecoder(parse_float=len, parse_int=len)  # It finds a value's end, and converts no numbers.
_SKIMMER_IN_PIECES = PiecewiseDecoder(_SKIMMER, skims=True)


class JsonStream:
    def __init__(self, source: Source, lists: Sequence[str], others: Sequence[str], *, has_rows: bool = False) -> None:
        """Expect a list, or an object with one key from `lists` and any keys from `others`.

        With `has_rows`, each value is limited like a table's row. Otherwise it may be as large as a whole request.
        """
        self._has_rows = has_rows
        self._source, self._lists, self._names = source, lists, (*others, *lists)
        self._buffer, self._at = "", 0
        self._dropped = 0  # This many characters came before the buffer.
        self.name = lists[0]  # The list's key is known once the first entry has been read.
        self.others: dict[str, str] = {}  # The other keys' JSON is complete only once `entries` has run out.

    @property
    def _position(self) -> int:
        return self._dropped + self._at

    def _read_more(self) -> bool:
        """Add a block to the buffer and drop the text that has been used. Return False at the end of the file."""
        checkpoint()
        held = len(self._buffer) - self._at
        if self._has_rows and held > LONGEST_ROW:
            raise refusal("json_row_too_long", field=self.name, limit=LONGEST_ROW, position=self._position + 1)
        if held > (limit := get_settings().max_document_bytes):
            raise refusal("json_list_item_too_large", field=self.name, limit=limit)
        block = self._stream.read(max(_BLOCK, held // 2))
        self._buffer, self._at, self._dropped = self._buffer[self._at :] + block, 0, self._position
        if held > _BLOCK:
            check_bulk(self._buffer)
        return bool(block)

    def _peek(self) -> str:
        while True:
            self._at = after_space(self._buffer, self._at)
            if self._at < len(self._buffer) or not self._read_more():
                return self._buffer[self._at : self._at + 1]

    def _take(self, expected: str) -> str:
        found = self._peek()
        if not found or found not in expected:
            problem = f"expected {' or '.join(expected)}"
            raise refusal("json_list_malformed", problem=problem, position=self._position + 1)
        self._at += 1
        return found

    def _take_value(self) -> str:
        self._peek()
        while True:
            # Only a long value makes the buffer grow this large.
            skimmer = _SKIMMER_IN_PIECES if len(self._buffer) - self._at > 2 * _BLOCK else _SKIMMER
            try:
                end = skimmer.raw_decode(self._buffer, self._at)[1]
            except RecursionError:
                raise too_deep() from None
            except json.JSONDecodeError as error:
                problem, position = error.msg.removesuffix(" at"), self._dropped + error.pos + 1
                cut_short = error.pos > len(self._buffer) - 16 or error.msg.startswith("Unterminated")
                if cut_short and self._read_more():
                    continue
                raise refusal("json_list_malformed", problem=problem, position=position) from None
            length = end - self._at
            # A number that ends with the buffer may continue in the next block.
            if end < len(self._buffer) - 2 or not self._read_more():
                self._at += length
                return self._buffer[self._at - length : self._at]

    def _entries_of_list(self) -> Iterator[str]:
        if self._peek() == "{":  # SAP sends a list of one entry as a bare object.
            yield self._take_value()
            return
        if self._peek() != "[":
            raise refusal("json_list_not_a_list", field=self.name)
        self._at += 1
        count, limit = 0, get_settings().max_rows
        while self._peek() != "]":
            is_too_long = count == COUNT_AFTER and has_more_objects(self._source, limit - count, self._position)
            if count == limit or is_too_long:
                raise too_many_rows()
            count += 1
            yield self._take_value()
            if self._take(",]") == "]":
                return
        self._at += 1

    def _entries_of_object(self) -> Iterator[str]:
        seen: set[str] = set()
        self._take("{")
        while self._peek() == '"':
            key = json.loads(self._take_value())
            name = key.strip().lower()
            if name not in self._names:
                if similar := nearest(key, self._names):
                    raise refusal("json_list_key_misspelt", field=excerpt(key), key=key, similar=similar)
                raise refusal("json_list_key_unknown", field=excerpt(key), key=key, known=", ".join(self._names))
            if name in seen:
                raise refusal("json_list_key_repeated", field=name)
            if name in self._lists and not seen.isdisjoint(self._lists):
                raise refusal("json_list_given_beside_another", field=name, other=self.name)
            seen.add(name)
            self._take(":")
            if name in self._lists:
                self.name = name
                yield from self._entries_of_list()
            else:
                self.others[name] = self._take_value()
            if self._peek() != "}":
                self._take(",")
        self._take("}")
        if seen.isdisjoint(self._lists):
            raise refusal("json_list_missing", field=self.name)

    def entries(self) -> Generator[str, None, None]:
        """Yield the JSON text of each entry of the list."""
        with opened_as_text(self._source.content, self._source.encoding) as self._stream:
            yield from self._entries_of_list() if self._peek() == "[" else self._entries_of_object()
            if self._peek():
                raise refusal("json_list_has_more_after_end", position=self._position + 1)
