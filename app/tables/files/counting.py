"""Counts a long file's rows far faster than they are read, so that one with too many is refused early.

A count may be too low, and never too high. The reader's own count has the last word.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO

import numpy as np

from ...core.deadline import checkpoint
from ...formats.reading.text import opened_as_text
from ..cells import Cell, text_of
from .delimited import lines_of, row_texts
from .source import Source

COUNT_AFTER = 2_048
"""Rows read before the rest are counted. By then the headings and units are settled, and most files have ended."""

_BLOCK = 2**18
_ROWS_BETWEEN_CHECKS = 2**12
_NO_QUOTES = str.maketrans("", "", '"')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"{}[]'))
_STEPS = np.zeros(256, np.int8)  # of the depth
_STEPS[list(b"{[")], _STEPS[list(b"}]")] = 1, -1


@contextmanager
def _keeping_place(file: IO[bytes]) -> Iterator[None]:
    """The file's reader is in the middle of it."""
    place = file.tell()
    try:
        yield
    finally:
        file.seek(place)


def _line_ends(file: IO[bytes]) -> int:
    file.seek(0)
    count = 0
    while block := file.read(_BLOCK):
        checkpoint()
        count += max(block.count(b"\n"), block.count(b"\r"))
    return count


def _count_marked(rows: list[str], marks: list[list[str]]) -> int:
    """The rows that hold every text of some mark, as one that repeats the headings must."""
    whole = "".join(rows).translate(_NO_QUOTES)
    marks = [texts for texts in marks if all(text in whole for text in texts)]
    bare = (row.replace('"', "") for row in rows) if marks else ()
    return sum(any(all(map(row.__contains__, texts)) for texts in marks) for row in bare)


def has_more_rows(source: Source, limit: int, delimiter: str, skipped: int, repeats: Sequence[list[Cell]]) -> bool:
    """Whether a text table surely has, after its first `skipped` rows. Blank rows, rules and `repeats` do not count."""
    has_value = re.compile(rf"[^\W_{re.escape(delimiter)}]").search
    marks = [[text_of(cell).translate(_NO_QUOTES) for cell in cells] for cells in repeats]
    marks = [["```"], *filter(any, marks)]  # a fence around a Markdown table may have letters
    with _keeping_place(source.content):
        if _line_ends(source.content) <= limit:
            return False
        with closing(lines_of(source.content, source.encoding)) as lines:
            count, rows = 0, islice(row_texts(lines, delimiter), skipped, None)
            while count <= limit and (block := list(islice(rows, _ROWS_BETWEEN_CHECKS))):
                checkpoint()
                filled = list(filter(has_value, block))
                count += len(filled) - _count_marked(filled, marks)
            return count > limit


def _brackets(text: IO[str]) -> Iterator[bytes]:
    """Those outside JSON's strings, in blocks."""
    in_string, escape = 0, b""
    while block := text.read(_BLOCK):
        checkpoint()
        data = escape + block.encode(errors="replace")
        if b"\\" in data:
            data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
        escape = b"\\" * data.endswith(b"\\")
        pieces = data.translate(None, _NOT_STRUCTURE).replace(b'""', b"").split(b'"')
        yield b"".join(pieces[in_string::2])
        in_string ^= (len(pieces) - 1) % 2


def has_more_objects(source: Source, limit: int, start: int) -> bool:
    """Whether a JSON list surely has, from the entry at the character `start` to its end."""
    with _keeping_place(source.content), opened_as_text(source.content, source.encoding) as text:
        while start and (passed := len(text.read(min(start, _BLOCK)))):
            start -= passed
        count = depth = 0
        for block in filter(None, _brackets(text)):
            codes = np.frombuffer(block, np.uint8)
            depths = depth + np.cumsum(_STEPS[codes])
            beyond = np.flatnonzero(depths < 0)
            end = beyond[0] if len(beyond) else len(codes)
            count += int(np.count_nonzero((codes[:end] == ord("{")) & (depths[:end] == 1)))
            if count > limit or len(beyond):
                break
            depth = depths[-1]
        return count > limit
