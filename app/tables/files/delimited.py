"""Splits a text table, such as a CSV file, into lines and rows."""

import io
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec, module_from_spec
from itertools import islice
from statistics import median_high
from typing import IO, Any, NamedTuple

from ...core.messages import refusal
from ...formats.reading.text import Encoding, opened_as_text
from .limits import LONGEST_ROW

DELIMITERS = ",;\t|"
_MOST_LINES_IN_A_ROW = 2_000  # A web shop's description of a product can be a whole page of HTML.
_MOST_LINES_IN_A_TITLE = 40
_MOST_CLOSING_QUOTES = 40  # The lines so far are parsed again at each one.
_LONGEST_AHEAD = 2 * LONGEST_ROW  # A row that is somewhat too long is still read as one, so that its refusal is clear.


def _private_csv_module() -> Any:
    """Load a private copy of the module behind `csv`, so that we and the host program each keep our own cell limit."""
    spec: Any = find_spec("_csv")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(_LONGEST_AHEAD)
    return module


_csv = _private_csv_module()


class TextLines:
    """The lines of a text, each with its ending. Lines that were read too early can be put back."""

    def __init__(self, text: IO[str]) -> None:
        self._text, self.held = text, deque[str]()

    @classmethod
    def in_file(cls, file: IO[bytes], encoding: Encoding) -> "TextLines":
        return cls(opened_as_text(file, encoding))

    @classmethod
    def of(cls, lines: Sequence[str]) -> "TextLines":
        return cls(io.StringIO("".join(lines), newline=""))

    def __iter__(self) -> "TextLines":
        return self

    def __next__(self) -> str:
        line = self.held.popleft() if self.held else self._text.readline(LONGEST_ROW + len("\r\n"))
        if not line:
            raise StopIteration
        if len(line) > LONGEST_ROW and len(line.rstrip("\r\n")) > LONGEST_ROW:
            raise refusal("file_line_too_long", limit=LONGEST_ROW)
        return line

    def put_back(self, lines: Sequence[str]) -> None:
        self.held.extendleft(reversed(lines))

    def take_text(self, length: int) -> str:
        """Return whole lines of at least that many characters, or all that are left. No line may be held."""
        return self._text.read(length) + self._text.readline(LONGEST_ROW + len("\r\n"))


def _parse_row(lines: list[str], delimiter: str, *, strict: bool) -> list[str] | None:
    """Return the cells of the lines, or None unless the lines make exactly one row."""
    try:
        rows: Iterator[list[str]] = _csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        (cells,) = rows
    except (_csv.Error, ValueError):
        return None
    return cells


def has_open_quote(line: str, delimiter: str) -> bool:
    return '"' in line and line.count('"') % 2 == 1 and _parse_row([line], delimiter, strict=True) is None


def rows_of(lines: TextLines, delimiter: str, on_split: Callable[[], None] | None = None) -> Iterator[list[str]]:
    """Yield the cells of each row. A quote that is never closed spoils only its own row, unlike in `csv.reader`.

    `on_split` is called before each row whose quote is closed in a later line, but was taken for a stray one.
    """
    for line in lines:
        cells = None
        if '"' in line:
            cells = _parse_row([line], delimiter, strict=line.count('"') % 2 == 1)
            if cells is None:
                cells, is_split = _multiline_row(line, lines, delimiter)
                if is_split and on_split:
                    on_split()
        yield list(map(str.strip, line.split(delimiter) if cells is None else cells))


def row_texts(lines: TextLines, delimiter: str) -> Iterator[str]:
    """Yield the text of each row that `rows_of` would yield, without the cost of splitting it into cells."""
    for line in lines:
        cells = _multiline_row(line, lines, delimiter).cells if has_open_quote(line, delimiter) else None
        yield delimiter.join(cells) if cells else line


class _MultilineRow(NamedTuple):
    cells: list[str] | None  # None means that the line starts no such row.
    is_split: bool = False  # The quotes would allow such a row, but its lines look like rows of their own.


def _multiline_row(first: str, rest: TextLines, delimiter: str) -> _MultilineRow:
    """Read a row that has a line break inside a quoted cell, and starts with the line `first`.

    If there is no such row, the further lines are put back.
    """
    lines, room, closing_quotes, is_split = [first], _LONGEST_AHEAD, 0, False
    for line in islice(rest, _MOST_LINES_IN_A_ROW):
        lines.append(line)
        if '"' in line and '"' in line.replace('""', ""):
            closing_quotes += 1
            if (cells := _parse_row(lines, delimiter, strict=True)) is not None:
                if not (is_split := _has_swallowed_rows(cells, lines, delimiter)):
                    return _MultilineRow(cells)
                break
        if (room := room - len(line)) <= 0 or closing_quotes == _MOST_CLOSING_QUOTES:
            break
    rest.put_back(lines[1:])
    return _MultilineRow(None, is_split)


def _has_swallowed_rows(cells: list[str], lines: list[str], delimiter: str) -> bool:
    """Return whether two stray quotes have made one cell of the rows between them.

    Such a cell has a whole row's delimiters. So may a long description, but most of its lines have only a few, or
    have a space after each where the table has none.
    """
    if len(cells) == 1 and len(lines) > _MOST_LINES_IN_A_TITLE:
        return True
    spaced = f"{delimiter} "
    is_table_spaced = spaced in lines[0].partition('"')[0] or spaced in lines[-1].rpartition('"')[2]

    def delimiters_in(text: str) -> int:
        return text.count(delimiter) - (0 if is_table_spaced else text.count(spaced))

    are_rows = 2 * median_high(delimiters_in(line) for line in lines if line.strip()) >= len(cells) - 1
    return are_rows and max(map(delimiters_in, cells)) >= max(len(cells) - 1, 3)
