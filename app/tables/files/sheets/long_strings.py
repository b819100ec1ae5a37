"""Finds the long shared strings of an xlsx file.

The file stores such a text once, but calamine makes a copy of it for every cell that uses it.
"""

import re
import zipfile

from ....core.messages import refusal
from ....formats.scratch import blocks_of
from ..limits import LONGEST_CELL
from .markup import LONGEST_XML_ROW, blocks_cut_at_tags

_LONG = 500  # The copies of a shorter text take little more memory than the cells' own XML.
_STRING = re.compile(rb"<(?:\w{1,32}:)?si(?=[\s/>])")
_LONGEST_START = 40  # The start of a string's tag may lie in two blocks.
SHARED = re.compile(rb"""\st\s*+=\s*+["']s["']""")
"""The attribute of a cell whose value is the index of a shared string."""
VALUE = rb"\s*+<(?:\w{1,32}:)?v>\s*+(\d{1,9})"
_USE = re.compile(SHARED.pattern + rb"[^<>]*+>" + VALUE)


class LongStrings:
    def __init__(self, archive: zipfile.ZipFile, part: str) -> None:
        self._archive = archive
        self.lengths: dict[int, int] = {}  # The bytes of each long string's XML, by its index.
        if not part:
            return
        index, unfinished, held = -1, 0, b""
        with archive.open(part) as file:
            for block in blocks_of(file):
                *finished, last = _STRING.split(held + block)
                held = last[-_LONGEST_START:]
                lengths = [*map(len, finished), len(last) - len(held)]
                lengths[0] += unfinished
                if max(lengths) > LONGEST_XML_ROW:
                    raise refusal("workbook_text_too_long", limit=LONGEST_CELL)
                self.lengths |= {at: length for at, length in enumerate(lengths, index) if length > _LONG and at >= 0}
                index, unfinished = index + len(finished), lengths[-1]

    def copied_bytes(self, sheet_part: str) -> int:
        """Return how much memory the copies of the long strings would take for one sheet."""
        if not self.lengths:
            return 0
        with self._archive.open(sheet_part) as file:
            uses = (index for block in blocks_cut_at_tags(file) for index in _USE.findall(block))
            return sum(self.lengths.get(int(index), 0) for index in uses)
