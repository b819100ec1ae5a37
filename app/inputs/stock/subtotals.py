"""Finds the lines that have an item's id, but are the total of its other lines."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ...core.deadline import stoppable
from ...core.errors import excerpt
from ...tables.cells import Cell, text_of
from ...tables.labels import mentions_total
from ...tables.report import Reporter
from ...tables.rows import PickedRow, RowShape
from ..item_keys import ItemKey

_ALL = re.compile(r"\(?alle?\b", re.IGNORECASE)
_LEAST_ADDING_UP = 0.8  # Vague lines are totals only if this share of them add up, since a few can by chance.


class TotalLabels:
    """Notes the cells that say "Total" in the columns at `places`, and the vague ones: empty, or like "All bins"."""

    def __init__(self, shape: RowShape, places: Sequence[int]) -> None:
        self._shape, self._places = shape, places
        self.by_row: dict[int, list[str]] = {}
        self.vague_cells: dict[int, int] = {}  # The number in each row that has any.
        self.ids: set[str] = set()

    def observe(self, row: PickedRow, cells: Sequence[Cell]) -> None:
        if labels := [excerpt(text_of(cells[place])) for place in self._places if mentions_total(cells[place])]:
            self.by_row[row.number] = labels
            self.ids.add(self._shape.id_in(row))
        elif vague := sum(cells[place] == "" or bool(_ALL.match(text_of(cells[place]))) for place in self._places):
            self.vague_cells[row.number] = vague
            self.ids.add(self._shape.id_in(row))

    def finish(self, report: Reporter) -> None:
        """The figures decide, and they cannot be read yet."""


class Figure(NamedTuple):
    row: int
    key: ItemKey
    size: float
    label_count: int


def possible_totals(lines: Sequence[Figure]) -> Iterator[tuple[int, bool]]:
    """Yield the row of each of one id's lines that is labelled as a total, and whether the others add up to it."""
    fewest = min(line.label_count for line in lines)  # A brand or a description may say "Total" on every line.
    runs = [(is_plain, [*run]) for is_plain, run in groupby(lines, lambda line: line.label_count == fewest)]
    sums = [math.fsum(line.size for line in run) if is_plain else 0 for is_plain, run in runs]
    whole, by_key = math.fsum(sums), defaultdict[ItemKey, float](float)
    for line in lines:
        by_key[line.key] += line.size if line.label_count == fewest else 0
    for at, (is_plain, run) in enumerate(runs):
        beside = [sums[other] for other in (at - 1, at + 1) if 0 <= other < len(runs)]
        for line in () if is_plain else run:
            yield (
                line.row,
                any(math.isclose(line.size, one, abs_tol=1e-6) for one in (whole, by_key[line.key], *beside)),
            )


def vague_totals(groups: Iterable[Sequence[Figure]], vague_cells: Mapping[int, int]) -> list[int]:
    """Return the rows that are the vaguest of their group, if such rows are as a rule the sum of the others."""
    candidates, totals, has_several_terms = 0, [], False
    for lines in stoppable(groups):
        *others, vaguest = sorted(lines, key=lambda line: vague_cells.get(line.row, 0))
        if others and vaguest.size and vague_cells.get(vaguest.row, 0) > vague_cells.get(others[-1].row, 0):
            candidates += 1
            if math.isclose(vaguest.size, math.fsum(line.size for line in others), abs_tol=1e-6):
                totals.append(vaguest.row)
                has_several_terms |= sum(bool(line.size) for line in others) > 1
    return totals if has_several_terms and len(totals) >= _LEAST_ADDING_UP * candidates else []
