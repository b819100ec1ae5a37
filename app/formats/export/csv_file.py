"""Tables as CSV (RFC 4180, UTF-8, decimal point)."""

import re
from collections.abc import Iterator, Sequence

from ...core.deadline import checkpoint
from .table import Cells, Heading, Table, numbers_as_text

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r\n]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # ; and tab too, since Excel splits on them in some regions


def _text(cell: str | None) -> str:
    if cell is None:
        return ""
    if _FORMULA.match(cell):
        cell = f"'{cell}"  # a spreadsheet would run it otherwise
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _written(heading: Heading, cells: Cells) -> list[str]:
    if heading.kind == "mixed":
        return [_text(cell) if cell is None or isinstance(cell, str) else f"{cell:.15g}" for cell in cells]
    return list(map(_text, cells)) if heading.kind == "string" else numbers_as_text(cells)


def csv_bytes(tables: Sequence[Table]) -> Iterator[bytes]:
    """Several tables share one row of headings, and a first column says which of them each row belongs to."""
    sections = ["section"] if len(tables) > 1 else []
    headings = sorted((heading for table in tables for heading in table.headings), key=lambda one: one.is_appended)
    names = list(dict.fromkeys([*sections, *(heading.name for heading in headings)]))
    yield (",".join(map(_text, names)) + "\r\n").encode()
    for table in tables:
        for block in table.blocks():
            checkpoint()
            own = {heading.name: _written(heading, cells) for heading, cells in zip(table.headings, block, strict=True)}
            own |= {name: [table.title] * len(block[0]) for name in sections}
            rows = zip(*(own.get(name) or [""] * len(block[0]) for name in names), strict=True)
            yield ("\r\n".join(map(",".join, rows)) + "\r\n").encode()
