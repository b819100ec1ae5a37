"""Splits a text table, such as a CSV file, into lines and rows."""

from collections import deque
from collections.abc import Generator, Iterator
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


def lines_of(file: IO[bytes], encoding: Encoding) -> Generator[str, None, None]:
    with opened_as_text(file, encoding) as text:
        while line := text.readline(LONGEST_ROW + len("\r\n")):
            if len(line) > LONGEST_ROW and len(line.rstrip("\r\n")) > LONGEST_ROW:
                raise refusal("file_line_too_long", limit=LONGEST_ROW)
            yield line


def _parse_row(lines: list[str], delimiter: str, *, strict: bool) -> list[str] | None:
    """Return the cells of the lines, or None unless the lines make exactly one row."""
    try:
        rows: Iterator[list[str]] = _csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        (cells,) = rows
    except (_csv.Error, ValueError):
        return None
    return cells


def rows_of(lines: Iterator[str], delimiter: str, split_rows: list[int] | None = None) -> Iterator[list[str]]:
    """Yield the cells of each row. A quote that is never closed spoils only its own row, unlike in `csv.reader`.

    `split_rows` gets the number of each row whose quote is closed in a later line, but was taken for a stray one.
    """
    ahead, number = deque[str](), 0
    while line := (ahead.popleft() if ahead else next(lines, "")):
        cells, number = None, number + 1
        if '"' in line:
            cells = _parse_row([line], delimiter, strict=line.count('"') % 2 == 1)
            if cells is None:
                cells, is_split = _multiline_row(line, ahead, lines, delimiter)
                if is_split and split_rows is not None:
                    split_rows.append(number)
        yield list(map(str.strip, line.split(delimiter) if cells is None else cells))


def row_texts(lines: Iterator[str], delimiter: str) -> Iterator[str]:
    """Yield the text of each row that `rows_of` would yield, without the cost of splitting it into cells."""
    ahead: deque[str] = deque()
    while line := (ahead.popleft() if ahead else next(lines, "")):
        has_open_quote = '"' in line and line.count('"') % 2 == 1 and _parse_row([line], delimiter, strict=True) is None
        cells = _multiline_row(line, ahead, lines, delimiter).cells if has_open_quote else None
        yield delimiter.join(cells) if cells else line


class _MultilineRow(NamedTuple):
    cells: list[str] | None  # None means that the line starts no such row.
    is_split: bool = False  # The quotes would allow such a row, but its lines look like rows of their own.


def _multiline_row(first: str, ahead: deque[str], rest: Iterator[str], delimiter: str) -> _MultilineRow:
    """Read a row that has a line break inside a quoted cell, and starts with the line `first`.

    Lines are read from `rest` into `ahead`. Those that belong to the row are then removed from `ahead`.
    """
    room = _LONGEST_AHEAD - sum(map(len, ahead))
    while len(ahead) < _MOST_LINES_IN_A_ROW and room > 0 and (line := next(rest, "")):
        ahead.append(line)
        room -= len(line)
    closing = (count for count, line in enumerate(ahead, 1) if '"' in line and '"' in line.replace('""', ""))
    for count in islice(closing, _MOST_CLOSING_QUOTES):
        lines = [first, *islice(ahead, count)]
        if (cells := _parse_row(lines, delimiter, strict=True)) is None:
            continue
        if _has_swallowed_rows(cells, lines, delimiter):
            return _MultilineRow(None, is_split=True)
        for _ in range(count):
            ahead.popleft()
        return _MultilineRow(cells)
    return _MultilineRow(None)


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
