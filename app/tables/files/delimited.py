"""The rows of a text table."""

from collections import deque
from collections.abc import Generator, Iterator
from importlib.util import find_spec, module_from_spec
from itertools import islice
from typing import IO, Any

from ...core.errors import Code, refusal
from ...formats.reading.text import Encoding, opened_as_text

DELIMITERS = ",;\t|"
_LONGEST_LINE = 2**20
_MOST_LINES_IN_A_ROW = 40


def _own_csv() -> Any:
    """Another instance of the module behind `csv`, so that its limit on a cell's size is not the host program's."""
    spec: Any = find_spec("_csv")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(_LONGEST_LINE)
    return module


_csv = _own_csv()


def lines_of(file: IO[bytes], encoding: Encoding) -> Generator[str, None, None]:
    with opened_as_text(file, encoding) as text:
        while line := text.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                message = f"A line has more than {_LONGEST_LINE:,} characters: send a table with a line for each row"
                raise refusal("body", message, Code.LIMIT_EXCEEDED)
            yield line


def _parsed(lines: list[str], delimiter: str, *, strict: bool) -> list[str] | None:
    try:
        rows: Iterator[list[str]] = _csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        (cells,) = rows
    except (_csv.Error, ValueError):
        return None
    return cells


def rows_of(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Unlike csv.reader alone, this lets a quote that is never closed spoil only its own row."""
    ahead: deque[str] = deque()
    while line := (ahead.popleft() if ahead else next(lines, "")):
        cells = None
        if '"' in line:
            cells = _parsed([line], delimiter, strict=line.count('"') % 2 == 1)
        if cells is None and '"' in line:
            cells = _spanning(line, ahead, lines, delimiter)
        yield list(map(str.strip, line.split(delimiter) if cells is None else cells))


def row_texts(lines: Iterator[str], delimiter: str) -> Iterator[str]:
    """The text of each row that `rows_of` would give, without the cost of splitting it."""
    ahead: deque[str] = deque()
    while line := (ahead.popleft() if ahead else next(lines, "")):
        is_open = '"' in line and line.count('"') % 2 == 1 and _parsed([line], delimiter, strict=True) is None
        cells = _spanning(line, ahead, lines, delimiter) if is_open else None
        yield delimiter.join(cells) if cells else line


def _spanning(first: str, ahead: deque[str], rest: Iterator[str], delimiter: str) -> list[str] | None:
    """A row with a line break inside a quoted cell. Takes its further lines from `ahead`, which it fills first."""
    ahead.extend(islice(rest, _MOST_LINES_IN_A_ROW - len(ahead)))
    lines = [first]
    for line in ahead:
        lines.append(line)
        cells = _parsed(lines, delimiter, strict=True) if '"' in line else None
        if cells is None:
            continue
        # Two stray quotes would swallow the rows between them.
        if max(cell.count(delimiter) for cell in cells) >= max(len(cells) - 1, 3):
            return None
        for _ in lines[1:]:
            ahead.popleft()
        return cells
    return None
