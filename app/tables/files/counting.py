"""Counts the rows of a long file much faster than they can be read, so that a file with too many is refused early.

These counts may be too low, but never too high. The reader still counts exactly, and enforces the limit itself.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import IO

import numpy as np

from ...core.deadline import checkpoint
from ...formats.reading.text import opened_as_text
from ...formats.scratch import blocks_of
from ..cells import Cell, text_of
from .delimited import TextLines, row_texts
from .source import Source

COUNT_AFTER = 2_048
"""How many rows are read before the rest are counted. By then the headings are known, and most files have ended."""

_BLOCK = 2**18
_ROWS_BETWEEN_CHECKS = 2**12
_NO_QUOTES = str.maketrans("", "", '"')
_ALL_BUT_QUOTES_AND_BRACKETS = bytes(set(range(256)) - set(b'"{}[]'))
_DEPTH_CHANGE = np.zeros(256, np.int8)  # For each byte, this is how it changes the depth of nesting.
_DEPTH_CHANGE[list(b"{[")], _DEPTH_CHANGE[list(b"}]")] = 1, -1


@contextmanager
def _keeping_position(file: IO[bytes]) -> Iterator[None]:
    """Restore the file's position afterwards, because its reader is partway through it."""
    position = file.tell()
    try:
        yield
    finally:
        file.seek(position)


def _count_line_ends(file: IO[bytes]) -> int:
    return sum(max(block.count(b"\n"), block.count(b"\r")) for block in blocks_of(file))


def _count_matching(rows: list[str], patterns: list[list[str]]) -> int:
    """Count the rows that contain every text of some pattern, as a row that repeats the headings does."""
    whole = "".join(rows).translate(_NO_QUOTES)
    patterns = [texts for texts in patterns if all(text in whole for text in texts)]
    unquoted = (row.replace('"', "") for row in rows) if patterns else ()
    return sum(any(all(map(row.__contains__, texts)) for texts in patterns) for row in unquoted)


def has_more_rows(source: Source, limit: int, delimiter: str, skipped: int, repeats: Sequence[list[Cell]]) -> bool:
    """Return True only if a text table has more than `limit` rows after the first `skipped`.

    Blank rows, ruled lines and rows that match one of `repeats` (the heading rows) do not count.
    """
    has_value = re.compile(rf"[^\W_{re.escape(delimiter)}]").search
    patterns = [[text_of(cell).translate(_NO_QUOTES) for cell in cells] for cells in repeats]
    patterns = [["```"], *filter(any, patterns)]  # A Markdown fence can have letters, as ```csv does.
    with _keeping_position(source.content):
        if _count_line_ends(source.content) <= limit:
            return False
        lines = TextLines.in_file(source.content, source.encoding)
        count, rows = 0, islice(row_texts(lines, delimiter), skipped, None)
        while count <= limit and (block := list(islice(rows, _ROWS_BETWEEN_CHECKS))):
            checkpoint()
            filled = list(filter(has_value, block))
            count += len(filled) - _count_matching(filled, patterns)
        return count > limit


def _brackets(text: IO[str]) -> Iterator[bytes]:
    """Yield the brackets and braces that stand outside JSON strings, one block of the text at a time."""
    in_string, escape = 0, b""
    while block := text.read(_BLOCK):
        checkpoint()
        data = escape + block.encode(errors="replace")
        if b"\\" in data:
            data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
        escape = b"\\" if data.endswith(b"\\") else b""  # It escapes the first character of the next block.
        pieces = data.translate(None, _ALL_BUT_QUOTES_AND_BRACKETS).replace(b'""', b"").split(b'"')
        yield b"".join(pieces[in_string::2])
        in_string ^= (len(pieces) - 1) % 2


def has_more_objects(source: Source, limit: int, start: int) -> bool:
    """Return True only if a JSON list has more than `limit` objects from the character at `start` to its end."""
    with _keeping_position(source.content), opened_as_text(source.content, source.encoding) as text:
        while start and (passed := len(text.read(min(start, _BLOCK)))):
            start -= passed
        count = depth = 0
        for block in filter(None, _brackets(text)):
            codes = np.frombuffer(block, np.uint8)
            depths = depth + np.cumsum(_DEPTH_CHANGE[codes])
            after_list = np.flatnonzero(depths < 0)
            end = after_list[0] if len(after_list) else len(codes)
            count += int(np.count_nonzero((codes[:end] == ord("{")) & (depths[:end] == 1)))
            if count > limit or len(after_list):
                break
            depth = depths[-1]
        return count > limit
