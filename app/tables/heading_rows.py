"""Which of a table's first rows hold its headings. They may take two."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.errors import Code, refusal
from .cells import Cell, Spanned, text_of
from .numbers import looks_numeric

_MOST_COLUMNS = 16_384  # as in a spreadsheet

Knows = Callable[[Sequence[str]], int]
"""How many different things a reader recognises among some headings."""


class HeadingRows(NamedTuple):
    rank: tuple[int, int] = (0, 0)
    first: int = 0  # counted from 0
    last: int = 0
    headings: Sequence[str] = ()


def _texts(row: Sequence[Cell]) -> list[str]:
    return [" ".join(text_of(cell).split()) for cell in row]


def _rank(row: Sequence[Cell], knows: Knows) -> tuple[int, int]:
    """Where nothing is recognised, the widest row of words is the likeliest."""
    own = [cell for cell in row if cell != "" and not isinstance(cell, Spanned)]
    known = knows(_texts(own))
    if known > 1:
        return known, 0
    # Among numbers, one match is as likely a value: class "A" is no ordering cost.
    return (0, known) if any(map(looks_numeric, own)) else (known * (len(own) > 1), len(own))


def _joined(upper: Sequence[Cell], lower: Sequence[Cell], knows: Knows) -> list[str]:
    """ "Break 1" over "Qty" and "Price". Saved as text, a merged cell fills only its first column."""
    width = max(len(upper), len(lower))
    headings, group = [], ""
    for above, below in zip(*(_texts(row) + [""] * (width - len(row)) for row in (upper, lower)), strict=True):
        group = (above or group) if below else ""
        if not below or above == below:
            headings.append(above)
        elif group and knows([f"{group} {below}"]) and f"{group} {below}" not in headings:
            headings.append(f"{group} {below}")
        elif above and not knows([below]):
            headings.append(f"{above} ({below.strip('()[]')})" if knows([above]) else f"{above} {below}")
        else:
            headings.append(below)
    return headings


def find_headings(rows: Sequence[Sequence[Cell]], knows: Knows) -> HeadingRows:
    if any(len(row) > _MOST_COLUMNS for row in rows):
        raise refusal("body", f"The table has more than {_MOST_COLUMNS:,} columns: remove some", Code.LIMIT_EXCEEDED)
    if not rows:
        return HeadingRows()
    ranks = [_rank(row, knows) for row in rows]
    index = ranks.index(max(ranks))
    best = HeadingRows(ranks[index], index, index, _texts(rows[index]))
    for first in (index - 1, index):
        pair = rows[first : first + 2] if first >= 0 else ()
        if len(pair) == 2 and not any(map(looks_numeric, pair[first == index])):
            headings = _joined(pair[0], pair[1], knows)
            if (known := knows(headings)) > max(best.rank[0], 1):
                best = HeadingRows((known, 0), first, first + 1, headings)
    return best
